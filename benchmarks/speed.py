# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of speeds: ours and a peer in turn, each run in a process of its own."""

import multiprocessing
import re
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import contenders as c
from gnuradio import ncontinuous as nc
from links import Liquid, Ours, Stock, TunedStock
from tables import header, row


class Contender(NamedTuple):
    name: str
    prepare: Callable[[nc.Numerology, int], c.Job]
    megasamples: int  # a third of a second's worth, or so


class Row(NamedTuple):
    preset: str
    ours: Contender
    peers: tuple[Contender, ...]


class Run(NamedTuple):
    per_cpu_second: float
    per_wall_second: float
    peak_mib: float
    arrived: float


def _rows() -> Iterator[Row]:
    def rx(name: str, megasamples: int, **link: Any) -> Contender:
        return Contender(name, partial(c.receiver, **link), megasamples)

    stock = tuple(
        Contender(f"stock, {name}", partial(c.stock_modulator, tuned=tuned), 60)
        for name, tuned in (("like buffers", True), ("as shipped", False))
    )
    tx = Contender("`packet_tx`, `16qam`", partial(c.packet_tx, mcs="16qam", size=1500), 100)
    liquid_tx = Contender("liquid-dsp", partial(c.liquid_tx, mcs="16qam", size=1500), 25)
    liquid_rx = (rx("liquid-dsp, uncoded", 8, kind=Liquid, mcs="16qam"),)
    coded = rx("`packet_rx`, `16qam-1/2`", 30, kind=Ours, mcs="16qam-1/2")
    # That is 3 dB above its threshold.
    ldpc = rx("`packet_rx`, `16qam-ldpc-1/2`", 25, kind=Ours, mcs="16qam-ldpc-1/2", esn0_db=9.1)
    kernel = Contender("modulator kernel", c.modulator_kernel, 150)
    for ours, peers in (
        (Contender("`modulator`", c.modulator, 150), stock),
        (Contender("`modulator`, centred", partial(c.modulator, family="centred"), 150), stock[:1]),
        (kernel, (Contender("FFTW alone", c.fftw, 200),)),
        (Contender("`smooth_adder`", c.smooth_adder, 100), stock[:1]),
        (tx, (liquid_tx,)),
        (coded, liquid_rx),
        (ldpc, liquid_rx),
    ):
        yield from (Row(preset, ours, peers) for preset in ("wifi", "sdr", "paper", "lte20"))
    short = {"mcs": "qpsk", "size": 96}
    stock_rx = (
        rx("stock `ofdm_rx`, like buffers", 2, kind=TunedStock, **short),
        rx("stock `ofdm_rx`, as shipped", 2, kind=Stock, **short),
    )
    yield Row("wifi", rx("`packet_rx`, 96 bytes, `qpsk`", 20, kind=Ours, **short), stock_rx)
    on_noise = Contender("`packet_rx` on noise", c.receiver_on_noise, 60)
    yield Row("sdr", on_noise, (coded._replace(name="on `16qam-1/2`"),))
    sync_on_noise = Contender("`cp_sync` on noise", partial(c.cp_sync, signal=False), 60)
    yield Row("sdr", sync_on_noise, (Contender("on signal", partial(c.cp_sync, signal=True), 60),))
    viterbi = Contender("Viterbi decoder, in bits", partial(c.viterbi, stock=False), 40)
    yield Row("wifi", viterbi, (Contender("gr-fec", partial(c.viterbi, stock=True), 15),))


def _run(contender: Contender, preset: str) -> Run:
    job = contender.prepare(nc.Numerology.preset(preset), contender.megasamples * 1_000_000)
    time.sleep(0.15)  # BLAS threads spin for a while after a design, and would be counted
    cpu, wall = time.process_time(), time.perf_counter()
    work = job()
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Run(work.samples / cpu / 1e6, work.samples / wall / 1e6, peak_mib, work.arrived)


def _run_apart(contender: Contender, preset: str) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(_run, contender, preset).result()


def _summary(runs: list[Run]) -> Run:
    cpu, wall, peak, arrived = zip(*runs, strict=True)
    return Run(median(cpu), median(wall), median(peak), min(arrived))


def _cells(contender: Contender, run: Run) -> tuple[str, str]:
    lost = "" if run.arrived == 1 else f" (lost {100 * (1 - run.arrived):.2g}%)"
    figures = f"{run.per_cpu_second:.4g} / {run.per_wall_second:.4g} / {run.peak_mib:.0f}"
    return contender.name + lost, figures


def report(rounds: int, only: str) -> bool:
    """Print the table. Return whether all our packets arrived."""
    print("Figures are MS per CPU second / MS per wall second / peak MiB of the process.\n")
    header("grid", "ours", "", "peer", "", "ratio, CPU", "ratio, wall")
    whole = True
    for preset, ours, peers in _rows():
        if not re.search(only, f"{preset} {ours.name}"):
            continue
        runs = [[_run_apart(one, preset) for one in (ours, *peers)] for _ in range(rounds)]
        our_run, *peer_runs = (_summary(list(column)) for column in zip(*runs, strict=True))
        for peer, run in zip(peers, peer_runs, strict=True):
            ratios = (f"{a / b:.2f}" for a, b in zip(our_run[:2], run[:2], strict=True))
            row(f"`{preset}`", *_cells(ours, our_run), *_cells(peer, run), *ratios)
        whole &= our_run.arrived == 1
    return whole
