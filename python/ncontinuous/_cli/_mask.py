# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that name a mask. Importing this loads no SciPy."""

import argparse
import math
from typing import Any

from .._masks.loading import REFERENCES, load_mask
from .._masks.mask import Mask
from .._masks.mask_file import Reading
from .._masks.standards import NAMES
from .._numerology import Numerology
from . import _output
from ._numbers import number

FOR_A_MASK = ("least-leakage", "centred")  # with --mask and no --guard, tx solves these for it
READING = (
    "mask_column",
    "mask_unit",
    "mask_bandwidth",
    "mask_reference",
    "tx_power",
    "channel_width",
)


def add_mask_options(
    group: argparse._ActionsContainer, mask_group: argparse._ActionsContainer | None = None
) -> None:
    """Add --mask, to mask_group if there is one, and the options that say how to read it."""
    (mask_group or group).add_argument(
        "--mask", metavar="NAME|CSV", help=f"a file of offsets and levels, or {', '.join(NAMES)}"
    )
    group.add_argument(
        "--mask-column", metavar="NAME|N", help="which mask, where the file holds several"
    )
    group.add_argument(
        "--mask-unit",
        choices=("Hz", "kHz", "MHz", "spacings"),
        help="of the offsets, where the file names none (default: Hz)",
    )
    group.add_argument(
        "--mask-bandwidth", type=number(above=0), metavar="HZ", help="that levels are measured in"
    )
    group.add_argument(
        "--mask-reference",
        choices=REFERENCES,
        help="levels are against the in-band PSD or the total power (default: as the file shows)",
    )
    group.add_argument("--tx-power", type=_dbm, metavar="DBM", help="for a mask in dBm; or in W")
    group.add_argument(
        "--channel-width",
        type=number(above=0),
        metavar="HZ",
        help="for offsets from the channel's edge, or in %% of it",
    )


def _dbm(text: str) -> float:
    """Parse a power such as 23, 23dBm, -7dBW, 200mW or 5W."""
    digits = text.lower().replace("\u2212", "-").rstrip("dbmwk ")
    unit = text.lower()[len(digits) :].strip()
    try:
        if unit in ("mw", "w", "kw"):
            return 10 * math.log10(number(above=0)(digits)) + 30 * ("mw", "w", "kw").index(unit)
        return number()(digits) + {"": 0, "dbm": 0, "dbw": 30}[unit]
    except (KeyError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(
            f"must be a power such as 23dBm or 200mW, not {text!r}"
        ) from None


def mask_from(args: argparse.Namespace, grid: Numerology) -> Mask | None:
    """Return the mask that the options name, if any, and print it as it was understood."""
    if args.mask is None:
        for name in READING:
            if getattr(args, name) is not None:
                _output.note(f"--{name.replace('_', '-')} does nothing without --mask")
        return None
    column, unit, bandwidth, reference, power, width = (getattr(args, name) for name in READING)
    reading = Reading(column, unit, bandwidth, reference, power, width, grid.spacing_hz)
    mask = load_mask(args.mask, reading, _output.note)
    _output.note(str(mask))
    return mask


def mask_json(mask: Mask) -> dict[str, Any]:
    """Return the mask as it was understood."""
    return {
        "name": mask.name,
        "points": mask.points,
        "reference": REFERENCES[mask.against_power],
        "bandwidth_hz": mask.bandwidth_hz,
        "peak_hold": mask.peak_hold,
        "reach_hz": mask.reach_hz,
    }
