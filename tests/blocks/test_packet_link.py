# SPDX-License-Identifier: GPL-3.0-or-later
"""packet_tx and packet_rx: delivery, sensitivity, spectrum and metadata."""

import impairments as channel
import multipath
import numpy as np
import pytest
import reference
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native, analysis
from support import PRESETS, payloads, receive, transmit

WIFI = nc.Numerology.preset("wifi")


@pytest.mark.parametrize("mcs", nc.MCS_NAMES)
def test_every_mcs_carries_every_size(mcs):
    sizes = [*range(1, 40), 255, 256, 16383, 16384]
    packets = [payloads(1, size)[0] for size in sizes]
    result = receive(WIFI, channel.joined(transmit(WIFI, packets, mcs), 0))
    assert result.packets == packets
    assert {meta["mcs"] for meta in result.metadata} == {mcs}


@pytest.mark.parametrize("preset", ["wifi", "paper"])
@pytest.mark.parametrize(
    ("mcs", "esn0_db"), [("qpsk", 11.6), ("qpsk-1/2", 3.6), ("qpsk-ldpc-1/2", 2.0)]
)
@pytest.mark.many_trials
def test_sensitivity(preset, mcs, esn0_db):
    grid, packets = nc.Numerology.preset(preset), payloads(400, 96)
    samples = channel.scattered(
        np.random.default_rng(1), grid, transmit(grid, packets, mcs), esn0_db
    )
    assert len(set(receive(grid, samples).packets) & set(packets)) >= 0.9 * len(packets)


@pytest.mark.parametrize(
    ("mcs", "flat_db", "multipath_db"),
    [("qpsk-ldpc-1/2", 1.1, 3.6), ("16qam-ldpc-1/2", 6.4, 8.9), ("64qam-ldpc-3/4", 15.5, 20)],
)
@pytest.mark.many_trials
def test_long_ldpc_packets_need_little_more_than_in_an_ideal_receiver(mcs, flat_db, multipath_db):
    rng, grid, packets = np.random.default_rng(1), nc.Numerology.preset("sdr"), payloads(80, 1500)
    flat = transmit(grid, packets, mcs)
    faded = multipath.each_through_its_own(rng, grid, flat)
    for bursts, esn0_db in (flat, flat_db), (faded, multipath_db):
        assert len(receive(grid, channel.scattered(rng, grid, bursts, esn0_db)).packets) >= 72


def test_no_wrong_packet_is_delivered_and_every_frame_is_counted():
    packets = payloads(3000, 8)
    rng = np.random.default_rng(2)
    samples = channel.scattered(rng, WIFI, transmit(WIFI, packets, "bpsk-3/4"), -0.5)
    result = receive(WIFI, np.concatenate([samples, channel.noise(rng, 4000)]))
    block = result.block
    assert set(result.packets) <= set(packets)
    assert min(block.header_failures(), block.crc_failures(), block.packets_ok()) > 10
    assert block.packets_ok() == len(result.packets)
    assert (
        block.frames_seen() == block.header_failures() + block.crc_failures() + block.packets_ok()
    )


def test_soft_decisions_carry_a_packet_through_a_channel_with_nulls():
    grid, packets = nc.Numerology.preset("sdr"), payloads(20, 1000)
    rng = np.random.default_rng(3)
    bursts = [np.convolve(b, [1, *[0] * 15, 1]) for b in transmit(grid, packets, "qpsk-1/2")]
    assert receive(grid, channel.scattered(rng, grid, bursts, 12)).packets == packets


@pytest.mark.parametrize(("phase", "slope"), [(0.05, 0), (0, 0.07)])
def test_decisions_correct_what_the_pilots_do_not_show(phase, slope):
    grid, (packet,) = nc.Numerology.preset("sdr"), payloads(1, 500)
    symbols = reference.frame(grid, packet, "64qam")
    data = np.isin(grid.carriers, _native._FrameLayout(grid).data_carriers)
    symbols[4:, data] *= np.exp(1j * (phase + slope * np.array(grid.carriers)[data] / 60))
    result = receive(grid, reference.modulate(grid, nc.design.none(grid), symbols))
    assert result.packets == [packet] and result.metadata[0]["evm_db"] < -42  # from -27


