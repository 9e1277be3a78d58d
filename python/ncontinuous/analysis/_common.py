# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise at a signal-to-noise ratio."""

import numpy as np
from numpy.typing import ArrayLike

from .._types import FloatArray

_MAX_RATIO_DB = 300


def noise_powers(ratios_db: ArrayLike) -> FloatArray:
    """Return the noise on a carrier of unit power at each signal-to-noise ratio."""
    ratios = np.asarray(ratios_db, dtype=float)
    for ratio in ratios[~(abs(ratios) <= _MAX_RATIO_DB)]:
        raise ValueError(
            f"a signal-to-noise ratio must be -{_MAX_RATIO_DB} to {_MAX_RATIO_DB} dB, not {ratio:g}"
        )
    return np.asarray(10 ** (-ratios / 10))
