# SPDX-License-Identifier: GPL-3.0-or-later
"""Small steps that the analyses share."""

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from .._numerology import Numerology
from .._types import FloatArray

_MAX_RATIO_DB = 300


def db(power: ArrayLike) -> FloatArray:
    """Convert to decibels. No power at all is -inf."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(10 * np.log10(power))


def cp_shares(grid: Numerology) -> list[tuple[int, float]]:
    """Return each distinct CP length, with the share of the symbols that have it."""
    return [(cp, count / len(grid.cp_pattern)) for cp, count in Counter(grid.cp_pattern).items()]


def mean_symbol_len(grid: Numerology) -> float:
    """Return the samples in a symbol with its CP, averaged over the pattern."""
    return grid.fft_len + float(np.mean(grid.cp_pattern))


def noise_powers(ratios_db: ArrayLike) -> FloatArray:
    """Return the noise on a carrier of unit power at each signal-to-noise ratio."""
    ratios = np.asarray(ratios_db, dtype=float)
    for ratio in ratios[~(abs(ratios) <= _MAX_RATIO_DB)]:
        raise ValueError(
            f"a signal-to-noise ratio must be -{_MAX_RATIO_DB} to {_MAX_RATIO_DB} dB, not {ratio:g}"
        )
    return np.asarray(10 ** (-ratios / 10))
