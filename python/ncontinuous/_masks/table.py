# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the table in a text file, as people and spreadsheets save it.

1. The delimiter is the one that gives most lines two numbers. The first such line starts the table.
2. The headings are the last line above it that names an offset and a level, or else that has
   several cells. A line of units belongs to the line before it. All other text above is the title.
3. A table whose first line holds the offsets is turned.
"""

import csv
import json
import re
import unicodedata
from itertools import zip_longest
from typing import NamedTuple

from .cells import numbers

_MAX_BYTES, _MAX_COLUMNS = 1 << 20, 256
UNIT = re.compile(r"(?<![a-z])([kmg]?hz|spacings?)(?![a-z])|%", re.I)
OFFSET = re.compile(rf"offset|freq|^(from|to|start|stop|end)$|{UNIT.pattern}", re.I)
LEVEL = re.compile(r"level|limit|psd|atten|(?<![a-z])db", re.I)
_ONLY_UNIT = re.compile(r"\W*([kmg]?hz|db[crmw]?(/[\w ]+)?)?\W*", re.I)
_COMMENT = re.compile(r"(?<!#)#(?!div/0|n/a|value!|ref!|name\?|num!|null!|#+[,;\t])", re.I)
# Mac Roman's ≤ and ≥ are the superscripts of Windows, which NFKC would turn into digits.
_SYMBOLS = str.maketrans("²³\u2019", "≤≥'", "\ufeff\u200b\x00\x1a")


class Table(NamedTuple):
    """Each row is a line's number and its cells, of which there is one for each heading."""

    title: str
    headings: list[str]
    rows: list[tuple[int, list[str]]]
    delimiter: str


def _lines(path: str) -> list[str]:
    with open(path, "rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise ValueError(f"it is larger than {_MAX_BYTES >> 20} MiB")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook: save the sheet as CSV")
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")  # only its signs and spaces matter
    text = unicodedata.normalize("NFKC", text.replace("Â±", "±").translate(_SYMBOLS))
    text = re.sub(r"(?i)(?<![a-z])([kmg]) (?=hz\b)", r"\1", text)  # as text from a PDF has it
    return re.sub("[\u2010-\u2015\u2212]", "-", text).splitlines()


def _cells(line: str, delimiter: str) -> list[str]:
    """A comment may be the headings, so it keeps its cells, but none of them is numeric."""
    mark = "#" * bool(_COMMENT.match(line.lstrip()))
    line = (line.lstrip(" #") if mark else _COMMENT.split(line)[0]).strip(" ")[:4096]
    if delimiter == " ":  # signs and units stay with their numbers
        line = re.sub(r"(?i)(?<=[±<>≤≥]) +|(?<=\d) (?=[kmg]?hz\b|db)| (?=[(\[][a-z])", "", line)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))[:_MAX_COLUMNS]
    # Spreadsheets mark text with ' or ="", and negative numbers with brackets.
    cells = [re.sub(r"^\((.*)\)$", r"-\1", cell.strip(" \t'\"=")) for cell in cells]
    return [mark * bool(re.match(r"\W*\d", cell) or numbers(cell)) + cell for cell in cells]


def count(cells: list[str]) -> int:
    """Return how many are numeric."""
    return sum(bool(numbers(cell)) for cell in cells)


def names_both(cells: list[str]) -> bool:
    """Tell whether these cells name an offset and, in another column, a level."""
    offsets, levels = ({i for i, x in enumerate(cells) if one.search(x)} for one in (OFFSET, LEVEL))
    return bool(offsets and levels and len(offsets | levels) > 1)


def read_table(path: str) -> Table:
    """Return the file's table, or raise ValueError."""
    lines = _lines(path)
    # The first of equals wins, since a comma may be a decimal mark.
    delimiter = max(";\t|, ", key=lambda one: sum(count(_cells(x, one)) > 1 for x in lines[:200]))
    rows = [(number, _cells(line, delimiter)) for number, line in enumerate(lines, 1)]
    headings, above = list[str](), list[str]()
    for line, cells in rows:  # noqa: B007
        is_headed, is_text = names_both(headings), not count(cells) and sum(map(bool, cells)) > 1
        if count(cells) >= (1 if is_headed else 2):
            break
        if is_text and len(cells) == len(headings) and all(map(_ONLY_UNIT.fullmatch, cells)):
            headings = [
                f"{a} {b.lstrip('-')}".strip() for a, b in zip(headings, cells, strict=True)
            ]
        elif is_text and (names_both(cells) or not is_headed):
            above, headings = above + headings, cells
        else:
            above += cells
    else:
        raise ValueError("it holds no rows of offset and level")
    rows = rows[line - 1 :]
    top, *rest = (cells for _, cells in rows if count(cells))
    in_hz = all(re.search("[zkmg]$", one.unit) for cell in top for one in numbers(cell))
    if rest and not (names_both(headings) or numbers(top[0])) and (in_hz or OFFSET.search(top[0])):
        if not numbers(rest[0][0]):  # otherwise the headings are numbers, such as channel widths
            turned = zip_longest(top, *rest, fillvalue="")
            rows = [(line, list(cells)) for cells in turned if any(cells)]
        headings, rows = rows[0][1], rows[1:]
    width = min(max(len(headings), *(len(cells) for _, cells in rows), 0), _MAX_COLUMNS)
    rows = [(line, (cells + [""] * width)[:width]) for line, cells in rows if any(cells)]
    return Table(" ".join(above).lower(), (headings + [""] * width)[:width], rows, delimiter)
