# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins the rows of a table into one outline, on each side from the centre outwards.

1. A bound holds its level as far as the next row.
2. Of two levels at one offset, the one nearer to the level before them comes first. With none
   before, the step leads down, unless it is written as one up to a level that comes again.
"""

from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

from .mask import hz


class Point(NamedTuple):
    at: float
    level: float
    bandwidth: float | None


class MaskRow(NamedTuple):
    """One row. Its bound opens it downwards (-1) or upwards (1)."""

    start: Point
    stop: Point
    bound: int
    mirrored: bool
    line: int

    @property
    def span(self) -> list[float]:
        return sorted((self.start.at, self.stop.at))


def _side(pieces: list[MaskRow], sign: int) -> list[Point]:
    """Return the points of one side, with distances from the centre."""
    turned = []
    for piece in pieces:
        turn = 1 if piece.mirrored else sign
        start, stop = sorted((x._replace(at=turn * x.at) for x in piece[:2]), key=lambda x: x.at)
        if start.at < 0 < stop.at:
            share = start.at / (start.at - stop.at)
            start = start._replace(at=0, level=start.level + share * (stop.level - start.level))
        if start.at >= 0:
            turned.append(((start.at, turn * piece.bound, stop.at), start, stop, piece.line))
    points, holds, turned = list[Point](), False, sorted(turned, key=lambda x: x[0])
    first = Point(0, 300, None)
    if len(turned) > 2 and turned[0][0] == turned[1][0]:
        outwards = sign * (pieces[-1].start.at - pieces[0].start.at) >= 0
        inner, outer = (x[1] for x in turned[:2][:: 1 if outwards else -1])
        if any(x[1].level >= outer.level for x in turned[2:]):
            first = inner._replace(at=0)
    for (at, bound, _), same in groupby(turned, key=lambda x: x[0]):
        before = points[-1] if points else first
        points += [before._replace(at=at)] if holds else []
        for _, start, stop, line in sorted(same, key=lambda x: abs(x[1].level - before.level)):
            if points and at < points[-1].at:
                raise ValueError(f"line {line}: {hz(at)} lies inside another row's range")
            points += [start._replace(at=before.at) if bound < 0 else start, stop]
        holds = bound > 0
    return [point for point, _ in groupby(points)]


def outline(pieces: list[MaskRow], edge_hz: float) -> list[Point]:
    """Return the points by rising offset from the centre. The pieces count from edge_hz."""
    places = defaultdict[float, dict[float, int]](dict)
    for place, one in enumerate(pieces):
        if one.start == one.stop and not one.bound:
            places[one.start.at].setdefault(one.start.level, place)
    spans = [(min(one.values()), max(one.values())) for one in places.values()]
    if 2 * len(apart := [(a, b) for a, b in spans if b - a > 1]) > max(len(spans), 2):
        raise ValueError(
            f"lines {pieces[apart[0][0]].line} and {pieces[apart[0][1]].line} give one offset two "
            "levels, as do others: keep one mask in a file, or give each a column"
        )
    below, above = ([x._replace(at=x.at + edge_hz) for x in _side(pieces, s)] for s in (-1, 1))
    if not any(one.span[0] < 0 and not one.mirrored for one in pieces):
        return above
    if not any(one.span[1] > 0 for one in pieces):
        return below
    return [point._replace(at=-point.at) for point in reversed(below)] + above
