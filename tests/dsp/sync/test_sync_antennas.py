# SPDX-License-Identifier: GPL-3.0-or-later
"""preamble_sync with several antennas, on frames from the reference transmitter."""

import impairments as channel
import numpy as np
import pytest
import reference
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from support import run_graph, tag, tags_of

SDR = nc.Numerology.preset("sdr")
GAP = 401
BURST = reference.modulate(SDR, nc.design.none(SDR), reference.frame(SDR, b"x", "qpsk"))
BURST = channel.shifted(SDR, BURST / np.sqrt(len(SDR.carriers)), 5.3)


def frames(count):
    samples = np.pad(np.tile(np.pad(BURST, (GAP, 0)), count), (0, GAP))
    return samples, GAP + (GAP + len(BURST)) * np.arange(count)


def noisy(samples, esn0_db, seed):
    variance = channel.noise_variance(SDR, 1, esn0_db)
    return samples + channel.noise(np.random.default_rng(seed), len(samples), variance)


def synchronize(*inputs, chunk=None, tags=()):
    """Return each antenna's output and tags."""
    block, graph = nc.preamble_sync(SDR, len(inputs)), gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in inputs]
    for port, samples in enumerate(inputs):
        given = list(tags) if port == len(inputs) - 1 else []
        graph.connect(blocks.vector_source_c(samples, False, 1, given), (block, port))
        graph.connect((block, port), sinks[port])
    run_graph(graph, chunk)
    return [np.array(sink.data()) for sink in sinks], [tags_of(sink) for sink in sinks]


def found(starts, *inputs):
    marks = [value for _, key, value in synchronize(*inputs)[1][0] if key == "burst_start"]
    return sum(np.abs(starts - mark).min() <= 1 for mark in marks)


@pytest.mark.parametrize(("antennas", "esn0_db"), [(2, -4), (4, -5)])
def test_antennas_find_together_what_one_misses(antennas, esn0_db):
    samples, starts = frames(100)
    inputs = [noisy(samples * 1j**a, esn0_db, a) * 3**a for a in range(antennas)]
    assert found(starts, inputs[0]) < 60
    assert found(starts, *inputs) >= 85


@pytest.mark.parametrize("dead", [0, 1e-3, 1, 100, np.nan])
def test_a_dead_antenna_costs_no_frames(dead):
    samples, starts = frames(100)
    alive, other = noisy(samples, -1, 0), dead * noisy(0 * samples, 0, 1)
    assert found(starts, other, alive) >= found(starts, alive) - 3


def test_the_earliest_path_of_any_antenna_counts():
    samples, starts = frames(10)
    late, early = np.roll(samples, 20), 0.4 * samples
    assert found(starts, noisy(late, 25, 0), noisy(early, 25, 1)) == 10


@pytest.mark.parametrize("chunk", [None, 61])
def test_each_antenna_loses_its_own_dc_and_image_and_keeps_its_tags(chunk):
    samples, _ = frames(1)
    inputs = noisy(samples, 40, 0) + 0.5j, noisy(1j * samples + 0.2 * samples.conj(), 40, 1)
    outputs, tags = synchronize(*inputs, chunk=chunk, tags=[tag(9, "note", 1)])
    assert tags[1] == [(9, "note", 1)]
    for output in outputs:
        burst = output[tags[0][0][0] :][: len(BURST)]
        assert abs(np.vdot(burst, BURST)) / np.linalg.norm(burst) / np.linalg.norm(BURST) > 0.9995


@pytest.mark.parametrize("antennas", [0, 65])
def test_a_wrong_count_is_refused(antennas):
    with pytest.raises(ValueError, match=f"not {antennas}"):
        nc.preamble_sync(SDR, antennas)
