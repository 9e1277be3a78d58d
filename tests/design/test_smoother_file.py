# SPDX-License-Identifier: GPL-3.0-or-later
"""The saved smoother."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous.analysis._waveform import random_waveform

SDR = nc.Numerology.preset("sdr")


@pytest.mark.parametrize("family", ["none", "low_interference", "least_leakage", "centred"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_smoother_sends_the_same_samples(tmp_path, family, encoding):
    smoother, path = getattr(nc.design, family)(SDR), tmp_path / "saved.json"
    smoother.save(path)
    path.write_text(path.read_text(), encoding, newline="\r\n")
    loaded = nc.Smoother.load(path, SDR)
    assert (loaded.grid, loaded.label) == (SDR, smoother.label)
    assert np.array_equal(random_waveform(SDR, loaded, 5), random_waveform(SDR, smoother, 5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "format version 3"),
        ({"version": 2}, "lacks the field 'before'"),
        ({"version": 2, "before": 33}, "before must be 0 to 32 samples, not 33"),
        ({"format": "taps"}, "not a saved smoother"),
        ({"q": [1, 2, 3]}, "odd count"),
        ({"c": [1, 2]}, "not whole rows"),
        ({"q": [1e300] * 10}, "holds the value"),
        ({"label": None}, "label"),
        ({"grid": {"fft_len": 256}}, "lacks the field"),
    ],
)
def test_a_damaged_smoother_is_named(tmp_path, change, message):
    path = tmp_path / "saved.json"
    nc.design.low_interference(SDR).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=f"saved.json.*{message}"):
        nc.Smoother.load(path)


def test_a_smoother_for_another_grid_is_refused_by_name(tmp_path):
    nc.design.low_interference(SDR).save(tmp_path / "saved.json")
    with pytest.raises(ValueError, match="saved.json.*another grid.*FFT 256.*FFT 64"):
        nc.Smoother.load(tmp_path / "saved.json", nc.Numerology.preset("wifi"))


def test_version_2_is_written_only_where_version_1_cannot_hold_it(tmp_path):
    for family, version in ((nc.design.low_interference, 1), (nc.design.centred, 2)):
        family(SDR).save(tmp_path / "saved.json")
        assert json.loads((tmp_path / "saved.json").read_text())["version"] == version


def test_a_stored_version_2_still_smooths():
    smoother = nc.Smoother.load(Path(__file__).parents[1] / "formats/v3/smoother.json")
    assert (smoother.length, smoother.before) == (16, 8)
    assert nc.analysis.psd(smoother.grid, smoother).leakage_db(3) < -60
