# SPDX-License-Identifier: GPL-3.0-or-later
"""What a spectrum may be asked to meet. Frequencies are in carrier spacings."""

import math

import numpy as np

from .._carriers import carrier_distances
from .._levels import db
from .._masks.analyzer import BINS, NOISE_BINS, resolutions_hz
from .._masks.mask import Mask, channel_hz, hz, in_band_slack_db, limits_on_grid, power_hint
from .._numerology import Numerology
from .._types import BoolArray, FloatArray
from .._welch import averaged
from ..analysis import Spectrum
from ..design._stop_band import StopBand
from .outlet import Outlet

# Three running means of this share of the resolution blur as the analyzer's window does.
_WINDOW_SHARE = 2 * NOISE_BINS / math.sqrt(2 * math.pi) / BINS
_CREST_DB = 13  # of the skirts under peak hold, over their mean


def _beyond(spectrum: Spectrum, guard: float) -> BoolArray:
    return (
        carrier_distances(spectrum.grid, spectrum.frequencies, periodic=not spectrum.band) >= guard
    )


class Requirement:
    """Something that a spectrum passes or fails by a margin.

    Attributes:
        stop_band: what a least-leakage design must keep clear in order to meet it.
    """

    stop_band: StopBand
    mask: Mask | None = None

    def limits_db(self, spectrum: Spectrum) -> FloatArray:
        """Return the highest PSD allowed against the in-band mean: infinite where any will do."""
        return np.full(spectrum.density.size, math.inf)

    def margins_db(self, spectrum: Spectrum) -> FloatArray:
        """Return how far the spectrum is under the limit at each of its frequencies."""
        return self.limits_db(spectrum) - spectrum.density_db

    def margin_db(self, spectrum: Spectrum, worse_side: bool = False) -> float:
        """Return by how much it passes. Hardware need not treat both sides alike."""
        return float(self.margins_db(spectrum).min())


class Aclr(Requirement):
    """An adjacent-channel leakage ratio."""

    def __init__(self, grid: Numerology, aclr_db: float) -> None:
        if not 0 < aclr_db <= 300:
            raise ValueError(f"the ACLR must be above 0 and at most 300 dB, not {aclr_db:g}")
        self.stop_band = StopBand(grid)
        self._aclr_db = aclr_db

    def margin_db(self, spectrum: Spectrum, worse_side: bool = False) -> float:
        if math.isnan(aclr_db := spectrum.aclr_db(worse_side=worse_side)):
            raise ValueError("the carriers leave no room for an adjacent channel")
        return aclr_db - self._aclr_db


class Guard(Requirement):
    """A level that holds from some spacings beyond the carriers, inside their notches too."""

    def __init__(self, grid: Numerology, guard: float, level_db: float) -> None:
        if not -300 <= level_db < 0:
            raise ValueError(f"the level must be -300 to below 0 dB, not {level_db:g}")
        self.stop_band = StopBand(grid, guard)
        self._guard, self._level_db = guard, level_db

    def limits_db(self, spectrum: Spectrum) -> FloatArray:
        return np.where(_beyond(spectrum, self._guard), self._level_db, math.inf)


class UnderMask(Requirement):
    """A mask, which binds from one spacing beyond the carriers."""

    mask: Mask

    def __init__(self, outlet: Outlet, mask: Mask) -> None:
        grid = self._grid = outlet.grid
        self.mask = mask
        self._refuse_misfit(outlet)
        frequencies = np.arange(-grid.fft_len / 2, grid.fft_len / 2, 0.125)

        def asked_db(frequencies: FloatArray) -> FloatArray:
            """Return what is left for the smoother to do, before the resampler's filter."""
            return self._levels_db(frequencies) - db(outlet.gain(frequencies))

        outside = carrier_distances(grid, frequencies) >= 1
        lowest_db = min(asked_db(frequencies[outside]).min(initial=0), 0)

        def weight(frequencies: FloatArray) -> FloatArray:
            return np.asarray(10 ** ((lowest_db - asked_db(frequencies).clip(lowest_db, 0)) / 10))

        self.stop_band = StopBand(grid, 1, weight)

    def _refuse_misfit(self, outlet: Outlet) -> None:
        grid, mask = self._grid, self.mask
        on_carriers = self._levels_db(np.array(grid.carriers, float))
        if on_carriers.min() < -in_band_slack_db(mask):
            carrier = grid.carriers[on_carriers.argmin()]
            low, high = channel_hz(mask)
            cause = power_hint(mask) or (
                f"its channel is {hz(low)} to {hz(high)}, so check the grid, its sample rate and "
                "the unit of the offsets"
                + ", and the mask's bandwidth and transmit power"
                * mask.against_power
            )
            raise ValueError(
                f"the mask is {on_carriers.min():.0f} dB at {hz(carrier * grid.spacing_hz)}, on "
                f"carrier {carrier}: {cause}"
            )
        frequencies = np.arange(*outlet.band, 0.125)
        outside = carrier_distances(grid, frequencies, outlet.placement.direct) >= 1
        if self._levels_db(frequencies[outside]).min(initial=0) >= 0:
            raise ValueError(
                f"the mask is nowhere below 0 dB within ±{hz(outlet.checked_hz)}: its levels must "
                "be negative, and the sample rate or --device-rate must reach its offsets"
            )

    def _levels_db(self, frequencies: FloatArray) -> FloatArray:
        return limits_on_grid(self.mask, self._grid, frequencies * self._grid.spacing_hz)

    def limits_db(self, spectrum: Spectrum) -> FloatArray:
        return np.where(_beyond(spectrum, 1), self._levels_db(spectrum.frequencies), math.inf)

    def margins_db(self, spectrum: Spectrum) -> FloatArray:
        """A limit with no bandwidth holds for the PSD itself, and for what an analyzer reads too.

        That one's filter carries a steep skirt further out.
        """
        offsets_hz = spectrum.frequencies * self._grid.spacing_hz
        bins = resolutions_hz(self.mask, offsets_hz) / (offsets_hz[1] - offsets_hz[0])
        read: FloatArray = 10 ** (spectrum.density_db / 10)
        for share in (1, *[_WINDOW_SHARE] * 3):
            read = averaged(read, share * bins)
        limits_db = self.limits_db(spectrum)
        read_db = limits_db - db(read) - _CREST_DB * self.mask.peak_hold
        if self.mask.bandwidth_hz or self.mask.peak_hold or read_db.min() < 0:
            return np.asarray(read_db)
        return limits_db - spectrum.density_db
