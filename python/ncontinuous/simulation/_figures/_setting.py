# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's parameters, and how much work a figure may take."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ... import design
from ..._constellation import Constellation
from ..._levels import db
from ..._numerology import Numerology
from ..._smoother import Smoother
from .._parallel import Answer, Task, in_order

GRID = Numerology.preset("paper")
CP_LEN = GRID.cp_pattern[0]
SYMBOL_LEN = GRID.fft_len + CP_LEN
QAM = Constellation.named("16qam")
BITS_DB = float(db(QAM.bits))  # Es/N0 less Eb/N0
SMALL_CFO = 111.11 / GRID.spacing_hz
_QUICK_SHARE = 0.01


def low(order: int, length: int, exact: bool = True) -> Smoother:
    """Return the paper's smoother."""
    return design.low_interference(GRID, order, length, exact=exact)


def references() -> list[Smoother]:
    """Return what stands in every comparison."""
    return [design.none(GRID), design.raised_cosine(GRID)]


@dataclass(frozen=True)
class Run:
    """The options of one run of the figures."""

    quick: bool
    seed: int
    workers: int

    def count(self, full: int, least: int) -> int:
        """Return a number of trials, which is smaller in a quick run."""
        return max(round(full * _QUICK_SHARE), least) if self.quick else full

    def rng(self, *stream: int) -> np.random.Generator:
        """Return a generator that depends only on the seed and these numbers."""
        return np.random.default_rng([self.seed, *stream])

    def each(
        self, work: Callable[[Task], Answer], items: Iterable[Task]
    ) -> Iterator[tuple[Task, Answer]]:
        """Yield each item with the outcome of the work on it, using all workers."""
        return in_order(lambda item: (item, work(item)), items, self.workers)
