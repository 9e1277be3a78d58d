# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries a recording on beyond its ends, so that its first and last samples count in full.

A window gives no weight to the samples at its own ends, and zeros beyond a recording would add a
step that was never sent. So the samples there are predicted, as those of noise with the mask's
shape would be. Of all that could follow, that leaks least against the mask.
"""

import numpy as np
from scipy import fft, ndimage

from .._types import ComplexArray, FloatArray
from .analyzer import KAISER_BETA, Analyzer

_FLOORS = (1e-11, 1e-8, 1e-6, 1e-4, 1e-2)  # of the model, tried in turn
_LOUDEST = 3  # times the amplitude of the nearest samples
_LINE = 30  # times the level around it, in a single spectrum
_CLICK_LENS = (1, 2, 4)


def _whitener(model: FloatArray, size: int) -> ComplexArray:
    """Return the bins of the causal filter that whitens a spectrum, by way of its cepstrum."""
    cepstrum = fft.ifft(np.log(fft.ifftshift(model)))[: model.size // 2]
    cepstrum *= np.exp(-0.5 * (24 / model.size * np.arange(cepstrum.size)) ** 2)  # keeps it short
    cepstrum[0] = 0
    return np.asarray(np.exp(-fft.fft(cepstrum, size)))


def _predicted(samples: ComplexArray, whitener: ComplexArray, skipped: int) -> ComplexArray:
    """Return what follows if nothing new does. The last `skipped` samples are not trusted."""
    known = samples.size - skipped
    news = fft.ifft(fft.fft(samples[:known], whitener.size) * whitener)
    news[:known] = 0
    return np.asarray(-fft.ifft(fft.fft(news) / whitener)[samples.size :])


def _model(analyzer: Analyzer, samples: ComplexArray, nearest_power: float) -> FloatArray:
    """Return the mask, somewhat deepened, over the noise and the lines that are there already."""
    window, bins = np.kaiser(samples.size, KAISER_BETA), analyzer.inside.size
    seen = fft.fftshift(abs(fft.fft(samples * window, bins)) ** 2) / (window @ window)
    broad = analyzer.without_lines(seen)
    lines = np.where(seen > _LINE * broad, seen, 0)
    # A burst may begin in the last samples, where the window does not see it.
    unseen = (nearest_power - 2 * lines.mean()) * bins / analyzer.inside.sum()
    level = max(broad[analyzer.inside].mean(), unseen, 1e-8 * seen.max())
    # What is foretold beside a step of the mask must stay out of the measuring filter beyond it.
    width = 1 + 2 * round(analyzer.widths_hz[analyzer.inside].min() / analyzer.step_hz * 0.75)
    shape_db = ndimage.minimum_filter1d(analyzer.shape_db, width).clip(-150, 0)
    shape = 10 ** ((shape_db + np.maximum(shape_db / 2, -15)) / 10)
    return np.asarray(np.maximum(shape, np.maximum(lines, np.minimum(broad, level)) / level))


def continuation(analyzer: Analyzer, samples: ComplexArray, count: int) -> ComplexArray:
    """Return the samples that follow these, which are one window's worth."""
    window, bins = np.kaiser(samples.size, KAISER_BETA), analyzer.inside.size
    offset = samples @ window / window.sum()
    faded = (samples - offset) * np.where(np.arange(samples.size) < samples.size // 2, window, 1)
    nearest = abs(faded[-round(8 * bins / analyzer.inside.sum()) :])
    if not nearest.max() > 0:
        return np.full(count, offset)
    model = _model(analyzer, samples - offset, float(np.mean(nearest**2)))
    loudest = _LOUDEST * nearest.max()

    # What does not fit the model can be explained only by something very loud beyond the end.
    for floor in _FLOORS:
        whitener = _whitener(np.maximum(model, floor), fft.next_fast_len(4 * bins))
        following = _predicted(faded, whitener, 0)[:count]
        if (peak := abs(following).max()) <= loudest:
            return np.asarray(offset + following)
        for skipped in _CLICK_LENS:
            following = _predicted(faded, whitener, skipped)[:count]
            if abs(following).max() <= min(loudest, peak / 10):
                return np.asarray(offset + following)
    return np.full(count, offset)
