# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous design: what to set in order to meet a spectral mask."""

import argparse

from .. import _native
from .._atomic import output_file
from .._search.for_mask import DAC_BACKOFF_DB, DEFAULT_MCS, for_mask
from .._search.picture import draw
from .._search.search import FAMILIES
from . import _options, _output
from ._antenna import add_antenna_options, calibration_from
from ._design_report import fewer_carriers, figures, text, tx_options
from ._mask import add_mask_options, mask_from, mask_json
from ._recording import add_device_options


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
    _options.add_window_option(group)
    group = parser.add_argument_group("search")
    group.add_argument("--family", choices=FAMILIES, help="try only this one")
    group.add_argument("--max-length", type=int, metavar="SAMPLES", help="(default: 2 CPs)")
    add = parser.add_argument_group("hardware, to show what is left at the antenna").add_argument
    add("--bits", type=int, metavar="BITS", help="of the DAC")
    words = f"RMS below the DAC's full scale (default: {DAC_BACKOFF_DB}, or chosen by --at-antenna)"
    add("--converter-backoff", type=float, metavar="DB", help=words)
    add("--backoff", type=float, metavar="DB", help="RMS below the amplifier's saturation")
    group = parser.add_argument_group("choose for that hardware")
    words = "choose, and pass or fail, by the packets that leave it; print the options for tx"
    group.add_argument("--at-antenna", action="store_true", help=words)
    add_antenna_options(group, "auto")
    words = f"as for tx (default: {DEFAULT_MCS})"
    group.add_argument("--mcs", choices=_native.MCS_NAMES, metavar="NAME", help=words)
    parser.add_argument("-o", "--output", metavar="FILE", help="save the chosen smoother, or -")
    parser.add_argument("--plot", metavar="PNG", help="draw the spectra under the mask")


def run(args: argparse.Namespace) -> int:
    grid = _options.grid_from(args)
    mask = mask_from(args, grid)
    with _output.progress("designing", None, " spectra") as bar:
        design = for_mask(
            grid,
            mask,
            aclr_db=args.aclr,
            guard=args.guard,
            level_db=args.level,
            channel=args.channel,
            max_interference_db=args.max_interference,
            fft_windows=args.fft_windows,
            family=args.family,
            max_length=args.max_length,
            device_rate=args.device_rate,
            offset_hz=args.offset or 0,
            bits=args.bits,
            converter_backoff_db=args.converter_backoff,
            backoff_db=args.backoff,
            at_antenna=args.at_antenna,
            calibration=calibration_from(args),
            max_evm_db=args.max_evm,
            mcs=args.mcs,
            progress=bar.update,
        )
    if design.smoother and args.output:
        with output_file(args.output) as file:
            file.write(_native.smoother_json(design.smoother).encode())
    if args.plot:
        draw(args.plot, design)
    keys = ["passes", "margin_db", "checked_to_hz", "warnings"]
    keys += ["highest_level_db", "least_backoff_db", "max_evm_db"] * args.at_antenna
    result = {key: getattr(design, key) for key in keys} | {
        "choice": design.best.family if design.passes else None,
        "smoothers": list(map(figures, design.candidates)),
        "obstacles": [one.option for one in design.obstacles],
        "carriers": fewer_carriers(args, design),
        "mask": mask_json(mask) if mask else None,
    }
    if args.at_antenna:
        result["level_db"] = design.best.level_db
        result["tx_options"] = tx_options(args, design) if design.passes else None
    if not args.device_rate and design.device_rate != grid.samp_rate:
        reason = "as in the calibration" if args.predistort else "which covers the mask"
        _output.note(f"Device rate: {design.device_rate / 1e6:g} MS/s, {reason}")
    _output.report(args, result, text(args, design))
    for warning in design.warnings if args.json else ():
        _output.note(warning)
    for obstacle in design.obstacles:
        _output.note(f"In the way: {obstacle.words}.")
    return 0 if design.passes else _output.FAILED
