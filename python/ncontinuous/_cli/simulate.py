# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous simulate: error rates and SINR, simulated beside theory."""

import argparse
import math
from contextlib import nullcontext
from dataclasses import asdict
from typing import Any

import numpy as np

from .._native import MAX_PAYLOAD_LEN, MCS_NAMES
from .._numerology import Numerology
from ..baselines import Conventional, TimeDomain
from ..baselines._schemes import Scheme
from ..simulation import Result, simulate
from ..simulation._cluster import dask_executor
from ..simulation._simulate import CHANNEL_KNOWLEDGE, MAX_BITS, TARGET_ERRORS, TARGET_PACKET_ERRORS
from . import _options, _output
from ._numbers import whole

_BASELINES = {"conventional": Conventional, "td-nc-ofdm": TimeDomain}


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 10,20,30") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_grid_options(parser)
    _options.add_smoother_options(parser)
    group = parser.add_argument_group(
        "baselines", f"--smoother also takes {' and '.join(_BASELINES)}, with --order."
    )
    group.add_argument(
        "--iterations", type=int, default=0, metavar="N", help="of their receiver (default: 0)"
    )
    group = parser.add_argument_group(
        "link", "--channel is the link's too (default: EVA), or awgn."
    )
    group.add_argument(
        "--mcs",
        choices=MCS_NAMES,
        default="16qam",
        metavar="NAME",
        help="as for tx; a coded scheme gives packet error rates too (default: 16qam)",
    )
    group.add_argument(
        "--packet-size",
        type=whole(1, MAX_PAYLOAD_LEN),
        default=1500,
        metavar="BYTES",
        help="for a coded scheme (default: 1500)",
    )
    group.add_argument(
        "--ebn0",
        type=_numbers,
        default=[0, 10, 20, 30],
        metavar="DB[,DB...]",
        help="Eb/N0 of each point (default: 0,10,20,30)",
    )
    group.add_argument(
        "--timing-offset",
        type=int,
        default=0,
        metavar="SAMPLES",
        help="how late the FFT window is, or how early if negative",
    )
    group.add_argument(
        "--cfo", type=float, default=0.0, metavar="SPACINGS", help="frequency offset"
    )
    group.add_argument(
        "--channel-knowledge",
        choices=CHANNEL_KNOWLEDGE,
        default="ideal",
        help="ideal (default); or from every second symbol, by least squares or by zf_receiver",
    )
    group = parser.add_argument_group("run")
    group.add_argument(
        "--target-errors",
        type=float,
        metavar="N",
        help=f"stop a point at this many bit errors (default: {TARGET_ERRORS}), "
        f"or with a code lost packets ({TARGET_PACKET_ERRORS})",
    )
    group.add_argument(
        "--max-bits",
        type=float,
        default=MAX_BITS,
        metavar="N",
        help="or at this many bits (default: %(default)g)",
    )
    group.add_argument("--seed", type=int, default=0, help="(default: 0)")
    group.add_argument("--workers", type=int, metavar="N", help="threads (default: one a core)")
    group.add_argument(
        "--cluster", "--dask", metavar="ADDRESS", help="work on this Dask scheduler's cluster"
    )


def _scheme(args: argparse.Namespace, grid: Numerology) -> Scheme:
    if args.smoother in _BASELINES:
        return _BASELINES[args.smoother](grid, args.order, args.iterations)
    if args.iterations:
        raise ValueError(
            f"--iterations {args.iterations} needs --smoother {' or '.join(_BASELINES)}"
        )
    return _options.smoother_from(args, grid)


def _table(result: Result) -> str:
    def cell(value: float, form: str) -> str:
        return "-" if math.isnan(value) else format(value, form)

    def intervals(lows: Any, highs: Any) -> list[str]:
        return [f"{low:.2e} to {high:.2e}" for low, high in zip(lows, highs, strict=True)]

    columns = {
        "Eb/N0 dB": [cell(value, "g") for value in result.ebn0_db],
        "BER": [cell(value, ".2e") for value in result.ber],
        "95% interval": intervals(result.ber_low, result.ber_high),
        "theory": [cell(value, ".2e") for value in result.ber_theory],
        "errors": [str(value) for value in result.errors],
        "bits": [str(value) for value in result.bits],
        "SINR dB": [cell(value, ".2f") for value in result.sinr_db],
        "theory dB": [cell(value, ".2f") for value in result.sinr_theory_db],
    }
    if result.per is not None:
        counts = np.column_stack([np.array(result.packet_errors), np.array(result.packets)])
        columns = {
            "Eb/N0 dB": columns["Eb/N0 dB"],
            "PER": [cell(value, ".2e") for value in result.per],
            "95% interval": intervals(result.per_low, result.per_high),
            "lost": [f"{lost} of {sent}" for lost, sent in counts],
            **{title: columns[title] for title in ("BER", "SINR dB", "theory dB")},
        }
    padded = [
        [text.rjust(max(map(len, [title, *cells]))) for text in (title, *cells)]
        for title, cells in columns.items()
    ]
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))


def run(args: argparse.Namespace) -> int:
    grid = _options.grid_from(args)
    scheme = _scheme(args, grid)
    cluster = dask_executor(args.cluster) if args.cluster else nullcontext((None, None))
    with cluster as (executor, threads), _output.progress("simulating", 100, "%") as bar:
        result = simulate(
            grid,
            scheme,
            args.ebn0,
            args.mcs,
            args.channel or "EVA",
            args.timing_offset,
            args.cfo,
            channel_knowledge=args.channel_knowledge,
            target_errors=args.target_errors,
            max_bits=args.max_bits,
            seed=args.seed,
            workers=threads if args.workers is None else args.workers,
            executor=executor,
            packet_size=args.packet_size,
            progress=lambda share: bar.update(100 * share - bar.n),
        )
    fields = {"smoother": scheme.label, "mcs": args.mcs, "seed": args.seed}
    fields |= {name: value for name, value in asdict(result).items() if value is not None}
    del fields["carrier_sinr_db"]
    _output.report(args, fields, _table(result))
    return 0
