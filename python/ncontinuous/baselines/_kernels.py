# SPDX-License-Identifier: GPL-3.0-or-later
"""The arithmetic of the baselines, on arrays of shape (symbols, K).

With V an orthonormal basis of the polynomials in frequency up to degree N, Vᵀ x holds the
derivatives at a symbol's end, Vᵀ Φ x those at its start, and P = Φᴴ V Vᵀ Φ.
"""

import numpy as np
from numpy.polynomial import legendre

from .. import _native
from .._constellation import Constellation
from .._numerology import carrier_frequencies
from .._types import ComplexArray
from ..design import none
from ._schemes import Baseline


def polynomials(scheme: Baseline) -> ComplexArray:
    """Return V, shape (K, N + 1)."""
    frequencies = carrier_frequencies(scheme.grid)
    points = 2 * (frequencies - frequencies.min()) / (np.ptp(frequencies) or 1) - 1
    return np.linalg.qr(legendre.legvander(points, scheme.order))[0].astype(complex)


def basis_signals(scheme: Baseline, length: int) -> ComplexArray:
    """Return Eqn6's signals, made orthonormal, from the first CP sample: shape (length, N + 1)."""
    bins = np.zeros((scheme.grid.fft_len, scheme.order + 1), complex)
    bins[list(scheme.grid.carriers)] = polynomials(scheme)
    return np.fft.ifft(bins, axis=0, norm="forward")[np.arange(length) % scheme.grid.fft_len]


def _each(rows: ComplexArray, matrix: ComplexArray) -> ComplexArray:
    """Return rows @ matrix, row by row: one large product would wake BLAS's own threads."""
    return np.asarray((rows[:, None] @ matrix)[:, 0])


class _Kernel:
    """Follows a stream of symbols through the CP pattern."""

    def __init__(self, scheme: Baseline) -> None:
        self._grid = scheme.grid
        self._v = polynomials(scheme)
        turns = np.outer(scheme.grid.cp_pattern, carrier_frequencies(scheme.grid))
        self._phi = np.exp(-1j * turns)
        self._next_place = 0

    def _places(self, count: int) -> list[int]:
        """Return where in the pattern the next symbols are, and move past them."""
        places = [(self._next_place + i) % len(self._phi) for i in range(count + 1)]
        self._next_place = places.pop()
        return places


class _Transmitter(_Kernel):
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


class Precoder(_Transmitter):
    def process(self, data: ComplexArray) -> ComplexArray:
        """Return the precoded carriers."""
        places = self._places(len(data))
        distortion = _each(self._weights(data, places), self._v.T) * self._phi[places].conj()
        return np.asarray(data + distortion)


class TimeDomainModulator(_Transmitter):
    def __init__(self, scheme: Baseline) -> None:
        super().__init__(scheme)
        self._plain = _native.ModulatorKernel(self._grid, none(self._grid))
        self._lengths = self._grid.fft_len + np.array(self._grid.cp_pattern)
        self._signals = basis_signals(scheme, self._lengths.max())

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
