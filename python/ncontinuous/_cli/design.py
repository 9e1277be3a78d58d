# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous design: what to set in order to meet a spectral mask."""

import argparse
import math
import sys
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from .. import _native
from .._atomic import errors_named
from .._channels import paths
from .._masks.mask import Mask, hz, power_hint
from .._masks.station import Station
from .._numerology import Numerology
from .._search.at_antenna import AIM_DB, AntennaSearch
from .._search.hardware import Hardware
from .._search.obstacles import Obstacle, obstacles
from .._search.outlet import Outlet
from .._search.requirements import Aclr, Guard, Requirement, UnderMask
from .._search.search import FAMILIES, MAX_CARRIERS, Search
from .._smoother import Smoother
from ..design._least_leakage import MAX_LENGTH, checked_cap_db
from . import _options, _output
from ._antenna import calibration_from
from ._design_antenna import (
    add_hardware_options,
    advice,
    choose_rate,
    hardware_from,
    station_from,
)
from ._design_table import Row, describe, describe_candidate, table
from ._mask import add_mask_options, mask_from, mask_json
from ._recording import add_device_options, placement_from


@dataclass
class _Choice:
    """The table, its best row, and what --at-antenna adds to the JSON and to the text."""

    rows: list[Row]
    best: Row
    margin_db: float
    result: dict[str, Any] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    in_the_way: list[Obstacle] = field(default_factory=list)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_grid_options(parser)
    add_device_options(parser.add_argument_group("device"))
    group = parser.add_argument_group("requirement")
    one = group.add_mutually_exclusive_group(required=True)
    one.add_argument("--aclr", type=float, metavar="DB", help="the least ACLR")
    one.add_argument("--guard", type=float, metavar="SPACINGS", help="beyond which --level holds")
    add_mask_options(group, one)
    group.add_argument("--level", type=float, default=-60, metavar="DB", help="(default: -60)")
    _options.add_channel_options(group)
    group = parser.add_argument_group("search")
    group.add_argument("--family", choices=FAMILIES, help="try only this one")
    group.add_argument("--max-length", type=int, metavar="SAMPLES", help="(default: 2 CPs)")
    add_hardware_options(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="save the chosen smoother, or -")
    parser.add_argument("--plot", metavar="PNG", help="draw the spectra under the mask")


def _requirement(args: argparse.Namespace, mask: Mask | None, outlet: Outlet) -> Requirement:
    if mask:
        return UnderMask(outlet, mask)
    grid = outlet.grid
    return Aclr(grid, args.aclr) if args.guard is None else Guard(grid, args.guard, args.level)


def _max_length(args: argparse.Namespace, grid: Numerology) -> int:
    cp = min(grid.cp_pattern)
    limit = min(grid.fft_len + cp, MAX_LENGTH)
    if args.max_length is None:
        return min(2 * cp or grid.fft_len, limit)
    if not 1 <= args.max_length <= limit:
        raise ValueError(f"--max-length must be 1 to {limit}, not {args.max_length}")
    return int(args.max_length)


def _save(smoother: Smoother, path: str) -> None:
    if path != "-":
        smoother.save(path)
        return
    with errors_named("standard output"):
        sys.stdout.write(_native.smoother_json(smoother))
        sys.stdout.flush()


def _verdict(args: argparse.Namespace, choice: _Choice) -> list[str]:
    figures = choice.best.figures
    if not figures["passes"]:
        where = " at the antenna" * args.at_antenna
        missed = f"The nearest, {figures['label']}, misses by {-choice.margin_db:.1f} dB."
        usual = "Try fewer carriers, a longer CP, or a higher --max-interference."
        return [f"Nothing passes{where}. {missed}", *(choice.lines if args.at_antenna else [usual])]
    saved = f", saved as {args.output}" if args.output not in (None, "-") else ""
    lines = [f"Choice: {figures['label']}{saved}", *choice.lines]
    if (antenna_db := figures.get("antenna_margin_db", 0)) < 0:
        lines.append(f"At the antenna it misses by {-antenna_db:.1f} dB.")
    return lines


def _unchecked(outlet: Outlet, reach_hz: float) -> list[str]:
    if outlet.checked_hz >= reach_hz * (1 - 1e-9):
        return []
    rate = math.ceil(2 * (reach_hz + abs(outlet.placement.offset_hz)) * (1 - 1e-9))
    return [
        f"Checked only to {hz(outlet.checked_hz)} of the mask's {hz(reach_hz)}: "
        f"--device-rate {rate:.10g} or more judges the rest."
    ]


def _cost(row: Row) -> tuple[int, int]:
    return row.figures["length"], row.figures["multiplications"]


