# SPDX-License-Identifier: GPL-3.0-or-later
"""The arithmetic of the baselines, on arrays of shape (symbols, K).

With V an orthonormal basis of the polynomials in frequency up to degree N, Vᵀ x holds the
derivatives at a symbol's end, Vᵀ Φ x those at its start, and P = Φᴴ V Vᵀ Φ.
"""

import numpy as np

from .. import _native
from .._carriers import tone_sums, tones
from .._constellation import Constellation
from .._numerology import Numerology
from .._types import ComplexArray
from ..design import none
from ..design._low_interference import Polynomials
from ._schemes import Baseline, TimeDomain, require_grid


def polynomials(scheme: Baseline) -> ComplexArray:
    """Return V, shape (K, N + 1)."""
    return Polynomials(scheme.grid, scheme.order).values().T.astype(complex)


def baseline_samples(
    grid: Numerology, scheme: object, data: ComplexArray, burst: bool
) -> ComplexArray:
    """Return the samples of a baseline's own transmitter."""
    if not isinstance(scheme, Baseline):
        raise ValueError(f"give a smoother, such as design.none(grid), not {scheme!r}")
    if burst:
        raise ValueError(f"only a smoother has a tail to end a burst with, not {scheme.label}")
    require_grid(scheme, grid)
    if isinstance(scheme, TimeDomain):
        return TimeDomainModulator(scheme).process(data)
    return _native.ModulatorKernel(grid, none(grid)).process(Precoder(scheme).process(data))


def _each(rows: ComplexArray, matrix: ComplexArray) -> ComplexArray:
    """Return rows @ matrix, row by row: one large product would wake BLAS's own threads."""
    return np.asarray((rows[:, None] @ matrix)[:, 0])


class _Kernel:
    """Follows a stream of symbols through the CP pattern."""

    def __init__(self, scheme: Baseline) -> None:
        self._grid = scheme.grid
        self._v = polynomials(scheme)
        self._phi = tones(scheme.grid, -np.array(scheme.grid.cp_pattern))
        self._next_place = 0

    def _places(self, count: int) -> list[int]:
        """Return where in the pattern the next symbols are, and move past them."""
        places = [(self._next_place + i) % len(self._phi) for i in range(count + 1)]
        self._next_place = places.pop()
        return places


class _SendingKernel(_Kernel):
    def __init__(self, scheme: Baseline) -> None:
        super().__init__(scheme)
        self._start_to_end = [self._v.T * phi.conj() @ self._v for phi in self._phi]
        self._end: ComplexArray = np.zeros(scheme.order + 1, complex)

    def _weights(self, data: ComplexArray, places: list[int]) -> ComplexArray:
        """Return by how much each symbol's start misses the end of the smoothed one before."""
        weights, ends = -_each(data * self._phi[places], self._v), _each(data, self._v)
        for weight, end, place in zip(weights, ends, places, strict=True):
            weight += self._end
            self._end = end + self._start_to_end[place] @ weight
        return np.asarray(weights)


class Precoder(_SendingKernel):
    def process(self, data: ComplexArray) -> ComplexArray:
        """Return the precoded carriers."""
        places = self._places(len(data))
        distortion = _each(self._weights(data, places), self._v.T) * self._phi[places].conj()
        return np.asarray(data + distortion)


class TimeDomainModulator(_SendingKernel):
    def __init__(self, scheme: Baseline) -> None:
        super().__init__(scheme)
        self._plain = _native.ModulatorKernel(self._grid, none(self._grid))
        self._lengths = self._grid.fft_len + np.array(self._grid.cp_pattern)
        self._signals = tone_sums(self._grid, np.arange(self._lengths.max()), self._v)  # Eqn6

    def process(self, data: ComplexArray) -> ComplexArray:
        """Return the samples."""
        places = self._places(len(data))
        smooth = _each(self._weights(data, places), self._signals.T)
        samples = self._plain.process(data)
        samples += smooth[np.arange(len(self._signals)) < self._lengths[places, None]]
        return samples


class IterativeReceiver(_Kernel):
    def __init__(self, scheme: Baseline, constellation: Constellation) -> None:
        super().__init__(scheme)
        self._iterations = scheme.iterations
        self._constellation = constellation

    def process(self, equalized: ComplexArray) -> ComplexArray:
        """Return z - P (z - d), with d the decisions on the pass before."""
        phi = self._phi[self._places(len(equalized))].astype(np.complex64)
        v, points = self._v.astype(np.complex64), self._constellation.points.astype(np.complex64)
        restored = equalized
        for _ in range(self._iterations):
            error = equalized - points[self._constellation.decide(restored)]
            restored = equalized - _each(_each(error * phi, v), v.T) * phi.conj()
        return restored
