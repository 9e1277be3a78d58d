# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame is what docs/frame-format.md says, and stored recordings and smoothers still open."""

from pathlib import Path

import numpy as np
import pytest
import reference
from gnuradio import blocks, fec, gr
from gnuradio import ncontinuous as nc
from in_process import InProcess
from support import PRESETS, payloads, qpsk, receive, through, transmit

# Made by release 1.0.0. Never replace these: add a folder for each new version of a format.
STORED = Path(__file__).parents[2] / "formats" / "v1"
WIFI = nc.Numerology.preset("wifi")
SHUFFLED = nc.Numerology(128, [10, 9, 9], np.random.default_rng(0).permutation(70) - 30)
CASES = [(WIFI, mcs) for mcs in nc.MCS_NAMES] + [
    (grid, mcs)
    for grid in [SHUFFLED, *map(nc.Numerology.preset, PRESETS[1:])]
    for mcs in ("bpsk-3/4", "64qam", "16qam-ldpc-1/2")
]


def burst(payload, mcs="qpsk", grid=WIFI, **fields):
    symbols = reference.frame(grid, payload, mcs, **fields)
    return reference.modulate(grid, nc.design.low_interference(grid), symbols, tail=True)


@pytest.mark.parametrize(("grid", "mcs"), CASES)
def test_both_ends_agree_with_the_reference_transmitter(grid, mcs):
    packets = [b"\x00", *payloads(1, 1001), b"third"] + payloads("ldpc" in mcs, 2203)
    expected = [burst(packet, mcs, grid, seed=seed) for seed, packet in enumerate(packets)]
    for ours, theirs in zip(transmit(grid, packets, mcs, level_db=0), expected, strict=True):
        np.testing.assert_allclose(ours, theirs / np.sqrt(len(grid.carriers)), atol=1e-5)
    assert receive(grid, np.concatenate(expected)).packets == packets


def test_the_reference_code_is_that_of_gr_fec():
    bits = reference.bits_of(payloads(1, 50)[0])
    code = fec.cc_encoder_make(408, 7, 2, [109, 79], 0, fec.CC_TRUNCATED, False)
    sink, graph = blocks.vector_sink_b(), gr.top_block()
    source = blocks.vector_source_b(np.pad(bits, (0, 8)).tolist())
    graph.connect(source, fec.encoder(code, 1, 1), sink)
    graph.run()
    assert sink.data() == reference.encode(bits).tolist()


@pytest.mark.parametrize(
    ("header", "failures"),
    [
        (reference.header("qpsk", 5, 0, version=3), (1, 0)),  # with no extension after it
        (reference.header("qpsk", 5, 0, version=4), (1, 0)),
        (reference.header("qpsk-3/4", 5, 0, version=2), (1, 0)),  # its code field reads 6
        (reference.header("qpsk", 5, 0)[:5] + b"?", (1, 0)),
        (reference.header("qpsk", 4, 0), (0, 1)),
        (reference.header("qpsk", 5, 1), (0, 1)),
        (reference.header("bpsk-1/2", 16384, 0), (0, 1)),
        (reference.header("qpsk-ldpc-1/2", 1, 0), (0, 1)),
        (reference.header("bpsk-ldpc-1/3", 16384, 0), (0, 1)),
    ],
)
def test_a_false_header_is_counted_and_hides_nothing(header, failures):
    result = receive(WIFI, np.concatenate([burst(b"false", header_bytes=header), burst(b"true")]))
    assert result.packets == [b"true"]
    assert result.block.frames_seen() == 2
    assert (result.block.header_failures(), result.block.crc_failures()) == failures


@pytest.mark.parametrize(
    "recording",
    sorted([*STORED.parent.glob("v[12]/*.sigmf-meta"), *STORED.parent.glob("v3/frame-*-meta")]),
    ids=lambda path: path.stem,
)
def test_a_stored_recording_opens(recording, tmp_path):
    run = InProcess(tmp_path)
    assert run(f"rx {recording} -o out --json").json["found_options"] is None
    assert run.read("out") == (STORED / "message.txt").read_bytes()


def test_a_stored_smoother_opens():
    smoother = nc.Smoother.load(STORED / "smoother.json", WIFI)
    assert (smoother.label, smoother.grid) == ("low-interference N=3, L=12", WIFI)
    symbols = qpsk(np.random.default_rng(0), 5, 52)
    expected = reference.modulate(WIFI, nc.design.low_interference(WIFI, 3, 12), symbols)
    np.testing.assert_allclose(
        through(nc.modulator(WIFI, smoother), symbols)[0], expected, atol=1e-4
    )
