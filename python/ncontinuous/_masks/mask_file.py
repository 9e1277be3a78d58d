# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a mask from a table, as standards print it.

1. A row with no number is a note. Any other must be whole, for it may be a limit.
2. A unit or a bandwidth is the cell's own, or else the heading's, the user's or the title's. Where
   only some of a column's cells have a unit, it holds for the others too.
3. Levels are against the in-band PSD, which is the stricter, unless something says otherwise.
4. A range is a notch if its row says so, or if it lies inside another and below it.
"""

import csv
import math
import os
import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from .cells import Number, decimal_mark, numbers
from .columns import find_columns
from .mask import IN_BAND_DB, Mask
from .notches import notched
from .outline import MaskRow, Point, outline
from .slips import Written, refuse_slips
from .table import UNIT, count, names_both, read_table

_MOST_RANGES = 200  # among which notches are looked for
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_WIDTH = r"(\d+(?:[.,]\d+)?)? ?([kmg]?hz)\b"
_RBW = r"(?:[rm]bw|(?:measure\w*|resolution|reference) bandwidth)"
_PER_WIDTH = rf"(?:/|\bper\b|\bin(?: an?| any)?\b(?= \d)) ?{_WIDTH}"
_NAMED_WIDTH = rf"{_RBW}[ :=]*(?:of )?(?=\d){_WIDTH}|(?=\d){_WIDTH} {_RBW}"
_TOTAL_POWER = r"(total|mean|output|channel|carrier|transmit\w*) power"
_FROM_EDGE = r"((from|beyond|outside|off) [\w' -]{0,30}edge|edge[ _]offset|f_?oob)"
_OPEN = r"|-+|∞|inf\w*|(and |or )?(above|beyond|more|up)"


class Reading(NamedTuple):
    """What a user may add to what a file says. None leaves it to the file."""

    column: str | None = None
    unit: str | None = None
    bandwidth_hz: float | None = None
    reference: str | None = None
    power_dbm: float | None = None
    channel_width_hz: float | None = None
    spacing_hz: float | None = None


def _stated_hz(pattern: str, text: str) -> float | None:
    if not (match := re.search(pattern, text)):
        return None
    *digits, unit = filter(None, match.groups())
    return float("".join(digits).replace(",", ".") or 1) * _PREFIXES[unit[:-2]]


class _Reader:
    """Turns rows into pieces, in Hz and in dB against the total power or the in-band PSD."""

    def __init__(self, path: str, reading: Reading, warn: Callable[[str], None]) -> None:
        table = self._table = read_table(path)
        columns = self._columns = find_columns(table, reading.column, warn)
        self._reading, self._warn, self._units = reading, warn, set[str]()
        used = columns.offsets + columns.levels
        written = ((line, cells[i]) for line, cells in table.rows for i in used)
        self._mark = decimal_mark(written, table.delimiter)
        self._written: dict[int, list[Written]] = {}  # by row
        self._last: dict[int, Number] = {}  # with a unit, in each column
        for _, cells in reversed(table.rows):
            self._note_units(cells)
        self._heading = table.headings[columns.levels[0]].lower()
        self._per_hz, given_hz = _stated_hz(_PER_WIDTH, self._heading), reading.bandwidth_hz
        if self._per_hz and given_hz and not math.isclose(self._per_hz, given_hz):
            raise ValueError(f"its levels are in {self._per_hz:g} Hz, not {given_hz:g}")
        named_hz = _stated_hz(_NAMED_WIDTH, f"{self._heading} {table.title}")
        self._bandwidth = (
            given_hz or self._per_hz or named_hz or _stated_hz(_PER_WIDTH, table.title)
        )

    def _note_units(self, cells: list[str]) -> None:
        self._last |= {i: x for i, cell in enumerate(cells) for x in numbers(cell) if x.unit}

    def _carried_unit(self, number: Number, columns: list[int]) -> str:
        """Return the unit of the number before, unless this one is plainly in Hz."""
        if not (last := next((self._last[i] for i in columns if i in self._last), None)):
            return "hz"
        size, known = abs(number.value(self._mark)), abs(last.value(self._mark))
        if size >= (known * _PREFIXES.get(last.unit.rstrip("hz"), math.inf) / 10 if known else 1e5):
            return "hz"
        if size and known and not known / 100 <= size <= known * 100:
            raise ValueError(f"the unit of {number.digits!r} is in doubt: write it in the cell")
        self._last[columns[0]] = number._replace(unit=last.unit)
        return last.unit

    def _hz(self, number: Number, columns: list[int], given: str | None = None) -> float:
        named = UNIT.search(" ".join(self._table.headings[i] for i in columns).lower())
        if named and given and named[0].rstrip("s") != given.lower().rstrip("s"):
            raise ValueError(f"its offsets are in {named[0]}, not {given}")
        unit = number.unit or (named[0] if named else given) or self._carried_unit(number, columns)
        self._units.add(unit := unit.lower())
        if unit == "%" and not self._reading.channel_width_hz:
            raise ValueError("its offsets are shares of the channel: give --channel-width")
        scales = {"%": (self._reading.channel_width_hz or 0) / 100, **_PREFIXES}
        scale = self._reading.spacing_hz if "spacing" in unit else scales.get(unit.rstrip("hz"))
        if not scale:
            raise ValueError(f"offsets in {unit} cannot be read here: use Hz, kHz or MHz")
        return scale * number.value(self._mark)

    def _db(self, number: Number, column: int) -> tuple[float, float]:
        """Return a level as the file has it, and what makes it relative."""
        if not (number.unit or "db").startswith("db") or number.sign == "±":
            raise ValueError("it must hold the offset and then the level in dB")
        if abs(level := number.value(self._mark)) > 300:
            raise ValueError(f"a level must be within ±300 dB, not {level:g}")
        carried = [self._last[i].unit for i in (column, *self._columns.levels) if i in self._last]
        unit = number.unit or self._heading + " ".join(carried[:1]) * ("db" not in self._heading)
        if not (absolute := re.search("db[mw]", unit)):
            return -abs(level) if "atten" in self._heading else level, 0
        if self._reading.power_dbm is None:
            raise ValueError("its levels are absolute: give the transmit power with --tx-power")
        self._units.add("dbm")
        return level, 30 * (absolute[0] == "dbw") - self._reading.power_dbm

    def _is_note(self, cells: list[str]) -> bool:
        offset, level = cells[self._columns.offsets[0]], cells[self._columns.levels[0]]
        if count(cells):  # then only a point that another class alone has
            has_rival = count([cells[i] for i in self._columns.rivals])
            return bool(has_rival and re.fullmatch("-*|n/?a", level.lower()))
        is_new = cells != self._table.headings and cells is not self._table.rows[-1][1]
        starts_table = is_new and names_both(cells) and UNIT.search(offset)
        return not (starts_table or (level and re.match(r"[<>≤≥±+ -]*\d", offset)))

    def _piece(self, row: int, line: int, cells: list[str]) -> MaskRow:
        columns, headings = self._columns, self._table.headings
        is_open = re.fullmatch(_OPEN, cells[columns.offsets[-1]].lower())
        needed = columns.offsets[:1] + columns.levels[:1] if is_open else sum(columns[:2], [])
        stray = [x for i, x in enumerate(cells) if not (headings[i] or i in needed)]
        usual = 0 if names_both(headings) else count(self._table.rows[0][1]) - len(needed)
        if count([cells[i] for i in needed]) < len(needed) or count(stray) > max(usual, 0):
            text = self._table.delimiter.join(cells)
            raise ValueError(f"it must hold one offset and one level: {text[:80]!r}")
        offsets, levels = (
            [(i, x) for i in some for x in numbers(cells[i])] for some in columns[:2]
        )
        ats = [self._hz(x, [i, *columns.offsets], self._reading.unit) for i, x in offsets]
        plain, shifts = zip(*(self._db(x, i) for i, x in levels), strict=True)
        dbs = [level + shift for level, shift in zip(plain, shifts, strict=True)]
        if len(ats) > 2 or len(dbs) > 2 or (len(ats) == 1 and dbs[0] != dbs[-1]):
            raise ValueError("a range of levels needs one range of offsets")
        if len(dbs) > len(columns.levels) and dbs[0] <= 0 < dbs[1]:
            raise ValueError(f"write the levels {cells[columns.levels[0]]!r} as in '0 to -20'")
        own = [self._hz(x, [i]) for i in columns.bandwidth for x in numbers(cells[i])]
        width = own[0] if own and not self._per_hz else self._bandwidth
        first = offsets[0][1]
        bound = 1 if is_open else {"<": -1, "": 0, ">": 1}[first.bound] * (len(ats) == 1)
        for end in (0, -1)[: len(ats)]:
            texts = cells[offsets[end][0]], cells[levels[end][0]]
            self._written.setdefault(row, []).append(Written(ats[end], plain[end], line, *texts))
        start, stop = (Point(ats[end], dbs[end], width) for end in (0, -1))
        return MaskRow(start, stop, bound, first.sign == "±", line)

    def _edge_hz(self) -> float:
        """Return the offset from which the file counts."""
        heading = self._table.headings[self._columns.offsets[0]].lower()
        width_hz = self._reading.channel_width_hz or 0
        if re.search(_FROM_EDGE, heading) or re.search(f"offset.*{_FROM_EDGE}", self._table.title):
            if not width_hz:
                raise ValueError("its offsets are from the channel's edge: give --channel-width")
        elif "%" in self._units or re.search("cent(re|er)", heading):
            return 0
        return width_hz / 2

    def _is_notch(self, row: int, pieces: dict[int, MaskRow]) -> bool:
        one, (low, high) = pieces[row], pieces[row].span
        if low == high:
            return False
        return "notch" in " ".join(self._table.rows[row][1]).lower() or any(
            other.span[0] < low < high < other.span[1] and one.start.level < other.start.level
            for other in islice(pieces.values(), _MOST_RANGES)
        )

    def _with_notch(self, mask: Mask, row: int, piece: MaskRow, is_even: bool) -> Mask:
        """It is mirrored with the rest of the mask, unless its offsets have signs."""
        cells = self._table.rows[row][1]
        signs = {x.sign for i in self._columns.offsets for x in numbers(cells[i])}
        if piece.start.bandwidth != mask.bandwidth_hz or self._edge_hz():
            raise ValueError(
                f"line {piece.line}: a notch needs offsets from the centre, and one bandwidth "
                "for the whole mask: write its corners as points"
            )
        for sign in (1, -1) if piece.mirrored or (is_even and signs == {""}) else (1,):
            low, high = sorted(sign * at for at in piece.span)
            mask = notched(mask, low, high, min(piece.start.level, piece.stop.level))
        return mask

    def mask(self, name: str) -> Mask:
        reading, heading, pieces = self._reading, self._heading, {}
        for row, (line, cells) in enumerate(self._table.rows):
            self._note_units(cells)
            try:
                if not self._is_note(cells):
                    pieces[row] = self._piece(row, line, cells)
            except ValueError as error:
                raise ValueError(f"line {line}: {error}") from None
        rows = [row for row in islice(pieces, _MOST_RANGES) if self._is_notch(row, pieces)]
        if rows and len(rows) == len(pieces):
            raise ValueError("it holds only notches: add the limits beside the channel")
        notches = {row: pieces.pop(row) for row in rows}
        points = outline(list(pieces.values()), self._edge_hz())
        written = [
            [x for row in pieces for x in self._written[row]],
            *map(self._written.get, notches),
        ]
        for entries in written:
            refuse_slips(entries or [], "dbm" not in self._units)
        widths = [point.bandwidth for point in points if point.bandwidth is not None]
        has_widths, is_absolute = len(widths) == len(points), "dbm" in self._units
        if is_absolute or reading.reference:
            against_power = is_absolute or reading.reference == "power"
        else:
            is_low = all(point.level < -IN_BAND_DB for point in points)
            implied = is_low and (reading.bandwidth_hz or self._per_hz or "dbc" in heading)
            said = re.search(_TOTAL_POWER, f"{heading} {self._table.title}")
            against_power = has_widths and "dbr" not in heading and bool(said or implied)
        if against_power and not has_widths:
            raise ValueError("levels in dBm or against the total power need --mask-bandwidth")
        if reading.power_dbm is not None and not is_absolute:
            self._warn("its levels are relative, so the transmit power changes nothing")
        name += f", {self._table.headings[self._columns.levels[0]]}" * bool(reading.column)
        mask = Mask([x[:2] for x in points], name, widths if has_widths else None, against_power)
        for row, piece in notches.items():
            mask = self._with_notch(mask, row, piece, points[0].at >= 0)
        return mask


def read_mask(path: str, reading: Reading, warn: Callable[[str], None]) -> Mask:
    """Return the mask in a file. warn is told of what was there and was not used."""
    try:
        reader = _Reader(path, reading, lambda text: warn(f"{path}: {text}"))
        return reader.mask(os.path.basename(path))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
