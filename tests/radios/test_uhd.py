# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and rx against gr-uhd's contracts. A mock stands in, and no device is opened."""

import json
from itertools import accumulate

import mock_uhd
import numpy as np
import pytest
from command import DATA
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._antenna.calibration import Calibration, Curve
from stand_ins import OnMockUsrp, decoded, recorded

RADIO = "--freq 2.45e9 --uhd"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "short").write_bytes(b"x")
    return OnMockUsrp(tmp_path)


def heard(run, options):
    run(f"rx -o heard {RADIO}{options} --timeout 20")
    return run.read("heard")


def seen(run):
    return json.loads(run.read("usrp.json"))


def tags(run, key):
    return {offset: value for offset, name, value in seen(run)["tags"] if name == key}


def test_the_mock_has_only_what_gr_uhd_has():
    uhd = pytest.importorskip("gnuradio.uhd")
    methods = {name for name in vars(mock_uhd.Settings) if not name.startswith("_")}
    assert methods <= set(dir(uhd.usrp_sink)) & set(dir(uhd.usrp_source))
    assert {"start", "stop"} <= set(dir(uhd.gain_range)) and uhd.time_spec(1.5).get_real_secs()
    assert {"start", "stop"} <= set(dir(uhd.meta_range_t))
    assert uhd.stream_args(cpu_format="fc32", channels=[0]).channels == [0]
    assert uhd.tune_request(1e9, 2e6).rf_freq == 1e9 + 2e6


@pytest.mark.parametrize(
    ("placement", "rate", "centre_hz"),
    [("", 2e6, 2.45e9), ("--device-rate 5e6 --offset 1e6", 5e6, 2.449e9)],
)
def test_bursts_keep_both_tag_contracts(run, placement, rate, centre_hz):
    options = f"--gain 20 --antenna TX/RX --lo-offset -3e6 --pad 50 {placement}"
    sent = run(f"tx in {RADIO}= {options} --json").json
    radio = seen(run) | seen(run)["tx"][0]
    assert (radio["device"], radio["tune"], radio["rate"]) == ("", [centre_hz, -3e6], rate)
    farthest_hz = 2.45e9 + 473e3 - (centre_hz - 3e6)  # of the carriers, from the oscillator
    assert 2 * farthest_hz < radio["bandwidth"] == sent["bandwidth_hz"] < 2.5 * farthest_hz
    assert (radio["gain"], radio["antenna"]) == (20, "TX/RX")
    lengths = tags(run, radio["length_tag"])
    edges = [0, *accumulate(lengths.values())]
    assert len(lengths) == 14 and edges[-1] == sent["samples"] == len(run.read("air.cf32")) / 8
    assert list(lengths) == list(tags(run, "tx_sob")) == edges[:-1]
    assert list(tags(run, "tx_eob")) == [edge - 1 for edge in edges[1:]]
    assert len(radio["tags"]) == 3 * 14
    assert decoded(run.folder, placement) == DATA


def test_the_lead_in_is_what_saves_bursts_from_a_waking_radio(run):
    def packets(options):
        run(f"tx in {RADIO}= {options}")
        samples = np.r_[np.frombuffer(run.read("air.cf32"), np.complex64), np.zeros(9999)]
        graph, receiver = gr.top_block(), nc.packet_rx(nc.Numerology.preset())
        graph.connect(blocks.vector_source_c(samples), receiver)
        graph.run()
        return receiver.packets_ok()

    assert packets("--lead 0") < packets("") == 14


def test_a_changed_rate_is_resampled_both_ways(run):
    result = run(f"tx in {RADIO}= --samp-rate 3e6 --json")
    assert "from 3000000 to 3125000" in result.stderr and result.json["samp_rate"] == 100e6 / 32
    assert decoded(run.folder, f"--samp-rate 3e6 --device-rate {100e6 / 32}") == DATA
    assert heard(run, "= --samp-rate 3e6") == DATA


@pytest.mark.parametrize(
    ("options", "start_s", "interval_s"),
    [
        ("--start-in 0.2 --interval 0.03", 0.2, 0.03),
        ("--start-in 0.1 --device-rate 5e6", 0.1, None),
    ],
)
def test_every_burst_is_timed(run, options, start_s, interval_s):
    run(f"tx in {RADIO} type=b200 {options}")
    times, lengths = tags(run, "tx_time"), tags(run, "packet_len")
    assert list(times) == list(lengths)
    interval_s = interval_s or lengths[0] / seen(run)["rate"] + 1e-3
    for index, (seconds, fraction) in enumerate(times.values()):
        after_s = (seconds - mock_uhd.NOW_S) + fraction
        assert 0 <= fraction < 1
        assert after_s == pytest.approx(start_s + index * interval_s, abs=1e-9)


def test_the_devices_events_are_counted(run):
    events = "burst_ack,underflow,underflow_in_packet,time_error,seq_error"
    result = run(f"tx in {RADIO} {events} --json")
    counts = [result.json[key] for key in ("underflows", "late_bursts", "stream_errors")]
    assert counts == [2, 1, 1] and "late bursts: 1" in result.stderr


