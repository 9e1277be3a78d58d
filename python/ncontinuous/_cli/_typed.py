# SPDX-License-Identifier: GPL-3.0-or-later
"""Options as people type them: with units and SI prefixes, and in any letter case.

An option's metavar names its unit. Its own type sees a plain number, and checks the limits.
"""

import argparse
import os
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

# Nobody means millihertz, so m is mega. Keys are in lower case.
_SI = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_BINARY = {"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30}


def _prefixed(prefixes: dict[str, int], *units: str) -> dict[str, int]:
    return {prefix + unit: size for prefix, size in prefixes.items() for unit in ("", *units)}


_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600}
_UNITS: dict[str, Mapping[str, float]] = {
    "HZ": _prefixed(_SI, "hz", "s/s", "sps", "sa/s", "s"),
    "DB": dict.fromkeys(("", "db", "dbc", "dbr", "dbfs"), 1),
    "S": {"": 1, **_SECONDS},
    "BYTES": _prefixed(_SI | _BINARY, "b", "bytes"),
    "N": _prefixed(_SI | _BINARY),
    "SAMPLES": _prefixed(_SI | _BINARY, "samples"),
    "BINS": _prefixed({"": 1, "k": 1 << 10, "ki": 1 << 10}),  # as in DVB-T2's 32K
    "PPM": dict.fromkeys(("", "ppm"), 1),
    "PERCENT": dict.fromkeys(("", "%"), 1),
    "BITS": dict.fromkeys(("", "bit", "bits"), 1),
}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?) *(.*)")
_DIVISOR = re.compile(r" */ *(\d{1,15}(?:\.\d{1,15})?(?:e\d{1,2})?)(?![\d.])")
_UNIT_WORD = re.compile(r"[kmg]?(hz|s/s|sps)|db(c|r|fs|m)?|ppm", re.IGNORECASE)


def plain_number(text: str, unit: str) -> str:
    """Return "2.4 GHz" or "64e6/7" as digits. What is no quantity in that unit stays as it is."""
    typed, divisor = text.strip().lower().replace("\N{MINUS SIGN}", "-"), Decimal(1)
    if ratio := _DIVISOR.search(typed):
        typed, divisor = typed.replace(ratio[0], "", 1), Decimal(ratio[1])
    match = _QUANTITY.fullmatch(typed)
    if not match or match[2] not in _UNITS[unit] or not divisor:
        return text
    value = Decimal(match[1]) * Decimal(str(_UNITS[unit][match[2]])) / divisor  # exact, if it ends
    return str(int(value) if value == int(value) and abs(value) < 1e18 else value)


def known_name(text: str, names: Sequence[str]) -> str:
    """Return the name that the text spells, whatever its case and hyphens, or else the text."""

    def letters(name: str) -> str:
        return re.sub(r"[-_ ]", "", name.lower())

    return next((name for name in names if letters(name) == letters(text)), text)


def _reader(action: argparse.Action) -> Callable[[str], str] | None:
    metavar = "PPM" if action.dest == "ppm" else str(action.metavar)
    if action.choices and all(isinstance(choice, str) for choice in action.choices):
        names = list(action.choices)
        return lambda text: known_name(text, names)
    if metavar in _UNITS:
        return lambda text: plain_number(text, metavar)
    if (unit := metavar.partition("[,")[0]) in _UNITS:
        return lambda text: ",".join(plain_number(part, unit) for part in text.split(","))
    return None


def accept_as_typed(parser: argparse.ArgumentParser) -> None:
    """Let each of the parser's options take units, or any letter case."""

    def behind(read: Callable[[str], str], convert: Any) -> Callable[[str], Any]:
        def both(text: str) -> Any:
            return convert(read(text))

        both.__name__ = getattr(convert, "__name__", "")  # argparse names it in its errors
        return both

    for action in parser._actions:
        if (action.type is not None or action.choices) and (read := _reader(action)):
            action.type = behind(read, action.type or str)


def joined_words(words: Sequence[str]) -> list[str]:
    """Join `--carriers -26..26` and `--freq 915 MHz`, which argparse would take apart."""
    joined: list[str] = []
    for place, word in enumerate(words):
        if word == "--":
            return [*joined, *words[place:]]
        before = " ".join(joined[-2:])
        if re.match(r"--[\w-]+(=|$)", word):
            name, equals, value = word.partition("=")
            joined.append(name.lower() + equals + value)
        elif joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        elif (
            _UNIT_WORD.fullmatch(word)
            and re.search(r"(^| )--[\w-]+[ =][-+./\de]+$", before)
            and not os.path.exists(word)
        ):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined
