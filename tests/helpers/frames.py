# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames with any options, and a receiver with any number of antennas."""

from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import reference
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native
from support import payloads, scratch_file


def bursts(grid, mcs, count, size=1500, doppler=0.0, notches=()):
    """Return bursts with carriers of power 1, and their packets, of which there are four kinds.

    `doppler`, in spacings, chooses the pilots. `notches` are pairs of carriers.
    """
    encoder, smoother = _native._FrameEncoder(grid), nc.design.low_interference(grid)
    spacing = _native._FrameLayout(grid).pilot_spacing_for(doppler)
    packets = payloads(min(count, 4), size)
    frames = [encoder.encode(mcs, np.frombuffer(p, np.uint8), spacing, notches) for p in packets]
    few = [reference.modulate(grid, smoother, f, True).astype(np.complex64) for f in frames]
    return [few[i % 4] for i in range(count)], [packets[i % 4] for i in range(count)]


def hear(grid, *antennas, chunk=100_000_000, **options):
    """Return the `packets` and `metadata` that packet_rx makes of each antenna's samples."""
    block, graph = nc.packet_rx(grid, len(antennas), **options), gr.top_block()
    packets, metadata = [], []
    block._on_packet(lambda data, meta: (packets.append(data), metadata.append(meta)))
    with ExitStack() as files:
        for port, samples in enumerate(antennas):
            file, path = scratch_file()
            np.asarray(samples, np.complex64).tofile(files.enter_context(file))
            file.flush()
            graph.connect(blocks.file_source(gr.sizeof_gr_complex, path), (block, port))
        graph.run(chunk)
    return SimpleNamespace(packets=packets, metadata=metadata, block=block)
