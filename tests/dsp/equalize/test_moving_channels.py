# SPDX-License-Identifier: GPL-3.0-or-later
"""packet_rx in channels that fade fast, and what it reports of them."""

import impairments as channel
import multipath
import numpy as np
import pmt
import pytest
from frames import bursts, hear
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from support import PRESETS, transmit

SDR = nc.Numerology.preset("sdr")


def spread(grid):
    """Return the powers of five equal paths over half of the CP."""
    half = min(grid.cp_pattern) // 2
    return np.isin(np.arange(half + 1), np.linspace(0, half, 5).round()).astype(float)


def faded(grid, sent, doppler, esn0_db, powers):
    rng = np.random.default_rng(0)
    moved = [multipath.moving(rng, grid, burst, doppler, powers) for burst in sent]
    samples = channel.scattered(rng, grid, moved, 300)
    return samples + channel.noise(rng, len(samples), grid.fft_len / 10 ** (esn0_db / 10))


@pytest.mark.parametrize("preset", ["sdr", "wifi"])
@pytest.mark.parametrize(
    ("mcs", "esn0_db", "doppler", "told"),
    [
        ("16qam-ldpc-1/2", 24, 0.025, False),
        ("16qam-ldpc-1/2", 24, 0.05, True),
        ("qpsk-ldpc-1/2", 20, 0.1, True),
    ],
)
def test_nine_in_ten_arrive(preset, mcs, esn0_db, doppler, told):
    grid = nc.Numerology.preset(preset)
    sent, packets = bursts(grid, mcs, 30, doppler=doppler * told)
    result = hear(grid, faded(grid, sent, doppler, esn0_db, spread(grid)))
    assert len(result.packets) >= 27 and set(result.packets) == set(packets)
    found = np.median([meta["doppler_hz"] for meta in result.metadata])
    assert found / grid.spacing_hz == pytest.approx(doppler, rel=0.2)


@pytest.mark.parametrize("mcs", ["8psk-ldpc-2/3", "64qam-ldpc-1/2", "bpsk-1/2"])
def test_every_kind_of_constellation_serves_as_pilots(mcs):
    sent, _ = bursts(SDR, mcs, 10, 600)
    assert len(hear(SDR, faded(SDR, sent, 0.025, 28, spread(SDR))).packets) >= 9


def test_unsure_decisions_still_follow_a_noisy_oscillator():
    rng, (sent, _) = np.random.default_rng(0), bursts(SDR, "16qam-ldpc-1/2", 40)
    samples = channel.with_phase_noise(rng, SDR, channel.scattered(rng, SDR, sent, 6.7), 0.01)
    assert len(hear(SDR, samples).packets) >= 32


def test_a_long_frame_fades_on_a_large_grid_with_clocks_apart():
    grid = nc.Numerology.preset("lte20")
    sent, packets = bursts(grid, "qpsk-ldpc-1/2", 1, 16384, doppler=0.05)
    samples = channel.resampled(faded(grid, sent, 0.05, 20, spread(grid)), 40)
    assert hear(grid, samples).packets == packets


def test_the_longest_frame_is_estimated_span_by_span_however_it_is_cut():
    sent, packets = bursts(SDR, "16qam-ldpc-1/2", 1, 16384)
    samples = faded(SDR, sent, 0.025, 24, spread(SDR))
    whole, cut = hear(SDR, samples), hear(SDR, samples, chunk=997)
    assert whole.packets == packets and whole.metadata == cut.metadata


@pytest.mark.parametrize("preset", PRESETS)
def test_a_still_channel_is_reported_as_it_is(preset):
    rng, grid = np.random.default_rng(1), nc.Numerology.preset(preset)
    delay = min(grid.cp_pattern) // 4
    taps = np.r_[1, np.zeros(delay - 1), 0.5j]
    sent = transmit(grid, [bytes(3000)] * 6, "qpsk-ldpc-1/2", level_db=-30)
    moved = [np.convolve(burst, taps) for burst in sent]
    result = hear(grid, channel.scattered(rng, grid, moved, 20), report_channel=True)
    found = {key: np.array([meta[key] for meta in result.metadata]) for key in result.metadata[0]}
    gains = np.abs(np.fft.fft(taps, grid.fft_len)[list(grid.carriers)])
    assert found["power_db"] == pytest.approx(-30 + 10 * np.log10(np.mean(gains**2)), abs=0.3)
    assert found["antenna_snr_db"][:, 0] == pytest.approx(found["snr_db"], abs=0.3)
    assert found["delay_spread_s"].mean() * grid.samp_rate == pytest.approx(0.4 * delay, rel=0.15)
    assert np.median(found["doppler_hz"]) < 0.003 * grid.spacing_hz
    sizes = np.abs(found["channel"]) * np.sqrt(len(gains)) * 10**1.5
    assert np.mean((sizes - gains) ** 2) < 3e-3


def test_the_pdu_has_the_same_metadata_and_the_channel_only_on_request():
    grid = nc.Numerology(64, 16, np.random.default_rng(2).permutation(52) - 26)
    (burst,), _ = bursts(grid, "qpsk", 1, 50, notches=[(5, 9)])
    for wanted in False, True:
        block = nc.packet_rx(grid, report_channel=wanted)
        store, graph = blocks.message_debug(), gr.top_block()
        graph.connect(blocks.vector_source_c(burst), block)
        graph.msg_connect(block, "out", store, "store")
        graph.run()
        metadata = pmt.to_python(pmt.car(store.get_message(0)))
        (expected,) = hear(grid, burst, report_channel=wanted).metadata
        assert ("channel" in metadata) == wanted and metadata.keys() == expected.keys()
        assert all(np.array_equal(metadata[key], expected[key]) for key in expected)
    silent = np.isin(grid.carriers, range(5, 10))
    np.testing.assert_allclose(np.abs(metadata["channel"]), ~silent, atol=0.02)
