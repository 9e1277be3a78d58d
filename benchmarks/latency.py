# SPDX-License-Identifier: GPL-3.0-or-later
"""Waiting times: from a PDU in to a PDU out, and from a cold start to the first packet."""

import os
import queue
import subprocess
import sys
import tempfile
import time

import numpy as np
from gnuradio import ncontinuous as nc
from links import Ours, chain, payload

_PRESETS = ("wifi", "sdr", "paper", "lte20")


def _delays(preset: str, count: int) -> list[float]:
    """Send packets one at a time through an idle loopback."""
    grid, arrivals = nc.Numerology.preset(preset), queue.SimpleQueue[float]()
    sender, receiver = Ours(grid, "qpsk-1/2", 1500).sender(), nc.packet_rx(grid)
    receiver._on_packet(lambda *_: arrivals.put(time.perf_counter()))
    graph, data, delays = chain(sender, receiver), payload(1500), []
    graph.start()
    for _ in range(count):
        time.sleep(0.002)
        start = time.perf_counter()
        sender.send(data)
        delays.append(arrivals.get(timeout=10) - start)
    sender.finish()
    graph.wait()
    return delays


def _cold_start(preset: str) -> float:
    with tempfile.TemporaryDirectory() as home:  # holds no FFTW wisdom
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, __file__, preset], env=os.environ | {"HOME": home}, check=True
        )
        return time.perf_counter() - start


def report() -> None:
    print("| grid | in to out, median | 99th percentile | new process to first packet |")
    print("|---" * 4 + "|")
    for preset in _PRESETS:
        usual, worst = 1e3 * np.percentile(_delays(preset, 500), [50, 99])
        print(f"| `{preset}` | {usual:.2f} ms | {worst:.2f} ms | {_cold_start(preset):.2f} s |")


if __name__ == "__main__":
    _delays(sys.argv[1], 1)
