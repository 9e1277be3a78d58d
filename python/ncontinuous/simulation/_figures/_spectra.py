# SPDX-License-Identifier: GPL-3.0-or-later
"""Fig3 and Fig9, and the PAPR."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from ... import analysis
from ..._levels import db
from ..._modulate import modulate
from ..._smoother import Smoother
from ..._types import FloatArray
from ...analysis._waveform import random_waveform
from ...baselines._schemes import Conventional, Scheme, TimeDomain
from ._chart import Panel
from ._setting import GRID, QAM, SYMBOL_LEN, Run, low, references

_PSD_LIMITS = (-140, 5)  # single precision ends a little below
_PAPR_BATCH = 250


def _measured(run: Run, scheme: Scheme) -> analysis.Spectrum:
    """Return the spectrum by the paper's Welch setting."""
    samples = random_waveform(GRID, scheme, run.count(2000, 200), seed=run.seed).astype(complex)
    _, density = signal.welch(
        samples, window="hann", nperseg=2048, noverlap=512, detrend=False, return_onesided=False
    )
    return analysis.Spectrum(GRID, np.fft.fftshift(density))


def _levels(spectrum: analysis.Spectrum, offsets: FloatArray) -> list[float]:
    return [spectrum.level_db(offset) for offset in offsets]


def _psd_panel(run: Run, title: str, schemes: Sequence[Scheme], log: str = "") -> Panel:
    panel = Panel(title, "frequency_spacings", "psd_db", log, _PSD_LIMITS)
    dense = np.geomspace(100, 1000, 150) if log else np.arange(0.0, 601, 4)
    sparse = np.geomspace(160, 1000, 12) if log else np.arange(0.0, 601, 40)
    for scheme, measured in run.each(lambda scheme: _measured(run, scheme), schemes):
        if isinstance(scheme, Smoother):
            panel.add(scheme.label, "theory", dense, _levels(analysis.psd(GRID, scheme), dense))
        panel.add(scheme.label, "simulation", sparse, _levels(measured, sparse))
    return panel


def fig3(run: Run) -> list[Panel]:
    panels = []
    for title, smoothers, powers in (
        ("N = 0 and N = 1", [low(0, 144), low(0, 1000), low(1, 144), low(1, 1000)], (4, 6)),
        ("N ≥ 2", [low(2, 36), low(2, 1000), low(3, 36), low(3, 1000)], (8, 10)),
    ):
        panel = _psd_panel(run, title, [*references(), *smoothers], log="x")
        far = np.array([250, 500, 1000])
        for smoother, power in zip(smoothers[1::2], powers, strict=True):
            # Each slope is drawn a little above the long smoother that should follow it.
            level = analysis.psd(GRID, smoother).level_db(500) + 4
            panel.add(f"slope of f^-{power}", "slope", far, level - power * db(far / 500))
        panels.append(panel)
    return panels


def fig9(run: Run) -> list[Panel]:
    by_order: list[Scheme] = [low(order, 144) for order in range(5)]
    by_order += [Conventional(GRID, order) for order in (0, 2, 4)]
    by_length: list[Scheme] = [low(3, length) for length in (36, 144, 500, 1000)]
    by_length += [low(3, 36, exact=False), low(3, 144, exact=False), Conventional(GRID, 3)]
    return [
        _psd_panel(run, "By order", [*references(), *by_order]),
        _psd_panel(run, "By length", [*references(), *by_length]),
    ]


def papr(run: Run) -> list[Panel]:
    def peaks_db(scheme: Scheme) -> FloatArray:
        rng, peaks, means = run.rng(), [], []
        for _ in range(run.count(200, 2)):
            data = QAM.random(rng, (_PAPR_BATCH + 1, len(GRID.carriers)))
            power = abs(modulate(GRID, scheme, data).reshape(-1, SYMBOL_LEN)[1:]) ** 2
            peaks.append(power.max(axis=1))
            means.append(power.mean())
        return db(np.concatenate(peaks) / np.mean(means))

    panel = Panel("Peak of each symbol", "papr_db", "exceeded", "y", (1e-4, 1.5))
    # How often the envelope of a Gaussian signal with a flat spectrum rises through a level.
    levels_db = np.arange(6, 13, 0.05)
    ratios = 10 ** (levels_db / 10)
    crossings = len(GRID.carriers) * np.sqrt(np.pi / 3 * ratios) * np.exp(-ratios)
    panel.add("Gaussian signal", "theory", levels_db, -np.expm1(-crossings))
    schemes: list[Scheme] = [*references(), low(4, 36), low(4, 144), low(4, 1000)]
    shares = np.array([0.9, 0.5, 0.2, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4])
    for scheme, peaks in run.each(peaks_db, [*schemes, Conventional(GRID), TimeDomain(GRID)]):
        seen = shares[shares * peaks.size >= 10]
        panel.add(scheme.label, "simulation", np.quantile(peaks, 1 - seen), seen)
    return [panel]
