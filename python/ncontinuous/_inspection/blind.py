# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the FFT and CP lengths of OFDM whose grid is not the one that was expected."""

import numpy as np
from scipy import fft

from .._types import ComplexArray, FloatArray

_LEAST_FFT_LEN = 16
_CLEAR_PEAK = 6  # over the median of all lags
_PEAKS_AN_OCTAVE = 8
_SYMBOLS, _PERIODS = 32, 6
_LEAST_KURTOSIS = 1.4  # OFDM's is 2, and that of FSK 1
_CP_LIKENESS = 0.45


def _autocorrelation(values: ComplexArray) -> FloatArray:
    spectrum = fft.fft(values - values.mean(), fft.next_fast_len(2 * values.size))
    return np.asarray(abs(fft.ifft(abs(spectrum) ** 2)[: values.size]))


def _cp_len(samples: ComplexArray, fft_len: int) -> int | None:
    """Return it if the samples repeat after fft_len for a short while in every period."""
    samples = samples[: _SYMBOLS * fft_len]
    products = samples[fft_len:] * samples[:-fft_len].conj()
    powers = (abs(samples[fft_len:]) ** 2 + abs(samples[:-fft_len]) ** 2) / 2
    misfits = powers - (products * np.exp(-1j * np.angle(products.sum()))).real
    pulses = _autocorrelation(np.exp(-8 * misfits / (powers.mean() + 1e-300)) * (powers > 0))
    periods = np.arange(fft_len + 1, fft_len + fft_len // 2 + 1)
    multiples = range(1, min(_PERIODS, pulses.size // (3 * fft_len)) + 1)
    period = int(periods[pulses[np.outer(periods, multiples)].sum(axis=1).argmax()])
    whole, middle = products.size // period * period, max((period - fft_len) // 2, 4)
    sums = [one[:whole].reshape(-1, period).sum(axis=0) for one in (products, powers)]
    product, power = (np.convolve(one, np.ones(middle), "valid") for one in sums)
    likeness = abs(product) / (power + 1e-300)
    is_pulse = likeness.max() - np.median(likeness) > _CP_LIKENESS
    return period - fft_len if is_pulse else None


def lengths_found(samples: ComplexArray, expected: int = 0) -> tuple[int, int] | None:
    """Return the FFT's length and the CP's, a pattern's mean, or None if there is no CP.

    The `expected` FFT length is tried first.
    """
    samples = samples[np.isfinite(samples)].astype(complex)
    if samples.size < 16 * _LEAST_FFT_LEN or samples.std() <= 1e-6 * abs(samples.mean()):
        return None
    samples = samples[np.argmax(abs(samples) > samples.std()) :]
    if np.mean(abs(samples) ** 4) < _LEAST_KURTOSIS * np.mean(abs(samples) ** 2) ** 2:
        return None
    if 0 < expected < samples.size // 6 and (cp_len := _cp_len(samples, expected)):
        return expected, cp_len
    lags = _autocorrelation(samples)[: samples.size // 6]
    inner = lags[1:-1]
    is_peak = (inner > lags[:-2]) & (inner >= lags[2:]) & (inner > _CLEAR_PEAK * np.median(lags))
    peaks = 1 + np.flatnonzero(is_peak)
    peaks = peaks[peaks >= _LEAST_FFT_LEN]
    # Pilots make peaks too, and far lags have most of theirs. So each octave names its highest.
    ranked = peaks[np.argsort(-lags[peaks])]
    octaves = np.log2(ranked).astype(int)
    for octave in np.unique(octaves):
        for fft_len in map(int, ranked[octaves == octave][:_PEAKS_AN_OCTAVE]):
            if cp_len := _cp_len(samples, fft_len):
                return fft_len, cp_len
    return None
