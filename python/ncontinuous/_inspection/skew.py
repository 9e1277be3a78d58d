# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells whether I and Q are a sample apart, from any OFDM that carries PSK or QAM.

Such a skew mixes each frequency with its mirror. That brings the carriers' values nearer to
Gaussian, and correlates the signal with its own conjugate. The right skew gives the least of both.
"""

import numpy as np

from .. import _native
from .._carriers import symbol_ends
from .._device_rate import Placement
from .._recordings import Recording
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray

_SIGMAS = 4.5
_STRETCHES = 3  # that are read, from the one that fits best


def _disorder(samples: ComplexArray, place: Placement, smoother: Smoother) -> FloatArray:
    """Return each carrier's kurtosis plus the squared impropriety, or NaN for too few symbols."""
    grid, power = place.grid, np.vdot(samples, samples).real
    improper = sum(abs(samples[lag:] @ samples[: -lag or None] / power) ** 2 for lag in range(3))
    if not place.direct:
        samples = np.concatenate(list(place.from_device([samples])))
    start, cfo, _ = _native.CpEstimator(grid, smoother).estimate(samples)
    samples = samples * np.exp(-2j * np.pi * cfo / grid.fft_len * np.arange(samples.size))
    ends = start + symbol_ends(grid, samples.size // grid.fft_len) - 1
    bodies = samples[ends[ends <= samples.size, None] + np.arange(-grid.fft_len, 0)]
    powers = abs(np.fft.fft(bodies)[:, grid.carriers]) ** 2
    levels = powers.mean(axis=1)
    powers = powers[levels > levels.max(initial=0) / 2]
    if len(powers) < 4:
        return np.full(len(grid.carriers), np.nan)
    kurtosis = (powers**2).mean(axis=0) / (powers.mean(axis=0) ** 2 + 1e-300)
    return np.asarray(kurtosis + improper)


def likeliest_skew(
    recording: Recording, place: Placement, smoother: Smoother, first: int, length: int
) -> int:
    """Return the iq_skew that a stretch of symbols asks for. It is counted at the grid's rate."""
    ratio = place.device_rate / place.grid.samp_rate
    read = next(recording.blocks(round((_STRETCHES * length) * ratio), round(first * ratio)))
    read = np.nan_to_num(read, posinf=0, neginf=0)
    read = (read - read.mean()) / (abs(read).max() or 1)
    if not read.any():
        return 0
    i, q = read.real, read.imag
    readings = {0: read[1:], 1: i[1:] + 1j * q[:-1], -1: i[:-1] + 1j * q[1:]}
    scores = {skew: _disorder(one, place, smoother) for skew, one in readings.items()}
    gains = {skew: scores[0] - scores[skew] for skew in (-1, 1)}
    best = max(gains, key=lambda skew: gains[skew].mean())
    gain = gains[best]
    return best if gain.mean() * np.sqrt(gain.size - 1) > _SIGMAS * gain.std() + 0.1 else 0
