# SPDX-License-Identifier: GPL-3.0-or-later
"""A table's cell is numeric if it holds a number, a bound such as ">15", or a range of two."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

_NUMBER = re.compile(
    r"([±+-]?) ?(\d[\d.,' ]{0,40}?|[.,]\d{1,40})(e[+-]?\d{1,3})? ?"
    r"([kmg]?hz|[kmg%]|spacings?|db[crmw]?)?"
)
_SPELLINGS = {
    r"\+/?-": "±",
    r"[≥⩾≧]|>=|=>|^(above|beyond|over|more than)\b": ">",
    r"[≤⩽≦]|<=|=<|^(below|under|up to|within)\b": "<",
    r"\|?(?<![a-z])([δ∆] ?f|f|offset)_?(c|d|0|oob|offset)?\b\|?": "",  # as in "5 < Δf < 10"
    r"^(.*\S) ?(\+|<|(and|or) (above|beyond|greater|more|up)|(to|-|<) *(∞|inf|infinity))$": r">\1",
}
_RANGE = re.compile(r"\bto\b|\.{2,3}|~|< *<|(?<=[\dzkmgbrc%]) ?-")


class Number(NamedTuple):
    """A number as it is written. Its value waits until the file's decimal mark is known."""

    sign: str
    digits: str
    exponent: str
    unit: str
    bound: str

    def value(self, mark: str) -> float:
        whole, _, part = self.digits.strip().partition(mark)
        if not re.fullmatch(r"(\d*|\d{1,3}([.,' ]\d{2,3})*[.,' ]\d{3})_\d*", f"{whole}_{part}"):
            raise ValueError(f"{self.digits!r} is not a number with the decimal mark {mark!r}")
        size = float(f"0{re.sub('[^0-9]', '', whole)}.{part}{self.exponent}")
        return -size if self.sign == "-" else size


@lru_cache(1 << 17)
def numbers(cell: str) -> tuple[Number, ...]:
    """Return a cell's numbers, or none if it is not numeric."""
    text = cell.lower() if len(cell) <= 100 else ""
    if ".." not in text and (plain := _NUMBER.fullmatch(text)):
        return (Number._make((*plain.groups(""), "")),)
    for pattern, meaning in _SPELLINGS.items():
        text = re.sub(pattern, meaning, text).strip()
    bound = text[0] if text.startswith(("<", ">")) else ""
    parts = _RANGE.split(text[len(bound) :])
    found = [match.groups("") for part in parts if (match := _NUMBER.fullmatch(part.strip()))]
    if len(found) < len(parts) or len(parts) + len(bound) > 2:
        return ()
    last_unit = found[-1][3]  # as in "9 to 11 MHz"
    return tuple(Number(a, b, c, unit or last_unit, bound) for a, b, c, unit in found)


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """Tell 1.5 from 1,5 by the first number that reads only one way. Cells come with lines."""
    written = [(line, one.digits.strip()) for line, cell in cells for one in numbers(cell)]
    for _, digits in written:
        marks: list[str] = re.findall("[.,]", digits)
        if marks and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
            return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
    for line, digits in written:
        if "," in digits or ("." in digits and delimiter == ";"):
            raise ValueError(
                f"line {line}: {digits} may be a fraction or thousands: "
                "write it with no thousands separator, or with a fourth decimal"
            )
    return "."
