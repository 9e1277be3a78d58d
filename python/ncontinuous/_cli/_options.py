# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose a grid and a smoother."""

import argparse
import re

from .. import design
from .._numerology import PRESETS, Numerology
from .._smoother import Smoother
from ..design._low_interference import WINDOWS


def integers(text: str) -> list[int]:
    """Parse a list such as "-26..-1,1..26", whose ranges include both ends."""
    values: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([+-]?\d{1,6})\s*(?:\.\.\s*([+-]?\d{1,6})\s*)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise argparse.ArgumentTypeError(
                f"{part!r} is neither a whole number nor a rising range such as -26..-1"
            )
        values += range(int(match[1]), int(match[2] or match[1]) + 1)
    return values


def add_grid_options(parser: argparse.ArgumentParser) -> None:
    """Add --preset, and the options that override its parts."""
    group = parser.add_argument_group("grid")
    group.add_argument("--preset", choices=PRESETS, help="the grid to start from (default: sdr)")
    group.add_argument("--fft-len", type=int, metavar="N", help="FFT size")
    group.add_argument(
        "--cp-len", type=integers, metavar="N[,N...]", help="CP length in samples, or a pattern"
    )
    group.add_argument(
        "--carriers", type=integers, metavar="LIST", help="carrier indices, as in -26..-1,1..26"
    )
    group.add_argument("--samp-rate", type=float, metavar="HZ", help="samples per second")


def grid_from(args: argparse.Namespace, default: Numerology | None = None) -> Numerology:
    """Return the preset, or else the default, with the parts that the options override."""
    base = Numerology.preset(args.preset) if args.preset else default or Numerology.preset()
    names = ("fft_len", "cp_len", "carriers", "samp_rate")
    given = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    return Numerology(**{name: getattr(base, name) for name in names} | given)


def add_smoother_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that design a smoother or load a saved one."""
    group = parser.add_argument_group("smoother")
    group.add_argument(
        "--smoother",
        default="low-interference",
        metavar="FAMILY|FILE",
        help="low-interference (default), raised-cosine, none, or a saved smoother",
    )
    group.add_argument("--order", type=int, default=4, help="continuous derivatives (default: 4)")
    group.add_argument("--length", type=int, help="in samples (default: the shortest CP)")
    group.add_argument("--window", choices=WINDOWS, default="blackman", help="(default: blackman)")


def smoother_from(args: argparse.Namespace, grid: Numerology) -> Smoother:
    """Return the smoother that the options name."""
    if args.smoother == "low-interference":
        return design.low_interference(grid, args.order, args.length, args.window)
    if args.smoother == "raised-cosine":
        return design.raised_cosine(grid, args.length)
    if args.smoother == "none":
        return design.none(grid)
    return Smoother.load(args.smoother, grid)
