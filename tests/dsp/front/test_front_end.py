# SPDX-License-Identifier: GPL-3.0-or-later
"""packet_rx beside neighbours, tones and a radio's own faults."""

import impairments as channel
import numpy as np
import pmt
import pytest
from crowded_band import Scene, band_noise, guard, in_bursts, with_imbalance
from gnuradio import gr, pdu
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native, analysis
from support import PRESETS, payloads, receive, tag, through, transmit
from waiting import wait_for

WITH_ROOM = ["sdr", "paper", "lte20"]  # wifi's band has none for a neighbour


def snr_db(scene, samples):
    result = receive(scene.grid, samples)
    assert result.packets == scene.packets
    return -np.mean([meta["evm_db"] for meta in result.metadata])


@pytest.mark.parametrize("preset", WITH_ROOM)
@pytest.mark.parametrize(
    ("level_db", "sides", "cfo"), [(10, [1], 0), (50, [1], 2), (50, [-1], -2), (50, [1, -1], 0.4)]
)
@pytest.mark.many_trials
def test_a_neighbour_costs_under_half_a_db(preset, level_db, sides, cfo):
    scene = Scene(preset, esn0_db=14, count=6)
    heard = scene.heard(cfo)
    assert snr_db(scene, heard + scene.neighbour(level_db, *sides)) > snr_db(scene, heard) - 0.5


@pytest.mark.parametrize("preset", WITH_ROOM)
def test_the_filter_does_not_move_sample_offset(preset):
    scene = Scene(preset, count=3)
    metadata = receive(scene.grid, scene.heard() + scene.neighbour(30, 1)).metadata
    assert [meta["sample_offset"] for meta in metadata] == scene.starts.tolist()


@pytest.mark.parametrize("preset", WITH_ROOM)
def test_a_neighbour_may_come_in_bursts(preset):
    scene = Scene(preset, esn0_db=14, count=8)
    neighbour = in_bursts(scene.rng, scene.grid, scene.neighbour(50, 1))
    assert scene.lost(scene.heard(-1.3) + neighbour) == []


def test_a_neighbour_may_arrive_in_mid_frame():
    scene = Scene("sdr", esn0_db=14, count=8)
    rise = np.clip((np.arange(len(scene.clean)) - scene.starts[4] - 9000) / 256, 0, 1)
    ramp = rise - np.sin(2 * np.pi * rise) / (2 * np.pi)
    assert scene.lost(scene.heard() + ramp * scene.neighbour(40, -1)) == []


def test_a_neighbour_may_sit_in_a_gap_among_the_carriers():
    grid = nc.Numerology(512, 64, [*range(-150, -40), *range(70, 160)])
    scene = Scene(grid, esn0_db=14, count=6)
    other = band_noise(scene.rng, grid, len(scene.clean), -41 + 23, 70 - 23)
    assert snr_db(scene, scene.heard(1) + 316 * other) > snr_db(scene, scene.heard(1)) - 0.5


@pytest.mark.parametrize("level_db", [-10, 10, 50])
@pytest.mark.parametrize("preset", ["sdr", "paper"])
def test_a_link_like_ours_in_the_next_channel_gives_no_frames(preset, level_db):
    scene = Scene(preset, esn0_db=14, count=6)
    grid = scene.grid
    away = max(grid.carriers) - min(grid.carriers) + guard(grid)
    theirs = channel.shifted(grid, scene.clean * 10 ** (level_db / 20), away)
    assert receive(grid, theirs + scene.noise).block.frames_seen() == 0


@pytest.mark.parametrize("level_db", [-2, 40])
def test_a_tone_outside_the_carriers(level_db):
    scene = Scene("sdr", count=6)
    assert scene.lost(scene.heard(0.3) + scene.tone(level_db, 96)) == []


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("level_db", "place"), [(-10, 7), (0, -11.37), (10, 7), (10, -11.37)])
def test_a_tone_among_the_carriers(preset, level_db, place):
    scene = Scene(preset, count=6)
    assert scene.lost(scene.heard(0.2) + scene.tone(level_db, place)) == []


@pytest.mark.parametrize("preset", ["sdr", "paper"])
@pytest.mark.parametrize("level_db", [-20, -6])
@pytest.mark.parametrize("in_pauses", [False, True])
def test_a_carrier_leak_at_any_cfo(preset, level_db, in_pauses):
    scene = Scene(preset, "64qam-3/4", count=6)
    for cfo in (0, 0.03, 0.1, 0.5, 1, -3.3):
        leak = scene.tone(level_db, cfo) * (in_pauses or scene.clean != 0)
        assert scene.lost(scene.heard(cfo) + leak) == [], cfo


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("cfo", [0, 3.3])
def test_iq_imbalance(preset, cfo):
    scene = Scene(preset, "64qam-3/4", count=6)
    assert scene.lost(with_imbalance(scene.heard(cfo), 3, 15)) == []


