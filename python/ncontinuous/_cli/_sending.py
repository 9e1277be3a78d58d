# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of packets and of the transmitter, and what is said while it sends."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._masks.mask import Mask
from .._native import MAX_PAYLOAD_LEN, MCS_NAMES
from .._numerology import Numerology
from .._radios import Tuning
from .._smoother import Smoother
from .._stream.sender import StreamSender
from .._transfer import HEADER_SIZE, MAX_REPAIR_PERCENT, FileSender
from .._transmitter import Transmitter, TxSettings, send_all
from .._transmitter.checks import review
from ..design._least_leakage import solve, solve_centred
from ._antenna import add_antenna_options, calibration_from
from ._mask import FOR_A_MASK, add_mask_options, mask_from
from ._numbers import number, whole
from ._options import add_grid_options, add_smoother_options, grid_from, smoother_from
from ._output import note, progress
from ._radio import opened
from ._recording import add_device_options, placement_from
from ._typed import plain_number


def _schemes() -> str:
    """Return the MCS names in words: each is a modulation, and perhaps a code."""
    parts = [name.partition("-") for name in MCS_NAMES]
    modulations = dict.fromkeys(modulation for modulation, _, _ in parts)
    codes = dict.fromkeys(f"-{code}" for _, _, code in parts if code)
    return f"one of {', '.join(modulations)}; uncoded, or followed by one of {', '.join(codes)}"


def _percent(text: str) -> float:
    with suppress(argparse.ArgumentTypeError):
        if (value := number(most=MAX_REPAIR_PERCENT)(text.strip().removesuffix("%"))) >= 0:
            return value
    raise argparse.ArgumentTypeError(
        f"must be a number from 0 to {MAX_REPAIR_PERCENT}, not {text!r}"
    )


def _notch(text: str) -> tuple[float, float]:
    with suppress(ValueError, argparse.ArgumentTypeError):
        low_hz, high_hz = (number()(plain_number(end, "HZ")) for end in text.split(".."))
        return low_hz, high_hz
    raise argparse.ArgumentTypeError(f"must be a band such as -50k..100k, not {text!r}")


def add_packet_options(parser: argparse.ArgumentParser, mcs: str, endless: bool) -> None:
    """Add --mcs with its default, --packet-size, --repair, and --repeat, which may be endless."""
    group = parser.add_argument_group("packets")
    group.add_argument(
        "--mcs",
        type=str.lower,
        choices=MCS_NAMES,
        default=mcs,
        metavar="NAME",
        help=f"{_schemes()} (default: {mcs})",
    )
    group.add_argument(
        "--packet-size",
        type=whole(HEADER_SIZE + 1, MAX_PAYLOAD_LEN),
        default=1500,
        metavar="BYTES",
        help=f"of one PDU, with its header of {HEADER_SIZE} (default: 1500)",
    )
    group.add_argument(
        "--repair",
        type=_percent,
        default=0,
        metavar="PERCENT",
        help="add that many repair packets, which make up for any lost ones (default: 0)",
    )
    group.add_argument(
        "--repeat",
        type=whole(0 if endless else 1, 10**9),
        default=1,
        metavar="N",
        help=f"send the file N times{', or for 0 until Ctrl-C' * endless} (default: 1)",
    )


def add_transmitter_options(parser: argparse.ArgumentParser) -> None:
    """Add all that tx_settings reads, but for --mcs."""
    add_device_options(parser)
    parser.add_argument(
        "--level",
        type=number(-200, 0),
        metavar="DB",
        help="RMS in dBFS (default: one at which random data does not clip); "
        "clipped samples are counted and reported",
    )
    zeros = whole(0, 1 << 24)
    parser.add_argument(
        "--lead",
        type=zeros,
        metavar="N",
        help="zeros before each burst (default: 0, or for a radio 512 or 100 µs, if that is more)",
    )
    parser.add_argument("--pad", type=zeros, default=0, metavar="N", help="zeros after each burst")
    parser.add_argument(
        "--doppler",
        type=number(),
        default=0.0,
        metavar="HZ",
        help="the largest Doppler shift to send pilots for: speed times frequency over c",
    )
    parser.add_argument(
        "--notch",
        type=_notch,
        action="append",
        metavar="LO..HI",
        help="a band to keep clear, in Hz from the signal's centre; up to four",
    )
    add_grid_options(parser)
    add_smoother_options(parser)
    group = parser.add_argument_group("DAC and amplifier")
    add_antenna_options(group, "off, or auto on a HackRF")
    group.add_argument(
        "--bits",
        type=whole(8, 16),
        metavar="BITS",
        help="that --max-evm rounds to (default: those of the recording or the radio)",
    )
    add_mask_options(parser.add_argument_group("a mask, for rounding noise and least leakage"))


def _smoother(args: argparse.Namespace, grid: Numerology, mask: Mask | None) -> Smoother:
    """Some families are solved for the mask, just as design solves them."""
    if not mask or args.smoother not in FOR_A_MASK or args.guard is not None:
        return smoother_from(args, grid)
    from .._search.outlet import Outlet
    from .._search.requirements import UnderMask

    band = UnderMask(Outlet(placement_from(args), mask.reach_hz), mask).stop_band
    if args.smoother == "centred":
        return solve_centred(band, args.length, args.max_interference, args.fft_windows)
    return solve(band, args.length, args.channel, args.max_interference)


def tx_settings(args: argparse.Namespace, radio: Tuning | None, **fields: Any) -> TxSettings:
    """Return the settings that the options give, with any further fields."""
    grid = grid_from(args)
    mask = mask_from(args, grid)
    return TxSettings(
        grid,
        _smoother(args, grid, mask),
        fields.pop("mcs", args.mcs),
        level_db=args.level,
        max_evm_db=args.max_evm,
        device_rate=args.device_rate,
        offset_hz=args.offset or 0.0,
        bits=args.bits,
        calibration=calibration_from(args),
        mask=mask,
        lead_len=args.lead,
        pad_len=args.pad,
        radio=radio,
        doppler_hz=args.doppler,
        notches=args.notch or (),
        **fields,
    )


@contextmanager
def transmitter_from(settings: TxSettings, packet_size: int = 1500) -> Iterator[Transmitter]:
    """Make the transmitter, and tell the user what it has chosen and what went wrong."""
    with opened(Transmitter, settings) as made:
        if made.max_evm_db is not None:
            note(f"EVM budget {made.max_evm_db:.3g} dB, level {made.level_db:.1f} dBFS")
        made.review = review(made, packet_size)
        depths = zip(settings.notches, made.review.notch_depths_db, strict=False)
        end = "amplifier" if settings.calibration else "DAC"
        for (low_hz, high_hz), depth_db in depths:
            note(f"notch {low_hz:g}..{high_hz:g} Hz: {depth_db:.0f} dB deep out of the {end}")
        for text in made.notes + made.review.warnings:
            note(text)
        yield made
    if made.clipped():
        note(f"{made.clipped()} I and Q values were clipped: lower --level")


def send_file(
    graph: Any, transmitter: Transmitter, sender: FileSender | StreamSender, passes: int
) -> bool:
    """Run send_all on a file's packets, with a progress bar."""
    with progress("sending", sender.packet_count * passes or None, "packet") as bar:
        return send_all(
            graph,
            transmitter,
            sender.packets(passes),
            lambda: bar.update(transmitter.packets_sent() - bar.n),
        )
