# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous calibrate: learn an amplifier from what was sent and what came out."""

import argparse

from .._antenna.calibrate import calibrate
from .._recordings import open_recording
from ._numbers import number
from ._output import note, report
from ._recording import RECORDING_HELP, add_format_option


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sent", metavar="SENT", help=f"what went to the radio: {RECORDING_HELP}")
    parser.add_argument("heard", metavar="HEARD", help="a recording of the amplifier's output")
    parser.add_argument("-o", "--output", metavar="FILE", help="save the calibration, or -")
    parser.add_argument("--plot", metavar="PNG", help="draw AM/AM, AM/PM and the spectra")
    add_format_option(parser)
    add_format_option(parser, "--heard-format")
    rate = number(above=0)
    parser.add_argument(
        "--device-rate", "--samp-rate", type=rate, metavar="HZ", help="of SENT (default: its own)"
    )
    parser.add_argument(
        "--heard-rate", type=rate, metavar="HZ", help="of HEARD (default: its own, or SENT's)"
    )


def run(args: argparse.Namespace) -> int:
    with (
        open_recording(args.sent, note, args.format) as sent,
        open_recording(args.heard, note, args.heard_format or args.format) as heard,
    ):
        found = calibrate(sent, heard, args.device_rate, args.heard_rate)
    if args.plot:
        found.plot(args.plot)
    if args.output:
        found.save(args.output)
    cfo = f"{found.cfo_hz:.1f} Hz" if found.samp_rate else f"{found.cfo:.3g} cycles a sample"
    memory = f"{found.memory_terms} terms with memory" if found.memory_terms else "no memory"
    text = (
        f"delay {found.delay:.2f} samples, clock {found.clock_ppm:+.2f} ppm, CFO {cfo}, "
        f"gain {found.gain_db:.2f} dB at {found.phase_deg:.0f} degrees\n"
        f"model: {memory}; NMSE {found.nmse_db:.1f} dB on unseen samples, "
        f"against {found.linear_nmse_db:.1f} dB for a linear one\n"
        f"beside the signal, it accounts for {found.regrowth_removed_db:.1f} dB of what they hold\n"
        f"it saw peaks up to {found.top_db:.1f} dBFS, "
        f"and can correct those up to {found.reach_db:.1f} dBFS"
    ) + f"\nsaved as {args.output}" * (args.output not in (None, "-"))
    result = {key: x for key, x in vars(found).items() if key not in ("calibration", "_learnt")}
    report(args, result | {"output": args.output}, text)
    for warning in found.warnings:
        note(warning)
    return 0
