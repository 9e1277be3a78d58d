# SPDX-License-Identifier: GPL-3.0-or-later
"""What is timed. Each function prepares a job, which then does the work and nothing else."""

from collections.abc import Callable
from typing import Any, NamedTuple

import _bench
import numpy as np
from gnuradio import blocks, digital, fft, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native
from links import Link, Liquid, Ours, Samples, chain, enlarge_buffers, noise, payload

_BLOCK = 1 << 17  # samples that are replayed again and again


class Work(NamedTuple):
    samples: int
    arrived: float = 1.0
    """The share of the packets that came out right."""


Job = Callable[[], Work]


def _job(run: Callable[[], object], samples: int) -> Job:
    def job() -> Work:
        run()
        return Work(samples)

    return job


def _symbol_len(grid: nc.Numerology) -> int:
    return grid.fft_len + grid.cp_pattern[0]


def _symbols(grid: nc.Numerology) -> Samples:
    count = len(grid.carriers)
    return noise(_BLOCK // _symbol_len(grid) * count, 1).reshape(-1, count)


def _waveform(grid: nc.Numerology) -> Samples:
    return _native.ModulatorKernel(grid, nc.design.none(grid)).process(_symbols(grid))


def _streamed(
    grid: nc.Numerology, values: Samples, samples: int, *members: Any, tuned: bool = False
) -> Job:
    """Replay values, which stand for one _waveform(), through the blocks."""
    length = len(_waveform(grid))
    repeats = samples // length
    source = _bench.replay(values, values.shape[1] if values.ndim == 2 else 1, repeats)
    if tuned:
        enlarge_buffers(source, *members)
    graph = chain(source, *members, blocks.null_sink(gr.sizeof_gr_complex))
    return _job(graph.run, repeats * length)


def fftw(grid: nc.Numerology, samples: int) -> Job:
    """Each transform is credited with a whole symbol, CP included."""
    count = samples // _symbol_len(grid)
    return _job(_bench.fftw_loop(grid.fft_len, count), count * _symbol_len(grid))


def modulator_kernel(grid: nc.Numerology, samples: int) -> Job:
    count = samples // _symbol_len(grid)
    loop = _bench.modulator_loop(nc.design.low_interference(grid), _symbols(grid), count)
    return _job(loop, count * _symbol_len(grid))


def modulator(grid: nc.Numerology, samples: int, family: str = "low_interference") -> Job:
    block = nc.modulator(grid, getattr(nc.design, family)(grid))
    return _streamed(grid, _symbols(grid), samples, block)


def stock_modulator(grid: nc.Numerology, samples: int, *, tuned: bool) -> Job:
    symbols, cp_len = _symbols(grid), grid.cp_pattern[0]
    bins = np.zeros((len(symbols), grid.fft_len), np.complex64)
    bins[:, grid.carriers] = symbols
    transform = fft.fft_vcc(grid.fft_len, False, [], False)
    prefixer = digital.ofdm_cyclic_prefixer(grid.fft_len, _symbol_len(grid), cp_len, "")
    return _streamed(grid, bins, samples, transform, prefixer, tuned=tuned)


def smooth_adder(grid: nc.Numerology, samples: int) -> Job:
    block = nc.smooth_adder(grid, nc.design.low_interference(grid))
    return _streamed(grid, _waveform(grid), samples, block)


def cp_sync(grid: nc.Numerology, samples: int, *, signal: bool) -> Job:
    values = _waveform(grid)
    return _streamed(grid, values if signal else noise(len(values), 1), samples, nc.cp_sync(grid))


def packet_tx(grid: nc.Numerology, samples: int, *, mcs: str, size: int) -> Job:
    sender = Ours(grid, mcs, size).sender(queue_bytes=1 << 20)
    count = samples // sender.burst_len(size)
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    graph = chain(sender, sink)

    def job() -> Work:
        graph.start()
        _bench.feed(sender, payload(size), count)
        graph.wait()
        return Work(sink.nitems_read(0), sink.nitems_read(0) / (count * sender.burst_len(size)))

    return job


def liquid_tx(grid: nc.Numerology, samples: int, *, mcs: str, size: int) -> Job:
    count = samples // len(Liquid(grid, mcs, size).frames(1))
    loop = _bench.liquid_tx_loop(grid, mcs, payload(size), count)
    return lambda: Work(loop())


def receiver(
    grid: nc.Numerology,
    samples: int,
    *,
    kind: type[Link],
    mcs: str,
    size: int = 1500,
    esn0_db: float = 40,
) -> Job:
    """Frames come back to back, in white noise."""
    link = kind(grid, mcs, size)
    count = _BLOCK // len(link.frames(1))
    frames = link.frames(count)
    share = len(grid.carriers) / grid.fft_len
    frames += noise(len(frames), float(np.var(frames)) / share / 10 ** (esn0_db / 10))
    repeats = samples // len(frames)
    run = link.receiver(frames, repeats)
    return lambda: Work(repeats * len(frames), run() / (repeats * count))


def receiver_on_noise(grid: nc.Numerology, samples: int) -> Job:
    repeats = samples // _BLOCK
    return _job(Ours(grid, "qpsk", 1).receiver(noise(_BLOCK, 1), repeats), repeats * _BLOCK)


def viterbi(_: nc.Numerology, bits: int, *, stock: bool) -> Job:
    """Here a sample is a decoded bit."""
    data = payload(1500)
    count = bits // (8 * len(data))
    loop = (_bench.stock_viterbi_loop if stock else _bench.viterbi_loop)(data, count)
    return lambda: Work(8 * len(data) * count, float(loop() == data))
