# SPDX-License-Identifier: GPL-3.0-or-later
"""Steps that every design shares."""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np

from .._carriers import tones
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray, whole_number

_MAX_TONE_VALUES = 1 << 23  # 128 MiB, and a design holds several such matrices


def real_number(name: str, value: object) -> float:
    """Return value as a float, or raise ValueError."""
    if not isinstance(value, Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    return float(value)


def checked_length(grid: Numerology, length: int | None) -> int:
    """Return the length of a smooth signal, which is the shortest CP unless it is given."""
    shortest_cp = min(grid.cp_pattern)
    if length is None and not shortest_cp:
        raise ValueError("the grid has a symbol with no CP, so give a length")
    length = shortest_cp if length is None else whole_number("length", length)
    if not 1 <= length <= grid.fft_len + shortest_cp:
        raise ValueError(
            f"length must be 1 to {grid.fft_len + shortest_cp} samples (one symbol), not {length}"
        )
    return length


def edge_tones(grid: Numerology, length: int) -> ComplexArray:
    """Return every carrier's tone from phase zero, shape (length, K)."""
    most = _MAX_TONE_VALUES // len(grid.carriers)
    if length > most:
        raise ValueError(
            f"on {len(grid.carriers)} carriers this smoother takes a length up to {most}, "
            f"not {length}: shorten it, or use the low-interference smoother"
        )
    return tones(grid, np.arange(length))


def least(passes: Callable[[float], bool], low: float, high: float, steps: int) -> float:
    """Return nearly the least value from low to high that passes, halving on a log scale."""
    if passes(low):
        return low
    for _ in range(steps):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high


def svd(matrix: ComplexArray) -> tuple[ComplexArray, FloatArray, ComplexArray]:
    """Return the thin SVD. NumPy's fast method fails to converge on some nearly singular ones."""
    try:
        left, gains, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        from scipy import linalg  # slow to import, and seldom needed

        left, gains, right = linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, gains, right


def factored(
    grid: Numerology, q: ComplexArray, c: ComplexArray | FloatArray, label: str
) -> Smoother:
    """Return the smoother with the product q @ c, refactored to lose least in float32.

    The rows of C become orthonormal, and directions too weak for float32 are dropped.
    """
    rows, triangle = np.linalg.qr(c.conj().T)
    left, gains, right = svd(q @ triangle.conj().T)
    keep = gains >= 1e-8 * gains[0]
    if keep.all() and np.isrealobj(c):  # the modulator does half the work on real rows
        return Smoother(grid, q @ triangle.T, rows.T, label)
    return Smoother(grid, left[:, keep] * gains[keep], right[keep] @ rows.conj().T, label)
