# SPDX-License-Identifier: GPL-3.0-or-later
"""Fig12."""

import math
from dataclasses import replace

from ... import design
from ...analysis import multiplications
from ...baselines import Conventional, TimeDomain
from ._chart import Panel
from ._setting import CP_LEN, GRID, Run


def _counts(carriers: int, order: int) -> dict[str, int]:
    grid = replace(GRID, carriers=tuple(range(-carriers // 2, carriers // 2)))
    counts = {
        "plain OFDM: its split-radix IFFT": grid.fft_len * (int(math.log2(grid.fft_len)) - 3) + 4,
        f"raised cosine, L={CP_LEN}, as a cross-fade": 2 * CP_LEN,
    }
    for length in (36, 72, 144, 1000):
        smoother = design.low_interference(grid, order, length)
        counts[f"low-interference, L={length}"] = multiplications(grid, smoother)
    return counts | {
        "conventional": multiplications(grid, Conventional(grid, order)),
        "conventional, P factored": multiplications(grid, Conventional(grid, order), factored=True),
        "TD-NC-OFDM": multiplications(grid, TimeDomain(grid, order)),
    }


def fig12(run: Run) -> list[Panel]:
    orders, sizes = range(9), (64, 128, 256, 384, 512, 768, 1024)
    panels = []
    for title, quantity, values, counts in (
        ("K = 256", "order", orders, [_counts(256, order) for order in orders]),
        ("N = 2", "carriers", sizes, [_counts(size, 2) for size in sizes]),
    ):
        panel = Panel(title, quantity, "multiplications", "y")
        for label in counts[0]:
            panel.add(label, "theory", values, [count[label] for count in counts])
        panels.append(panel)
    return panels
