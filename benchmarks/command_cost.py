# SPDX-License-Identifier: GPL-3.0-or-later
"""`ncontinuous tx` and `rx` beside the bare blocks, at two file sizes."""

import filecmp
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc

_PRESET, _MCS, _PACKET_SIZE = "sdr", "16qam", 1500


def _bare(direction: str, source: str, target: str) -> None:
    """The least that a script on the blocks can do: no transfer header, no check, no report."""
    grid, graph = nc.Numerology.preset(_PRESET), gr.top_block()
    if direction == "rx":
        receiver = nc.packet_rx(grid)
        graph.connect(blocks.file_source(gr.sizeof_gr_complex, source), receiver)
        with open(target, "wb") as file:
            receiver._on_packet(lambda data, _: file.write(data))
            graph.run()
        return
    sender = nc.packet_tx(grid, nc.design.low_interference(grid), _MCS, queue_bytes=1 << 20)
    graph.connect(sender, blocks.file_sink(gr.sizeof_gr_complex, target))
    graph.start()
    with open(source, "rb") as file:
        while data := file.read(_PACKET_SIZE):
            sender.send(data)
    sender.finish()
    graph.wait()


def _cost(*words: object) -> tuple[float, float]:
    """Return a process's CPU seconds and peak MiB, the latter as that process itself saw it."""
    command = [sys.executable, __file__, *map(str, words)]
    before = os.times()
    peak_kib = int(subprocess.check_output(command).split()[-1])
    return sum(os.times()[2:4]) - sum(before[2:4]), peak_kib / 1024


def _row(folder: Path, megabytes: int, rounds: int) -> None:
    sent, recording, received = folder / "sent", folder / "air.cf32", folder / "received"
    sent.write_bytes(os.urandom(megabytes * 10**6))
    options = ["--preset", _PRESET]
    steps = {
        "tx": (sent, recording, [*options, "--mcs", _MCS, "--packet-size", _PACKET_SIZE]),
        "rx": (recording, received, options),
    }
    costs: dict[tuple[str, bool], list[tuple[float, float]]] = {}
    for bare in [True, False] * rounds:
        for name, (source, target, extra) in steps.items():
            target.unlink(missing_ok=True)
            words = ["bare", name, source, target] if bare else [name, source, "-o", target, *extra]
            costs.setdefault((name, bare), []).append(_cost(*words))
        if not filecmp.cmp(sent, received, shallow=False):
            raise RuntimeError(f"the file of {megabytes} MB did not arrive whole")
    for name in steps:
        (seconds, peak), (least, _) = (
            map(median, zip(*costs[name, b], strict=True)) for b in (False, True)
        )
        figures = f"{seconds:.2f} | {least:.2f} | {seconds / least:.2f} | {peak:.0f}"
        print(f"| `{name}` | {megabytes} MB | {figures} |")


def report(rounds: int) -> None:
    print("| command | file | CPU seconds | bare blocks | ratio | peak MiB |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for megabytes in (4, 40):
            _row(Path(folder), megabytes, rounds)


if __name__ == "__main__":
    if sys.argv[1] == "bare":
        _bare(*sys.argv[2:])
    else:
        from gnuradio.ncontinuous._cli import main

        main()
    print(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
