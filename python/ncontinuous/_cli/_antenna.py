# SPDX-License-Identifier: GPL-3.0-or-later
"""The options for the converter and the amplifier, which tx and design share."""

import argparse

from .._antenna import Calibration
from .._atomic import input_path
from ._numbers import number
from ._typed import plain_number


def _budget(text: str) -> float | str:
    word = text.strip().lower()
    return word if word in ("auto", "off") else number(-80, -10)(plain_number(text, "DB"))


def add_antenna_options(group: argparse._ActionsContainer, default_budget: str) -> None:
    """Add --max-evm and --predistort."""
    group.add_argument(
        "--max-evm",
        type=_budget,
        metavar="DB|auto|off",
        help="the error that may lie on our own carriers, for lower peaks and less rounding noise "
        f"beside them (default: {default_budget})",
    )
    group.add_argument(
        "--predistort",
        "--calibration",
        metavar="FILE",
        help="undo the amplifier that calibrate has learnt",
    )


def calibration_from(args: argparse.Namespace) -> Calibration | None:
    return None if args.predistort is None else Calibration.load(input_path(args.predistort))
