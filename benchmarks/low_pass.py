# SPDX-License-Identifier: GPL-3.0-or-later
"""Least leakage beside what most engineers try first: plain OFDM through a low-pass filter."""

import time
from bisect import bisect_left
from statistics import median

import _bench
import numpy as np
from gnuradio import blocks, gr
from gnuradio import filter as filters
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _channels, analysis
from links import Samples, chain, enlarge_buffers, noise
from scipy import signal
from tables import header, row

_SYMBOLS = 140


def _leakage_db(grid: nc.Numerology, samples: Samples, guard: int) -> float:
    meter = analysis.Meter(grid)
    meter.add(samples[grid.fft_len * 2 : -grid.fft_len * 2])
    return float(meter.spectrum().leakage_db(guard))


def _interference_db(grid: nc.Numerology, symbols: Samples, samples: Samples) -> float:
    """Return what an equalizer leaves on the carriers in EVA, at the best FFT window."""
    cps = np.resize(grid.cp_pattern, _SYMBOLS)
    windows = (np.cumsum(cps + grid.fft_len) - grid.fft_len)[2:-2, None] + np.arange(grid.fft_len)
    delays, powers = _channels.paths("EVA", grid)
    sent, late = symbols[2:-2], np.arange(-cps[0], cps[0] // 2)
    errors = {}
    for shift in np.unique(late[:, None] - delays):
        heard = np.fft.fft(samples[windows + shift])[:, grid.carriers]
        wanted = sent * (heard * sent.conj()).sum(0) / (abs(sent) ** 2).sum(0)
        errors[shift] = np.sum(abs(heard - wanted) ** 2) / np.sum(abs(wanted) ** 2)
    return 10 * np.log10(min(powers @ [errors[shift] for shift in one - delays] for one in late))


def _filtered(
    grid: nc.Numerology, plain: Samples, guard: int, leakage_db: float
) -> tuple[Samples, Samples]:
    """Return the shortest Kaiser filter that leaks no more than that, and its output."""
    edge = max(np.abs(grid.carriers))

    def taps(rejection_db: int) -> Samples:
        count, beta = signal.kaiserord(rejection_db, 2 * guard / grid.fft_len)
        return signal.firwin(count | 1, edge + guard / 2, window=("kaiser", beta), fs=grid.fft_len)

    def is_enough(rejection_db: int) -> bool:
        output = signal.oaconvolve(plain, taps(rejection_db), "same")
        return _leakage_db(grid, output, guard) <= leakage_db

    shortest = taps(21 + bisect_left(range(21, 130), True, key=is_enough))
    return shortest, signal.oaconvolve(plain, shortest, "same")


def _cpu_s(plain: Samples, block: gr.basic_block) -> float:
    source = _bench.replay(plain, 1, 100_000_000 // len(plain))
    enlarge_buffers(source, block)
    graph, start = chain(source, block, blocks.null_sink(gr.sizeof_gr_complex)), time.process_time()
    graph.run()
    return time.process_time() - start


def report(rounds: int) -> None:
    header(
        *("grid, guard", "leakage", "smoother's interference", "filter's taps"),
        *("its interference", "its CPU time over the smoother's"),
    )
    rows = (("paper", 10), ("paper", 28), ("sdr", 4), ("sdr", 13), ("lte20", 66), ("DVB-T 2K", 88))
    for preset, guard in rows:
        if preset == "DVB-T 2K":  # its receivers are not ours
            grid = nc.Numerology(2048, 64, range(-852, 853), 64e6 / 7)
            smoother = nc.design.centred(grid, guard=guard)
        else:
            grid = nc.Numerology.preset(preset)
            smoother = nc.design.least_leakage(grid, guard=guard, max_interference_db=-60)
        symbols = noise(_SYMBOLS * len(grid.carriers), 1).reshape(_SYMBOLS, -1)
        plain, smoothed = (
            nc.modulate(grid, one, symbols) for one in (nc.design.none(grid), smoother)
        )
        leakage_db = _leakage_db(grid, smoothed, guard)
        taps, filtered = _filtered(grid, plain, guard, leakage_db)
        ratio = median(
            _cpu_s(plain, filters.fft_filter_ccf(1, taps))
            / _cpu_s(plain, nc.smooth_adder(grid, smoother))
            for _ in range(rounds)
        )
        ours, theirs = (
            f"{_interference_db(grid, symbols, x):.0f} dB" for x in (smoothed, filtered)
        )
        row(f"`{preset}`, {guard}", f"{leakage_db:.0f} dB", ours, len(taps), theirs, f"{ratio:.1f}")