def _exactly(search: Search, families: list[str], hardware: Hardware) -> _Choice:
    rows = [describe(trial, search, hardware) for trial in map(search.best, families) if trial]
    passing = [row for row in rows if row.trial.passes]
    best = min(passing, key=_cost) if passing else max(rows, key=lambda row: row.trial.margin_db)
    return _Choice(rows, best, best.trial.margin_db)


def _at_antenna(
    args: argparse.Namespace, search: Search, families: list[str], station: Station
) -> _Choice:
    antenna = AntennaSearch(search, station, families)
    found = [(one, describe_candidate(one, search)) for one in map(antenna.best, families) if one]
    chosen, best = min(found, key=lambda pair: (-min(pair[0].margin_db, AIM_DB), _cost(pair[1])))
    in_the_way = antenna.obstacles() if chosen.margin_db < 0 and antenna.cleanest.passes else []
    rows = [row for _, row in found]
    return _Choice(rows, best, chosen.margin_db, *advice(args, antenna, chosen), in_the_way)


def _draw(path: str, choice: _Choice, requirement: Requirement, reach_hz: float) -> None:
    from .._masks.pictures import draw_design

    best = choice.best
    curves = [(row.trial.spectrum, row.figures["label"]) for row in choice.rows]
    if best.at_antenna:
        curves.insert(1, (best.at_antenna, f"{best.figures['label']}, at the antenna"))
    draw_design(path, curves, requirement, best.figures["aclr_db"], reach_hz)


def _notes(args: argparse.Namespace, choice: _Choice, mask: Mask | None) -> list[str]:
    figures = choice.best.figures
    notes = [f"In the way: {one.words}." for one in choice.in_the_way]
    if mask and not figures["passes"] and (hint := power_hint(mask)):
        notes.append(f"The mask was read as dBr, but {hint}.")
    if figures["passes"] and figures.get("antenna_margin_db", 0) < 0:
        notes.append("The choice and the exit status ignore that: --at-antenna makes them follow.")
    if (evm_db := figures.get("filter_evm_db", -math.inf)) > max(args.max_interference, -60):
        notes.append(
            f"The rate converter's filter cuts the skirts too. That leaves an EVM of {evm_db:.0f} "
            "dB, which --max-interference does not cap."
        )
    return notes


def run(args: argparse.Namespace) -> int:
    grid = _options.grid_from(args)
    if len(grid.carriers) > MAX_CARRIERS:
        raise ValueError(
            f"it searches grids of up to {MAX_CARRIERS} carriers, not {len(grid.carriers)}: "
            "write a signal with tx or smooth, and check that with inspect --mask"
        )
    mask, hardware, calibration = mask_from(args, grid), hardware_from(args), calibration_from(args)
    reach_hz = mask.reach_hz if mask else 0
    choose_rate(args, grid.samp_rate, reach_hz, calibration)
    outlet, require = Outlet(placement_from(args), reach_hz), partial(_requirement, args, mask)
    requirement, cap_db = require(outlet), checked_cap_db(args.max_interference)
    paths(args.channel, grid)  # refuses a bad channel before the search
    families = list(dict.fromkeys(["none", args.family] if args.family else FAMILIES))
    with _output.progress("designing", None, " spectra") as bar:
        search = Search(
            requirement, outlet, args.channel, cap_db, _max_length(args, grid), bar.update
        )
        if args.at_antenna:
            station = station_from(args, outlet.placement, requirement, calibration)
            choice = _at_antenna(args, search, families, station)
        else:
            choice = _exactly(search, families, hardware)
        best, passes = choice.best, choice.best.figures["passes"]
        if not passes and not choice.in_the_way:
            choice.in_the_way = obstacles(search, best.trial, args.family, require, reach_hz)

    if passes and args.output:
        _save(best.trial.smoother, args.output)
    if args.plot:
        _draw(args.plot, choice, requirement, reach_hz)
    result = {
        "passes": passes,
        "choice": best.figures["family"] if passes else None,
        "margin_db": choice.margin_db,
        "smoothers": [row.figures for row in choice.rows],
        "checked_to_hz": outlet.checked_hz,
        "obstacles": [one.option for one in choice.in_the_way],
        "mask": mask_json(mask) if mask else None,
        **choice.result,
    }
    remarks = [
        f"{family}: every length causes over {cap_db:g} dB of interference"
        for family in families
        if all(row.figures["family"] != family for row in choice.rows)
    ]
    unchecked = _unchecked(outlet, reach_hz)
    lines = [*table(choice.rows), *remarks, "", *_verdict(args, choice), *unchecked]
    _output.report(args, result, "\n".join(lines))
    for text in _notes(args, choice, mask) + (unchecked if args.json else []):
        _output.note(text)
    return 0 if passes else _output.FAILED
