# SPDX-License-Identifier: GPL-3.0-or-later
"""Options as people type them: units, SI prefixes, letter case and -."""

import re
from pathlib import Path

import pytest
from command import DATA, Command
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._cli import _parse
from in_process import InProcess, run_here


@pytest.mark.parametrize(
    ("words", "name", "value"),
    [
        *((f"tx f --freq {hz}", "freq", 915e6) for hz in ("915MHz", "915mhz", "915 MHz", "915e6")),
        ("tx f --freq 2.4G", "freq", 2.4e9),
        ("tx f --freq=433.92M", "freq", 433_920_000),
        ("tx f --lo-offset -250 kHz", "lo_offset", -250e3),
        *((f"tx f --samp-rate {hz}", "samp_rate", 2e6) for hz in ("2M", "2MS/s", "2000ksps")),
        *((f"tx f --level {db}", "level", -18) for db in ("-18dB", "-18 dBFS", "\N{MINUS SIGN}18")),
        *((f"tx f --samp-rate {hz}", "samp_rate", 64e6 / 7) for hz in ("64e6/7", "64/7 MS/s")),
        ("tx f --device-rate 64M/7", "device_rate", 64e6 / 7),
        ("rx -o f --timeout 500ms", "timeout", 0.5),
        ("rx -o f --timeout 2min", "timeout", 120),
        ("tx f --packet-size 4KiB", "packet_size", 4096),
        ("tx f --packet-size 1.5kB", "packet_size", 1500),
        ("tx f --pad 1e3", "pad", 1000),
        ("tx f --fft-len 32K", "fft_len", 32768),
        ("simulate --max-bits 2M", "max_bits", 2e6),
        ("simulate --ebn0 -2dB,3dB", "ebn0", [-2, 3]),
        ("tx f --preset WIFI", "preset", "wifi"),
        ("TX f --Preset Wi-Fi", "preset", "wifi"),
        ("tx f --mcs 16-QAM-1/2", "mcs", "16qam-1/2"),
        ("tx f --window Hann", "window", "hann"),
        ("tx f --smoother Least_Leakage", "smoother", "least-leakage"),
        ("tx f --smoother Mine.JSON", "smoother", "Mine.JSON"),
        ("simulate --smoother Conventional", "smoother", "conventional"),
        ("tx f --channel 0:0,2us:-6dB", "channel", [(0, 0), (2e-6, -6)]),
        ("tx -- --File", "file", "--File"),
    ],
)
def test_a_value_is_read_as_it_was_meant(words, name, value):
    assert getattr(_parse(words.split()), name) == value


@pytest.mark.parametrize(
    "words",
    ["--freq 915dB", "--freq 433,92M", "--level -3Hz", "--pad 1.5", "--freq 1e999G", "--freq 1/0"],
)
def test_a_wrong_unit_is_refused_by_name(capfd, words):
    with pytest.raises(SystemExit):
        _parse(["tx", "f", *words.split()])
    assert words.split()[0] in capfd.readouterr().err.splitlines()[-1]


def test_the_version_is_that_of_the_build(tmp_path):
    cmake = (Path(__file__).parents[2] / "CMakeLists.txt").read_text()
    assert nc.__version__ == re.search(r"\n  VERSION (\S+)", cmake)[1]
    assert Command(tmp_path)("--version").stdout.split()[1].decode() == nc.__version__


def test_a_smoother_and_a_picture_travel_through_pipes(tmp_path):
    run = Command(tmp_path)
    saved = run("design --aclr 50 --channel AWGN -o -").stdout
    run("tx in -o air.cf32 --smoother -", stdin=saved)
    run("rx air.cf32 -o out")
    assert run.read("out") == DATA
    result = run("inspect air.cf32 --plot -")
    assert result.stdout.startswith(b"\x89PNG") and "ACLR" in result.stderr
    assert run.files() == ["air.cf32", "in", "out"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [("tx - -o a.cf32 --smoother -", "standard input"), ("reproduce -o -", "folder")],
)
def test_a_stream_that_cannot_serve_is_refused(capfd, words, cause):
    assert cause in run_here(capfd, words, status=2).stderr


@pytest.mark.parametrize(
    ("words", "ignored"),
    [
        ("tx f --smoother saved.json --order 2", "--order"),
        ("tx f --smoother saved.json --length=9 --window hann", "--length and --window"),
        ("tx f --smoother least-leakage --order 2 --guard 9", "--order"),
        ("tx f --guard 9", "--guard"),
        ("tx f --order 2 --length 9", None),
        ("smooth f -o g --guard 9", None),
        ("simulate --channel awgn", None),
        ("simulate --smoother conventional --order 2", None),
    ],
)
def test_an_option_that_the_smoother_does_not_take_is_noted(
    capfd, monkeypatch, tmp_path, words, ignored
):
    monkeypatch.chdir(tmp_path)
    nc.design.none(nc.Numerology.preset()).save("saved.json")
    _parse(words.split())
    assert re.findall("ignoring (.*), which", capfd.readouterr().err) == [ignored] * bool(ignored)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("design --aclr 60 -o x --plot ./x", "x is two outputs"),
        ("design --aclr 60 -o x --plot link", "is two outputs"),
        ("design --mask in -o in", "in is both input and output"),
        ("inspect in --format cf32 --plot in", "in is both input and output"),
        ("tx in --smoother in.cf32 -o in.cf32", "in.cf32 is both input and output"),
    ],
)
def test_no_output_takes_the_place_of_another_file(tmp_path, words, cause):
    run = InProcess(tmp_path)
    (tmp_path / "link").symlink_to("x")
    (tmp_path / "in.cf32").write_bytes(DATA)
    assert cause in run(words, status=2).stderr
    assert run.read("in") == DATA and not (tmp_path / "x").exists()
