# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments that name a recording, and the grid that comes with one."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .._device_rate import Placement
from .._numerology import Numerology
from .._recordings import ALL_CHANNELS, FORMAT_NAMES, Recording, open_recording
from .._recordings.formats import AUDIO, WAV, SampleFormat, plain_name
from ._numbers import number, whole
from ._options import grid_from
from ._output import note

RECORDING_HELP = "SigMF, WAV, raw samples such as .cf32 or .ci16, a pipe, or -"


def _format(text: str) -> str:
    name = plain_name(text)
    try:
        SampleFormat.named("cf32" if name in (WAV, AUDIO) else name)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is none of {', '.join(FORMAT_NAMES)}, nor another name for one"
        ) from None
    return name


def add_format_option(parser: argparse.ArgumentParser, name: str = "--format") -> None:
    """Add an option that names a sample format."""
    parser.add_argument(
        name,
        type=_format,
        metavar="NAME",
        help=f"{', '.join(FORMAT_NAMES)}, or a name such as sc16 (default: by the file's name)",
    )


def add_recording_argument(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    """Add the positional REC, and the options that say how to read it."""
    parser.add_argument(
        "recording", nargs="?" if optional else None, metavar="REC", help=RECORDING_HELP
    )
    add_format_option(parser)
    parser.add_argument(
        "--iq-channel", type=whole(0, 1023), metavar="N", help="which of REC's channels, from 0"
    )
    parser.add_argument("--swap-iq", action="store_true", help="take I for Q and Q for I")


def add_device_options(parser: argparse._ActionsContainer) -> None:
    """Add --device-rate and --offset."""
    parser.add_argument(
        "--device-rate",
        type=number(above=0),
        metavar="HZ",
        help="sample rate of the radio or the recording, where it is not the grid's",
    )
    parser.add_argument(
        "--offset", type=number(), metavar="HZ", help="the signal's centre, above the stream's"
    )


@contextmanager
def recording_from(
    args: argparse.Namespace, wait_s: float = math.inf, all_channels: bool = False
) -> Iterator[Recording]:
    """Open REC, waiting so long for a pipe's first bytes. --iq-channel overrides all_channels."""
    channel = ALL_CHANNELS if all_channels and args.iq_channel is None else args.iq_channel
    with open_recording(args.recording, note, args.format, channel, wait_s) as recording:
        recording.swap_iq = args.swap_iq
        yield recording


def grid_of(args: argparse.Namespace, recording: Recording) -> Numerology:
    """Return the grid: options go before the recording's metadata, and that before the default.

    A recording knows its own sample rate better than a preset does.
    """
    stored = recording.grid
    if stored and not recording.samp_rate:
        stored = replace(stored, samp_rate=Numerology.preset().samp_rate)
    grid = grid_from(args, stored)
    if recording.samp_rate and args.samp_rate is None:
        return replace(grid, samp_rate=recording.grid_rate or recording.samp_rate)
    return grid


def own_grid(args: argparse.Namespace, recording: Recording) -> Numerology:
    """Return the grid as it is beside --device-rate: at its own rate, not the recording's."""
    return grid_of(args, recording) if recording.grid else grid_from(args)


def placement_from(args: argparse.Namespace, recording: Recording | None = None) -> Placement:
    """Return the grid, rate and offset that options and metadata give, if the signal fits.

    While neither names a device rate or an offset, the samples are taken to be the grid's own.
    """
    if recording is None:
        grid = grid_from(args)
        rate, offset_hz = grid.samp_rate, 0.0
    else:
        grid = grid_of(args, recording)
        rate, offset_hz = grid.samp_rate, recording.offset_hz
        if recording.grid_rate or args.device_rate or args.offset:
            rate = recording.samp_rate or rate
            # An FFT size with no rate of its own has only the recording's to go by.
            if args.device_rate or args.fft_len is None:
                grid = own_grid(args, recording)
    offset_hz = offset_hz if args.offset is None else args.offset
    placement = Placement(grid, args.device_rate or rate, offset_hz)
    placement.check()
    return placement
