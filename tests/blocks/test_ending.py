# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph ends when a block in it does, though the blocks before that one are idle."""

import threading

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from support import transmit

GRID = nc.Numerology.preset("wifi")
SMOOTHER = nc.design.low_interference(GRID)


def ends(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    thread = threading.Thread(target=graph.run)
    thread.start()
    thread.join(20)
    ended = not thread.is_alive()
    graph.stop()
    thread.join()
    return ended


@pytest.mark.parametrize("between", [0, 2])
def test_head_ends_an_idle_packet_tx(between):
    sender, sink = nc.packet_tx(GRID, SMOOTHER), blocks.vector_sink_c()
    sender.send(b"far too short to fill a buffer")
    assert ends(sender, *[blocks.copy(8) for _ in range(between)], blocks.head(8, 100), sink)
    assert len(sink.data()) == 100
    assert not sender.send(b"late")


def test_head_ends_a_stream_rx_that_hears_no_more():
    samples = np.pad(transmit(GRID, [b"once"])[0], (0, 1000))
    silence = blocks.null_source(8)
    source, sink = blocks.stream_mux(8, [len(samples), 1 << 30]), blocks.vector_sink_b()
    inner = gr.hier_block2("air", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
    inner.connect(blocks.vector_source_c(samples, True), source, blocks.throttle(8, 1e6), inner)
    inner.connect(silence, (source, 1))
    assert ends(inner, nc.stream_rx(GRID), blocks.head(1, 2), sink)
    assert bytes(sink.data()) == b"on"


def test_head_ends_a_file_tx_whose_feeder_it_stops(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(50_000))
    for count in range(100, 110):
        sender = nc.file_tx(GRID, SMOOTHER, tmp_path / "sent", packet_size=100, queue_bytes=1)
        assert ends(sender, blocks.head(8, count), nc.file_rx(GRID, tmp_path / f"{count}"))
