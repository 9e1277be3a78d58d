# SPDX-License-Identifier: GPL-3.0-or-later
"""Array types, and the checks for arguments that must be whole numbers."""

from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import NDArray

ComplexArray = NDArray[np.complexfloating]
FloatArray = NDArray[np.floating]
IntArray = NDArray[np.signedinteger]
BoolArray = NDArray[np.bool_]
Rounding = Callable[[ComplexArray], ComplexArray]
"""What an output's format makes of samples."""


def whole_number(name: str, value: object) -> int:
    """Return value as an int. A float such as 144.0 passes, since GRC's sliders give those."""
    if not isinstance(value, Real) or value <= -(2**31) or not value < 2**31 or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number below 2**31, not {value!r}")
    return int(float(value))


def whole_within(name: str, value: object, least: int, most: int) -> int:
    """The same, for one that has limits."""
    if not least <= (whole := whole_number(name, value)) <= most:
        raise ValueError(f"{name} must be {least} to {most}, not {whole}")
    return whole
