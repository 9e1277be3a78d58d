# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the FFT and CP lengths of OFDM whose grid is not the one that was expected."""

import numpy as np
from scipy import fft

from .._types import ComplexArray, FloatArray

_LEAST_FFT_LEN = 16
_CLEAR_PEAK = 6  # over the RMS of the lags around
_PERIODS = 8


def _autocorrelation(values: ComplexArray) -> FloatArray:
    spectrum = fft.fft(values - values.mean(), fft.next_fast_len(2 * values.size))
    return np.asarray(abs(fft.ifft(abs(spectrum) ** 2)[: values.size]))


def lengths_found(samples: ComplexArray) -> tuple[int, int] | None:
    """Return the FFT's length and the CP's, a pattern's mean, or None if there is no CP."""
    samples = samples[np.isfinite(samples)].astype(complex)
    if samples.size < 16 * _LEAST_FFT_LEN or samples.std() <= 1e-6 * abs(samples.mean()):
        return None
    lags = _autocorrelation(samples)[: samples.size // 4]
    peaks = _LEAST_FFT_LEN + np.argsort(-lags[_LEAST_FFT_LEN:])[:24]
    best, found = 0.0, None
    for fft_len in map(int, peaks):  # pilots make peaks too, but theirs do not come and go
        around = lags[fft_len // 2 : 2 * fft_len]
        if lags[fft_len] < max(
            _CLEAR_PEAK * np.median(around), lags[fft_len - 1 : fft_len + 2].max()
        ):
            continue
        late, early = samples[fft_len:], samples[:-fft_len]
        pulses = _autocorrelation(np.exp(1j * np.angle(late * early.conj())) * (late * early != 0))
        count = min(_PERIODS, pulses.size // (3 * fft_len))
        periods = np.arange(fft_len + 1, fft_len + fft_len // 2 + 1)
        if count and pulses[0]:
            sums = pulses[np.outer(periods, range(1, count + 1))].mean(axis=1) / pulses[0]
            rise = float(sums.max() - np.median(sums))
            if rise > max(best, _CLEAR_PEAK / np.sqrt(count * pulses.size)):
                best, found = rise, (fft_len, int(periods[sums.argmax()]) - fft_len)
    return found
