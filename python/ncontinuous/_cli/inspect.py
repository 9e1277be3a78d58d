# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous inspect: timing, CFO, spectrum and PAPR of a recording, or its verdict."""

import argparse
import os
from dataclasses import fields

from .. import _native
from .._inspection.inspection import Inspection, Progress, inspect
from .._masks.mask import hz
from .._masks.verdict import Verdict
from .._numerology import Numerology
from .._recordings import Recording
from . import _options, _standard
from ._mask import add_mask_options, mask_from, mask_json
from ._output import FAILED, note, progress, report
from ._recording import (
    add_device_options,
    add_recording_argument,
    grid_of,
    placement_from,
    recording_from,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_argument(parser)
    add_device_options(parser)
    parser.add_argument("--plot", metavar="PNG", help="draw the spectrum, the timing and the CFO")
    parser.epilog = (
        "Unless options or metadata name the smoother, it guesses plain OFDM or the default one."
    )
    add_mask_options(parser.add_argument_group("check any signal against a mask, with no timing"))
    _standard.add_options(parser)
    _options.add_grid_options(parser)
    _options.add_smoother_options(parser)
    parser.set_defaults(smoother=None, order=None)


def _print(
    args: argparse.Namespace, result: Inspection | Verdict, lines: list[str], **more: object
) -> None:
    figures = {one.name: getattr(result, one.name) for one in fields(result) if one.repr}
    report(args, figures | more, "\n".join(lines))
    for warning in result.warnings:
        note(f"warning: {warning}")


def _symbols(args: argparse.Namespace, recording: Recording, told: Progress) -> int:
    place, smoother = placement_from(args, recording), None
    grid, rate, offset_hz = place.grid, place.device_rate, place.offset_hz
    mask_from(args, grid)  # notes the options that do nothing without a mask
    if (args.smoother, args.order, args.length) != (None, None, None):
        args.smoother = args.smoother or _options.DEFAULT_FAMILY
        args.order = _options.DEFAULT_ORDER if args.order is None else args.order
        smoother = _options.smoother_from(args, grid)
    found = inspect(recording, grid, smoother, samp_rate=rate, offset_hz=offset_hz, progress=told)
    grid, offset_hz = found.spectrum.grid, found.offset_hz
    if args.plot:
        from .._inspection.pictures import draw_inspection

        draw_inspection(args.plot, os.path.basename(recording.name), found)
    lines = [
        f"Grid     {_native.describe(grid)}, {grid.samp_rate / 1e6:g} MS/s",
        f"Length   {found.samples} samples, {1e3 * found.samples / rate:.4g} ms"
        + f" at {rate / 1e6:g} MS/s, offset {offset_hz / 1e3:+g} kHz" * bool(found.spectrum.band),
    ]
    if found.patterns:
        kind = "symbols" if len(grid.cp_pattern) == 1 else "CP patterns"
        lines += [
            f"Timing   {found.patterns} {kind} from sample {found.symbol_start}, "
            f"as {found.smoother}"
            + " (a guess: give --smoother if you know it)"
            * found.smoother_guessed,
            f"CFO      {found.cfo_hz:+.1f} Hz, {found.cfo_hz / grid.spacing_hz:+.4f} spacings",
        ]
    else:
        note(f"{recording.name} has no symbols of {_native.describe(grid)}")
    lines += [f"ACLR     {found.aclr_db:.1f} dB", f"PAPR     {found.papr_db:.1f} dB"]
    _print(args, found, lines)
    return 0 if found.patterns else FAILED


def _rate(args: argparse.Namespace, recording: Recording, grid: Numerology) -> float:
    """Return the recording's sample rate. Beside an offset or a grid's rate, --samp-rate is not."""
    stated = recording.samp_rate
    if not (args.device_rate or stated or args.samp_rate or args.preset):
        note(
            f"{recording.name} does not tell its sample rate, so it is taken to be "
            f"{grid.samp_rate / 1e6:g} MS/s: give --samp-rate"
        )
    is_the_grids = args.device_rate or recording.grid_rate or args.offset
    if stated and stated != grid.samp_rate and not is_the_grids:
        note(
            f"{recording.name} was recorded at {stated / 1e6:g} MS/s, and is checked at that "
            "rate: --samp-rate is the grid's, and --device-rate overrides the recording's"
        )
    return float(args.device_rate or stated or grid.samp_rate)


def _under_mask(args: argparse.Namespace, recording: Recording, told: Progress) -> int:
    grid = grid_of(args, recording)
    mask, rate = mask_from(args, grid), _rate(args, recording, grid)
    assert mask
    verdict = inspect(recording, mask=mask, samp_rate=rate, offset_hz=args.offset, progress=told)
    if args.plot:
        from .._inspection.pictures import draw_verdict

        draw_verdict(args.plot, os.path.basename(recording.name), verdict, mask)
    is_hidden = verdict.result == "cannot be judged"
    partly = verdict.checked_to_hz < mask.reach_hz * (1 - 1e-9)
    lines = [
        f"Length   {verdict.samples} samples, {1e3 * verdict.samples / rate:.4g} ms at "
        f"{rate / 1e6:g} MS/s, on for {verdict.on_share:.0%} of it",
        f"Checked  to ±{hz(verdict.checked_to_hz)}"
        + f" only, of the mask's {hz(mask.reach_hz)}" * partly
        + f", in a bandwidth of {hz(verdict.resolution_hz)}"
        + ", by peak hold" * mask.peak_hold,
        f"Margin   {verdict.margin_db:+.1f} dB, least at {hz(verdict.worst_hz)}, "
        + "on the whole, and worst " * (verdict.steady and not mask.peak_hold)
        + f"at {1e3 * verdict.worst_s:.3f} ms",
        f"Result   {verdict.result} {'against ' * is_hidden}{mask.name}"
        + " as far as it was checked" * (verdict.passes and (partly or bool(verdict.unjudged_hz)))
        + ", at the recording's noise floor" * is_hidden,
    ]
    _print(args, verdict, lines, passes=verdict.passes, samp_rate=rate, mask=mask_json(mask))
    return 0 if verdict.passes else FAILED


def run(args: argparse.Namespace) -> int:
    if args.standard:
        return _standard.inspect(args)
    with recording_from(args) as recording, progress("reading", recording.length, "S") as bar:
        return (_symbols if args.mask is None else _under_mask)(args, recording, bar.update)
