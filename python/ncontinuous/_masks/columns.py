# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells which columns of a table hold the offsets, the levels and the measurement bandwidth.

1. Headings say which is which. Where they do not, offsets come first and levels follow.
2. Two columns are a range if they are headed start and stop, or if one starts where the other ends.
3. Levels that differ in more than their sign or unit are several masks, and the user must choose.
"""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from .cells import numbers
from .table import LEVEL, OFFSET, Table, count, names_both

_BANDWIDTH = re.compile(r"^(?!.*(offset|freq|%)).*(bandwidth|(?<![a-z])[rm]?bw(?![a-z]))", re.I)
_START = re.compile(r"(?<![a-z])(start|from|begin|inner)(?![a-z])", re.I)
_STOP = re.compile(r"(?<![a-z])(stop|to|end|outer)(?![a-z])", re.I)
_CLASS = re.compile(r"class|mask|case|categor|critical", re.I)
_NO_LIMIT = re.compile(r"margin|measured|reading|result|toleran|uncertain|typical|actual", re.I)


class Columns(NamedTuple):
    """Offsets and levels take a column each, or two for a range. Rivals are the other masks."""

    offsets: list[int]
    levels: list[int]
    bandwidth: list[int]
    rivals: list[int]


def _chosen(names: list[str], wanted: str) -> int:
    """Return which name the user means: by the whole of it, by words of it, or by its place."""
    words = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.I)
    same = [i for i, name in enumerate(names) if name.lower() == wanted.lower()]
    found = same or [i for i, name in enumerate(names) if words.search(name)]
    found = found or [i for i in range(len(names)) if wanted == str(i + 1)]
    if len(found) != 1:
        raise ValueError(f"--mask-column {wanted!r} must pick one of {', '.join(map(repr, names))}")
    return found[0]


def find_columns(table: Table, wanted: str | None, warn: Callable[[str], None]) -> Columns:
    """Return the columns of the one mask in the table, or of the one that is wanted."""
    headings, rows = table.headings, [cells for _, cells in table.rows if count(cells)]
    numeric = [i for i in range(len(headings)) if any(numbers(row[i]) for row in rows)]

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [i for i, heading in enumerate(headings) if pattern.search(heading)]

    def differ(one: int, other: int) -> bool:
        return any(row[one].lstrip("+-") != row[other].lstrip("+-") for row in rows)

    def as_range(one: int, other: int) -> list[int]:
        for start, stop in ((one, other), (other, one)):
            if start in headed(_START) and stop in headed(_STOP):
                return [start, stop]
        joins = [row[other] == after[one] for row, after in pairwise(rows)]
        chained = 2 * sum(joins) > len(joins) and other not in headed(_CLASS)
        ends = re.search("(min|low).*(max|up|high)", f"{headings[one]} {headings[other]}", re.I)
        return [one, other] if chained or (ends and differ(one, other)) else []

    widths = [i for i in headed(_BANDWIDTH) if i in numeric and i not in headed(LEVEL)]
    named = [i for i in headed(OFFSET) if i not in widths]
    if names_both(headings) and named:
        named = [i for i in named if i not in headed(LEVEL)] or named[:1]
        levels = headed(LEVEL) + [i for i in headed(_CLASS) if i > max(named)]
        levels = [i for i in numeric if i in levels and i not in named + widths]
    else:
        first = [i for i in numeric if i not in widths and numbers(rows[0][i])]
        ranged = len(first) > 2 and bool(as_range(*first[:2]))
        named, levels = first[: 1 + ranged], first[1 + ranged :]
        if len(first) > 2 and wanted is None and not all(headings[i] for i in first):
            levels = []
    if not levels:
        line = table.rows[0][0]
        raise ValueError(f"line {line} must hold one offset and one level, or have headings")
    offsets = next(filter(None, (as_range(*pair) for pair in pairwise(named))), named[:1])

    masks: list[list[int]] = []
    for i in levels:
        if masks and len(masks[-1]) < len(offsets) and (both := as_range(masks[-1][0], i)):
            masks[-1] = both
        else:
            masks.append([i])
    names = [headings[mask[0]] or str(place) for place, mask in enumerate(masks, 1)]
    units = [re.findall("db[mw]?", heading.lower())[:1] for heading in headings]
    limits = [mask for mask in masks if mask[0] not in headed(_NO_LIMIT)] or masks[:1]
    chosen, *others = limits
    rivals = [chosen[0]] + [
        i
        for i, *_ in others
        if i in headed(_CLASS) or (units[i] == units[chosen[0]] and differ(i, chosen[0]))
    ]
    if wanted is not None:
        chosen = masks[_chosen(names, wanted.strip())]
    elif len(rivals) > 1:
        listed = ", ".join(repr(headings[i]) for i in rivals)
        raise ValueError(f"it holds {len(rivals)} masks, {listed}: choose one with --mask-column")
    if len(chosen) < len(offsets) and chosen[0] in headed(_START):
        raise ValueError(
            f"the column {headings[chosen[0]]!r} has no levels beside it for the stops"
        )
    used = offsets + widths[:1] + (chosen if wanted is None else levels)
    if unused := [repr(headings[i]) for i in numeric if i not in used and headings[i]]:
        warn(f"not used: the column {', '.join(unused)}")
    return Columns(offsets, chosen, widths[:1], [i for i in rivals if i != chosen[0]])
