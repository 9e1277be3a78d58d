# SPDX-License-Identifier: GPL-3.0-or-later
"""Fig15, on the kernels of cp_sync and preamble_sync."""

from functools import partial

import numpy as np

from ... import _native
from ..._levels import noise_powers
from ..._modulate import modulate
from ..._smoother import Smoother
from ..._types import FloatArray
from ...analysis._scenario import Scenario
from .._link import gaussian, path_gains, through_paths
from ._chart import Panel
from ._setting import BITS_DB, GRID, QAM, SMALL_CFO, SYMBOL_LEN, Run, low, references

_EBN0_DB = np.arange(0.0, 31, 5)
_LATE = 30
_FOLDED_SYMBOLS = 8
_SYNCHRONIZERS = ("CP, taken as plain", "CP, given the smoother", "Training symbols")


def _errors(run: Run, channel: str, smoother: Smoother) -> FloatArray:
    """Return timing errors against the first path, shape (trials, Eb/N0, synchronizer).

    Each trial is a burst with its own fade. A burst that is not found gives NaN.
    """
    rng, scenario = run.rng(), Scenario(GRID, smoother, channel)
    estimators = _native.CpEstimator(GRID), _native.CpEstimator(GRID, smoother)
    # Two symbols of silence lead, and the receiver's clock starts late in the first of them.
    start, length = SYMBOL_LEN - _LATE, (_FOLDED_SYMBOLS + 4) * SYMBOL_LEN
    training_end, data_start = 5 * SYMBOL_LEN, 3 * SYMBOL_LEN
    drift = np.exp(2j * np.pi * SMALL_CFO * np.arange(length) / GRID.fft_len).astype(np.complex64)
    amplitudes = np.sqrt(GRID.fft_len * noise_powers(_EBN0_DB + BITS_DB)).astype(np.float32)
    errors = np.zeros((run.count(500, 10), _EBN0_DB.size, len(_SYNCHRONIZERS)))
    for trial in errors:
        data = QAM.random(rng, (_FOLDED_SYMBOLS + 6, len(GRID.carriers)))
        data[:2], data[2:4] = 0, _native.preamble(GRID)
        sent, first = modulate(GRID, smoother, data), np.array([SYMBOL_LEN + _LATE])
        gains = path_gains(scenario, rng, 1)
        faded = through_paths(sent, first, scenario.shifts, gains, length)[0] * drift
        noise = gaussian(rng, length)
        for point, amplitude in zip(trial, amplitudes, strict=True):
            received = faded + amplitude * noise
            for place, estimator in enumerate(estimators):
                error = estimator.estimate(received[data_start:])[0] - start
                point[place] = (error + SYMBOL_LEN // 2) % SYMBOL_LEN - SYMBOL_LEN // 2
            bursts = _native.find_bursts(GRID, received[:training_end])
            point[-1] = bursts[0][0] - start if bursts else np.nan
    return errors


def fig15(run: Run) -> list[Panel]:
    smoothers = [*references(), low(0, 144), low(2, 144), low(4, 36), low(4, 144), low(4, 1000)]
    panels = []
    for channel, name in (("awgn", "white noise"), ("EVA", "EVA")):
        row = [
            Panel(f"{title}: {name}", "ebn0_db", "mse_samples2", limits=(0, 1e5), linear_below=1)
            for title in _SYNCHRONIZERS
        ]
        missed = Panel(row[-1].title, "ebn0_db", "missed", drawn=False)
        for smoother, errors in run.each(partial(_errors, run, channel), smoothers):
            for panel, squares in zip(row, np.nanmean(errors**2, axis=0).T, strict=True):
                panel.add(smoother.label, "simulation", _EBN0_DB, squares)
            missed.add(smoother.label, "simulation", _EBN0_DB, np.isnan(errors[..., -1]).mean(0))
        panels += [*row, missed]
    return panels
