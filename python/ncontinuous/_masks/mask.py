# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectral mask as a value."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._numerology import Numerology
from .._types import FloatArray

IN_BAND_DB = 3  # a mask's top reaches down so far
NOMINAL_DB = 1  # and a standard's figure for the in-band level is so exact
_MAX_LEVEL_DB = 300
_PRINTED_POINTS = 200


def hz(value: float) -> str:
    """Write a frequency with the prefix that suits it."""
    scale, prefix = next(
        one
        for one in ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1, ""))
        if abs(value) >= one[0] or one[0] == 1
    )
    return f"{value / scale:.5g} {prefix}Hz"


def rough_hz(value: float, sign: str = "") -> str:
    """The same to three digits. `sign` may be "+"."""
    return (sign if value >= 0 else "") + hz(float(f"{value:.3g}") + 0.0)


@dataclass(frozen=True, init=False)
class Mask:
    """Straight lines in dB between points.

    Points on one side of the centre only are mirrored. Nearer the centre than the first point any
    level will do, and beyond the last its level holds. Two points at one offset make a step, in
    the order given.

    Args:
        points: (offset from the signal's centre in Hz, level in dB) pairs.
        name: a few words for legends and reports.
        bandwidth_hz: the measurement bandwidth, or one for each point.
        against_power: whether a level is the power in that bandwidth against the total power.
            Otherwise it is a PSD against the mean in-band PSD (dBr).
        peak_hold: whether the rule limits the highest level that is seen, and not the mean.

    Raises:
        ValueError: naming the value that is wrong.
    """

    points: tuple[tuple[float, float], ...]
    name: str
    bandwidth_hz: float | tuple[float, ...] | None
    against_power: bool
    peak_hold: bool

    def __init__(
        self,
        points: Iterable[tuple[float, float]],
        name: str = "custom",
        bandwidth_hz: float | Iterable[float] | None = None,
        against_power: bool = False,
        peak_hold: bool = False,
    ) -> None:
        pairs = np.array(list(points), float)
        if pairs.shape[1:] != (2,) or not pairs[:, 0].any():
            raise ValueError("a mask needs (offset, level) pairs, and an offset that is not 0")
        for at, level in pairs[~(np.isfinite(pairs[:, 0]) & (abs(pairs[:, 1]) <= _MAX_LEVEL_DB))]:
            raise ValueError(
                f"a point needs a finite offset and a level within ±{_MAX_LEVEL_DB} dB, "
                f"not {at:g} Hz and {level:g} dB"
            )
        if against_power and bandwidth_hz is None:
            raise ValueError("levels against the total power need a measurement bandwidth")
        order = np.arange(len(pairs))[:: -1 if pairs[0, 0] > pairs[-1, 0] else 1]
        order = order[np.argsort(pairs[order, 0], kind="stable")]
        if pairs[:, 0].max() <= 0:
            order, pairs[:, 0] = order[::-1], abs(pairs[:, 0])
        if bandwidth_hz is not None:
            widths = np.array(
                list(bandwidth_hz)
                if isinstance(bandwidth_hz, Iterable)
                else [bandwidth_hz] * len(pairs),
                float,
            )
            if widths.shape != order.shape or not (np.isfinite(widths) & (widths > 0)).all():
                raise ValueError(
                    f"the bandwidth must be above 0, once or for each point, not {bandwidth_hz}"
                )
            bandwidth_hz = tuple(widths[order].tolist()) if np.ptp(widths) else float(widths[0])
        object.__setattr__(self, "points", tuple(map(tuple, pairs[order].tolist())))
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "bandwidth_hz", bandwidth_hz)
        object.__setattr__(self, "against_power", bool(against_power))
        object.__setattr__(self, "peak_hold", bool(peak_hold))

    @property
    def reach_hz(self) -> float:
        """The offset of the outermost point."""
        return max(abs(at) for at, _ in self.points)

    def density_db(self, offsets_hz: ArrayLike, occupied_hz: float | None = None) -> FloatArray:
        """Return the highest PSD allowed against the in-band PSD: infinite where any will do.

        A mask against the total power needs the width that the signal occupies.
        """
        if self.against_power and occupied_hz is None:
            raise ValueError(f"{self.name} is against the total power, so give occupied_hz")
        offsets = np.asarray(offsets_hz, float)
        below, above = (
            np.interp(abs(offsets), at, levels, left=math.inf) for at, levels, _ in sides(self)
        )
        gain_db = 10 * math.log10(occupied_hz) if self.against_power and occupied_hz else 0
        return np.asarray(np.where(offsets < 0, below, above) + gain_db)

    def __str__(self) -> str:
        widths = self.bandwidth_hz if isinstance(self.bandwidth_hz, tuple) else None
        head = f"Mask {self.name}, in dB against the "
        head += "total power" if self.against_power else "in-band PSD"
        head += f", in {hz(self.bandwidth_hz)}" if isinstance(self.bandwidth_hz, float) else ""
        head += ", by peak hold" * self.peak_hold
        words = []
        for index, (at, level) in enumerate(self.points):
            sign = "" if at <= 0 else "+" if self.points[0][0] < 0 else "±"
            width = f" in {hz(widths[index])}" if widths else ""
            words.append(f"{sign}{hz(at)} {round(level, 2) + 0:g}{width}")
        if (more := len(words) - _PRINTED_POINTS) > 0:
            words[_PRINTED_POINTS - 1 : -1] = [f"{more} more"]
        lines = (", ".join(words[first : first + 5]) for first in range(0, len(words), 5))
        return f"{head}:\n  " + ",\n  ".join(lines)


