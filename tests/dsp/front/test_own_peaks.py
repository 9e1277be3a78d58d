# SPDX-License-Identifier: GPL-3.0-or-later
"""The blanker leaves the peaks that a long transmission has of its own."""

import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from support import through


@pytest.mark.parametrize(("peak_db", "kept"), [(14, True), (20, False)])
def test_a_peak_of_the_signal_is_no_click(peak_db, kept):
    """One sample in 1e11 is 14 dB up. Each 64 have just a Gaussian signal's powers."""
    rng, powers = np.random.default_rng(0), -np.log((np.arange(64) + 0.5) / 64)
    amplitudes = np.tile(np.sqrt(rng.permutation(powers)), 300)
    samples = (amplitudes * np.exp(2j * np.pi * rng.random(amplitudes.size))).astype(np.complex64)
    samples[10_000] = 10 ** (peak_db / 20)
    cleaned = through(nc.front_end(nc.Numerology.preset("wifi")), samples)[0]
    assert abs(cleaned[10_000] - kept * samples[10_000]) < 1
