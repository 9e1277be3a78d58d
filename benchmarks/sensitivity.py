# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet error rate in white noise, and what a cheap radio's faults cost."""

from collections.abc import Callable
from pathlib import Path

import impairments
import numpy as np
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._plot import picture
from links import Link, Liquid, Ours, Samples, Stock
from scipy.special import erfc

_Fault = Callable[[np.random.Generator, Samples], Samples]


def _bursts(link: Link, count: int) -> list[Samples]:
    return np.split(link.frames(count), count)


def _error_rate(
    link: Link, bursts: list[Samples], esn0_db: float, fault: _Fault | None = None
) -> float:
    """The gaps are long enough, and the CFO is small enough, for every contender."""
    rng, gap = np.random.default_rng(0), 4 * link.grid.fft_len
    samples = impairments.scattered(rng, link.grid, bursts, esn0_db, max_cfo=0.2, min_gap=gap)
    return 1 - link.receiver(fault(rng, samples) if fault else samples)() / len(bursts)


def _threshold_db(link: Link, bursts: list[Samples], fault: _Fault | None = None) -> float:
    """Return the Es/N0 at which 90% of the packets arrive, by bisection to 0.05 dB."""
    low, high = 0.0, 25.6
    while high - low > 0.06:
        middle = (low + high) / 2
        passes = _error_rate(link, bursts, middle, fault) <= 0.1
        low, high = (low, middle) if passes else (middle, high)
    return high if high < 25.6 else np.inf


def curves(path: Path) -> None:
    """Plot the packet error rate of each link, and print where it passes 10%."""
    grid, size, points = nc.Numerology.preset("wifi"), 96, np.arange(0, 24.5, 1)
    links = {
        "ours, qpsk-1/2": Ours(grid, "qpsk-1/2", size),
        "ours, qpsk": Ours(grid, "qpsk", size),
        "liquid-dsp, QPSK": Liquid(grid, "qpsk", size),
        "stock ofdm_rx, QPSK": Stock(grid, "qpsk", size),
    }
    fine = np.arange(0, 24, 0.01)
    theory = 1 - (1 - erfc(np.sqrt(10 ** (fine / 10) / 2)) / 2) ** (8 * (size + 4))
    print("| link | Es/N0 for 90% of packets |\n|---|---|")
    with picture(path, (7, 4.2)) as figure:
        axes = figure.subplots()
        for name, link in links.items():
            bursts = _bursts(link, 1000)
            rates = np.array([_error_rate(link, bursts, point) for point in points])
            axes.semilogy(points[rates > 0], rates[rates > 0], "o-", markersize=4, label=name)
            print(f"| {name} | {_threshold_db(link, bursts):.1f} dB |", flush=True)
        print(f"| ideal receiver, QPSK | {fine[np.argmax(theory < 0.1)]:.1f} dB |")
        axes.semilogy(fine, theory, "k--", linewidth=1, label="ideal receiver, QPSK")
        axes.set(xlabel="Es/N0 (dB)", ylabel="packet error rate", xlim=(0, 24), ylim=(8e-4, 1.3))
        axes.set_title("96-byte packets on the wifi grid, 1000 a point")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False)
    print(f"\nThe curves are in {path}.")


def faults() -> None:
    """Print the Es/N0 that each fault costs, at a cheap radio's level and 10 dB worse."""
    grid, severities = nc.Numerology.preset("sdr"), (0, 10)
    columns: dict[str, dict[str, str]] = {}
    for mcs in ("qpsk-1/2", "16qam-1/2", "64qam-3/4"):
        link = Ours(grid, mcs, 1500)
        bursts = _bursts(link, 200)
        clean = _threshold_db(link, bursts)
        levels = [
            impairments.cheap_radio_faults(grid, impairments.power(bursts[0]), s)
            for s in severities
        ]
        columns[mcs] = {"none: Es/N0 for 90% of packets": f"{clean:.1f}"}
        for name in levels[0]:
            costs = (_threshold_db(link, bursts, level[name]) - clean for level in levels)
            columns[mcs][name] = " / ".join(f"{c:+.1f}" if c < np.inf else "fails" for c in costs)
    print(
        f"| fault | {' | '.join(f'`{mcs}`' for mcs in columns)} |\n{'|---' * (len(columns) + 1)}|"
    )
    for name in columns[mcs]:
        print(f"| {name} | {' | '.join(column[name] for column in columns.values())} |")
