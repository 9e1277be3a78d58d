# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequencies that a design must keep clear."""

import math
from collections.abc import Callable

import numpy as np

from .._numerology import Numerology
from .._types import BoolArray, FloatArray
from ._common import real_number


def default_guard(grid: Numerology) -> float:
    """Return a ninth of the occupied span, or half of what is empty beside it if that is less."""
    span = max(grid.carriers) - min(grid.carriers) + 1
    return max(1, math.floor(min(span / 9, (grid.fft_len - span) / 4) + 0.5))


class StopBand:
    """All that lies `guard` or more spacings from every carrier.

    `weight` maps frequencies in spacings to how much their power counts, 1 at the most.
    """

    def __init__(
        self,
        grid: Numerology,
        guard: float | None = None,
        weight: Callable[[FloatArray], FloatArray] | None = None,
    ) -> None:
        self.guard = guard = default_guard(grid) if guard is None else guard
        if not 1 <= real_number("guard", guard) < math.inf:
            raise ValueError(f"guard must be 1 carrier spacing or more, not {guard!r}")
        self.grid = grid
        self.label = "for a mask" if weight else f"guard {guard:g}"
        self._weight = weight
        below = np.sort(grid.carriers)
        above = np.r_[below[1:], below[0] + grid.fft_len]
        wide = above - below > 2 * guard
        if not wide.any():
            raise ValueError(
                f"guard {guard:g} leaves no stop band: no frequency is more than "
                f"{(above - below).max() / 2:g} spacings from a carrier"
            )
        self._intervals = np.column_stack([below[wide] + guard, above[wide] - guard])

    def quadrature(self, length: int) -> tuple[FloatArray, FloatArray]:
        """Return nodes in radians a sample, and weights that average over the sampled band.

        They are exact enough for the spectrum of `length` samples beside the carriers' poles.
        """
        fft_len = self.grid.fft_len
        nodes, weights = [], []
        for low, high in self._intervals:
            count = 2 * length * (high - low) / fft_len + 3 * math.sqrt((high - low) / self.guard)
            # Gauss-Legendre panels, since a rule of thousands of nodes is slow to compute.
            panels = 1 + int(count / 200)
            points, shares = np.polynomial.legendre.leggauss(
                int(count / panels * (2 if self._weight else 1)) + 12
            )
            width = (high - low) / panels
            nodes.append((low + width * np.add.outer(range(panels), (points + 1) / 2)).ravel())
            weights.append(np.tile(shares * width / (2 * fft_len), panels))
        frequencies = (np.concatenate(nodes) + fft_len / 2) % fft_len - fft_len / 2
        emphasis = self._weight(frequencies) if self._weight else 1
        return 2 * np.pi * frequencies / fft_len, np.concatenate(weights) * emphasis

    def beside_carriers(self) -> BoolArray:
        """Mark the bins of an FFT of 4 fft_len points that are 2 spacings or more from carriers."""
        beside = np.ones(4 * self.grid.fft_len, np.bool_)
        beside[np.add.outer(4 * np.array(self.grid.carriers), range(-7, 8)) % beside.size] = False
        return beside
