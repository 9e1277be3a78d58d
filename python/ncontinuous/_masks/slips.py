# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses a table that is probably mistyped.

A cell is taken for a slip if it is out of line with its neighbours, and a minus or a shifted
decimal point would put it back in line.
"""

from itertools import pairwise
from typing import NamedTuple

from .mask import IN_BAND_DB

_ODD_DB = 10  # from both neighbours
_DEEP_DB = -130  # above it, a dip may well be meant
_STEEPEST_DB = 60  # from the last but one level to the last
_MOST_ROWS = 1000  # a longer table was not typed


class Written(NamedTuple):
    """An offset and its level before any reference is applied, and the cells that hold them."""

    at: float
    level: float
    line: int
    offset_cell: str
    level_cell: str


def _in_order(values: list[float]) -> bool:
    return values in (sorted(values), sorted(values, reverse=True))


def _sides(entries: list[Written]) -> list[list[Written]]:
    """Return each side from the centre outwards. Rows at one offset stay in the table's order."""
    rising = entries if entries[0].at <= entries[-1].at else entries[::-1]
    return [
        sorted((one for one in rising[::sign] if sign * one.at >= 0), key=lambda one: abs(one.at))
        for sign in (-1, 1)
    ]


def _rises(entries: list[Written]) -> bool:
    pairs = (pair for side in _sides(entries) for pair in pairwise(side))
    return any(b.at != a.at and b.level > a.level + IN_BAND_DB for a, b in pairs)


def _check_offsets(entries: list[Written]) -> None:
    ats = [one.at for one in entries]
    if len(ats) < 3 or _in_order(ats):
        return
    for i, one in enumerate(entries):
        before, after = ats[:i], ats[i + 1 :]
        flips = len(ats) > 3 and -one.at not in before[-1:] + after[:1]
        if flips and _in_order([*before, -one.at, *after]):
            cause = "its sign"
        elif _in_order(before + after) and _rises(entries) > _rises(entries[:i] + entries[i + 1 :]):
            cause = "its digits and its unit"
        else:
            continue
        raise ValueError(
            f"line {one.line}: the offset {one.offset_cell!r} is out of order: check {cause}, "
            "or sort the rows if it is meant"
        )


def _check_levels(side: list[Written], is_relative: bool) -> None:
    for i, one in enumerate(side):
        what, is_bare = f"line {one.line}: the level {one.level_cell!r}", "+" not in one.level_cell
        is_high = one.level >= _ODD_DB or one.level > max(side[0].level, IN_BAND_DB)
        if is_relative and is_bare and is_high:
            raise ValueError(
                f"{what} is above the signal's own: write a minus, or head the column "
                "'attenuation', or write a plus if it is meant"
            )
        if i == 0:
            continue
        inner = side[i - 1].level
        outer = side[i + 1].level if i + 1 < len(side) else inner - _STEEPEST_DB
        low, high = sorted((inner, outer))
        is_deep = one.level < min(low - _ODD_DB, _DEEP_DB) and one is not side[-1]
        is_odd = is_deep or one.level > high + _ODD_DB
        for meant in (-one.level, one.level * 10, one.level / 10):
            if is_odd and is_bare and low <= meant <= high:
                raise ValueError(
                    f"{what} is out of line with its neighbours, and may be {meant:g}: "
                    "repeat the row if it is meant"
                )


def refuse_slips(entries: list[Written], is_relative: bool) -> None:
    """Raise ValueError, naming the cell, for the first that is probably a slip."""
    if 0 < len(entries) <= _MOST_ROWS:
        _check_offsets(entries)
        for side in _sides(entries):
            _check_levels(side, is_relative)
