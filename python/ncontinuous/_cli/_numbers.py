# SPDX-License-Identifier: GPL-3.0-or-later
"""Types for options that take a number within limits."""

import argparse
import math
from collections.abc import Callable


def number(above: float = -math.inf, most: float = math.inf) -> Callable[[str], float]:
    """Return a parser of finite numbers."""
    limits = [f" above {above:g}"] * (above > -math.inf) + [f" up to {most:g}"] * (most < math.inf)

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not (above < value <= most and math.isfinite(value)):
            raise argparse.ArgumentTypeError(f"must be a number{' and'.join(limits)}, not {text!r}")
        return value

    return parse


def whole(least: int, most: int) -> Callable[[str], int]:
    """Return a parser of whole numbers."""

    def parse(text: str) -> int:
        if not (text.strip().isdecimal() and least <= float(text) <= most):
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {least} to {most}, not {text!r}"
            )
        return int(text)

    return parse
