# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectrum and PAPR of samples, in bounded memory."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._numerology import Numerology
from .._types import ComplexArray, FloatArray
from ._common import db, mean_symbol_len
from ._spectrum import Spectrum

_SYMBOLS_PER_WINDOW = 16
_KAISER_BETA = 20  # sidelobes of -155 dB
_CHUNK = 1 << 18
_BIN_DB = 0.01
_PEAK_RANGE_DB = 400
_SILENCE_DB = 30


class Meter:
    """Measures a signal that is given to add() in pieces of any size.

    The spectrum is Welch's, with a Kaiser window (β = 20) of 16 fft_len samples that moves by a
    quarter of its length. The samples need not be aligned to symbols.
    """

    def __init__(self, grid: Numerology) -> None:
        self._grid = grid
        self._window = np.kaiser(_SYMBOLS_PER_WINDOW * grid.fft_len, _KAISER_BETA)
        self._pending: ComplexArray = np.zeros(0, complex)
        self._sum: FloatArray = np.zeros(self._window.size)
        self._segments = 0
        self._symbol_len = round(mean_symbol_len(grid))
        self._pending_powers: FloatArray = np.zeros(0)
        # Symbols and their summed mean power, binned by the level of their peak.
        self._symbols = np.zeros(round(2 * _PEAK_RANGE_DB / _BIN_DB) + 1)
        self._powers = np.zeros(self._symbols.size)

    def add(self, samples: ArrayLike) -> "Meter":
        """Take in the next samples, and return the meter."""
        flat = np.ravel(samples)
        if not np.isfinite(flat).all():
            raise ValueError("the samples hold a NaN or an infinity")
        for first in range(0, flat.size, _CHUNK):
            chunk = flat[first : first + _CHUNK].astype(complex)
            self._add_segments(chunk)
            self._add_peaks(chunk.real**2 + chunk.imag**2)
        return self

    def spectrum(self) -> Spectrum:
        """Return the spectrum so far. A signal shorter than the window gets a shorter one."""
        if self._segments:
            mean: FloatArray = self._sum / self._segments
        elif self._pending.size >= self._grid.fft_len:
            mean = self._periodogram(
                self._pending[None], np.kaiser(self._pending.size, _KAISER_BETA)
            )
        else:
            raise ValueError(
                f"a spectrum needs {self._grid.fft_len} samples, not {self._pending.size}"
            )
        return Spectrum(self._grid, np.fft.fftshift(mean))

    def papr_db(self, probability: float = 1e-3) -> float:
        """Return the peak that this share of the symbols exceeds, over the mean power.

        Gaps between bursts do not count: those are symbols whose own peak is 30 dB lower still.
        With no whole symbol the result is NaN.
        """
        if not 0 <= probability < 1:
            raise ValueError(f"probability must be from 0 to below 1, not {probability}")
        if not self._powers.any():
            return math.nan
        loud = max(self._peak_bin(1, min(probability, 1e-3)) - round(_SILENCE_DB / _BIN_DB), 0)
        peak_db = self._peak_bin(loud, probability) * _BIN_DB - _PEAK_RANGE_DB
        return peak_db - float(db(self._powers[loud:].sum() / self._symbols[loud:].sum()))

    def _peak_bin(self, lowest: int, probability: float) -> int:
        at_or_below = np.cumsum(self._symbols[lowest:])
        return lowest + int(np.searchsorted(at_or_below, (1 - probability) * at_or_below[-1]))

    def _periodogram(self, segments: ComplexArray, window: FloatArray) -> FloatArray:
        bins = np.fft.fft(segments * window, self._window.size)
        power = (bins.real**2 + bins.imag**2).sum(axis=0)
        return np.asarray(power / (window @ window * self._grid.fft_len))

    def _add_segments(self, samples: ComplexArray) -> None:
        self._pending = np.concatenate([self._pending, samples])
        if self._pending.size >= self._window.size:
            hop = self._window.size // 4
            segments = sliding_window_view(self._pending, self._window.size)[::hop]
            self._sum += self._periodogram(segments, self._window)
            self._segments += len(segments)
            self._pending = self._pending[len(segments) * hop :]

    def _add_peaks(self, powers: FloatArray) -> None:
        powers = np.concatenate([self._pending_powers, powers])
        whole = powers.size - powers.size % self._symbol_len
        symbols, self._pending_powers = powers[:whole].reshape(-1, self._symbol_len), powers[whole:]
        peaks_db = np.clip(db(symbols.max(axis=1)), -_PEAK_RANGE_DB, _PEAK_RANGE_DB)
        bins = np.rint((peaks_db + _PEAK_RANGE_DB) / _BIN_DB).astype(int)
        np.add.at(self._symbols, bins, 1)
        np.add.at(self._powers, bins, symbols.mean(axis=1))
