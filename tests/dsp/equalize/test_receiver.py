# SPDX-License-Identifier: GPL-3.0-or-later
"""preamble_sync and zf_receiver on their own, fed by the reference transmitter."""

import impairments as channel
import numpy as np
import pytest
import reference
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from support import PRESETS, qpsk, run_graph, tag, tags_of, through

WIFI = nc.Numerology.preset("wifi")
TAPS = np.array([1, 0, 0.4j, 0, -0.2])


def signal(rng, grid, groups, interval=2, pilots=(), training=True):
    """Return samples, the reference symbol, and the data that a receiver should give."""
    known = qpsk(rng, len(grid.carriers))
    symbols = qpsk(rng, groups, interval, len(grid.carriers))
    is_pilot = np.isin(grid.carriers, pilots)
    symbols[:, 0] = known
    symbols[:, :, is_pilot] = known[is_pilot]
    rows = [*(nc.preamble(grid) if training else []), *symbols.reshape(-1, len(known))]
    smoother = nc.design.low_interference(grid, 2, min(grid.cp_pattern) // 2)
    data = symbols[:, 1:, ~is_pilot]
    return reference.modulate(grid, smoother, rows, True), known, data.reshape(-1, data.shape[2])


def equalize(synchronizer, receiver, samples, chunk=None):
    width = receiver.output_signature().sizeof_stream_item(0) // 8
    data, variance, graph = blocks.vector_sink_c(width), blocks.vector_sink_f(width), gr.top_block()
    graph.connect(blocks.vector_source_c(samples), synchronizer, receiver, data)
    graph.connect((receiver, 1), variance)
    run_graph(graph, chunk)
    return *(np.reshape(sink.data(), (-1, width)) for sink in (data, variance)), tags_of(data)


def with_noise(rng, grid, samples, esn0_db):
    variance = channel.noise_variance(grid, len(grid.carriers), esn0_db)
    return samples + channel.noise(rng, len(samples), variance)


@pytest.mark.parametrize("chunk", [None, 1, 37])
def test_preamble_sync_repeats_a_burst_from_its_tagged_start(chunk):
    rng = np.random.default_rng(0)
    burst = signal(rng, WIFI, 3)[0]
    samples = channel.shifted(WIFI, np.pad(burst, 700), -2.4).astype(np.complex64)
    notes = [tag(5, "early", 0), tag(1400, "late", 0)]
    output, tags = through(nc.preamble_sync(WIFI), samples, notes, chunk)
    start = tags[1][0]
    assert tags == [
        (5, "early", 0),
        (start, "burst_start", 700),
        (start, "cfo", pytest.approx(-2.4, abs=1e-4)),
        (start + 700, "late", 0),
    ]
    assert np.array_equal(output[:start], samples[:start])
    np.testing.assert_allclose(output[start:], samples[700:], atol=1e-4)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_second_symbol_as_reference_behind_preamble_sync(preset):
    rng, grid = np.random.default_rng(1), nc.Numerology.preset(preset)
    samples, known, sent = signal(rng, grid, 60)
    samples = channel.shifted(grid, np.convolve(np.pad(samples, (321, 0)), TAPS), 3.3)
    receiver = nc.zf_receiver(grid, known, training_len=2)
    data, variance, tags = equalize(
        nc.preamble_sync(grid), receiver, with_noise(rng, grid, samples, 25)
    )
    assert [item[:2] for item in tags] == [(0, "burst_start"), (0, "cfo")]

    # Zero forcing leaves the noise over the channel's power.
    gains = np.abs(np.fft.fft(TAPS, grid.fft_len)[list(grid.carriers)]) ** 2
    ideal = 10**-2.5 / gains
    assert 10 * np.log10(np.mean(np.abs(data - sent) ** 2 / ideal)) == pytest.approx(0.5, abs=1)
    assert np.abs(10 * np.log10(variance.mean(axis=0) / ideal)).max() < 1.5


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("interval", [2, 10])
def test_it_finds_the_reference_behind_cp_sync_and_follows_the_clock(preset, interval):
    rng, grid = np.random.default_rng(2), nc.Numerology.preset(preset)
    pilots = grid.carriers[3::8]
    samples, known, sent = signal(rng, grid, 280 // interval, interval, pilots, training=False)
    samples = channel.shifted(grid, channel.resampled(samples[grid.fft_len + 40 :], 60), 0.21)
    receiver = nc.zf_receiver(grid, known, interval, pilots)
    data, _, tags = equalize(nc.cp_sync(grid), receiver, with_noise(rng, grid, samples, 25))
    assert [item[:2] for item in tags] == [(0, "cfo"), (0, "symbol_start")]
    assert len(data) > 0.8 * len(sent)
    assert np.mean(np.abs(data - sent[-len(data) :]) ** 2) < 10**-2.2


def test_behind_cp_sync_the_window_follows_the_clock_further_than_a_cp():
    rng = np.random.default_rng(6)
    samples, known, sent = signal(rng, WIFI, 800, training=False)
    samples = with_noise(rng, WIFI, channel.resampled(samples, 150), 25)
    data, _, tags = equalize(nc.cp_sync(WIFI), nc.zf_receiver(WIFI, known), samples)
    assert len(tags) == 2  # it never had to start again
    assert np.mean(np.abs(data[-700:] - sent[-700:]) ** 2) < 10**-2.2


@pytest.mark.parametrize("chunk", [1, 53])
def test_the_scheduler_changes_no_bit(chunk):
    rng = np.random.default_rng(3)
    samples, known, _ = signal(rng, WIFI, 8, 5, (-21, 7))
    samples = with_noise(rng, WIFI, np.tile(samples, 3), 10)
    whole, cut = (
        equalize(nc.preamble_sync(WIFI), nc.zf_receiver(WIFI, known, 5, (-21, 7), 2), samples, size)
        for size in (None, chunk)
    )
    assert len(whole[0]) >= 3 * 32
    assert np.array_equal(whole[:2], cut[:2])
    assert whole[2] == cut[2]


def test_output_stops_when_the_signal_does():
    rng = np.random.default_rng(4)
    samples, known, sent = signal(rng, WIFI, 10)
    samples = with_noise(rng, WIFI, np.pad(samples, (0, 80_000)), 20)
    receiver = nc.zf_receiver(WIFI, known, training_len=2)
    assert len(sent) <= len(equalize(nc.preamble_sync(WIFI), receiver, samples)[0]) < len(sent) + 8


def test_a_spur_raises_the_variance_of_its_carrier_alone():
    rng = np.random.default_rng(5)
    samples, known, _ = signal(rng, WIFI, 30)
    samples = channel.with_spur(WIFI, with_noise(rng, WIFI, samples, 30), 0.3, 11)
    receiver = nc.zf_receiver(WIFI, known, training_len=2)
    variance = equalize(nc.preamble_sync(WIFI), receiver, samples)[1][-1]
    spur = WIFI.carriers.index(11)
    assert variance[spur] > 10 * np.delete(variance, spur).max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": [1] * 51}, "52 carriers, not 51"),
        ({"reference": [0] + [1] * 51}, "on carrier -26"),
        ({"interval": 1}, "not 1"),
        ({"pilots": [0]}, "pilot 0 "),
        ({"pilots": [7, 7]}, "pilot 7 "),
        ({"pilots": WIFI.carriers}, "no data"),
        ({"training_len": -1}, "not -1"),
        ({"pilot_signs": [1, 2]}, "not 2"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        nc.zf_receiver(**{"grid": WIFI, "reference": [1] * 52, **options})
