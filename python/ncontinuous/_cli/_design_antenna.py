# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of design for the hardware, and what design --at-antenna says."""

import argparse
import math
import shlex
from dataclasses import replace
from typing import Any

from .._antenna import Calibration
from .._device_rate import Placement
from .._masks.station import Station
from .._native import MCS_NAMES
from .._search.at_antenna import AIM_DB, AntennaSearch, Candidate
from .._search.hardware import Hardware
from .._search.obstacles import ranges
from .._search.requirements import Requirement
from ._antenna import add_antenna_options
from ._mask import READING
from ._output import note

_CONVERTER_BACKOFF_DB = 15
_MOST_RATIO = 16  # of a device rate that design chooses, to the grid's
_GRID = ("preset", "fft_len", "cp_len", "carriers", "samp_rate")


def add_hardware_options(parser: argparse.ArgumentParser) -> None:
    """Add the converter, the amplifier, and --at-antenna with the options that only it takes."""
    group = parser.add_argument_group("hardware, to show what is left at the antenna")
    group.add_argument("--bits", type=int, metavar="BITS", help="of the converter")
    group.add_argument(
        "--converter-backoff",
        type=float,
        metavar="DB",
        help=f"RMS below the converter's full scale (default: {_CONVERTER_BACKOFF_DB}, "
        "or chosen by --at-antenna)",
    )
    group.add_argument(
        "--backoff", type=float, metavar="DB", help="RMS below the amplifier's saturation"
    )
    group = parser.add_argument_group("choose for that hardware")
    group.add_argument(
        "--at-antenna",
        action="store_true",
        help="choose, and pass or fail, by the packets that leave it; print the options for tx",
    )
    add_antenna_options(group, "auto")
    group.add_argument(
        "--mcs", choices=MCS_NAMES, metavar="NAME", help="as for tx (default: qpsk-1/2)"
    )


def hardware_from(args: argparse.Namespace) -> Hardware:
    """Return the plain converter and amplifier, or raise ValueError for options that clash."""
    for name in ("predistort", "max_evm", "mcs"):
        if getattr(args, name) is not None and not args.at_antenna:
            raise ValueError(f"--{name.replace('_', '-')} needs --at-antenna")
    if args.predistort is not None and args.backoff is not None:
        raise ValueError(
            "--backoff and --predistort each describe the amplifier: give one. "
            "--converter-backoff sets how hard a calibrated one is driven"
        )
    given_db = args.converter_backoff
    return Hardware(
        args.bits, _CONVERTER_BACKOFF_DB if given_db is None else given_db, args.backoff
    )


def choose_rate(
    args: argparse.Namespace, grid_rate: float, reach_hz: float, calibration: Calibration | None
) -> None:
    """Set --device-rate, where it is left open, to the calibration's or to cover the mask."""
    if args.device_rate or not args.at_antenna:
        return
    ratio = math.ceil(2 * (reach_hz + abs(args.offset or 0)) / grid_rate - 1e-9)
    if calibration and calibration.samp_rate:
        args.device_rate, reason = calibration.samp_rate, "as in the calibration"
    elif not calibration and reach_hz and 1 < ratio <= _MOST_RATIO:
        args.device_rate, reason = ratio * grid_rate, "which covers the mask"
    else:
        return
    note(f"Device rate: {args.device_rate / 1e6:g} MS/s, {reason}")


def station_from(
    args: argparse.Namespace,
    placement: Placement,
    requirement: Requirement,
    calibration: Calibration | None,
) -> Station:
    station = Station(
        placement, requirement, args.mcs or "qpsk-1/2", None, args.bits, args.backoff, calibration
    )
    is_ideal = args.bits is None and args.backoff is None and not calibration
    budget = args.max_evm if args.max_evm is not None else "off" if is_ideal else "auto"
    return replace(
        station,
        max_evm_db=None if budget == "off" else budget,
        level_db=None if args.converter_backoff is None else 0 - args.converter_backoff,
    )


def _typed(value: Any) -> str:
    """Write an option's value as it can be given again."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if not isinstance(value, list):
        return str(value)
    if isinstance(value[0], tuple):
        return ",".join(f"{1e9 * delay_s:.12g}:{power_db:.12g}" for delay_s, power_db in value)
    return ranges(value)


def tx_options(args: argparse.Namespace, chosen: Candidate) -> list[str]:
    """Return the words with which tx sends just what was measured."""
    station, (family, order, length) = chosen.station, chosen.trial.recipe
    options = {name: getattr(args, name) for name in _GRID}
    options |= {"device_rate": float(station.placement.device_rate), "offset": args.offset}
    if args.output not in (None, "-"):
        options["smoother"] = args.output
    else:
        options |= {"smoother": family, "length": length or None}
        if family == "low-interference":
            options["order"] = order
        if family == "least-leakage":
            options |= {
                name: getattr(args, name) for name in ("guard", "channel", "max_interference")
            }
    shapes_noise = station.knows_bits and station.max_evm_db is not None
    if args.mask is not None and (shapes_noise or options["smoother"] == "least-leakage"):
        options |= {name: getattr(args, name) for name in ("mask", *READING)}
    options |= {
        "mcs": station.mcs,
        "bits": station.bits if station.knows_bits else None,
        "max_evm": "off" if station.max_evm_db is None else station.max_evm_db,
        "predistort": args.predistort,
        "level": chosen.level_db,
    }
    given = ((name, value) for name, value in options.items() if value is not None)
    return [
        word for name, value in given for word in (f"--{name.replace('_', '-')}", _typed(value))
    ]


def advice(
    args: argparse.Namespace, search: AntennaSearch, chosen: Candidate
) -> tuple[dict[str, Any], list[str]]:
    """Return how to send the choice, as JSON and as lines."""
    passes, backoff_db = chosen.margin_db >= 0, chosen.station.backoff_db
    highest_db, least_db = search.highest_level_db(chosen), search.least_backoff_db(chosen)
    options = tx_options(args, chosen) if passes else None
    lines = [f"tx options: {shlex.join(options)}"] if options else []
    if passes and backoff_db is not None:
        lines.append(
            f"Set the radio's gain for a back-off of {backoff_db:g} dB: the amplifier then "
            f"saturates at {round(chosen.level_db + backoff_db, 1) + 0:g} dBFS."
        )
    if highest_db is not None:
        same_gain = ", at that gain" * (backoff_db is not None)
        lines.append(f"Highest level that passes: {highest_db:g} dBFS{same_gain}")
    if least_db is not None:
        lines.append(f"Least back-off that passes: {least_db:g} dB, by the radio's gain")
    for text in chosen.outcome.notes:
        note(text)
    if 0 <= chosen.margin_db < AIM_DB:
        note(f"A margin of {chosen.margin_db:.1f} dB is thin: other data may fail.")
    result = {
        "tx_options": options,
        "level_db": chosen.level_db,
        "highest_level_db": highest_db,
        "least_backoff_db": least_db,
        "max_evm_db": chosen.outcome.max_evm_db,
    }
    return result, lines
