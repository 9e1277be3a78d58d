# SPDX-License-Identifier: GPL-3.0-or-later
"""A grid's tones and symbols, as design, analysis and simulation all need them."""

from collections import Counter

import numpy as np

from ._numerology import Numerology
from ._types import ComplexArray, FloatArray, IntArray


def tones(grid: Numerology, times: IntArray, chunk: slice = slice(None)) -> ComplexArray:
    """Return some carriers' tones, whose phase is zero at time 0: shape (times, carriers)."""
    circle = np.exp(2j * np.pi * np.arange(grid.fft_len) / grid.fft_len)
    return np.asarray(circle[np.outer(times, grid.carriers[chunk]) % grid.fft_len])


def tone_sums(
    grid: Numerology, times: IntArray, weights: ComplexArray | FloatArray
) -> ComplexArray:
    """Return tones(grid, times) @ weights, without that matrix, which may be huge."""
    bins = np.zeros((grid.fft_len, weights.shape[1]), complex)
    bins[list(grid.carriers)] = weights
    return np.fft.ifft(bins, axis=0, norm="forward")[times % grid.fft_len]


def cp_shares(grid: Numerology) -> list[tuple[int, float]]:
    """Return each distinct CP length, with the share of the symbols that have it."""
    return [(cp, count / len(grid.cp_pattern)) for cp, count in Counter(grid.cp_pattern).items()]


def mean_symbol_len(grid: Numerology) -> float:
    """Return the samples in a symbol with its CP, averaged over the pattern."""
    return grid.fft_len + float(np.mean(grid.cp_pattern))


def pattern_len(grid: Numerology) -> int:
    """Return the samples in one CP pattern."""
    return sum(grid.cp_pattern) + len(grid.cp_pattern) * grid.fft_len


def symbol_ends(grid: Numerology, count: int) -> IntArray:
    """Return the sample after each of a stream's first symbols."""
    return np.cumsum(np.resize(grid.cp_pattern, count) + grid.fft_len)


def carrier_distances(
    grid: Numerology, frequencies: FloatArray, periodic: bool = True
) -> FloatArray:
    """Return the spacings to the nearest carrier, or to its images too if periodic."""
    carriers = np.sort(grid.carriers)
    reach = grid.fft_len if periodic else np.inf
    ring = np.r_[carriers[-1] - reach, carriers, carriers[0] + reach]
    above = np.searchsorted(ring, frequencies, side="right")
    return np.asarray(np.minimum(ring[above] - frequencies, frequencies - ring[above - 1]))
