# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the benchmarks, and print the tables of the manual."""

import argparse
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import _bench
import command_cost
import decoders
import latency
import speed
from gnuradio import gr
from gnuradio.ncontinuous import _native

_ROOT = Path(__file__).parent.parent
_PARTS = (
    *("speed", "decoders", "latency", "command", "real-time", "low-pass", "notch-design"),
    *("sensitivity", "schemes", "floor", "faults", "neighbours", "doppler", "antennas"),
    *("antenna", "link", "standards", "notches", "soak"),
)


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{model[1] if model else os.uname().machine}, {os.cpu_count()} cores, "
        f"{_native.simd_level()}; GNU Radio {gr.version()}, liquid-dsp {_bench.liquid_version()}"
    )


def _run(part: str, args: argparse.Namespace) -> bool:
    if part == "speed":
        return speed.report(args.rounds, args.only)
    # Imported late, to keep SciPy and Matplotlib out of the memory that `speed` reports.
    sys.path.append(str(_ROOT / "tests/helpers"))  # for the models of channels and hardware
    import antenna
    import low_pass
    import moving
    import neighbours
    import notch_design
    import notches
    import sensitivity
    import soak
    import standards
    import two_way

    if part == "soak":
        return soak.report(args.minutes)
    steps: dict[str, list[Callable[[], None]]] = {
        "decoders": [partial(decoders.report, args.rounds)],
        "link": [two_way.report],
        "standards": [
            standards.every_mode,
            partial(standards.beside_a_low_pass, args.rounds, args.plot.with_name("standards.png")),
            partial(standards.speed, args.rounds),
        ],
        "notch-design": [partial(notch_design.report, args.rounds)],
        "notches": [
            partial(notches.fm_audio, args.plot.with_name("notch.png")),
            notches.change_time,
        ],
        "doppler": [partial(moving.curves, args.plot.with_name("doppler.png"))],
        "antennas": [moving.antennas],
        "latency": [latency.report],
        "command": [partial(command_cost.report, args.rounds)],
        "real-time": [partial(antenna.real_time, args.rounds)],
        "low-pass": [partial(low_pass.report, args.rounds)],
        "sensitivity": [partial(sensitivity.curves, args.plot)],
        "schemes": [partial(sensitivity.schemes, args.only)],
        "floor": [sensitivity.floor],
        "faults": [sensitivity.faults],
        "neighbours": [
            neighbours.rejection,
            neighbours.cost,
            partial(neighbours.curves, args.plot.with_name("neighbour.png")),
        ],
        "antenna": [antenna.spectra],
    }
    for step in steps[part]:
        step()
        print()
    return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(_PARTS)} (default: all but soak)")
    parser.add_argument("--rounds", type=int, default=5, help="runs behind a median (default: 5)")
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="only such rows of speed or schemes"
    )
    parser.add_argument("--minutes", type=float, default=10, help="of soak (default: 10)")
    parser.add_argument("--plot", type=Path, default=_ROOT / "build" / "sensitivity.png")
    args = parser.parse_args()
    for part in set(args.parts) - set(_PARTS):
        parser.error(f"unknown part {part!r}: choose from {', '.join(_PARTS)}")
    if args.rounds < 1:
        parser.error(f"--rounds must be at least 1, not {args.rounds}")

    gr.logging().set_default_level(gr.log_levels.warn)  # or each large buffer is announced
    print(_machine())
    whole = True
    for part in args.parts or _PARTS[:-1]:
        print(f"\n## {part}\n", flush=True)
        whole &= _run(part, args)
    if not whole:
        print("Packets were lost.", file=sys.stderr)
    return 0 if whole else 1


if __name__ == "__main__":
    sys.exit(main())
