# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain OFDM and raised-cosine windowing, as smoothers."""

import numpy as np

from .._numerology import Numerology
from .._smoother import Smoother
from ._common import checked_length, edge_tones, factored


def none(grid: Numerology) -> Smoother:
    """Return the smoother that adds nothing: plain CP-OFDM."""
    q, c = np.zeros((0, 0), complex), np.zeros((0, len(grid.carriers)), complex)
    return Smoother(grid, q, c, "plain OFDM")


def raised_cosine(grid: Numerology, length: int | None = None) -> Smoother:
    """Return the cross-fade from one symbol's continuation into the next symbol.

    The old symbol's share of sample m is (1 + cos(π (m + 1) / (length + 1))) / 2, as in a stock
    ofdm_cyclic_prefixer with a roll-off of length + 1.

    Args:
        grid: the grid to design for.
        length: samples of the fade, up to a whole symbol. The default is the shortest CP.
    """
    length = checked_length(grid, length)
    fade = (1 + np.cos(np.pi * np.arange(1, length + 1) / (length + 1))) / 2
    product = fade[:, None] * edge_tones(grid, length)
    return factored(grid, np.eye(length, dtype=complex), product, f"raised cosine, L={length}")
