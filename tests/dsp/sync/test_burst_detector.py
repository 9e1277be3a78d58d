# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel of preamble_sync, with no scheduler, on frames from the reference transmitter."""

from pathlib import Path
from random import Random

import impairments as channel
import numpy as np
import pytest
import reference
from crowded_band import with_imbalance
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._native import find_bursts
from support import payloads, qpsk, tag, through, transmit

SDR = nc.Numerology.preset("sdr")
COUNT, GAP = 200, 401


def stream(grid=SDR, count=COUNT):
    """Return frames of power 1 with gaps, and where they start."""
    burst = reference.modulate(grid, nc.design.none(grid), reference.frame(grid, b"x", "qpsk"))
    burst = np.pad(burst / np.sqrt(len(grid.carriers)), (GAP, 0))
    return np.pad(np.tile(burst, count), (0, GAP)), GAP + len(burst) * np.arange(count)


def noisy(samples, esn0_db, grid=SDR):
    variance = channel.noise_variance(grid, 1, esn0_db)
    return samples + channel.noise(np.random.default_rng(0), len(samples), variance)


def found(samples, starts, grid=SDR):
    """Return the CFO of each burst that is found within a sample of its start."""
    bursts = find_bursts(grid, samples)
    return np.array([cfo for start, cfo in bursts if np.abs(starts - start).min() <= 1])


def test_frames_are_found_at_0_db():
    samples, starts = stream()
    assert len(found(noisy(channel.shifted(SDR, samples, 5.3), 0), starts)) >= 0.97 * COUNT


def test_each_frame_is_found_once():
    samples, starts = stream(count=60)
    assert [start for start, _ in find_bursts(SDR, noisy(samples, 40))] == starts.tolist()


def test_the_cfo_is_measured_better_than_the_halves_alone_can():
    samples, starts = stream()
    errors = found(noisy(channel.shifted(SDR, samples, -7.4), 10), starts) + 7.4
    of_halves = 1 / (np.pi * np.sqrt(2 * len(SDR.carriers) * 10))  # Schmidl and Cox
    assert len(errors) == COUNT and np.sqrt(np.mean(errors**2)) < 0.7 * of_halves


def test_a_spur_on_one_carrier_hides_no_frame():
    samples, starts = stream()
    assert len(found(channel.with_spur(SDR, noisy(samples, 15), 0.2, 11), starts)) >= 0.95 * COUNT


def test_the_earliest_path_counts_and_not_the_strongest():
    samples, starts = stream()
    assert len(found(noisy(np.convolve(samples, [0.4, *[0] * 19, 1]), 20), starts)) == COUNT


def test_paths_that_share_the_power_are_found():
    samples, starts = stream(count=20)
    taps = qpsk(np.random.default_rng(1), 30) / np.sqrt(30)
    bursts = find_bursts(SDR, noisy(np.convolve(samples, taps), 10))
    assert len(bursts) == 20 and np.abs([start for start, _ in bursts] - starts).max() < 10


def test_symbols_with_like_halves_but_other_values_are_no_frame():
    rng = np.random.default_rng(2)
    symbols = qpsk(rng, 300, 4, len(SDR.carriers))
    symbols[:, :2] *= np.abs(nc.preamble(SDR))
    samples = reference.modulate(SDR, nc.design.none(SDR), np.concatenate(symbols))
    assert find_bursts(SDR, samples) == []


def test_an_offset_at_which_few_carriers_hold_power_is_no_frame():
    grid = nc.Numerology.preset("paper")
    symbols = qpsk(np.random.default_rng(3), 150, 3, len(grid.carriers))
    symbols[:, :2] *= np.abs(nc.preamble(grid))
    samples = reference.modulate(grid, nc.design.none(grid), np.concatenate(symbols))
    assert find_bursts(grid, samples) == []