def sides(mask: Mask) -> list[FloatArray]:
    """Return the lower and the upper side, from the centre outwards, each of shape (3, points).

    The rows are distances, levels and bandwidths (NaN for none). Levels against the total power
    are for one Hz.
    """
    at, levels = np.transpose(mask.points)
    widths = np.broadcast_to(mask.bandwidth_hz or math.nan, at.shape)
    table = np.array(
        [abs(at), levels - (10 * np.log10(widths) if mask.against_power else 0), widths]
    )
    if at[0] >= 0:
        return [table, table]
    both = [table[:, at <= 0][:, ::-1], table[:, at >= 0]]
    top = table[1].max() - IN_BAND_DB
    if 0 not in at and all(x[1].max() >= top for x in both) and any(x[1, 0] < top for x in both):
        centre = [0, *(np.interp(0, at, row) for row in table[1:])]  # a notch lies across it
        return [np.column_stack([centre, side]) for side in both]
    return both


def limits_on_grid(mask: Mask, grid: Numerology, offsets_hz: FloatArray) -> FloatArray:
    """Return the highest PSD allowed against that of the grid's carriers."""
    return mask.density_db(offsets_hz, len(grid.carriers) * grid.spacing_hz)


def in_band_slack_db(mask: Mask) -> float:
    """Return how far below the in-band PSD a limit may be, and still describe the signal itself."""
    return NOMINAL_DB if mask.against_power else IN_BAND_DB


def channel_hz(mask: Mask) -> tuple[float, float]:
    """Return the offsets between which a signal belongs: up to where the mask leaves its top."""
    below, above = (
        at[levels >= levels.max() - IN_BAND_DB].max() or at[at > 0].min()
        for at, levels, _ in sides(mask)
    )
    return -float(below), float(above)


def bandwidths_hz(mask: Mask, offsets_hz: FloatArray) -> FloatArray:
    """Return the measurement bandwidth at each offset. Between two points the narrower holds."""
    below, above = (
        np.minimum(np.r_[widths[0], widths], np.r_[widths, widths[-1]])[
            np.searchsorted(at, abs(offsets_hz), side="right")
        ]
        for at, _, widths in sides(mask)
    )
    return np.asarray(np.where(offsets_hz < 0, below, above))


def power_hint(mask: Mask) -> str | None:
    """Say so if a mask that was read as dBr looks like one against the total power.

    The top of such a mask is the share of the channel that one measurement bandwidth takes.
    """
    low, high = channel_hz(mask)
    top_db = max(level for _, level in mask.points)
    implied_hz = (high - low) * 10 ** (top_db / 10)
    usual_hz = float(f"{implied_hz:.1g}")
    if mask.against_power or top_db > -10 or abs(implied_hz / usual_hz - 1) > 0.04:
        return None
    return (
        f"its top is {top_db:g} dB, as when levels are against the total power, in a measurement "
        f"bandwidth of {hz(usual_hz)}: if so, give --mask-bandwidth {usual_hz:.0f}"
    )
