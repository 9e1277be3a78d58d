# SPDX-License-Identifier: GPL-3.0-or-later
"""Steps that every design shares."""

import numpy as np

from .._numerology import Numerology, carrier_frequencies
from .._smoother import Smoother
from .._types import ComplexArray, whole_number


def checked_length(grid: Numerology, length: int | None) -> int:
    """Return the length of a smooth signal, which is the shortest CP unless it is given."""
    shortest_cp = min(grid.cp_pattern)
    length = shortest_cp if length is None else whole_number("length", length)
    if not 1 <= length <= grid.fft_len + shortest_cp:
        raise ValueError(
            f"length must be 1 to {grid.fft_len + shortest_cp} samples (one symbol), not {length}"
        )
    return length


def tones(grid: Numerology, length: int) -> ComplexArray:
    """Return every carrier's tone from phase zero, shape (length, K)."""
    return np.exp(1j * np.outer(np.arange(length), carrier_frequencies(grid)))


def factored(grid: Numerology, q: ComplexArray, c: ComplexArray, label: str) -> Smoother:
    """Return the smoother with the product q @ c, refactored to lose least in float32.

    The rows of C become orthonormal, and directions too weak for float32 are dropped.
    """
    rows, triangle = np.linalg.qr(c.conj().T)
    left, gains, right = np.linalg.svd(q @ triangle.conj().T, full_matrices=False)
    keep = gains >= 1e-8 * gains[0]
    return Smoother(grid, left[:, keep] * gains[keep], right[keep] @ rows.conj().T, label)
