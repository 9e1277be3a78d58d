# SPDX-License-Identifier: GPL-3.0-or-later
"""Transfers through the real gr-soapy sink and source, on the driver in drivers/."""

import signal

import numpy as np
import pytest
from command import DATA, Command, finish
from in_process import InProcess
from stand_ins import ONLY_FILE_DRIVER, decoded, needs_file_driver, recorded, trimmed
from waiting import wait_for

pytestmark = needs_file_driver

RADIO = "--freq 915e6 --soapy driver=ncontinuous_file,path=air.cf32"


@pytest.fixture
def run(tmp_path):
    return Command(tmp_path, **ONLY_FILE_DRIVER)


def air(run):
    return trimmed(np.frombuffer(run.read("air.cf32"), np.complex64))


def log(run, direction):
    return run.read(f"air.cf32.{direction}").decode().splitlines()


def test_a_file_crosses_tuned_radios(run):
    sent = run(f"tx in {RADIO} --gain 12 --antenna B --lo-offset 2e6 --json").json
    assert {"gain 12", "antenna B", "RF 917000000", "BB -2000000"} <= set(log(run, "tx"))
    assert (sent["frequency_hz"], sent["gain_db"], sent["samp_rate"]) == (915e6, 12, 2e6)
    assert (sent["packets"], sent["underflows"]) == (14, 0)
    assert f"bandwidth {sent['bandwidth_hz']:.0f}" in log(run, "tx")
    assert 4.95e6 < sent["bandwidth_hz"] < 6e6  # the carriers reach 2.473 MHz from the oscillator
    assert run.read("air.cf32").startswith(recorded(run.folder, f"--lead {sent['lead']}").tobytes())

    received = run(f"rx -o out {RADIO} --gain 30 --antenna A --json").json
    assert {"gain 30", "antenna A", "RF 915000000"} <= set(log(run, "rx"))
    assert run.read("out") == DATA and received["overflows"] == 0


def test_one_packet_leaves_a_radio_that_wakes_late_and_sends_only_full_buffers(run):
    run(f"tx - {RADIO},buffer=131072,wake=400", stdin=b"one packet")
    assert decoded(run.folder) == b"one packet"


def test_a_deep_queue_is_given_its_time(run):
    assert run(f"tx in {RADIO} --samp-rate 4e5 --json").json["duration_s"] > 1
    assert decoded(run.folder) == DATA


def test_an_lo_offset_that_the_driver_drops_is_made_in_software(run):
    result = run(f"tx in {RADIO},no_offset=1 --lo-offset 1e6 --json")
    assert "(in software)" in result.stderr and result.json["frequency_hz"] == 915e6
    assert [line for line in log(run, "tx") if line[:2] in ("RF", "BB")][-2:] == [
        "RF 916000000",
        "BB 0",
    ]
    samples = air(run)
    turn = np.angle(np.vdot(samples[:-1], samples[1:])) / (2 * np.pi)
    assert turn * result.json["device_rate"] == pytest.approx(-1e6, abs=2e4)
    assert run(f"rx -o - {RADIO},no_offset=1 --lo-offset 1e6 --timeout 20").stdout == DATA


def test_a_radio_behind_another_driver_is_known_by_its_settings(run):
    assert (
        run(f"tx in {RADIO},setting=direct_samp --samp-rate 3e6 --json").json["samp_rate"] == 2.4e6
    )


def test_clipping_is_counted_and_nothing_passes_full_scale(run):
    result = run(f"tx in {RADIO} --level -6 --json")
    parts = recorded(run.folder, "--level -6").view(np.float32)
    assert result.json["clipped"] == np.count_nonzero(np.abs(parts) > 1) > 0
    assert "were clipped" in result.stderr and np.abs(air(run).view(np.float32)).max() == 1


def test_the_second_channel_is_set_up_and_heard(run):
    recorded(run.folder, name="air.cf32")
    assert run(f"rx -o - {RADIO},channels=2 --antennas 2 --gain 9 --timeout 9").stdout == DATA
    second = [line.removeprefix("second ") for line in log(run, "rx") if "second" in line]
    assert second == [line for line in log(run, "rx") if "second" not in line]
    assert {"gain 9", "RF 915000000"} <= set(second)
    assert "fewer than 2" in run(f"rx -o - {RADIO} --antennas 2", status=2).stderr


def test_two_channels_of_a_usrp_need_gr_uhd(run):
    words = f"rx -o - {RADIO},channels=2,remote:driver=uhd --antennas 2 --timeout 1"
    assert "no common start time: use --uhd" in run(words, status=2).stderr


def test_a_bladerf_is_not_driven_to_where_it_wraps(run):
    run(f"tx in {RADIO},wrap=1,remote:driver=bladerf --level -6")
    parts = recorded(run.folder, "--level -6 --lead 512").view(np.float32)
    sent = np.frombuffer(run.read("air.cf32"), np.float32)[: parts.size]
    assert parts.max() > 1 and np.abs(sent - parts.clip(-1, 1)).max() <= 1 / 2048


