# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous demo."""

import pytest
from command import DATA
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis
from in_process import InProcess


@pytest.fixture
def run(tmp_path):
    return InProcess(tmp_path)


def test_it_needs_no_argument(run):
    text = run("demo").stdout.decode()
    for words in ("byte for byte", "delivered", "SNR", "EVM", "ACLR", "plain OFDM"):
        assert words in text
    assert run.read("ncontinuous-demo.png").startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "preset",
    [
        "sdr",
        "wifi",
        *(pytest.param(name, marks=pytest.mark.many_trials) for name in ("paper", "lte20")),
    ],
)
def test_its_figures_agree_with_theory(run, preset):
    result = run(f"demo in --preset {preset} --order 2 --cfo -2.4 --snr 24 --json").json
    assert result["identical"] and result["bytes"] == len(DATA)
    assert result["packets_ok"] == result["packets"] == 14
    grid = nc.Numerology.preset(preset)
    assert result["cfo_hz"] / grid.spacing_hz == pytest.approx(-2.4, abs=0.02)
    assert result["snr_db"] == pytest.approx(24, abs=4)  # the fading moves it
    smoothers = {
        "aclr_db": nc.design.low_interference(grid, order=2),
        "plain_aclr_db": nc.design.none(grid),
    }
    for key, smoother in smoothers.items():
        assert result[key] == pytest.approx(analysis.psd(grid, smoother).aclr_db(), abs=3)


def test_a_link_that_fails_says_so(run):
    result = run("demo in --snr -10 --plot a.svg --json", status=1).json
    assert not result["identical"] and result["packets_ok"] == 0 and b"<svg" in run.read("a.svg")


def test_an_empty_file_with_an_awkward_name_is_sent(run):
    (run.folder / "$\\x$").touch()
    assert run("demo $\\x$ --json").json["identical"]


@pytest.mark.parametrize("options", ["68dB", "40dB --preset sdr --smoother least-leakage"])
def test_a_smoothed_neighbour_lets_packets_through_and_a_plain_one_does_not(run, options):
    result = run(f"demo in --neighbour {options} --json").json
    assert result["identical"] and result["beside_plain"]["packets_ok"] < 7
    assert run.read("ncontinuous-demo.png").startswith(b"\x89PNG")
