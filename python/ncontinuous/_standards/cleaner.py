# SPDX-License-Identifier: GPL-3.0-or-later
"""Smooths each boundary between two symbols that fit, and filters whatever lies between runs."""

from dataclasses import dataclass

import numpy as np

from .._types import ComplexArray
from .boundary import BoundarySmoother
from .evm import EvmMeter
from .layout import Layout, first_samples
from .low_pass import LowPass
from .tracker import EXACT, SYMBOL, Tracker, search_len

_STEP = 1 << 18  # samples that are worked on at once
_STEP_S = 0.03  # or fewer, to keep the delay short


@dataclass(frozen=True)
class Plan:
    """What is done to a stream. With no smoother the filter takes it all, or else nothing does.

    Attributes:
        blur: what the smoother was designed for.
    """

    smoother: BoundarySmoother | None = None
    low_pass: LowPass | None = None
    blur: int = 0

    @property
    def method(self) -> str:
        """One word for it."""
        return "smoother" if self.smoother else "filter" if self.low_pass else "none"


class Cleaner:
    """Takes a stream in pieces of any size, and returns it later with every sample in its place.

    Before and after the stream there is taken to be silence.

    Args:
        evm: is shown each symbol. Without it, symbols are found only if there is a smoother.

    Attributes:
        symbols: how many were found that are not empty.
        smoothed: how many of them begin at a boundary that was smoothed.
        filtered: the samples that went through the filter, and were not silent.
        first_symbol: where the first begins.
        turn: the sum of the CPs' correlations, whose phase is the CFO.
    """

    def __init__(self, layout: Layout, plan: Plan, evm: EvmMeter | None = None) -> None:
        self.symbols = self.smoothed = self.filtered = 0
        self.first_symbol: int | None = None
        self.turn = 0j
        self._layout, self._plan, self._evm = layout, plan, evm
        # A timing that is off by more than the blur would misfit by more than this.
        self._tolerance = max(plan.blur / 4, EXACT)
        self._margin = 3 * layout.symbol_len + (plan.low_pass.half if plan.low_pass else 0)
        self._step = max(min(_STEP, round(_STEP_S * layout.samp_rate)), 8 * layout.symbol_len)
        self._tracker = Tracker(layout, -layout.symbol_len, self._tolerance)
        self._found = np.zeros(0, SYMBOL)
        # The buffer holds a step, a margin on each side, and what the tracker reads ahead.
        self._done, self._filled = 0, self._margin
        size = self._step + 2 * self._margin + search_len(layout)
        self._plain = np.zeros(size, np.complex64)

    def process(self, samples: ComplexArray) -> list[tuple[ComplexArray, ComplexArray]]:
        """Take the next samples. Return the stretches that are ready, as they were and are."""
        ready = []
        while samples.size:
            taken, samples = np.split(samples, [self._plain.size - self._filled])
            self._plain[self._filled : self._filled + taken.size] = taken
            self._filled += taken.size
            if self._filled == self._plain.size:
                ready.append(self._clean(self._step))
        return ready

    def finish(self) -> list[tuple[ComplexArray, ComplexArray]]:
        """Return the rest."""
        ready = []
        while (left := self._filled - self._margin) > 0:
            self._plain[self._filled :] = 0
            ready.append(self._clean(min(left, self._step)))
        return ready

    def _clean(self, count: int) -> tuple[ComplexArray, ComplexArray]:
        plain, offset, symbol_len = self._plain, self._done - self._margin, self._layout.symbol_len
        first, last = self._margin, self._margin + count
        if self._evm or self._plan.smoother:
            kept = self._found[self._found["end"] > self._done - 2 * symbol_len]
            self._found = np.concatenate([kept, self._tracker.advance(plain, offset)])
        symbols = self._found.copy()
        symbols["start"] -= offset
        symbols["end"] -= offset

        # A symbol's length more is made, for the symbol that this stretch cuts.
        out = plain[: last + 2 * symbol_len].copy()
        limit = self._tolerance if self._plan.smoother else -1
        good = symbols[symbols["misfit"] <= limit]
        joined = abs(good["start"][1:] - good["end"][:-1]) <= self._plan.blur / 2 + 1e-3
        if smoother := self._plan.smoother:
            later = good[1:][joined]
            boundaries = first_samples(later["start"])
            near = (boundaries > first - symbol_len) & (
                boundaries <= out.size - smoother.length // 2
            )
            smoother.add(plain, out, boundaries[near])
            self.smoothed += int(self._begun(later, first, last).size)
        if low_pass := self._plan.low_pass:
            # Well inside a symbol the filter changes nothing, so it can be switched there.
            inside = min(low_pass.half + self._plan.blur + 2, symbol_len // 2)
            apart = np.r_[True, ~joined, True][: good.size + 1]
            lows = np.r_[0, first_samples(good["end"]) - inside][apart]
            highs = np.r_[first_samples(good["start"]) + inside, out.size][apart]
            for low, high in np.clip([lows, highs], first - symbol_len, last + symbol_len).T:
                around = plain[low - low_pass.half : high + low_pass.half]
                if low < high and around.any():
                    out[low:high] += low_pass.apply(around) - plain[low:high]
                    self.filtered += int(np.count_nonzero(plain[max(low, first) : min(high, last)]))
        self._count(self._begun(symbols, first, last), out, offset)

        self._plain = np.empty_like(plain)
        self._plain[: self._filled - count] = plain[count : self._filled]
        self._done, self._filled = self._done + count, self._filled - count
        return plain[first:last], out[first:last]

    def _begun(self, symbols: np.ndarray, first: int, last: int) -> np.ndarray:
        """Return those whose CP is mostly in a stretch, and that are not empty."""
        starts = symbols["start"] + self._layout.cps[-1] / 2
        return np.asarray(symbols[(starts >= first) & (starts < last) & (symbols["power"] > 0)])

    def _count(self, symbols: np.ndarray, out: ComplexArray, offset: int) -> None:
        if symbols.size and self.first_symbol is None:
            self.first_symbol = max(offset + int(first_samples(symbols["start"])[0]), 0)
        self.symbols += symbols.size
        self.turn += complex(symbols["turn"] @ symbols["power"])
        if self._evm:
            self._evm.add(self._plain, out, symbols)
