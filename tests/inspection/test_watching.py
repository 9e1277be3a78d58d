# SPDX-License-Identifier: GPL-3.0-or-later
"""What is kept of a stream that passes only once."""

import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._inspection.monitor import Monitor
from gnuradio.ncontinuous._inspection.survey import ROW_LEN, Survey
from gnuradio.ncontinuous._inspection.timing import Marks
from gnuradio.ncontinuous.analysis._waveform import random_waveform
from impairments import noise, shifted

GRID = nc.Numerology.preset("sdr")
PLAIN = nc.design.none(GRID)


def test_the_busiest_stretch_is_kept_and_not_the_first_or_the_last():
    quiet = noise(np.random.default_rng(0), 128 * ROW_LEN, 1e-4).astype(np.complex64)
    busy = quiet.copy()
    busy[500_000:][: 100 * 288] += random_waveform(GRID, PLAIN, 100)
    monitor = Monitor(False, lambda: True)
    for stretch in (quiet, busy, quiet):
        monitor.watch(stretch)
    with monitor.kept("the samples") as kept:
        np.testing.assert_array_equal(np.concatenate(list(kept.blocks())), busy)


def test_a_band_has_its_place_and_its_onset():
    samples = noise(np.random.default_rng(0), 8 * ROW_LEN, 1e-3).astype(np.complex64)
    samples[5 * ROW_LEN :][: 100 * 288] += shifted(GRID, random_waveform(GRID, PLAIN, 100), 32)
    survey = Survey(samples.reshape(-1, ROW_LEN))
    band = survey.bands[0]
    assert (band.centre, band.width) == pytest.approx((32 / 256, 121 / 256), abs=0.01)
    assert survey.onset(band.centre, band.width)[0] == 4 * ROW_LEN


def test_the_cfo_is_that_of_the_loud_sender():
    loud, faint = (shifted(GRID, random_waveform(GRID, PLAIN, 240), cfo) for cfo in (0.1, -0.2))
    found = nc.inspect(np.r_[0.03 * faint, loud, 0.03 * faint], smoother=PLAIN)
    assert found.cfo_hz / GRID.spacing_hz == pytest.approx(0.1, abs=0.005)


def test_the_track_is_bounded_and_evenly_spaced_to_the_end():
    grid = nc.Numerology.preset("wifi")
    found = nc.inspect(random_waveform(grid, plain := nc.design.none(grid), 9000), smoother=plain)
    starts = np.rint(found.track[:, 0] * grid.samp_rate)
    np.testing.assert_array_equal(starts, np.arange(0, 9000 * 80, 4 * 80))


def test_marks_are_thinned_evenly_however_they_come():
    marks = Marks(PLAIN, 6)
    for first in range(0, 9009, 1001):
        marks.add([(288 * number, 0.0) for number in range(first, first + 1001)])
    assert [offset for offset, _ in marks.kept] == list(range(0, 9009 * 288, 4 * 288))