def test_the_image_of_a_neighbour_is_taken_off_our_carriers():
    grid = nc.Numerology(256, 32, range(10, 90))
    scene = Scene(grid, esn0_db=20, count=10)
    other = 30 * band_noise(scene.rng, grid, len(scene.clean), -90, -10)
    assert set(scene.lost(with_imbalance(scene.heard() + other, 1, 5))) <= {0}


@pytest.mark.parametrize("preset", ["wifi", "sdr", "paper"])
@pytest.mark.parametrize("step_db", [-5, 5])
def test_a_step_of_gain_in_each_frame(preset, step_db):
    scene = Scene(preset)
    gain, length = np.ones(len(scene.clean), np.float32), len(scene.bursts[0])
    for start in scene.starts:
        gain[start + scene.rng.integers(length // 3, length) : start + length] = 10 ** (
            step_db / 20
        )
    assert scene.lost(scene.heard(0.2) * gain) == []


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("share", [-0.99, 0.15, 0.44, 0.99])
def test_a_cfo_as_far_as_the_signal_fits(preset, share):
    scene = Scene(preset, count=4)
    assert (
        scene.lost(scene.heard(share * (scene.grid.fft_len / 2 - max(scene.grid.carriers)))) == []
    )


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("family", ["low_interference", "least_leakage", "raised_cosine"])
@pytest.mark.parametrize("beyond_cp", [0, 4])
@pytest.mark.many_trials
def test_the_interference_of_the_analysis_holds_in_packet_rx(preset, family, beyond_cp):
    grid = nc.Numerology.preset(preset)
    options = {"channel": "flat", "max_interference_db": -50} if family == "least_leakage" else {}
    length = min(grid.cp_pattern) + beyond_cp
    smoother = getattr(nc.design, family)(grid, length=length, **options)
    bursts = transmit(grid, payloads(6, 3000), "qpsk", smoother)
    metadata = receive(grid, channel.joined([np.zeros(0), *bursts, np.zeros(0)], 300)).metadata
    evm_db = 10 * np.log10(np.mean([10 ** (meta["evm_db"] / 10) for meta in metadata]))
    assert len(metadata) == 6
    assert evm_db < max(analysis.interference_db(grid, smoother, "flat") + 3, -80)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("taps", [[1], [1, *[0] * 7, 1]], ids=["flat", "nulls"])
def test_a_quiet_band_passes_unchanged(preset, taps):
    scene = Scene(preset, esn0_db=12, count=10)
    samples = (np.convolve(scene.clean, taps)[: len(scene.noise)] + scene.noise).astype("F")
    assert np.array_equal(_native.clean_band(scene.grid, samples), samples)


def crowded(count=3):
    scene = Scene("sdr", esn0_db=20, count=count, size=300)
    samples = scene.heard(0.7) + scene.neighbour(30, 1) + scene.tone(0, 20.3)
    return scene, with_imbalance(samples, 0.5, 3).astype(np.complex64)


@pytest.mark.parametrize("chunk", [1, 61, 4099])
def test_the_block_is_its_kernel_however_the_input_is_cut(chunk):
    scene, samples = crowded()
    output, tags = through(nc.front_end(scene.grid), samples, [tag(777, "note", 1)], chunk)
    assert np.array_equal(output, _native.clean_band(scene.grid, samples))
    assert (777, "note", 1) in tags


def test_cp_sync_works_behind_the_block():
    scene = Scene("sdr", esn0_db=20, count=1, size=8000)
    samples = through(nc.front_end(scene.grid), scene.heard() + scene.neighbour(40, 1))[0]
    tags = through(nc.cp_sync(scene.grid, nc.design.low_interference(scene.grid)), samples)[1]
    marks = [offset for offset, key, _ in tags if key == "symbol_start"]
    errors = (np.array(marks) - scene.starts[0] + 144) % 288 - 144
    assert len(marks) > 200 and abs(np.median(errors)) <= 1


@pytest.mark.parametrize("preset", ["sdr", "paper"])
@pytest.mark.parametrize("level_db", [-200, 40])
def test_the_last_packet_arrives_though_the_stream_only_pauses(preset, level_db):
    scene = Scene(preset, count=2, size=100)
    samples = scene.heard() + scene.neighbour(level_db, 1)
    samples = samples[: scene.starts[1] + len(scene.bursts[1])].astype(np.complex64)
    source, receiver = pdu.pdu_to_stream_c(pdu.EARLY_BURST_APPEND, 1), nc.packet_rx(scene.grid)
    graph = gr.top_block()
    graph.connect(source, receiver)
    graph.start()
    try:
        message = pmt.cons(pmt.make_dict(), pmt.init_c32vector(len(samples), samples))
        source.to_basic_block()._post(pmt.intern("pdus"), message)
        wait_for(lambda: receiver.packets_ok() == 2)
    finally:
        graph.stop()
        graph.wait()


def test_a_weak_tone_is_confirmed_by_looks_in_a_row():
    scene = Scene("sdr", count=1, size=16000, gap=0)
    samples = (scene.heard() + scene.tone(-14, 20.3)).astype("F")
    touched = np.flatnonzero(_native.clean_band(scene.grid, samples) != samples)
    assert touched[0] < 12 * 4 * scene.grid.fft_len
