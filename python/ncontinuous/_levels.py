# SPDX-License-Identifier: GPL-3.0-or-later
"""Powers and decibels."""

import numpy as np
from numpy.typing import ArrayLike

from ._types import ComplexArray, FloatArray

_MAX_RATIO_DB = 300


def db(power: ArrayLike) -> FloatArray:
    """Convert to decibels. No power at all is -inf."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(10 * np.log10(power))


def finite_db(power: ArrayLike) -> FloatArray:
    """The same, down to -300 dB."""
    return db(np.maximum(power, 1e-30))


def energies(table: ComplexArray) -> FloatArray:
    """Return the energy of each row."""
    parts = np.ascontiguousarray(table).view(table.real.dtype)
    return np.asarray(np.einsum("ij,ij->i", parts, parts), float)


def noise_powers(ratios_db: ArrayLike) -> FloatArray:
    """Return the noise on a carrier of unit power at each signal-to-noise ratio."""
    ratios = np.asarray(ratios_db, dtype=float)
    for ratio in ratios[~(abs(ratios) <= _MAX_RATIO_DB)]:
        raise ValueError(
            f"a signal-to-noise ratio must be -{_MAX_RATIO_DB} to {_MAX_RATIO_DB} dB, not {ratio:g}"
        )
    return np.asarray(10 ** (-ratios / 10))
