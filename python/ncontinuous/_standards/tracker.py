# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds each symbol by its CP, across null symbols, preambles, gaps and bursts.

A search over a few symbols gives a timing. From then on only each CP is compared with its copy,
which is cheap, and the first loud symbol that does not fit starts a new search. cp_sync's kernel
cannot serve here: it needs lengths of whole samples, and does its search on every sample.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._types import ComplexArray, FloatArray, IntArray
from .layout import REACH, Layout, energies, first_samples, rows

SYMBOL = np.dtype(
    [("start", float), ("end", float), ("misfit", float), ("power", float), ("turn", complex)]
)
"""A symbol's times in the stream, and what its CP shows.

misfit is the CP's distance from its copy, in wrong samples' worth. turn is the phase between them.
"""
EXACT = 1e-4
"""A misfit that only rounding causes."""
_SEARCHED = 8  # symbols, or a whole CP pattern
_QUIET = 0.05  # of a run's power: such a symbol may be empty but for noise, and ends no run
_DRIFT_SYMBOLS = 256  # after which an inexact timing is searched for again
_TINY = 1e-300


def search_len(layout: Layout) -> int:
    """Return the samples that a search reads."""
    return (max(_SEARCHED, layout.cps.size) + 2) * layout.symbol_len + REACH


def _starts(layout: Layout, place: int, count: int) -> tuple[FloatArray, FloatArray]:
    """Return the times of so many symbols from a place in the pattern on, and their CPs."""
    cps = layout.cps[(place + np.arange(count)) % layout.cps.size]
    return np.cumsum(cps + layout.fft_len) - cps - layout.fft_len, cps


def _sums(values: ComplexArray | FloatArray, length: int) -> ComplexArray:
    total = np.cumsum(np.r_[0, values], dtype=np.result_type(values, float))
    return np.asarray(total[length:] - total[:-length])


def search(layout: Layout, samples: ComplexArray, first: int) -> tuple[int, int, float]:
    """Return the likeliest first symbol from `first` on: its start, its place, and the evidence.

    The evidence is the log-likelihood ratio of Gaussian CPs against none, over what noise reaches.
    """
    count, symbol_len = max(_SEARCHED, layout.cps.size), layout.symbol_len
    length = (count + 1) * symbol_len - math.floor(layout.fft_len)
    early = samples[first : first + length].astype(complex)
    if not early.any():
        return first, 0, 0.0
    late = layout.shifted(samples, np.array([first]), length, 1)[0].astype(complex)
    products, powers = late * early.conj(), early.real**2 + early.imag**2 + abs(late) ** 2
    gains = {}
    for cp in {int(cp) for cp in layout.cps}:
        power = _sums(powers, cp).real
        # A gap that holds only a radio's DC would fit any CP.
        likeness = 2 * abs(_sums(products, cp)) / np.maximum(power, 1e-3 * power.max())
        gains[cp] = -2 * layout.band * cp * np.log((1.001 - likeness**2) / 1.001)
    totals = np.zeros((layout.cps.size, symbol_len))
    for place, total in enumerate(totals):
        for start, cp in zip(*_starts(layout, place, count), strict=True):
            total += gains[int(cp)][round(start) : round(start) + symbol_len]
    place, start = divmod(int(totals.argmax()), symbol_len)
    return first + start, place, float(totals.max()) / (3 * count + 15)


def compared(
    layout: Layout, samples: ComplexArray, starts: FloatArray, cps: FloatArray
) -> np.ndarray:
    """Return consecutive symbols as SYMBOL, with times in these samples."""
    symbols = np.zeros(starts.size, SYMBOL)
    symbols["start"], symbols["end"] = starts, starts + cps + layout.fft_len
    firsts = first_samples(starts)
    for cp in set(layout.cps):
        these: IntArray = np.flatnonzero(cps == cp)
        if these.size:
            early = rows(samples, firsts[these], int(cp))
            late = layout.shifted(samples, firsts[these], int(cp), 1)
            turns = np.exp(1j * np.angle((late * early.conj()).sum(axis=1)))
            symbols["turn"][these] = turns
            symbols["power"][these] = (energies(early) + energies(late)) / (2 * int(cp))
            symbols["misfit"][these] = energies(late - early * turns[:, None]) / 2
    # A filter rings into an empty symbol from its neighbours.
    around = np.r_[0, symbols["power"], 0]
    loudest = np.maximum.reduce([around[:-2], around[1:-1], around[2:]])
    is_faint = symbols["power"] < _QUIET * loudest
    symbols["power"][is_faint & (symbols["misfit"] > symbols["power"] * cps / 4)] = 0
    symbols["misfit"] /= loudest + _TINY
    return symbols