def test_the_grid_may_list_its_carriers_in_any_order():
    rng, packets = np.random.default_rng(5), payloads(100, 96)
    grid = nc.Numerology(64, 16, rng.permutation(WIFI.carriers))
    samples = channel.scattered(rng, grid, transmit(grid, packets, "qpsk-1/2"), 3)
    assert receive(grid, samples).packets == receive(WIFI, samples).packets != []


@pytest.mark.parametrize("preset", PRESETS)
def test_metadata_tells_the_truth(preset):
    grid = nc.Numerology.preset(preset)
    bursts = transmit(grid, payloads(12, 3000), "16qam")
    samples = channel.shifted(grid, channel.joined([np.zeros(0), *bursts], 123), 1.3)
    variance = channel.noise_variance(grid, channel.power(bursts[0]), 25)
    result = receive(
        grid, samples + channel.noise(np.random.default_rng(4), len(samples), variance)
    )
    found = {key: np.array([meta[key] for meta in result.metadata]) for key in result.metadata[0]}
    assert found["sample_offset"].tolist() == [123 + i * (123 + len(bursts[0])) for i in range(12)]
    assert found["snr_db"].mean() == pytest.approx(25, abs=0.5)
    assert found["evm_db"].mean() == pytest.approx(-25, abs=0.5)
    assert found["cfo_hz"] == pytest.approx(1.3 * grid.spacing_hz, abs=0.01 * grid.spacing_hz)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("size", "gap"), [(1, 0), (96, 300), (1500, 0)])
@pytest.mark.many_trials
def test_bursts_leak_little_more_than_a_stream(preset, size, gap):
    grid = nc.Numerology.preset(preset)
    samples = channel.joined(transmit(grid, payloads(100, size)), gap)
    stream = analysis.psd(grid, nc.design.low_interference(grid)).aclr_db()
    assert analysis.Meter(grid).add(samples).spectrum().aclr_db() > stream - 3


def test_the_default_level_allows_for_a_smoother_that_overshoots():
    grid, mild = WIFI, nc.design.low_interference(WIFI)
    smoother = nc.Smoother(grid, 5 * mild.q, mild.c)
    packets = payloads(20, 4000)
    usual = transmit(grid, packets, "qpsk", smoother, level_db=-16.5)
    assert np.abs(np.concatenate(usual)).max() > 1
    assert np.abs(np.concatenate(transmit(grid, packets, "qpsk", smoother))).max() < 1


def test_level_db_sets_the_rms():
    burst = transmit(WIFI, payloads(1, 16384), level_db=-30)[0]
    assert 10 * np.log10(channel.power(burst)) == pytest.approx(-30, abs=0.2)


@pytest.mark.parametrize("gain_db", [-120, 120])
def test_the_receiver_needs_no_gain_control(gain_db):
    packets = payloads(3, 500)
    samples = channel.joined(transmit(WIFI, packets, "64qam-3/4"), 10)
    assert receive(WIFI, samples * 10 ** (gain_db / 20)).packets == packets


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mcs": "qpsk-5/6"}, "'qpsk-5/6'"),
        ({"level_db": float("inf")}, "not inf"),
        ({"len_tag_key": ""}, "len_tag_key is empty"),
        ({"pad_len": -2}, "not -2"),
        ({"grid": nc.Numerology.preset("sdr")}, "another grid"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        nc.packet_tx(**{"grid": WIFI, "smoother": nc.design.none(WIFI), **options})


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (nc.Numerology(64, 16, range(1, 9)), "this grid has 7"),
        (nc.Numerology(65, 16, range(-26, 27)), "even fft_len, not 65"),
        (nc.Numerology(64, 40, range(-26, 27)), "not 40"),
    ],
)
def test_a_grid_that_cannot_carry_frames_is_refused(grid, message):
    with pytest.raises(ValueError, match=message):
        nc.packet_rx(grid)
