# SPDX-License-Identifier: GPL-3.0-or-later
"""Debian's SoapyHackRF and SoapyRTLSDR, over the stand-ins for their USB libraries."""

import signal
import time

import numpy as np
import pytest
from command import DATA, finish
from stand_ins import needs_real_drivers, on_real_drivers, sent_by_hackrf, settings, trimmed
from waiting import wait_for

pytestmark = needs_real_drivers

HACKRF = "--soapy driver=hackrf --freq 433.9e6"
RTLSDR = "--soapy driver=rtlsdr --freq 433.9e6"
SHORT = DATA[:3000]
# A slow converter gives a busy computer time, and gives tx longer to wait for the last burst.
SLOW = 3


def send(folder, options="", data=SHORT, **habits):
    run = on_real_drivers(folder, slowdown=SLOW, **habits)
    return run(f"tx - {HACKRF} {options} --json", stdin=data)


def test_a_file_goes_from_a_hackrf_to_an_rtlsdr_with_no_options(tmp_path):
    result = send(tmp_path, "--gain 20", DATA, ppm=25)
    hackrf = settings(tmp_path, "hackrf")
    assert (hackrf["rate"], hackrf["bandwidth"], hackrf["txvga"]) == (8e6, 1.75e6, 20)
    assert "8 MS/s" in result.stderr and "bandwidth 1.75 MHz" in result.stderr
    assert (result.json["device_rate"], result.json["bandwidth_hz"]) == (8e6, 1.75e6)
    assert result.json["underflows"] is None

    run = on_real_drivers(tmp_path, ppm=-25, slowdown=2)
    received = run(f"rx -o out {RTLSDR} --gain 30 --timeout 30 --json").json
    assert run.read("out") == DATA and received["packets_ok"] == 14
    assert received["cfo_hz"] == pytest.approx(433.9e6 * 50e-6, abs=100)
    rtlsdr = settings(tmp_path, "rtlsdr")
    assert 0.95e6 < rtlsdr["bandwidth"] < rtlsdr["rate"] <= 2.4e6


def test_lo_offsets_and_crystal_errors_are_made_good_in_software(tmp_path):
    send(tmp_path, "--lo-offset 2e6 --ppm 80", ppm=80)
    hackrf = settings(tmp_path, "hackrf")
    assert hackrf["frequency"] * (1 + 80e-6) == pytest.approx(435.9e6, abs=2)
    assert hackrf["bandwidth"] == 5.5e6

    run = on_real_drivers(tmp_path, ppm=-60, slowdown=2)
    received = run(f"rx -o out {RTLSDR} --lo-offset -6e5 --ppm -60 --timeout 30 --json").json
    assert run.read("out") == SHORT and abs(received["cfo_hz"]) < 100
    assert settings(tmp_path, "rtlsdr")["frequency"] * (1 - 60e-6) == pytest.approx(433.3e6, abs=2)


def test_a_hackrf_receives_a_grid_that_is_faster_than_it(tmp_path):
    send(tmp_path, "--preset paper")
    run = on_real_drivers(tmp_path, slowdown=2 * SLOW)
    received = run(f"rx -o out {HACKRF} --preset paper --gain 30 --timeout 30 --json").json
    hackrf = settings(tmp_path, "hackrf")
    assert run.read("out") == SHORT and hackrf["rate"] == 8e6
    assert received["gain_db"] == hackrf["lna"] + hackrf["vga"] + hackrf["amp"] == 30


def test_the_converter_gets_the_very_integers_that_a_recording_does(tmp_path):
    sent = send(tmp_path).json
    run = on_real_drivers(tmp_path)
    run(f"tx - -o same.ci8 --device-rate 8e6 --max-evm auto --lead {sent['lead']}", stdin=SHORT)
    expected = np.frombuffer(run.read("same.ci8"), np.int8).astype(np.float32).view(np.complex64)
    assert np.array_equal(trimmed(sent_by_hackrf(tmp_path)), trimmed(expected))


def test_an_unplugged_radio_ends_the_wait_even_with_bursts_in_its_queue(tmp_path):
    """Each only waits, so they do so side by side."""
    (apart := tmp_path / "apart").mkdir()
    receiver = on_real_drivers(apart, unplug_at=2).start(f"rx -o out {RTLSDR}")
    try:
        run = on_real_drivers(tmp_path, unplug_at=8)
        assert "has taken no samples" in run(f"tx - {HACKRF}", status=2, stdin=SHORT).stderr
    finally:
        assert "has given no samples" in finish(receiver, status=1).stderr


@pytest.mark.parametrize(
    ("words", "radio", "last_setting", "reader_delay"),
    [
        (f"tx in {HACKRF} --gain 9 --repeat 0", "hackrf", "txvga", 0),
        (f"rx -o out {RTLSDR}", "rtlsdr", "reading", 0),
        (f"rx -o out {RTLSDR} --gain 9", "rtlsdr", "gain", 2),  # it never hears of the stop
    ],
)
def test_ctrl_c_ends_it(tmp_path, words, radio, last_setting, reader_delay):
    process = on_real_drivers(tmp_path, reader_delay=reader_delay).start(words)
    wait_for(lambda: last_setting in settings(tmp_path, radio))
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    process.wait(30)
    finish(process, status=130)


def test_every_overflow_of_a_hackrf_is_counted(tmp_path):
    run = on_real_drivers(tmp_path, backlog=16, slowdown=20)  # the driver holds 15
    result = run(f"rx -o out {HACKRF} --timeout 0.5 --json", status=1)
    assert result.json["overflows"] == 1 and "sO" not in result.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"tx in {HACKRF} --freq 433.9", "from 1000000 to 6000000000 Hz, not 433.9 Hz"),
        (f"tx in {HACKRF} --freq 9e9", "not 9000000000 Hz"),
        (f"tx in {HACKRF} --device-rate 25e6", "to 20000000 S/s, not 25000000"),
        (f"tx in {RTLSDR}", "cannot transmit"),
        (f"rx -o out {RTLSDR} --freq 2.45e9", "not 2450000000 Hz"),
        (f"rx -o out {RTLSDR} --preset wifi", "rate"),
    ],
)
def test_what_a_driver_would_only_pretend_to_do_is_refused(tmp_path, words, cause):
    assert cause in on_real_drivers(tmp_path)(words, status=2).stderr
    assert not (tmp_path / "air.ci8").exists()


@pytest.mark.parametrize("words", [f"tx in {HACKRF}", f"rx -o out {RTLSDR}"])
def test_an_absent_radio_is_not_blamed_on_its_driver(tmp_path, words):
    stderr = on_real_drivers(tmp_path, unplug_at=0)(words, status=2).stderr
    assert "plugged in" in stderr and "apt install" not in stderr
