# SPDX-License-Identifier: GPL-3.0-or-later
"""--standard, for smooth and inspect."""

import argparse
import math
from dataclasses import asdict
from typing import Any

from .. import standards
from .._recordings import output_format, write_recording
from .._standards.stream import Report, StandardStream, rate_of
from . import _output
from ._numbers import number
from ._options import DEFAULT_FAMILY
from ._recording import recording_from

_FLOAT32_DB = -130  # an error below it is rounding
# What the standard decides, or what belongs to another kind of report.
_OTHER_OPTIONS = (
    *("preset", "fft_len", "cp_len", "carriers", "length", "guard"),
    *("mask", "plot", "device_rate", "offset"),
)


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add --standard, and --channel-width unless the mask's options have it."""
    group = parser.add_argument_group("standard")
    group.add_argument(
        "--standard",
        choices=standards.NAMES,
        help="find the grid from the signal, and measure as this standard does; "
        "--samp-rate is then the recording's",
    )
    if "--channel-width" not in parser._option_string_actions:
        group.add_argument(
            "--channel-width",
            type=number(above=0),
            metavar="HZ",
            help="of the standard's channel (default: by the carriers in use)",
        )


def _refuse_other_options(args: argparse.Namespace) -> None:
    given = [name for name in _OTHER_OPTIONS if getattr(args, name, None) is not None]
    if given := given + ["smoother"] * (args.smoother not in (None, DEFAULT_FAMILY)):
        raise ValueError(f"--{given[0].replace('_', '-')} does not go with --standard")


def _figure(value: float, unit: str) -> str:
    return f"under {_FLOAT32_DB} {unit}" if value < _FLOAT32_DB else f"{value:.1f} {unit}"


def _print(args: argparse.Namespace, report: Report, cleaned: bool) -> None:
    result: dict[str, Any] = asdict(report)
    before, after = result.pop("before"), result.pop("after")
    before["evm_db"], after["evm_db"] = result.pop("evm_before_db"), result.pop("evm_after_db")
    lines = [
        f"Signal     {report.mode}, at {report.samp_rate / 1e6:.6g} MS/s",
        f"Symbols    {report.symbols}, from sample {report.first_symbol}; "
        f"CFO {round(report.cfo_hz):+d} Hz",
    ]
    if cleaned:
        beside = f", and a filter on the {report.filtered_share:.2%} of samples between its runs"
        lines.append(
            f"Method     {report.method}"
            + beside * (report.method == "smoother" and report.filtered_share > 0)
        )
    else:
        for key in ("method", "filtered_share", "evm_added_db", "meets_limits"):
            del result[key]
    added = f"; added: {_figure(report.evm_added_db, 'dB')}" * cleaned
    for key, title, rest in (
        ("highest_dbr", "Level", f", the highest beyond {report.edge_hz / 1e6:.4g} MHz"),
        ("aclr_db", "ACLR", ""),
        ("shoulder_db", "Shoulder", ""),
        ("mask_margin_db", "Margin", f", under the mask {report.mask}"),
        ("evm_db", "EVM", f", at the worst FFT window{added}"),
    ):
        name, _, unit = key.rpartition("_")
        if cleaned:
            result |= {f"{name}_before_{unit}": before[key], f"{name}_after_{unit}": after[key]}
        else:
            result[key] = before[key]
        old, new = (_figure(one[key], unit.replace("db", "dB")) for one in (before, after))
        if not math.isnan(after[key]):
            lines.append(f"{title:11}{f'{old} before, {new} after' if cleaned else old}{rest}")
    for note in result.pop("notes"):
        _output.note(note)
    _output.report(args, result, "\n".join(lines))


def inspect(args: argparse.Namespace) -> int:
    """Run inspect --standard."""
    _refuse_other_options(args)
    with recording_from(args) as source, _output.progress("reading", source.length, "S") as bar:
        report = standards.inspect(
            args.standard, source, args.samp_rate, args.channel_width, bar.update
        )
    _print(args, report, cleaned=False)
    return 0


def smooth(args: argparse.Namespace) -> int:
    """Run smooth --standard."""
    _refuse_other_options(args)
    with recording_from(args) as source:
        rate = rate_of(source, args.standard, args.samp_rate)
        rounded = output_format(args.output, like=source).rounding
        stream = StandardStream(args.standard, rate, args.channel_width, rounded=rounded)
        target = write_recording(
            args.output,
            _output.note,
            None,
            f"{args.standard}, smoothed",
            device_rate=rate,
            like=source,
        )
        with target as writer, _output.progress("smoothing", source.length, "S") as bar:
            for block in source.blocks(1 << 17):
                for ready in stream.process(block):
                    writer.write(ready)
                bar.update(block.size)
            for ready in stream.finish():
                writer.write(ready)
            report = stream.report()
    _print(args, report, cleaned=True)
    return 0
