# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and rx against gr-iio's contracts. A mock stands in, and no device is opened."""

import json

import mock_iio
import pytest
from command import DATA, Command
from stand_ins import decoded, recorded

RADIO = "--freq 915e6 --iio"


@pytest.fixture
def run(tmp_path):
    return Command(tmp_path, [mock_iio.__file__], PYTHONUNBUFFERED="")  # which C would heed too


def device(run):
    return json.loads(run.read("pluto.json"))


def test_the_mock_has_only_what_gr_iio_has():
    iio = pytest.importorskip("gnuradio.iio")
    pairs = (mock_iio.Sink, iio.fmcomms2_sink_fc32), (mock_iio.Source, iio.fmcomms2_source_fc32)
    for mock, real in pairs:
        setters = {name for name in [*vars(mock), *vars(mock_iio.Settings)] if name[:4] == "set_"}
        assert setters <= set(dir(real))
    assert {"attr_source", "attr_sink", "get_pluto_uri"} <= set(dir(iio))
    assert "DOUBLE" in dir(iio.data_type_t) and "CHANNEL" in dir(iio.attr_type_t)


def test_a_file_crosses_two_plutos(run):
    sent = run(f"tx in {RADIO}= --gain 70 --lo-offset 1e6 --json").json
    pluto = device(run)
    assert (pluto["uri"], pluto["out altvoltage1 frequency"]) == ("usb:1.2.5", 916e6)
    assert (pluto["out voltage0 hardwaregain"], sent["gain_db"]) == (-19, 70)
    assert (sent["device_rate"], sent["frequency_hz"], sent["underflows"]) == (4e6, 915e6, None)
    received = run(f"rx -o out {RADIO} ip:pluto --gain 30 --lo-offset 1e6 --timeout 20 --json").json
    assert run.read("out") == DATA and (received["gain_db"], received["overflows"]) == (30, None)
    assert 2.9e6 < device(run)["in voltage0 rf_bandwidth"] == received["bandwidth_hz"] < 4e6


def test_the_second_channel_is_set_up_and_heard(run):
    recorded(run.folder, name="air.cf32")
    assert run(f"rx -o - {RADIO} ip:two --antennas 2 --gain 30 --timeout 20").stdout == DATA
    assert [device(run)[f"in voltage{chan} hardwaregain"] for chan in (0, 1)] == [30, 30]
    assert "fewer receive channels" in run(f"rx -o - {RADIO}= --antennas 2", status=2).stderr


def test_a_receiver_with_a_bad_setting_ends(run):
    (run.folder / "air.cf32").touch()
    assert "not 74 dB" in run(f"rx -o out {RADIO}= --gain 74", status=2).stderr


def test_a_wide_grid_gets_a_filter_that_passes_it(run):
    assert run(f"tx - {RADIO}= --preset wifi --json", stdin=b"x").json["bandwidth_hz"] > 16.6e6
    assert decoded(run.folder, "--preset wifi") == b"x"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("= --freq 144e6", "tunes to 2450000000 Hz, not 144000000"),
        ("= --gain 90", "0 to 89 dB"),
        (" ip:absent", "plugged in"),
        (" ip:unplugged", "ended before all was sent"),
    ],
)
def test_nothing_leaves_with_a_bad_setting(run, options, cause):
    assert cause in run(f"tx in {RADIO}{options}", status=2).stderr
    assert "air.cf32" not in run.files()
