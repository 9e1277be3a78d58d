# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzz each parser: with libFuzzer and the sanitizers in C++, and with Atheris in Python."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._recordings import write_recording
from other_programs import file_meta, sdriq, uff
from python_targets import SEPARATOR, TARGETS
from support import transmit

HERE = Path(__file__).resolve().parent
FORMATS = HERE.parent / "formats"
NATIVE = ("frame", "samples", "smoother")
MASKS = (
    "offset (MHz),level (dBr)\n9,0\n11,-20\n±20,-28\n>30,-40\n",
    "# RBW 100 kHz\nstart;stop;class A (dBm);class B (dBm)\n0;1,5 MHz;-13;-20\n1.5M;≥15;-25;-30\n",
    "offset from channel edge\tdBc\tRBW\n0-50 %\t-25\t4 kHz\n50 to 250%\t-35\t4k\n",
)


def recorded(name):
    grid = nc.Numerology(16, [4, 3], [-2, 1], 1e3)
    with tempfile.TemporaryDirectory() as folder:
        options = {"device_rate": 4e3, "offset_hz": 9, "smoother": "plain OFDM"}
        with write_recording(f"{folder}/{name}", print, grid, "seed", None, 1e6, **options) as out:
            out.write(np.linspace(0, 1, 9))
        return Path(folder, name).read_bytes()


def seeds(target):
    """Return good inputs to start from."""
    wifi = nc.Numerology.preset("wifi")
    if target == "frame":
        return [bytes([index, 40, 0, 1, 8, 0]) for index in range(len(nc.MCS_NAMES))]
    if target == "samples":
        bursts = (transmit(wifi, [b"seed"], mcs)[0] for mcs in ("16qam-1/2", "qpsk-ldpc-1/2"))
        return [
            (burst + tone * 1j ** np.arange(len(burst))).astype("F").tobytes()
            for burst in bursts
            for tone in (0, 0.3)
        ]
    if target == "smoother":
        tiny = nc.design.low_interference(nc.Numerology(8, 2, [-1, 1, 2]), 1)
        return [nc._native.smoother_json(tiny).encode()]
    if target == "transfer":
        lines = (FORMATS / "v2/file-transfer-packets.txt").read_text().splitlines()
        packets = [bytes.fromhex(line) for line in lines if re.fullmatch("[0-9a-f]+", line)]
        stored = [path.read_bytes() for path in sorted(FORMATS.glob("v2/file-transfer.partial*"))]
        return [
            SEPARATOR.join(parts) for parts in ([b"", b"", *packets[2:]], stored + packets[-3:])
        ]
    if target == "stream":
        lines = (FORMATS / "v3/stream-packets.txt").read_text().splitlines()
        packets = [bytes.fromhex(line[5:]) for line in lines if line.startswith("open ")]
        return [SEPARATOR.join(packets[skipped:]) for skipped in (0, 1)]
    if target == "link":
        lines = (FORMATS / "v3/link-frames.txt").read_text().splitlines()
        return [SEPARATOR.join(bytes.fromhex(line) for line in lines if line[0] != "#")]
    if target == "calibration":
        term = {"signal_delay": 1, "envelope_delay": -2, "coefficients": [0.1, 0]}
        curve = {"top": 0.9, "gains": [1, 0, 0.9, 0.1], "terms": [term]}
        whole = json.loads((FORMATS / "v2/calibration.json").read_text())
        return [json.dumps(whole | {"model": curve, "inverse": curve}).encode()]
    if target == "mask":
        return [text.encode() for text in MASKS]
    if target == "headers":
        with tempfile.TemporaryDirectory() as folder:
            inline = file_meta(Path(folder, "a"), np.arange(9) + 0j, segment=4).read_bytes()
        kinds = (sdriq(b"12345678"), uff(b"12345678", room=500), inline, inline, b"sample_rate=5")
        return [bytes([index]) + content for index, content in enumerate(kinds)]
    if target == "sigmf_archive":
        return [recorded(f"a.sigmf{ending}") for ending in ("", ".gz", ".xz", ".zip")]
    return [recorded({"sigmf": "a.sigmf-meta", "wav": "a.wav"}[target])]


def fuzz(target, args):
    """Run one target, and tell whether it held."""
    found = HERE / "found" / target
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch) if args.runs else args.build / "corpus" / target
        corpus.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds(target)):
            (corpus / f"seed-{number}").write_bytes(seed)
        program = [sys.executable, HERE / "python_targets.py"]
        program = [args.build / "native_targets"] if target in NATIVE else program
        limits = ["-seed=1", f"-runs={args.runs}"] * bool(args.runs)
        options = [*(limits or [f"-max_total_time={args.seconds}"]), "-timeout=20"]
        result = subprocess.run(
            [*program, *options, f"-artifact_prefix={args.build}/{target}-", corpus]
            + [found] * found.exists(),
            env=os.environ | {"NCONTINUOUS_FUZZ": target},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    lines = result.stdout.splitlines()
    if result.returncode:
        report = (line for line in lines if not re.match(r"#\d+\t|INFO: Instrumenting", line))
        print(f"{target}: FAILED", *list(report)[-60:], sep="\n", flush=True)
        print(f"Once it is mended, keep that input in tests/fuzz/found/{target}/.")
    else:
        print(f"{target}: {next(line for line in lines[::-1] if 'Done' in line)}", flush=True)
    return not result.returncode


def main():
    names = [*NATIVE, *TARGETS]
    parser = argparse.ArgumentParser(prog="./run fuzz", description=__doc__)
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(names)} (default: all)")
    parser.add_argument("--seconds", type=int, default=180, help="for each (default: 180)")
    parser.add_argument("--runs", type=int, help="so many inputs each, from a fixed seed")
    args = parser.parse_intermixed_args()
    for name in set(args.targets) - set(names):
        parser.error(f"unknown target {name!r}: choose from {', '.join(names)}")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return not all(list(pool.map(lambda name: fuzz(name, args), args.targets or names)))


if __name__ == "__main__":
    sys.exit(main())
