# SPDX-License-Identifier: GPL-3.0-or-later
"""What ncontinuous design prints: a row for each family, the choice, and how to send it."""

import argparse
import math
import shlex
from typing import Any

from .._search.for_mask import DEFAULT_MCS
from .._search.hardware import SHAPED_BITS
from .._search.obstacles import ranges
from .._search.result import Candidate, Design
from ._mask import FOR_A_MASK, READING
from ._options import grid_from

_GRID = ("preset", "fft_len", "cp_len", "carriers", "samp_rate")
# JSON key, heading and format.
_COLUMNS = (
    ("margin_db", "margin", "+.1f"),
    ("aclr_db", "ACLR", ".1f"),
    ("interference_db", "interference", ".1f"),
    ("filter_evm_db", "filter EVM", ".1f"),
    ("papr_db", "PAPR", ".1f"),
    ("multiplications", "mult./symbol", "d"),
    ("antenna_margin_db", "antenna margin", "+.1f"),
    ("antenna_aclr_db", "antenna ACLR", ".1f"),
    ("level_db", "level", ".1f"),
)


def figures(one: Candidate) -> dict[str, Any]:
    """Return a row as JSON has it."""
    row = {key: getattr(one.smoother, key) for key in ("label", "length", "before", "rank")}
    keys = ("family", "passes", *(key for key, _, _ in _COLUMNS))
    return row | {key: getattr(one, key) for key in keys if getattr(one, key) is not None}


def _table(rows: list[dict[str, Any]]) -> list[str]:
    columns = [column for column in _COLUMNS if column[0] in rows[0]]
    table = [["smoother (levels in dB)", "", *(heading for _, heading, _ in columns)]]
    for row in rows:
        values = ["none" if math.isinf(row[k]) else format(row[k], form) for k, _, form in columns]
        table.append([row["label"], "passes" if row["passes"] else "fails", *values])
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return [
        "  ".join([label.ljust(first), *map(str.rjust, rest, widths)]) for label, *rest in table
    ]


def _typed(value: Any) -> str:
    """Write an option's value as it can be given again."""
    if isinstance(value, tuple):
        return f"{value[0]}..{value[1]}"
    if not isinstance(value, list):
        return f"{value:.15g}" if isinstance(value, float) else str(value)
    if isinstance(value[0], tuple):
        return ",".join(f"{1e9 * delay_s:.12g}:{power_db:.12g}" for delay_s, power_db in value)
    return ranges(value)


def fewer_carriers(args: argparse.Namespace, design: Design) -> str | None:
    """Return the carriers as --carriers takes them, if notches have silenced some."""
    grid = design.best.smoother.grid
    return None if grid == grid_from(args) else ranges(list(grid.carriers))


def tx_options(args: argparse.Namespace, design: Design) -> list[str]:
    """Return the words with which tx sends just what was measured."""
    best, bits = design.best, args.bits if args.bits in SHAPED_BITS else None

    def given(*names: str) -> dict[str, Any]:
        return {name: getattr(args, name) for name in names}

    options = given(*_GRID) | {"device_rate": float(design.device_rate), "offset": args.offset}
    if carriers := fewer_carriers(args, design):
        options["carriers"] = carriers
    if args.output not in (None, "-"):
        options["smoother"] = args.output
    else:
        options |= {"smoother": best.family, "length": best.smoother.length or None}
        if best.family == "low-interference":
            options["order"] = best.order
        if best.family == "least-leakage":
            options |= given("guard", "channel", "max_interference")
        if best.family == "centred":
            options |= given("guard", "fft_windows", "max_interference")
    shapes_noise = bits and design.max_evm_db is not None
    if args.mask is not None and (shapes_noise or options["smoother"] in FOR_A_MASK):
        options |= given("mask", *READING)
    budget = args.max_evm or ("off" if design.max_evm_db is None else "auto")
    options |= {"mcs": args.mcs or DEFAULT_MCS, "bits": bits, "max_evm": budget}
    options |= {"predistort": args.predistort, "level": best.level_db}
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in options.items())
    return [word for name, value in pairs if value is not None for word in (name, _typed(value))]


def text(args: argparse.Namespace, design: Design) -> str:
    """Return the table and the verdict."""
    best, lines = design.best, [*_table(list(map(figures, design.candidates))), ""]
    if design.passes:
        saved = f", saved as {args.output}" * (args.output not in (None, "-"))
        lines.append(f"Choice: {best.smoother.label}{saved}")
    else:
        missed = f"The nearest, {best.smoother.label}, misses by {-design.margin_db:.1f} dB."
        lines.append(f"Nothing passes{' at the antenna' * args.at_antenna}. {missed}")
    if carriers := fewer_carriers(args, design):
        lines.append(f"To clear the notches, give both tx and rx --carriers={carriers}")
    if design.passes and best.level_db is not None:
        lines.append(f"tx options: {shlex.join(tx_options(args, design))}")
        if args.backoff is not None:
            lines.append(
                f"Set the radio's gain for a back-off of {args.backoff:g} dB: the amplifier then "
                f"saturates at {round(best.level_db + args.backoff, 1) + 0:g} dBFS."
            )
    elif design.passes and (antenna_db := best.antenna_margin_db or 0) < 0:
        lines.append(f"At the antenna it misses by {-antenna_db:.1f} dB.")
        lines.append("The choice and the exit status ignore that: --at-antenna makes them follow.")
    if (level_db := design.highest_level_db) is not None:
        same_gain = ", at that gain" * (args.backoff is not None)
        lines.append(f"Highest level that passes: {level_db:g} dBFS{same_gain}")
    if (backoff_db := design.least_backoff_db) is not None:
        lines.append(f"Least back-off that passes: {backoff_db:g} dB, by the radio's gain")
    return "\n".join([*lines, *design.warnings])
