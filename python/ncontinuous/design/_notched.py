# SPDX-License-Identifier: GPL-3.0-or-later
"""The smoother that packet_tx takes while it keeps some bands clear."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _native
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import FloatArray

Notches = Sequence[tuple[float, float]]


def notch_spacings(grid: Numerology, notches: Notches) -> FloatArray:
    """Return the notches' ends in carrier spacings, shape (notches, 2), or raise ValueError."""
    try:
        ends = np.array(notches, float).reshape(len(notches), 2)
    except (TypeError, ValueError):
        raise ValueError(f"notches are (low, high) pairs in Hz, not {notches!r}") from None
    half = grid.samp_rate / 2
    for low, high in ends:
        if not -half <= low <= high <= half:
            raise ValueError(f"a notch must rise within ±{half:g} Hz, not {low:g}..{high:g}")
    return np.asarray(ends / grid.spacing_hz)


def notched(smoother: Smoother, notches: Notches) -> Smoother:
    """Return a smoother that also keeps these bands 60 dB down, on the carriers that are left.

    Its `grid` lacks the carriers within 6 spacings of a notch. Outside the band it leaks what
    `smoother` does, down to about -85 dB. Plain OFDM stays plain.

    Args:
        smoother: the one for the whole grid.
        notches: (low, high) pairs, in Hz from the signal's centre.
    """
    grid, carriers = smoother.grid, np.array(smoother.grid.carriers)
    ends, guard = notch_spacings(grid, notches), _native.NOTCH_GUARD
    silent = ((carriers > ends[:, :1] - guard) & (carriers < ends[:, 1:] + guard)).any(axis=0)
    _, q, c, label, before = _native.notched(smoother, ends.tolist(), carriers[silent].tolist())
    return Smoother(
        replace(grid, carriers=tuple(carriers[~silent])), q, c[:, ~silent], label, before
    )
