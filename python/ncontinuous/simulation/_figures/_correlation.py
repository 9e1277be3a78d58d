# SPDX-License-Identifier: GPL-3.0-or-later
"""Fig14."""

import numpy as np

from ... import analysis
from ..._modulate import modulate
from ..._smoother import Smoother
from ..._types import FloatArray, IntArray
from ...analysis._scenario import Scenario
from .._link import path_gains, through_paths
from ._chart import Panel
from ._setting import CP_LEN, GRID, QAM, SYMBOL_LEN, Run, low, references

_BATCH = 200
_EARLIEST = -CP_LEN - 100


def _measured(run: Run, smoother: Smoother, times: IntArray, lags: IntArray) -> FloatArray:
    """Return |R| in EVA for each pair of a time and a lag."""
    rng, scenario = run.rng(), Scenario(GRID, smoother, "EVA")
    starts = SYMBOL_LEN * np.arange(2, _BATCH + 2) + CP_LEN + _EARLIEST
    early, late = times - _EARLIEST, times + lags - _EARLIEST
    products = []
    for _ in range(run.count(50, 2)):
        samples = modulate(GRID, smoother, QAM.random(rng, (_BATCH + 4, len(GRID.carriers))))
        gains = path_gains(scenario, rng, _BATCH)
        received = through_paths(samples, starts, scenario.shifts, gains, late.max() + 1)
        products.append(np.mean(received[:, early] * received[:, late].conj(), axis=0))
    return np.asarray(abs(np.mean(products, axis=0)) / len(GRID.carriers))


def fig14(run: Run) -> list[Panel]:
    by_time = Panel("EVA, Δ = the FFT length", "time_samples", "correlation")
    times = np.arange(_EARLIEST, 300)
    smoothers = [*references(), low(0, 144), low(4, 144), low(4, 1000)]
    marked, lag = times[::20], np.array(GRID.fft_len)
    for smoother, measured in run.each(lambda s: _measured(run, s, marked, lag), smoothers):
        exact = analysis.cp_correlation(GRID, smoother, "EVA")[times + CP_LEN]
        by_time.add(smoother.label, "theory", times, abs(exact))
        by_time.add(smoother.label, "simulation", marked, measured)

    longest = smoothers[-1]
    by_lag = Panel(f"EVA, {longest.label}", "lag_samples", "correlation")
    shifts = np.arange(-20, 21)
    lags = GRID.fft_len + shifts
    surface = np.array([analysis.cp_correlation(GRID, longest, "EVA", int(lag)) for lag in lags])
    for time, measured in run.each(
        lambda time: _measured(run, longest, np.array([time]), lags[::2]), (-130, -110, -70, -10)
    ):
        by_lag.add(f"t = {time}", "theory", shifts, abs(surface[:, time + CP_LEN]))
        by_lag.add(f"t = {time}", "simulation", shifts[::2], measured)
    return [by_time, by_lag]