@pytest.mark.parametrize(
    ("device", "overflows"), [("type=b200", 0), ("lossy", 2), ("lossy --antennas 2", 2)]
)
def test_only_a_jump_in_time_is_an_overflow(run, device, overflows):
    run("tx in -o air.cf32 --repeat 2")
    assert run(f"rx -o out {RADIO} {device} --json").json["overflows"] == overflows
    assert run.read("out") == DATA


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--uhd type=b200", "--freq"),
        (f"{RADIO} serial=absent", "UHD radio 'serial=absent': LookupError"),
        (f"{RADIO} serial=absent", "apt install uhd-host && sudo uhd_images_downloader"),
        (f"{RADIO}= --bandwidth 60e6", "200000 to 56000000 Hz, not 60000000"),
        (f"{RADIO}= --freq 7e9", "tunes to 6000000000 Hz"),
        (f"{RADIO}= --gain 80", "not 80 dB"),
        (f"{RADIO}= --interval 0.001", "shorter than a burst"),
    ],
)
def test_nothing_is_sent_with_a_bad_setting(run, options, cause):
    assert cause in run(f"tx in {options}", status=2).stderr and not seen(run)["tags"]


def test_an_odd_interpolation_is_taken_only_when_asked_for_and_with_a_warning(run):
    assert run(f"tx short {RADIO}= --preset wifi --json").json["device_rate"] == 25e6
    result = run(f"tx short {RADIO}= --device-rate 4e6 --json")
    assert result.json["device_rate"] == 4e6 and "1/25" in result.stderr


@pytest.mark.parametrize("options", ["", "--samp-rate 3e6 --max-evm auto", "--preset paper"])
def test_no_burst_is_cut_by_the_filters_behind_it(run, options):
    rate = run(f"tx in {RADIO}= {options} --json").json["device_rate"]
    air = np.frombuffer(run.read("air.cf32"), np.complex64)
    whole = recorded(run.folder, f"{options} --device-rate {rate}")
    step = 0 if "evm" not in options else 1e-3  # rounding noise aside
    assert not any(air[end - 64 : end + 1].any() for end in tags(run, "tx_eob"))
    loud = [np.count_nonzero(abs(x) > step) for x in (air, whole)]
    assert loud[0] >= loud[1] - (20 if step else 0)


def test_the_second_channel_is_tuned_and_heard(run):
    run("tx in -o air.cf32 --device-rate 5e6")
    assert heard(run, "= --antennas 2 --device-rate 5e6 --gain 30 --antenna TX/RX") == DATA
    first, second = seen(run)["rx"]
    assert first == second and (second["gain"], second["antenna"]) == (30, "TX/RX")


@pytest.mark.parametrize("clock", ["", ",master_clock_rate=8e6"])
def test_a_b210_keeps_its_filters_as_two_channels_start(run, clock):
    run("tx in -o air.cf32")
    result = run(f"rx -o out {RADIO} product=B210{clock} --antennas 2 --timeout 20 --json").json
    assert run.read("out") == DATA and seen(run)["rate"] == result["device_rate"] == 2e6
    assert [channel["bandwidth"] for channel in seen(run)["rx"]] == [result["bandwidth_hz"]] * 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("product=B200", "fewer than 2 receive channels"),
        ("product=B210 --device-rate 40e6", "to 30720000 S/s, not 40000000"),
        ("product=B210,master_clock_rate=32e6", "goes to 30720000 Hz, not 32000000"),
        ("addr0=a,addr1=b", "USRPs A and B, which share no clock"),
        ("second=WBX", "tunes to 2200000000 Hz"),
        ("second=WBX --freq 1e9 --gain 40", "to 31.5 dB, not 40"),
    ],
)
def test_two_channels_that_cannot_work_are_refused(run, options, cause):
    run("tx in -o air.cf32")
    assert cause in run(f"rx -o out --antennas 2 --timeout 1 {RADIO} {options}", status=2).stderr


def test_fewer_bits_lie_on_the_usrps_own_steps(run):
    run(f"tx in {RADIO}= --max-evm -25 --bits 8")
    steps = np.frombuffer(run.read("air.cf32"), np.float32) * 32767
    assert steps.max() > 16000 and not np.any(steps.astype(int) % 256)


def test_a_radio_with_i_and_q_swapped(run):
    samples = recorded(run.folder, "--device-rate 5e6")
    (1j * samples.conj()).tofile(run.folder / "air.cf32")
    assert heard(run, "= --device-rate 5e6 --swap-iq") == DATA


def test_predistortion_gets_its_own_rate_and_a_wider_filter(run):
    straight = Curve(1.0, np.ones(8, complex))
    Calibration(straight, straight, 5e6).save(run.folder / "amp.json")
    sent = run(f"tx in {RADIO}= --predistort amp.json --json").json
    assert sent["device_rate"] == 5e6 and sent["bandwidth_hz"] > 3 * 0.94e6
