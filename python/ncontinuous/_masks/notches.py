# SPDX-License-Identifier: GPL-3.0-or-later
"""A notch is a dip in a mask, between offsets at which the mask is at its top."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from .mask import IN_BAND_DB, Mask, hz, sides


def notches_hz(mask: Mask) -> list[tuple[float, float]]:
    """Return where each notch leaves the top, and where it is back."""
    below, above = sides(mask)
    at, levels = np.r_[-below[0, ::-1], above[0]], np.r_[below[1, ::-1], above[1]]
    tops = np.flatnonzero(levels >= levels.max() - IN_BAND_DB)
    return [(float(at[a]), float(at[b])) for a, b in pairwise(tops) if b > a + 1]


def notched(mask: Mask, low_hz: float, high_hz: float, level_db: float) -> Mask:
    """Return the mask with its limit lowered to that level between two signed offsets."""
    if not low_hz < high_hz:
        raise ValueError(f"a notch needs two offsets, not {hz(low_hz)} to {hz(high_hz)}")
    widths = np.broadcast_to(mask.bandwidth_hz or 0, len(mask.points))
    rows = np.column_stack([mask.points, widths])
    if rows[0, 0] >= 0:
        rows = np.r_[rows[::-1] * (-1, 1, 1), rows]
    inner = int(np.searchsorted(rows[:, 0], 0))
    is_free = np.isinf(mask.density_db(0, 1))
    if is_free and low_hz < rows[inner, 0] and high_hz > rows[inner - 1, 0]:
        top = rows[inner - 1 : inner + 1].copy()
        top[:, 1] = max(rows[:, 1].max(), 0)  # where any level would do
        rows = np.insert(rows, inner, top, axis=0)

    def row(at: float, side: float) -> list[float]:
        beside = np.nextafter(at, side * np.inf)
        return [at, *(float(np.interp(beside, rows[:, 0], x)) for x in rows[:, 1:].T)]

    at = rows[:, 0]
    inside = np.array([row(low_hz, 1), *rows[(low_hz < at) & (at < high_hz)], row(high_hz, -1)])
    inside[:, 1] = inside[:, 1].clip(max=level_db)
    parts = rows[at < low_hz], [row(low_hz, -1)], inside, [row(high_hz, 1)], rows[at > high_hz]
    rows = np.concatenate(parts)
    rows = rows[np.r_[True, np.diff(rows, axis=0).any(axis=1)]]
    changes = {"points": rows[:, :2], "bandwidth_hz": rows[:, 2] if mask.bandwidth_hz else None}
    return replace(mask, **changes)
