# SPDX-License-Identifier: GPL-3.0-or-later
"""Powers and decibels."""

import numpy as np
from numpy.typing import ArrayLike

from ._types import ComplexArray, FloatArray


def db(power: ArrayLike) -> FloatArray:
    """Convert to decibels. No power at all is -inf."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(10 * np.log10(power))


def finite_db(power: ArrayLike) -> FloatArray:
    """The same, down to -300 dB."""
    return db(np.maximum(power, 1e-30))


def energies(table: ComplexArray) -> FloatArray:
    """Return the energy of each row."""
    parts = table.view(table.real.dtype)
    return np.asarray(np.einsum("ij,ij->i", parts, parts), float)
