# SPDX-License-Identifier: GPL-3.0-or-later
"""A mode's lengths in the samples of one recording. They need not be whole."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _native
from .._types import ComplexArray, FloatArray, IntArray
from .table import Mode

_REACH = 16  # samples that interpolation reads on each side
# A length this near to one of so few bits is that one, as 9.14e6 means 64e6/7.
_RATES_AS_TYPED = ((0, 1e-3), (5, 5e-5))


def rows(samples: ComplexArray, firsts: IntArray, length: int) -> ComplexArray:
    """Return a copy of `length` samples from each first one on."""
    return np.asarray(sliding_window_view(samples, length)[firsts])


def first_samples(times: FloatArray) -> IntArray:
    """Return the first sample at or after each time."""
    return np.asarray(np.ceil(times - 1e-4), np.int64)


@dataclass(frozen=True)
class Layout:
    """Frequencies are in cycles a sample."""

    mode: Mode
    samp_rate: float

    @cached_property
    def fft_len(self) -> float:
        """Samples in a symbol without its CP."""
        exact = self.samp_rate / self.mode.spacing_hz
        for bits, tolerance in _RATES_AS_TYPED:
            step = 2 ** max(math.floor(math.log2(exact)) - bits, 0)
            if abs((plain := round(exact / step) * step) / exact - 1) < tolerance:
                return float(plain)
        return round(exact, 7)

    @cached_property
    def cps(self) -> FloatArray:
        """The pattern of CP lengths. The last is the shortest."""
        return np.asarray(np.array(self.mode.cps) * self.fft_len)

    @property
    def symbol_len(self) -> int:
        """Samples in the longest symbol, rounded up."""
        return math.ceil(self.fft_len + float(self.cps[0]))

    @cached_property
    def native(self) -> _native.SymbolLayout:
        """The same for the kernels, which find symbols by it."""
        return _native.SymbolLayout(self.fft_len, self.cps.tolist(), self.band)

    @property
    def band(self) -> float:
        """From the centre to the outer carrier's far side."""
        return self.mode.band_hz / self.samp_rate

    @property
    def holds_edge(self) -> bool:
        """Whether the sample rate reaches the frequencies that the standard's limit is for."""
        return self.mode.edge_hz < 0.495 * self.samp_rate

    @property
    def edge(self) -> float:
        """Where the stop band begins: at the mode's edge, or else in what room the rate leaves."""
        return self.mode.edge_hz / self.samp_rate if self.holds_edge else (1.5 + self.band) / 4

    @property
    def windows(self) -> tuple[int, int]:
        """How many samples before the CP's end the earliest and the latest FFT window start."""
        cp, span = float(self.cps[-1]), self.mode.window_span
        margin = math.floor(cp * (1 - span) / 2 + 0.25)
        return math.floor(cp) - margin, margin

    def shifted(
        self, samples: ComplexArray, firsts: IntArray, length: int, by: int
    ) -> ComplexArray:
        """Return rows() from `by` FFT lengths later, between the samples if need be."""
        whole, fraction = divmod(by * self.fft_len, 1)
        if not fraction:
            return rows(samples, firsts + int(whole), length)
        times = np.arange(_REACH, -_REACH, -1) - fraction
        taps = np.sinc(times) * np.i0(8 * np.sqrt(1 - (times / _REACH) ** 2)) / np.i0(8)
        wide = rows(samples, firsts + int(whole) - _REACH + 1, length + 2 * _REACH - 1)
        flat = np.convolve(wide.ravel(), taps.astype(np.float32))[2 * _REACH - 1 :]
        return np.ascontiguousarray(flat.reshape(wide.shape)[:, :length])