@pytest.mark.parametrize(
    "fault", [lambda x: x + 0.5j, lambda x: with_imbalance(x, 3, 15)], ids=["dc", "image"]
)
def test_the_first_burst_leaves_without_dc_and_image(fault):
    symbols = reference.frame(SDR, payloads(1, 300)[0], "qpsk")
    sent = reference.modulate(SDR, nc.design.none(SDR), symbols) / np.sqrt(len(SDR.carriers))
    sent = channel.shifted(SDR, sent, 1.3)
    output, tags = through(nc.preamble_sync(SDR), fault(noisy(np.pad(sent, GAP), 40)))
    burst = output[tags[0][0] :][: len(sent)]
    assert abs(np.vdot(burst, sent)) / np.linalg.norm(burst) / np.linalg.norm(sent) > 0.9995


def test_noise_does_not_make_the_second_training_symbol_a_frame_of_its_own():
    """This is the start of one frame in 10,000 at 3 dB."""
    parts = np.fromfile(Path(__file__).with_name("found_twice.ci8"), np.int8)
    assert [start for start, _ in find_bursts(SDR, parts.astype("f").view("F"))] == [640]


@pytest.mark.parametrize("antennas", [1, 2])
def test_data_that_looks_like_the_training_does_not_cut_its_frame_short(antennas):
    """The last of these is one frame in 500,000."""
    random = Random(8)
    bursts = transmit(SDR, [random.randbytes(1500) for _ in range(525)], "16qam")
    receiver, graph = nc.packet_rx(SDR, antennas), gr.top_block()
    source = blocks.vector_source_c(np.concatenate(bursts[-16:]))
    for port in range(antennas):
        graph.connect(source, (receiver, port))
    graph.run()
    assert receiver.packets_ok() == receiver.frames_seen() == 16


def test_a_weak_sender_is_found_after_a_clean_one_that_was_as_loud():
    grid = nc.Numerology.preset("wifi")
    clean, starts = stream(grid)
    weak = noisy(clean, 0.5, grid)
    alone = len(find_bursts(grid, weak))
    both = np.concatenate([clean[: starts[1] - GAP] * np.std(weak[starts[0] : starts[1]]), weak])
    assert len(find_bursts(grid, both)) >= alone > 0.8 * COUNT


def test_a_burst_leaves_its_image_to_a_front_end_that_takes_over():
    symbols = reference.frame(SDR, payloads(1, 600)[0], "qpsk")
    sent = channel.shifted(SDR, reference.modulate(SDR, nc.design.none(SDR), symbols), 1.3)
    heard, cut = sent + 0.2j * sent.conj(), len(sent) // 2
    heard[cut:] = sent[cut:]
    told = [tag(0, "iq_image", 0j), tag(GAP + cut, "iq_image", 0.2j)]
    output, tags = through(nc.preamble_sync(SDR), np.pad(heard, GAP), told)
    assert [key for _, key, _ in tags] == ["burst_start", "cfo"]
    assert channel.power(output[tags[0][0] :][: len(sent)] - sent) < 1e-3 * channel.power(sent)


def test_other_tags_pass_once_and_those_of_an_earlier_synchronizer_do_not():
    samples, starts = stream(count=2)
    given = [tag(7, "burst_start", 7), tag(7, "cfo", 9.0), tag(int(starts[1]) + 5, "note", 1)]
    output, tags = through(nc.preamble_sync(SDR), samples, given)
    assert [value for _, key, value in tags if key == "burst_start"] == starts.tolist()
    (place,) = [offset for offset, key, _ in tags if key == "note"]
    assert output[place] == pytest.approx(samples[starts[1] + 5], abs=1e-3)


@pytest.mark.parametrize(("max_cfo", "bursts"), [(4.0, 0), (16.0, 2)])
def test_a_front_end_may_limit_the_cfo(max_cfo, bursts):
    samples = channel.shifted(SDR, stream(count=2)[0], 12)
    tags = through(nc.preamble_sync(SDR), samples, [tag(0, "max_cfo", max_cfo)])[1]
    assert len(tags) == 2 * bursts
