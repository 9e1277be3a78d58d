# SPDX-License-Identifier: GPL-3.0-or-later
"""Guesses whether a stream is smoothed, which moves its timing by up to half the smoother.

A better fit does not prove it: filters and echoes also blur the edges of plain OFDM.
"""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from .. import _native, analysis, design
from .._carriers import carrier_distances
from .._numerology import Numerology
from .._recordings import Recording
from .._smoother import Smoother
from .._types import FloatArray
from ..analysis._waveform import random_waveform
from .timing import Timing

_LEAST_GAIN = 1.01  # of the fit: in deep noise the two cannot be told apart
_HIGHEST_SKIRT = 0.4  # of the mean density: a wider signal was cut down to this band by a filter


def _named_smoother(recording: Recording, grid: Numerology) -> Smoother | None:
    """Return one that times as the smoother does that our own metadata names, if it names one."""
    older = re.search(r"; smoother: (.*)|^CP-OFDM, smoothed: (.*)", recording.description or "")
    label = recording.smoother or (older and recording.grid and (older[1] or older[2])) or ""
    if label == design.none(grid).label:
        return design.none(grid)
    families = r"(?:low-interference N=(\d\d?),|(raised cosine),|least leakage) L=(\d{1,5})"
    with suppress(ValueError):
        if found := re.match(families + r"(?:, (\w+)$)?", label):
            order, is_cosine, length, window = found.groups()
            if order:
                like = design.low_interference(grid, int(order), int(length), window or "blackman")
            elif is_cosine:
                like = design.raised_cosine(grid, int(length))
            else:
                like = design.least_leakage(grid, int(length))
            return replace(like, label=label)
    return None


def candidates(recording: Recording, grid: Numerology) -> list[Smoother]:
    """Return the smoother that the recording names, or else plain OFDM and the default one."""
    if named := _named_smoother(recording, grid):
        return [named]
    with suppress(ValueError):  # the default smoother needs five carriers and a CP
        return [design.none(grid), design.low_interference(grid)]
    return [design.none(grid)]


def _expected_gain(plain: Timing, smoothed: Timing) -> float:
    """Return how much better a smoothed signal would fit, at the noise that gives the same fit."""
    grid = smoothed.smoother.grid
    clean = random_waveform(grid, smoothed.smoother, 48 + 2 * len(grid.cp_pattern))
    noise = np.random.default_rng(0).standard_normal(2 * clean.size, np.float32).view(np.complex64)
    estimators = [_native.CpEstimator(grid, one.smoother) for one in (plain, smoothed)]
    plain_fits, fits = np.transpose(
        [
            [estimator.estimate(clean + level * noise)[2] for estimator in estimators]
            for level in np.geomspace(1, 1e-3, 13)
        ]
    )
    return float(np.interp(smoothed.fit, fits, fits - plain_fits))


def _skirt(spectrum: analysis.Spectrum) -> FloatArray:
    """Return the mean density at each whole distance from the carriers, from 2 spacings on."""
    distances = np.rint(carrier_distances(spectrum.grid, spectrum.frequencies)).astype(int)
    return np.asarray(np.bincount(distances, spectrum.density) / np.bincount(distances))[2:]


def _skirt_misfit(timing: Timing, measured: FloatArray) -> float:
    """Return how badly that smoother's skirt, at any level over any noise floor, explains it."""
    model = _skirt(analysis.psd(timing.smoother.grid, timing.smoother))
    terms = np.column_stack([model, np.ones(model.size)]) / measured[:, None]
    return float(nnls(terms, np.ones(model.size))[1])


def is_smoothed(plain: Timing, smoothed: Timing, spectrum: analysis.Spectrum) -> bool:
    """Tell it from the two finished timings and the spectrum."""
    if smoothed.fit <= _LEAST_GAIN * plain.fit:
        return False
    if smoothed.fit - plain.fit < 0.4 * _expected_gain(plain, smoothed):
        return False
    skirt = _skirt(spectrum)
    if skirt.size >= 3 and np.median(skirt) > _HIGHEST_SKIRT * spectrum.density.mean():
        return False
    return skirt.size < 3 or _skirt_misfit(plain, skirt) > 0.7 * _skirt_misfit(smoothed, skirt)
