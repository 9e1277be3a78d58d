# SPDX-License-Identifier: GPL-3.0-or-later
"""Array types, and the check for arguments that must be whole numbers."""

from numbers import Real

import numpy as np
from numpy.typing import NDArray

ComplexArray = NDArray[np.complexfloating]
FloatArray = NDArray[np.floating]
IntArray = NDArray[np.signedinteger]


def whole_number(name: str, value: object) -> int:
    """Return value as an int. A float such as 144.0 passes, since GRC's sliders give those."""
    if not isinstance(value, Real) or value <= -(2**31) or not value < 2**31 or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number below 2**31, not {value!r}")
    return int(float(value))
