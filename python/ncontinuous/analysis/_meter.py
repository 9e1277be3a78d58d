# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectrum and PAPR of samples, in bounded memory."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._carriers import mean_symbol_len
from .._levels import db
from .._numerology import Numerology
from .._types import ComplexArray, FloatArray
from .._welch import Welch
from ._spectrum import Spectrum

_SYMBOLS_PER_WINDOW = 16
_KAISER_BETA, _HOPS = 20, 4
_MAX_FFT_LEN = 1 << 15  # at another rate than the grid's
_CHUNK = 1 << 18
_BIN_DB = 0.01
_PEAK_RANGE_DB = 400
_SILENCE_DB = 30


class Peaks:
    """A Meter's PAPR alone, which costs far less than its spectrum."""

    def __init__(self, symbol_len: int) -> None:
        self._symbol_len = symbol_len
        self._pending_powers: FloatArray = np.zeros(0)
        # Symbols and their summed mean power, binned by the level of their peak.
        self._symbols = np.zeros(round(2 * _PEAK_RANGE_DB / _BIN_DB) + 1)
        self._powers = np.zeros(self._symbols.size)

    def add(self, samples: ComplexArray) -> None:
        powers = np.concatenate([self._pending_powers, samples.real**2 + samples.imag**2])
        whole = powers.size - powers.size % self._symbol_len
        symbols, self._pending_powers = powers[:whole].reshape(-1, self._symbol_len), powers[whole:]
        peaks_db = np.clip(db(symbols.max(axis=1)), -_PEAK_RANGE_DB, _PEAK_RANGE_DB)
        bins = np.rint((peaks_db + _PEAK_RANGE_DB) / _BIN_DB).astype(int)
        np.add.at(self._symbols, bins, 1)
        np.add.at(self._powers, bins, symbols.mean(axis=1))

    def papr_db(self, probability: float = 1e-3) -> float:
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


class Meter:
    """Measures a signal that is given to add() in pieces of any size.

    The spectrum is Welch's, with a Kaiser window (β = 20) of 16 fft_len samples that moves by a
    quarter of its length. The samples need not be aligned to symbols.

    Args:
        device_rate, offset_hz: the samples' rate, if it is not the grid's, and the signal's
            centre above theirs. They are measured as they are, since a filter would hide leakage.
    """

    def __init__(
        self, grid: Numerology, device_rate: float | None = None, offset_hz: float = 0.0
    ) -> None:
        rate = grid.samp_rate if device_rate is None else device_rate
        if not (0 < rate < math.inf and abs(offset_hz) < rate / 2):
            raise ValueError(f"a rate of {rate:g} S/s cannot hold an offset of {offset_hz:g} Hz")
        self._grid, self._fft_len, self._band = grid, grid.fft_len, None
        if rate != grid.samp_rate or offset_hz:
            low = (-rate / 2 - offset_hz) / grid.spacing_hz
            self._band = (low, low + rate / grid.spacing_hz)
            self._fft_len = min(max(2 * round(rate / grid.spacing_hz / 2), 16), _MAX_FFT_LEN)
        self._spacing_share = grid.spacing_hz / rate
        self._welch = Welch(_SYMBOLS_PER_WINDOW * self._fft_len, _KAISER_BETA, _HOPS)
        self._sum, self._segments = np.zeros(self._welch.bins), 0
        self._peaks = Peaks(round(mean_symbol_len(grid) * self._fft_len / grid.fft_len))

    def add(self, samples: ArrayLike) -> "Meter":
        """Take in the next samples, and return the meter."""
        flat = np.ravel(samples)
        if not np.isfinite(flat).all():
            raise ValueError("the samples hold a NaN or an infinity")
        for first in range(0, flat.size, _CHUNK):
            chunk = flat[first : first + _CHUNK].astype(complex)
            for spectra in self._welch.add(chunk):
                self._sum += spectra.sum(axis=0)
                self._segments += len(spectra)
            self._peaks.add(chunk)
        return self

    def spectrum(self) -> Spectrum:
        """Return the spectrum so far. A signal shorter than the window gets a shorter one."""
        samples = self._welch.pending
        if self._segments:
            mean = self._sum / self._segments
        elif samples.size >= self._fft_len:
            [[mean]] = Welch(samples.size, _KAISER_BETA, 1, self._welch.bins).add(samples)
        else:
            raise ValueError(f"a spectrum needs {self._fft_len} samples, not {samples.size}")
        return Spectrum(self._grid, np.fft.fftshift(mean) * self._spacing_share, self._band)

    def papr_db(self, probability: float = 1e-3) -> float:
        """Return the peak that this share of the symbols exceeds, over the mean power.

        Gaps between bursts do not count: those are symbols whose own peak is 30 dB lower still.
        With no whole symbol the result is NaN.
        """
        return self._peaks.papr_db(probability)
