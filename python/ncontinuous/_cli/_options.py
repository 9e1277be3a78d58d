# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose a grid and a smoother."""

import argparse
import os
import re

from .. import design
from .._atomic import input_path
from .._channels import PROFILES, Channel, paths
from .._numerology import PRESETS, Numerology
from .._smoother import Smoother
from ..design._least_leakage import DEFAULT_CAP_DB
from ..design._low_interference import WINDOWS
from ._output import note
from ._typed import known_name, plain_number

DEFAULT_FAMILY, DEFAULT_ORDER = "low-interference", 4
# The options that each family takes.
_FAMILIES = {
    "low-interference": {"--length", "--order", "--window"},
    "least-leakage": {"--length", "--guard", "--channel", "--max-interference"},
    "centred": {"--length", "--guard", "--max-interference", "--fft-windows"},
    "raised-cosine": {"--length"},
    "none": set(),
}
_BASELINES = ("conventional", "td-nc-ofdm")
# What a subcommand uses whatever the smoother.
_OWN_OPTIONS = {"smooth": {"--guard"}, "simulate": {"--channel"}}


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
    group.add_argument("--fft-len", type=int, metavar="BINS", help="FFT size")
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


def _delay_s(text: str) -> float:
    has_unit = text.strip().lower().endswith("s")
    return float(plain_number(text, "S")) if has_unit else float(text) * 1e-9


def channel(text: str) -> Channel:
    """Parse paths such as "0:0,500:-6", in ns and dB. A name is checked where it is used."""
    if ":" not in text:
        return text
    try:
        pairs = [part.split(":") for part in text.split(",")]
        return [(_delay_s(delay), float(plain_number(power, "DB"))) for delay, power in pairs]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of delays in ns and powers in dB, such as 0:0,500:-6"
        ) from None


def add_channel_options(parser: argparse._ActionsContainer) -> None:
    """Add the channel, and the interference that a smoother may cause in it."""
    parser.add_argument(
        "--channel",
        type=channel,
        metavar="NAME|NS:DB,...",
        help=f"{', '.join(PROFILES)}, or each path's delay and power "
        "(default: EVA, or a shorter one if its echoes take most of the CP)",
    )
    parser.add_argument(
        "--max-interference",
        type=float,
        default=DEFAULT_CAP_DB,
        metavar="DB",
        help="the most interference that a design may cause in that channel (default: -80), "
        "or a centred smoother in its worst FFT window (default: -50 to -30, as it needs)",
    )


def _ends(text: str) -> tuple[int, int]:
    offsets = integers(text)
    return min(offsets), max(offsets)


def add_window_option(parser: argparse._ActionsContainer) -> None:
    """Add the FFT windows that a centred smoother is designed for."""
    parser.add_argument(
        "--fft-windows",
        type=_ends,
        metavar="EARLIEST..LATEST",
        help="where a receiver's FFT may begin, in samples from the CP's end, such as -140..-4 "
        "(default: anywhere in the shortest CP)",
    )


def _family_or_file(text: str) -> str:
    name = "centred" if text.lower() == "centered" else text
    return text if os.path.isfile(text) else known_name(name, [*_FAMILIES, *_BASELINES])


def add_smoother_options(
    parser: argparse.ArgumentParser, default_length: str = "the shortest CP"
) -> None:
    """Add the options that design a smoother or load a saved one."""
    group = parser.add_argument_group("smoother")
    group.add_argument(
        "--smoother",
        type=_family_or_file,
        default=DEFAULT_FAMILY,
        metavar="FAMILY|FILE",
        help=f"{', '.join(_FAMILIES)}, or a saved smoother (default: {DEFAULT_FAMILY})",
    )
    group.add_argument("--length", type=int, metavar="SAMPLES", help=f"(default: {default_length})")
    group = parser.add_argument_group("low-interference smoother")
    group.add_argument(
        "--order",
        type=int,
        default=DEFAULT_ORDER,
        help=f"continuous derivatives (default: {DEFAULT_ORDER})",
    )
    group.add_argument("--window", choices=WINDOWS, default="blackman", help="(default: blackman)")
    group = parser.add_argument_group("least-leakage and centred smoothers")
    group.add_argument(
        "--guard",
        type=float,
        metavar="SPACINGS",
        help="from the carriers to the stop band (default: up to the adjacent channel)",
    )
    add_channel_options(group)
    parser.set_defaults(max_interference=None)
    add_window_option(parser.add_argument_group("centred smoother"))


def note_unused_options(args: argparse.Namespace, given: set[str]) -> None:
    """Say which of the options that were given the chosen smoother does not take."""
    name = getattr(args, "smoother", None)
    if name is None or name in _BASELINES:
        return
    unused = given & set().union(*_FAMILIES.values())
    unused -= _FAMILIES.get(name, set()) | _OWN_OPTIONS.get(args.subcommand, set())
    if unused and (name in _FAMILIES or name == "-" or os.path.exists(name)):
        what = f"--smoother {name}" if name in _FAMILIES else f"the saved smoother {name}"
        note(f"ignoring {' and '.join(sorted(unused))}, which {what} does not take")


def smoother_from(args: argparse.Namespace, grid: Numerology) -> Smoother:
    """Return the smoother that the options name."""
    family = args.smoother.replace("_", "-")
    if family == "low-interference":
        return design.low_interference(grid, args.order, args.length, args.window)
    if family == "least-leakage":
        delay, cp_len = paths(args.channel, grid)[0].max(), min(grid.cp_pattern)
        if delay > cp_len:
            note(
                f"the channel's echoes ({delay} samples) outlast the CP ({cp_len}), so the cap on "
                "interference leaves little smoothing: see --channel and --max-interference"
            )
        cap_db = DEFAULT_CAP_DB if args.max_interference is None else args.max_interference
        return design.least_leakage(grid, args.length, args.guard, args.channel, cap_db)
    if family == "centred":
        return design.centred(
            grid, args.length, args.guard, args.max_interference, args.fft_windows
        )
    if family == "raised-cosine":
        return design.raised_cosine(grid, args.length)
    if family == "none":
        return design.none(grid)
    if not os.path.exists(path := input_path(args.smoother)):
        raise ValueError(
            f"the smoother {args.smoother!r} is neither a file nor one of {', '.join(_FAMILIES)}"
        )
    return Smoother.load(path, grid)