@dataclass
class _Run:
    """Symbols on one timing. `left` more may follow before the timing is searched for again."""

    start: float
    place: int
    limit: float
    power: float
    left: float
    batch: int = 2 * _SEARCHED


class Tracker:
    """Follows one stream.

    Args:
        position: where to begin.
        tolerance: a misfit that never ends a run.

    Attributes:
        position: no symbol that is still to come starts before it.
    """

    def __init__(self, layout: Layout, position: int, tolerance: float = EXACT) -> None:
        self.position = position
        self._layout, self._tolerance = layout, tolerance
        self._run: _Run | None = None

    def advance(self, samples: ComplexArray, offset: int) -> np.ndarray:
        """Return the next symbols, from samples that start at `offset` in the stream.

        They must hold a symbol before `position`. It stops within search_len of their end.
        """
        found = [np.zeros(0, SYMBOL)]
        while self.position + search_len(self._layout) <= offset + samples.size:
            if self._run:
                found.append(self._follow(self._run, samples, offset))
            else:
                self._search(samples, offset)
        return np.concatenate(found)

    def _search(self, samples: ComplexArray, offset: int) -> None:
        layout = self._layout
        count = max(_SEARCHED, layout.cps.size)
        start, place, evidence = search(layout, samples, self.position - offset)
        self.position += count // 2 * layout.symbol_len
        if evidence < 1:
            return
        times, cps = _starts(layout, place, count)
        symbols = compared(layout, samples, start + times, cps)
        loud = symbols[symbols["power"] >= _QUIET * symbols["power"].max()]
        usual = float(np.sort(loud["misfit"])[loud.size // 4])
        limit = min(max(50 * usual, self._tolerance), layout.cps[-1] / 2)
        if (fitting := np.flatnonzero(symbols["misfit"] <= limit)).size:
            # Empty symbols fit any timing, so the run begins after the last misfit among them.
            fits_loud = fitting[symbols["power"][fitting] >= loud["power"].min()]
            first = int(fits_loud[0]) if fits_loud.size else int(fitting[0])
            while first - 1 in fitting:
                first -= 1
            left = math.inf if usual < EXACT else _DRIFT_SYMBOLS
            time = offset + float(symbols["start"][first])
            self._run = _Run(time, place + first, limit, float(loud["power"].mean()), left)
            self.position = math.floor(time)

    def _follow(self, run: _Run, samples: ComplexArray, offset: int) -> np.ndarray:
        layout = self._layout
        room = (offset + samples.size - self.position - 2 * REACH) // layout.symbol_len - 1
        count = int(min(run.batch, room, run.left))
        times, cps = _starts(layout, run.place - 1, count + 2)
        symbols = compared(layout, samples, run.start - offset + times - times[1], cps)[1:-1]
        symbols["start"] += offset
        symbols["end"] += offset
        fits = symbols["misfit"] <= run.limit
        breaks = np.flatnonzero(~fits & (symbols["power"] > _QUIET * run.power))
        taken = max(int(breaks.min(initial=count)), 1)
        run.start, run.place = float(symbols["end"][taken - 1]), run.place + taken
        run.left, run.batch = run.left - taken, min(4 * run.batch, 4096)
        self.position = math.floor(run.start)
        if breaks.size or not run.left:
            self._run = None
            self.position -= int(layout.cps[-1] // 2)  # the timing may have moved either way
        return np.asarray(symbols[:taken][fits[:taken]])
