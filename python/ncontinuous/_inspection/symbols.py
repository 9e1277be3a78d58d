# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells, symbol by symbol, where a CP really repeats its symbol's end."""

from dataclasses import dataclass

import numpy as np

from .._levels import energies
from .._numerology import Numerology
from .._types import BoolArray, ComplexArray, FloatArray, IntArray

_QUIET = 0.01  # of the power of the symbols around
_ROUNDING = 1e-4  # of a CP's power: less than one wrong sample in it
_REPEATS = 0.02  # of the power: data does not repeat so well by chance


@dataclass(frozen=True)
class Symbols:
    """Consecutive symbols that samples may hold, and how well their CPs fit.

    Attributes:
        places: of each in the CP pattern.
        starts, ends: indices into the samples.
        correlations, powers: means over each CP and its copy.
    """

    places: IntArray
    starts: IntArray
    ends: IntArray
    correlations: ComplexArray
    powers: FloatArray

    @classmethod
    def at(
        cls, grid: Numerology, samples: ComplexArray, start: int, place: int, numbers: range
    ) -> "Symbols":
        """Take those that the samples hold whole. Symbol number 0 has that start and place."""
        places = (place + np.array(numbers)) % len(grid.cp_pattern)
        cps = np.array(grid.cp_pattern)[places]
        starts = np.cumsum(np.r_[0, cps + grid.fft_len])
        starts += start - starts[-numbers.start]
        whole = (starts[:-1] >= 0) & (starts[1:] <= samples.size)
        places, cps, starts, ends = (a[whole] for a in (places, cps, starts[:-1], starts[1:]))
        inside = np.arange(max(grid.cp_pattern)) < cps[:, None]
        indices = starts[:, None] + np.arange(inside.shape[1]) * inside
        early, late = (samples[indices + lag].astype(complex) * inside for lag in (0, grid.fft_len))
        powers = (energies(early) + energies(late)) / (2 * cps)
        return cls(places, starts, ends, (late * early.conj()).sum(axis=1) / cps, powers)

    @property
    def misfits(self) -> FloatArray:
        """The power in each CP that its copy does not explain."""
        return np.asarray(self.powers - abs(self.correlations))

    def periodic(self, grid: Numerology, samples: ComplexArray) -> BoolArray:
        """Tell which repeat for far longer than their CP, as the fields of a preamble do."""
        length, found = max(max(grid.cp_pattern), 16), np.zeros(self.starts.size, bool)
        for firsts in (self.starts - length, self.ends - grid.fft_len):
            whole = (firsts >= 0) & (firsts + length + grid.fft_len <= samples.size)
            indices = firsts[whole, None] + np.arange(length)
            early, late = (samples[indices + lag].astype(complex) for lag in (0, grid.fft_len))
            powers = (energies(early) + energies(late)) / (2 * length)
            misfits = powers - abs((late * early.conj()).mean(axis=1))
            limits = np.minimum(10 * self.misfits[whole] + _ROUNDING * powers, _REPEATS * powers)
            found[whole] |= (misfits < limits) & (powers > self.powers[whole] / 4)
        return found

    def fitting(self, noise: float = np.inf) -> IntArray:
        """Return the indices of the symbols whose CP fits as well as that much noise allows."""
        limits = np.minimum(self.powers / 2, 30 * noise + _ROUNDING * self.powers)
        return np.flatnonzero(self.misfits < limits)

    def breaks(self, noise: float, power: float) -> IntArray:
        """Return the indices of those that neither fit nor are empty, in a signal of that power."""
        loud = np.flatnonzero(self.powers > max(_QUIET * power, 3 * noise))
        return np.setdiff1d(loud, self.fitting(noise))
