# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of speeds: ours and a peer in turn, each run in a process of its own."""

import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median
from typing import NamedTuple

import contenders as c
from gnuradio import ncontinuous as nc
from links import Liquid, Ours, Stock


class Contender(NamedTuple):
    name: str
    prepare: Callable[[nc.Numerology, int], c.Job]
    megasamples: int  # about half a second's worth


class Row(NamedTuple):
    preset: str
    ours: Contender
    peer: Contender
    target: float


class Run(NamedTuple):
    per_cpu_second: float
    per_wall_second: float
    peak_mib: float
    arrived: float


def _rows() -> Iterator[Row]:
    stock = Contender("stock FFT + prefixer", c.stock_modulator, 60)
    modulator = Contender("`modulator`", c.modulator, 250)
    kernel = Contender("modulator kernel", c.modulator_kernel, 300)
    yield Row("paper", kernel, Contender("FFTW alone", c.fftw, 400), 0.5)
    yield Row("paper", modulator, stock, 5)
    yield Row("wifi", modulator, stock, 2.5)
    yield Row("paper", Contender("`smooth_adder`", c.smooth_adder, 200), stock, 3)

    def rx(name: str, megasamples: int, **link: object) -> Contender:
        return Contender(name, partial(c.receiver, **{"size": 1500, **link}), megasamples)  # type: ignore[arg-type]

    tx = Contender("`packet_tx`, `16qam`", partial(c.packet_tx, mcs="16qam", size=1500), 150)
    liquid_tx = Contender("liquid-dsp", partial(c.liquid_tx, mcs="16qam", size=1500), 40)
    uncoded = rx("`packet_rx`, `16qam`", 60, kind=Ours, mcs="16qam")
    coded = rx("`packet_rx`, `16qam-1/2`", 40, kind=Ours, mcs="16qam-1/2")
    liquid_rx = rx("liquid-dsp, uncoded", 12, kind=Liquid, mcs="16qam")
    on_noise = Contender("`packet_rx` on noise", c.receiver_on_noise, 100)
    sync_on_noise = Contender("`cp_sync` on noise", partial(c.cp_sync, signal=False), 100)
    sync = Contender("on signal", partial(c.cp_sync, signal=True), 100)
    for ours, peer, target in (
        (tx, liquid_tx, 2),
        (uncoded, liquid_rx, 3),
        (coded, liquid_rx, 1),
        (on_noise, uncoded._replace(name="on signal"), 1),
        (sync_on_noise, sync, 1),
    ):
        yield from (Row(preset, ours, peer, target) for preset in ("wifi", "paper"))
    short = rx("`packet_rx`, 96 bytes, `qpsk`", 30, kind=Ours, mcs="qpsk", size=96)
    yield Row("wifi", short, rx("stock `ofdm_rx`", 2, kind=Stock, mcs="qpsk", size=96), 10)
    viterbi = Contender("Viterbi decoder, in bits", partial(c.viterbi, stock=False), 60)
    yield Row("wifi", viterbi, Contender("gr-fec", partial(c.viterbi, stock=True), 20), 1)


def _run(contender: Contender, preset: str) -> Run:
    job = contender.prepare(nc.Numerology.preset(preset), contender.megasamples * 1_000_000)
    time.sleep(0.2)  # BLAS threads spin for a while after a design, and would be counted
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


def _cells(contender: Contender, run: Run) -> str:
    lost = "" if run.arrived == 1 else f" (lost {100 * (1 - run.arrived):.2g}%)"
    figures = f"{run.per_cpu_second:.4g} / {run.per_wall_second:.4g} / {run.peak_mib:.0f}"
    return f"{contender.name}{lost} | {figures}"


def report(rounds: int, only: str) -> bool:
    """Print the table. Return whether all our packets arrived."""
    print("Figures are MS per CPU second / MS per wall second / peak MiB of the process.\n")
    print("| grid | ours | | peer | | ratio, CPU | ratio, wall | goal, CPU |")
    print("|---" * 8 + "|")
    whole = True
    for row in _rows():
        if only not in f"{row.preset} {row.ours.name}":
            continue
        runs = [_run_apart(one, row.preset) for one in (row.ours, row.peer) * rounds]
        ours, peer = _summary(runs[::2]), _summary(runs[1::2])
        ratio = ours.per_cpu_second / peer.per_cpu_second
        print(
            f"| `{row.preset}` | {_cells(row.ours, ours)} | {_cells(row.peer, peer)} "
            f"| {ratio:.2f} | {ours.per_wall_second / peer.per_wall_second:.2f} "
            f"| {row.target:g}{'' if ratio >= row.target else ', missed'} |",
            flush=True,
        )
        whole &= ours.arrived == 1
    return whole
