# SPDX-License-Identifier: GPL-3.0-or-later
"""Our blocks share FFTW's planner with the stock ones."""

import os
import subprocess
import sys

STOCK = "from gnuradio import fft; fft.fft_vcc(64, True, [])"
OURS = "from gnuradio import ncontinuous as nc; nc.packet_rx(nc.Numerology.preset())"


def test_the_users_wisdom_stays_valid(tmp_path):
    signatures = set()
    for script in STOCK, f"{OURS}; {STOCK}":
        environment = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True, timeout=120)
        (wisdom,) = tmp_path.rglob("*fftw_wisdom")
        signatures.add(wisdom.read_text().splitlines()[0])
    assert len(signatures) == 1
