# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames with other pilots, notches and further fields, which the receiver is not told of."""

import impairments as channel
import numpy as np
import pytest
import reference
from frames import bursts, hear
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native
from support import payloads

SDR, WIFI, LTE = map(nc.Numerology.preset, ("sdr", "wifi", "lte20"))
SHUFFLED = nc.Numerology(128, [10, 9, 9], np.random.default_rng(0).permutation(70) - 30)
FOUR = [(-55, -40), (-20, -5), (10, 25), (40, 51)]


def burst(grid, packet, mcs="qpsk-1/2", **options):
    symbols = reference.frame(grid, packet, mcs, **options)
    return reference.modulate(grid, nc.design.none(grid), symbols)


@pytest.mark.parametrize(
    ("grid", "mcs", "spacing", "notches"),
    [
        (SDR, "16qam-ldpc-1/2", 8, []),
        (SDR, "256qam", 0, [(11, 30)]),
        (SDR, "8psk", 4, FOUR),
        (SDR, "qpsk-3/4", 0, [(-70, 0)]),
        (SDR, "bpsk-ldpc-1/3", 2, [(-45, 45)]),
        (WIFI, "64qam-ldpc-5/6", 3, [(1, 13)]),
        (LTE, "16qam-2/3", 12, [(-500, -300), (-310, -200), (0, 5), (590, 600)]),
        (SHUFFLED, "qpsk-ldpc-2/3", 255, [(7, 7)]),
    ],
)
def test_both_ends_agree_with_the_reference(grid, mcs, spacing, notches):
    encoder, packets, theirs = _native._FrameEncoder(grid), [b"x", *payloads(1, 1203)], []
    options = {"pilot_spacing": spacing, "notches": notches}
    silent = [any(low <= k <= high for low, high in notches) for k in grid.carriers]
    for seed, packet in enumerate(packets):
        ours = encoder.encode(mcs, np.frombuffer(packet, np.uint8), **options)
        expected = reference.frame(grid, packet, mcs, seed, **options)
        np.testing.assert_allclose(ours, expected, atol=1e-6)
        assert not ours[:, silent].any()
        theirs.append(burst(grid, packet, mcs, seed=seed, **options))
    samples = channel.scattered(np.random.default_rng(0), grid, theirs, 45)
    assert hear(grid, samples).packets == packets


@pytest.mark.parametrize(
    ("fields", "arrives"),
    [
        (bytes([0x82, 1, 2, 3]), True),  # optional
        (bytes([0xFF, *range(16)] * 3 + [0x10, 5]), True),
        (bytes([0x70, 1]), False),  # unknown, and not optional
        (bytes([0x8F, 1]), False),  # longer than the extension
        (bytes([0x10, 1]), False),  # nothing but pilots
        (bytes([0x21, 9, 8]), False),  # a reversed notch
        (bytes([0x21, 9, 120]), False),
        (bytes([0x21, 0, 110]), False),  # too few carriers
    ],
)
def test_further_fields_are_passed_over_or_refused(fields, arrives):
    spacing = 5 if len(fields) > 50 else 0
    first = burst(SDR, b"new", fields=fields, pilot_spacing=spacing)
    result = hear(SDR, np.concatenate([first, burst(SDR, b"old")]))
    assert result.packets == [b"new", b"old"][not arrives :]
    assert (result.block.frames_seen(), result.block.header_failures()) == (2, not arrives)


@pytest.mark.parametrize("chunk", [100_000_000, 61])
def test_each_frame_may_have_other_notches(chunk):
    rng, packets, sent = np.random.default_rng(1), payloads(40, 200), []
    for i, packet in enumerate(packets):
        lows = rng.integers(-60, 50, i % 5)
        notches = [(int(low), int(low + rng.integers(1, 15))) for low in lows]
        sent.append(burst(SDR, packet, "16qam-ldpc-1/2", notches=notches, pilot_spacing=i % 3 * 4))
    assert hear(SDR, channel.scattered(rng, SDR, sent, 12), chunk=chunk).packets == packets


@pytest.mark.parametrize(("notches", "esn0_db"), [([(11, 30)], 1.7), (FOUR, 3.5)])
def test_notches_cost_little_sensitivity(notches, esn0_db):
    sent, _ = bursts(SDR, "qpsk-ldpc-1/2", 30, 500, notches=notches)
    samples = channel.scattered(np.random.default_rng(2), SDR, sent, 300, min_gap=500)
    noise = channel.noise(np.random.default_rng(3), len(samples), 256 / 10 ** (esn0_db / 10))
    result = hear(SDR, samples + noise)
    assert len(result.packets) >= 27
    assert np.mean([meta["snr_db"] for meta in result.metadata]) == pytest.approx(esn0_db, abs=0.6)


@pytest.mark.parametrize(
    ("spacing", "notches", "message"),
    [
        (1, [], "not 1"),
        (0, [(i, i) for i in range(1, 6)], "not 5"),
        (0, [(9, 3)], "9 to 3 is reversed"),
        (0, [(61, 70)], "61 to 70 holds none"),
        (0, [(0, 0)], "0 to 0 holds none"),
        (0, [(-50, 50)], "leave 20 of 120 carriers, and a frame needs 30"),
    ],
)
def test_bad_options_are_named(spacing, notches, message):
    with pytest.raises(ValueError, match=message):
        _native._FrameEncoder(SDR).encode("qpsk", np.zeros(5, np.uint8), spacing, notches)
