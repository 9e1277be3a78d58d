# SPDX-License-Identifier: GPL-3.0-or-later
"""Where in a stream a grid's signal might lie, given the stream's spectrum."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._device_rate import Placement
from .._numerology import Numerology
from .survey import BINS, Band, Survey

# In MS/s: round ones for narrow channels, and what SDRs and their programs offer.
_USUAL_RATES = (
    *(0.0032, 0.004, 0.005, 0.006, 0.008, 0.01, 0.012, 0.0125, 0.015, 0.016, 0.02, 0.024, 0.025),
    *(0.03, 0.032, 0.04, 0.0441, 0.05, 0.06, 0.064, 0.08, 0.1, 0.12, 0.125, 0.128, 0.15, 0.16),
    *(0.048, 0.096, 0.192, 0.2, 0.25, 0.384, 0.5, 0.768, 0.96, 1, 1.024, 1.2, 1.25, 1.4, 1.44, 1.5),
    *(1.536, 1.6, 1.8, 1.92, 2, 2.048, 2.16, 2.4, 2.5, 2.56, 2.8, 2.88, 3, 3.2, 3.84, 4, 4.096, 5),
    *(6, 6.25, 7, 7.68, 8, 8.192, 9, 10, 12, 12.5, 15, 15.36, 16, 20, 23.04, 25, 30, 30.72, 32),
    *(40, 50, 56, 61.44, 80, 100, 122.88, 200),
)
_SIMILAR = math.log(1.2)  # between a band's measured width and the carriers' own
_VAGUELY_SIMILAR = math.log(1.7)  # with a fade at its edge, or a neighbour that touches it
_FAINT_DB = 1.2  # above the noise: no code decodes a weaker signal


def carrier_band(grid: Numerology) -> tuple[float, float]:
    """Return the centre and the width of the carriers, in Hz."""
    low, high = min(grid.carriers), max(grid.carriers)
    return (low + high) / 2 * grid.spacing_hz, (high - low + 1) * grid.spacing_hz


def misfit(place: Placement, band: Band) -> float:
    """Return how far a band's width is from the signal's, as the log of their ratio."""
    return abs(math.log(band.width * place.device_rate / carrier_band(place.grid)[1]))


def at_rates(place: Placement, grid_rate: float, device_rate: float) -> Placement:
    """Return the same grid at other rates, in the middle of the stream."""
    return Placement(replace(place.grid, samp_rate=grid_rate), device_rate)


def _usual(place: Placement, band: Band, rate_is_known: bool) -> list[Placement]:
    """Return the usual rates that would give a band its width: the grid's, or else the stream's."""
    scale = band.width * place.device_rate / carrier_band(place.grid)[1]
    grid_rate, device_rate = place.grid.samp_rate, place.device_rate
    pairs = [
        (usual, device_rate) if rate_is_known else (grid_rate, usual)
        for usual in (round(rate * 1e6, 3) for rate in _USUAL_RATES)
    ]
    errors = {(g, d): abs(math.log(scale * grid_rate / g * d / device_rate)) for g, d in pairs}
    nearest = sorted(pairs, key=errors.__getitem__)[:5]
    return [at_rates(place, *pair) for pair in nearest if errors[pair] < _SIMILAR]


def _both_ways(place: Placement, centre: float) -> Iterator[tuple[Placement, bool]]:
    for sign in (1, -1):  # a swap of I and Q mirrors the spectrum
        offset_hz = sign * centre * place.device_rate - carrier_band(place.grid)[0]
        yield replace(place, offset_hz=offset_hz), sign < 0


def likely(
    places: Sequence[Placement], survey: Survey, rate_is_known: bool
) -> Iterator[tuple[Placement, bool]]:
    """Yield placements, each with whether I and Q are swapped: as given, or on a band."""
    bands = survey.bands[:8] + survey.wide_bands[:2]
    for place in places:
        yield from ((place, False), (place, True))
        for band in bands:
            if misfit(place, band) < _VAGUELY_SIMILAR:
                yield from _both_ways(place, band.centre)
    for band in bands[:3]:
        for place in _usual(places[0], band, rate_is_known):
            yield from _both_ways(place, band.centre)


def thorough(places: Sequence[Placement], survey: Survey) -> Iterator[tuple[Placement, bool]]:
    """Yield every offset at which the signal would cover frequencies that are in use.

    That finds a signal whose own edges do not show, as beside a stronger one.
    """
    sums = np.concatenate([[0], np.cumsum(np.minimum(survey.above_noise_db, 6))])
    for place in places:
        grid = place.grid
        half = carrier_band(grid)[1] / place.device_rate / 2
        step = min(grid.fft_len / 16, 32) * grid.spacing_hz / place.device_rate  # twice a safe CFO
        centres = np.arange(half - 0.5, 0.5 - half, step)
        low, high = (np.rint((centres + 0.5 + side) * BINS).astype(int) for side in (-half, half))
        height = (sums[high] - sums[low]) / np.maximum(high - low, 1)
        for index in np.argsort(-height, kind="stable"):
            if height[index] > _FAINT_DB:
                yield from _both_ways(place, centres[index])
