# SPDX-License-Identifier: GPL-3.0-or-later
"""What a standard measures of a spectrum."""

import math
from dataclasses import dataclass

import numpy as np

from .._inspection.mean_spectrum import MeanSpectrum
from .._levels import finite_db
from .._masks.judgement import mean_margin_db
from .._masks.standards import standard
from .._types import FloatArray
from .._welch import averaged
from .layout import Layout
from .table import Mode

_KAISER_BETA = 14
_GOLDEN = 0.382


@dataclass(frozen=True)
class Emissions:
    """Levels of the mean spectrum. NaN where the mode has none, or the sample rate cannot hold it.

    Attributes:
        highest_dbr: the highest PSD beyond the edge, against the mean PSD of the carriers.
        aclr_db: 3GPP's, on the worse side, with what the samples hold of the adjacent channel.
        shoulder_db: the carriers' PSD over that on the worse shoulder.
        mask_margin_db: the least distance under the mode's mask.
    """

    highest_dbr: float
    aclr_db: float
    shoulder_db: float
    mask_margin_db: float


def _sides(
    offsets_hz: FloatArray, density: FloatArray, low: float, high: float
) -> list[FloatArray]:
    """Return the density from `low` to `high` Hz on each side of the centre that has any."""
    chosen = (abs(offsets_hz) >= low) & (abs(offsets_hz) <= high)
    both = [density[chosen & (sign * offsets_hz > 0)] for sign in (-1, 1)]
    return [side for side in both if side.size]


def aclr_db(mode: Mode, offsets_hz: FloatArray, density: FloatArray) -> float:
    """Return 3GPP's, as Emissions has it."""
    half_hz = (mode.aclr_band_hz or math.nan) / 2
    adjacent = _sides(offsets_hz, density, mode.width_hz - half_hz, mode.width_hz + half_hz)
    own = density[abs(offsets_hz) <= mode.band_hz].sum()
    return -float(finite_db(max(map(np.sum, adjacent)) / own)) if adjacent else math.nan


class EmissionMeter:
    """Averages the spectrum of samples that add() is given in pieces."""

    def __init__(self, layout: Layout, thinned: bool = False) -> None:
        self._layout = layout
        resolution_hz = min(
            layout.mode.standard.resolution_hz, (layout.edge - layout.band) * layout.samp_rate / 40
        )
        bins = 1 << math.ceil(math.log2(1.5 * layout.samp_rate / resolution_hz))
        # Windows that overlap by half weigh samples unevenly, so they must not keep step with
        # the symbols.
        period = layout.fft_len + layout.cps.mean()
        hop = min(
            range(round(0.45 * bins), bins // 2 + 1),
            key=lambda hop: abs(max(period / hop, hop / period) % 1 - _GOLDEN),
        )
        self._spectrum = MeanSpectrum(2 * hop, _KAISER_BETA, 2, bins, thinned)
        self.add = self._spectrum.add

    def result(self) -> Emissions:
        """Return the levels so far."""
        layout, mode, density = self._layout, self._layout.mode, self._spectrum.density()
        step_hz = layout.samp_rate / density.size
        offsets_hz = (np.arange(density.size) - density.size // 2) * step_hz
        inside = density[abs(offsets_hz) <= mode.band_hz]
        levels = averaged(density, mode.standard.resolution_hz / step_hz) / inside.mean()
        highest = levels[abs(offsets_hz) >= layout.edge * layout.samp_rate].max()
        highest_dbr = float(finite_db(highest))

        shoulder_db = margin_db = math.nan
        if mode.shoulder_hz and (shoulders := _sides(offsets_hz, density, *mode.shoulder_hz)):
            shoulder_db = -float(finite_db(max(map(np.mean, shoulders)) / inside.mean()))
        if mode.mask and layout.holds_edge:
            duration_s = (self._spectrum.segments + 1) * self._spectrum.hop / layout.samp_rate
            margin_db = mean_margin_db(
                standard(mode.mask, None), density / layout.samp_rate, layout.samp_rate, duration_s
            )
        return Emissions(highest_dbr, aclr_db(mode, offsets_hz, density), shoulder_db, margin_db)
