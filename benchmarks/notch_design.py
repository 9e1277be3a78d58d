# SPDX-License-Identifier: GPL-3.0-or-later
"""The smoother for random sets of one to four notches: depth, interference and design time."""

import time

import numpy as np
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis
from tables import header, row


def report(rounds: int) -> None:
    header("grid", "highest level in a notch", "interference", "CPU time")
    for preset in ("wifi", "sdr", "paper", "lte20"):
        grid, rng = nc.Numerology.preset(preset), np.random.default_rng(0)
        base, window = nc.design.least_leakage(grid), -max(2, min(grid.cp_pattern) // 8)
        figures = []
        for count in [1, 2, 3, 4] * rounds:
            widths = rng.random(count) * max(len(grid.carriers) / 2 / count - 12, 0)
            lows = rng.uniform(min(grid.carriers), max(grid.carriers) - widths)
            notches, start = np.c_[lows, lows + widths], time.process_time()
            smoother = nc.design.notched(base, notches * grid.spacing_hz)
            took_ms = 1e3 * (time.process_time() - start)
            spectrum = analysis.psd(smoother.grid, smoother)
            within = abs(spectrum.frequencies[:, None] - lows - widths / 2) <= widths / 2 + 1 / 16
            level_db = spectrum.density_db[within.any(axis=1)].max()
            error_db = analysis.interference_db(smoother.grid, smoother, "flat", window)
            figures.append((level_db, error_db, took_ms))
        columns = zip(np.median(figures, 0), np.max(figures, 0), ("dB", "dB", "ms"), strict=True)
        row(f"`{preset}`", *(f"{usual:.0f} ({worst:.0f}) {unit}" for usual, worst, unit in columns))
