# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator on arrays."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._numerology import Numerology
from ._smoother import Smoother
from ._types import ComplexArray

if TYPE_CHECKING:
    from .baselines._schemes import Scheme


def modulate(
    grid: Numerology, smoother: "Scheme", symbols: ArrayLike, burst: bool = False
) -> ComplexArray:
    """Return the complex64 samples that the modulator block makes of these symbols.

    A carrier of value 1 has the amplitude 1, and the signal starts from silence.

    Args:
        smoother: one made for the grid, or a baseline.
        symbols: shape (symbols, K), with columns in the order of grid.carriers.
        burst: add the smooth signal's ways from and to silence: smoother.before samples ahead of
            the symbols, and the rest of smoother.length after them.
    """
    values, count = np.asarray(symbols, np.complex64), len(grid.carriers)
    if values.ndim != 2 or values.shape[1] != count:
        raise ValueError(f"symbols must have the shape (symbols, {count}), not {values.shape}")
    if not isinstance(smoother, Smoother):
        from .baselines._kernels import baseline_samples  # slow to import

        return baseline_samples(grid, smoother, values, burst)
    kernel = _native.ModulatorKernel(grid, smoother)
    if burst:
        kernel.begin_burst()
    samples = kernel.process(values)
    rest = kernel.tail() if burst else kernel.flush()
    return np.concatenate([samples, rest]) if rest.size else samples
