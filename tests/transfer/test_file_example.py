# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion's examples of a link, compiled by grcc and run with their windows off screen."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = Path(os.environ.get("NCONTINUOUS_EXAMPLES") or ROOT / "examples")
# A process of its own, since Qt allows one application, and the probes' threads never end.
RUN = """
import sys
from PyQt5 import QtWidgets
application = QtWidgets.QApplication([])
from send_a_file import send_a_file
top = send_a_file(target=sys.argv[1])
top.run()
assert top.receiver.complete()
"""
WATCH = """
import numpy as np
from gnuradio import blocks
from PyQt5 import QtWidgets
from waiting import wait_for
application = QtWidgets.QApplication([])
from watch_the_link import watch_the_link
top, sinks = watch_the_link(), [blocks.vector_sink_f() for _ in range(5)]
for port, sink in enumerate(sinks):
    top.connect((top.split, port), sink)
top.connect((top.antennas, 1), gains := blocks.vector_sink_f(120))
top.start()
wait_for(lambda: min(sinks[4].nitems_read(0), gains.nitems_read(0)) > 30, application.processEvents)
top.stop()
top.wait()
first_db, second_db, power_db, doppler_hz, spread_us = (np.median(sink.data()) for sink in sinks)
assert 3 < first_db - second_db < 9 and -22 < power_db < -13, (first_db, second_db, power_db)
assert 30 < doppler_hz < 120 and 0.5 < spread_us < 2, (doppler_hz, spread_us)
assert np.ptp(gains.data()[-120:]) > 1
"""


def run_example(tmp_path, name, script):
    paths = [Path(path).resolve() for path in os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    environment = os.environ | {
        "HOME": str(tmp_path),
        "QT_QPA_PLATFORM": "offscreen",
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "PYTHONPATH": os.pathsep.join(map(str, [*paths, tmp_path])),
    }
    for words in (
        ["grcc", "-o", tmp_path, name],
        [sys.executable, "-c", script, tmp_path / "copy"],
    ):
        subprocess.run(words, cwd=EXAMPLES, env=environment, check=True, timeout=120)


def test_the_plots_show_the_channel_that_is_simulated(tmp_path):
    run_example(tmp_path, "watch_the_link.grc", WATCH)


def test_the_example_delivers_its_file_and_ends(tmp_path):
    run_example(tmp_path, "8_send_a_file.grc", RUN)
    assert (tmp_path / "copy").read_bytes() == (EXAMPLES / "sdr_symbols.cf32").read_bytes()