@pytest.mark.parametrize("driver", ["bladerf", "lime", "plutosdr"])
def test_overflows_that_a_driver_never_reports_are_unknown(run, driver):
    recorded(run.folder, name="air.cf32")
    assert run(f"rx -o out {RADIO},remote:driver={driver} --json").json["overflows"] is None


LENGTH_TAG_MODE = """
from gnuradio import gr, soapy, ncontinuous as nc
sink = soapy.sink("driver=ncontinuous_file,path=air.cf32", "fc32", 1, "", "", [""], [""])
sink.set_length_tag_name("packet_len")
grid = nc.Numerology.preset()
graph, sender = gr.top_block(), nc.packet_tx(grid, nc.design.low_interference(grid), pad_len=9)
graph.connect(sender, sink)
for size in (1, 1500, 96):
    sender.send(bytes(size))
    print("burst", sender.burst_len(size))
sender.finish()
graph.run()
"""


def test_packet_tx_keeps_the_sinks_length_tag_contract(tmp_path):
    zeroed_memory = {  # in which the sink's count starts at 0
        "MALLOC_PERTURB_": "255",
        "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0",
        "ASAN_OPTIONS": "detect_leaks=0:malloc_fill_byte=0",
    }
    run = Command(tmp_path, ["-c", LENGTH_TAG_MODE], **ONLY_FILE_DRIVER, **zeroed_memory)
    expected = run("").stdout.decode().splitlines()
    assert log(run, "tx") == expected and len(expected) == 3


def test_underflows_are_counted_and_lose_nothing(run):
    result = run(f"tx in {RADIO},fault_every=50000 --json")
    assert result.json["underflows"] == (result.json["samples"] + (1 << 18)) // 50000
    assert "underflows:" in result.stderr and "sU" not in result.stderr
    assert decoded(run.folder) == DATA


def test_repeats_make_up_for_overflows(run):
    samples = len(recorded(run.folder, name="air.cf32"))
    result = run(f"rx -o out {RADIO},fault_every=70000 --timeout 1 --json", status=1)
    assert result.json["overflows"] == samples // 70000 and "overflows:" in result.stderr
    assert result.json["missing"] and "sO" not in result.stderr
    run(f"tx in {RADIO} --repeat 3")
    run(f"rx -o out {RADIO},fault_every=70000")
    assert run.read("out") == DATA


def test_a_changed_rate_is_resampled(run):
    result = run(f"tx in {RADIO} --samp-rate 2.3e6 --json")
    assert "from 2300000 to 2307692" in result.stderr and result.json["samp_rate"] == 120e6 / 52
    assert decoded(run.folder, f"--samp-rate 2.3e6 --device-rate {120e6 / 52}") == DATA


def test_ctrl_c_ends_an_endless_transmission_on_a_whole_burst(run):
    process = run.start(f"tx in {RADIO} --repeat 0 --json")
    path = run.folder / "air.cf32"
    wait_for(lambda: path.exists() and path.stat().st_size > 5e6)
    process.send_signal(signal.SIGINT)
    sent = finish(process, status=130).json
    assert sent["interrupted"] and path.stat().st_size >= 8 * sent["samples"]
    received = InProcess(run.folder)("rx air.cf32 -o out --json").json
    assert received["packets_ok"] == received["frames_seen"] == sent["packets"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (" --gain 61", "0 to 60 dB, not 61"),
        (" --antenna C", "no antenna 'C': choose A, B"),
        (" --freq 7e9", "not 7000000000 Hz"),
        (" --samp-rate 1e9", "rate"),
        (" --device-rate 1e9", "sample rate goes from 100000 to 40000000 S/s"),
        (" --bandwidth 1e3", "bandwidth goes from 200000"),
        (" --interval 1", "need --uhd"),
        (" -o a.cf32", "only one of"),
        (",broken=1", "the stream is broken"),
        (",stall_at=5000", "has taken no samples"),
    ],
)
def test_a_radio_that_cannot_do_it_is_named(run, options, cause):
    result = run(f"tx in {RADIO}{options} --json", status=2)
    assert cause in result.stderr and result.stdout == b""


def test_a_receiver_whose_stream_is_broken_is_named(run):
    assert "the stream is broken" in run(f"rx -o out {RADIO},broken=1", status=2).stderr


@pytest.mark.parametrize(
    ("driver", "advice"),
    [
        ("hackrf", "apt install soapysdr0.8-module-hackrf"),
        ("lime", "apt install soapysdr0.8-module-lms7"),
        ("plutosdr", "use --iio"),
        ("hakcrf", "No driver 'hakcrf' is installed"),
    ],
)
def test_a_missing_driver_is_named(run, driver, advice):
    assert advice in run(f"tx in --freq 1e9 --soapy driver={driver}", status=2).stderr
