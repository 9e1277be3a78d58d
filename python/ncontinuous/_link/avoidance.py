# SPDX-License-Identifier: GPL-3.0-or-later
"""Which bands count as taken by others, and the notches that keep them clear."""

import math
from itertools import groupby, pairwise

import numpy as np

from .._native import NOTCH_GUARD
from .._numerology import Numerology
from .frame import MAX_BANDS, Bands


class Occupancy:
    """Each spacing of the band is taken until nothing has been heard in it for `quiet_s`."""

    def __init__(self, spacing_hz: float, quiet_s: float) -> None:
        self._spacing_hz, self._quiet_s = spacing_hz, quiet_s
        self._heard_at: dict[int, float] = {}

    def update(self, heard: list[tuple[float, float]], now: float) -> Bands:
        """Take the bands that are in use now, and return those that are taken."""
        spacing_hz = self._spacing_hz
        for low, high in heard:
            spacings = range(math.floor(low / spacing_hz), math.floor(high / spacing_hz) + 1)
            self._heard_at |= dict.fromkeys(spacings, now)
        self._heard_at = {i: at for i, at in self._heard_at.items() if now < at + self._quiet_s}
        runs = (
            [index for _, index in run]
            for _, run in groupby(enumerate(sorted(self._heard_at)), lambda one: one[1] - one[0])
        )
        return tuple(
            (round(run[0] * spacing_hz), round((run[-1] + 1) * spacing_hz)) for run in runs
        )


def notches_for(grid: Numerology, bands: Bands, fixed: Bands = ()) -> Bands:
    """Return notches that a transmitter takes, whatever the bands. It has taken the fixed ones.

    Bands with no carrier left between them are joined, and so are the nearest where there are
    too many. Where over half of the carriers would fall silent, the widest are left out.
    """
    carriers_hz, guard_hz = np.array(grid.carriers) * grid.spacing_hz, NOTCH_GUARD * grid.spacing_hz
    first, last = math.ceil(carriers_hz.min()), math.floor(carriers_hz.max())
    near = [(low, high) for low, high in bands if first - guard_hz < high and low < last + guard_hz]
    inside = sorted(
        (min(max(low, first), last - 1), max(min(high, last), first + 1)) for low, high in near
    )
    while inside:
        notches = sorted([*inside, *fixed])
        while gaps := [after[0] - before[1] for before, after in pairwise(notches)]:
            if min(gaps) > 2 * guard_hz and len(notches) <= MAX_BANDS:
                break
            index = gaps.index(min(gaps))
            (low, high), (_, other) = notches[index : index + 2]
            notches[index : index + 2] = [(low, max(high, other))]
        silent = sum(
            np.count_nonzero((low - guard_hz <= carriers_hz) & (carriers_hz <= high + guard_hz))
            for low, high in notches
        )
        if 2 * silent <= len(carriers_hz):
            return tuple(notches)
        inside.remove(max(inside, key=lambda band: band[1] - band[0]))
    return fixed
