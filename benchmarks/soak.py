# SPDX-License-Identifier: GPL-3.0-or-later
"""A long loopback at full speed, through noise and a frequency offset."""

import os
import time
from pathlib import Path

import _bench
from gnuradio import blocks
from gnuradio import ncontinuous as nc
from links import Ours, chain, noise, payload


def _resident_mib() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def report(minutes: float) -> bool:
    """Print what was lost and how memory grew. Return whether nothing was lost."""
    grid, data = nc.Numerology.preset("sdr"), payload(1500)
    sender, receiver = (
        Ours(grid, "16qam-1/2", len(data)).sender(queue_bytes=1 << 20),
        nc.packet_rx(grid),
    )
    adder, checker = blocks.add_cc(), _bench.checker(data)
    graph = chain(sender, blocks.rotator_cc(0.03), adder, receiver)
    graph.connect(_bench.replay(noise(100_003, 2e-4), 1, 1 << 40), (adder, 1))
    graph.msg_connect(receiver, "out", checker, "in")
    graph.start()
    memory = []
    for _ in range(10):
        end = time.monotonic() + 6 * minutes
        while time.monotonic() < end:
            sender.send(data)
        memory.append(_resident_mib())
    sender.finish()
    graph.wait()
    sent = sender.packets_sent()
    print(
        f"In {minutes:g} minutes {sent:,} packets were sent and {checker.count():,} arrived, "
        f"in {sent * sender.burst_len(len(data)) / 1e9:.1f} billion samples. Memory was "
        f"{memory[0]:.1f} MiB after a tenth of that time, and {memory[-1]:.1f} MiB at the end."
    )
    return bool(checker.count() == sent)
