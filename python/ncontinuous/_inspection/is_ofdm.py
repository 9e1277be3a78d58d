# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a CP from the steady tones of OOK, FSK and PSK, which also repeat after an FFT's length.

A CP repeats a broad signal, and does so only at the CP. So the test is made with the peaks of the
spectrum cut down, and against the other places in the symbol.
"""

import numpy as np
from scipy import fft, ndimage

from .. import _native
from .._numerology import Numerology
from .._types import ComplexArray

# Standard deviations that the CP must reach, if the cut leaves at least so much of the power.
_NEEDED = ((3.5, 0.85), (8.0, 0.15))
_OVER_ELSEWHERE = 2.5


def _flattened(grid: Numerology, samples: ComplexArray) -> ComplexArray:
    """Return the samples with no frequency stronger than an eighth of the carriers are."""
    bins = fft.fft(samples, fft.next_fast_len(samples.size))
    power = ndimage.uniform_filter1d(abs(bins) ** 2, bins.size // grid.fft_len + 1, mode="wrap")
    count = min(max(len(grid.carriers) / 8, 12), len(grid.carriers) / 2)
    usual = max(np.quantile(power, 1 - count / grid.fft_len), 1e-12 * power.max())
    return np.asarray(fft.ifft(bins * np.sqrt(usual / np.maximum(power, usual)))[: samples.size])


def has_cp(grid: Numerology, samples: ComplexArray) -> bool:
    """Tell whether some whole CP patterns, with an FFT's length after them, are OFDM."""
    samples = samples.astype(complex) - samples.mean(dtype=complex)
    if not samples.any():
        return False
    flat, cps = _flattened(grid, samples / samples.std()), grid.cp_pattern
    start = _native.CpEstimator(grid).estimate(flat.astype(np.complex64))[0]
    *firsts, period = np.cumsum([0, *(cp + grid.fft_len for cp in cps)])
    in_cp = np.concatenate([first + np.arange(cp) for first, cp in zip(firsts, cps, strict=True)])
    rows = (flat[grid.fft_len :] * flat[: -grid.fft_len].conj()).reshape(-1, period)
    shifts = np.r_[0, np.linspace(max(cps), grid.fft_len, 9)].astype(int)
    at = (start + shifts[:, None] + in_cp) % period
    sums, squares = (one.sum(axis=0)[at].sum(axis=1) for one in (rows, abs(rows) ** 2))
    here, *elsewhere = abs(sums) / np.sqrt(squares + 1e-300)
    return here > _OVER_ELSEWHERE * np.median(elsewhere) and any(
        here > sigmas and flat.var() > share for sigmas, share in _NEEDED
    )
