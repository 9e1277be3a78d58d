# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum analyzer's settings for one mask, and the reference level that it reads.

Spectra here are power by rising frequency, in the units of Welch: their mean is the power.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._types import BoolArray, FloatArray
from .._welch import averaged
from .mask import IN_BAND_DB, Mask, bandwidths_hz, channel_hz, in_band_slack_db, sides

KAISER_BETA = 16  # sidelobes of -122 dB
NOISE_BINS = 2.3  # that window's noise bandwidth, which is near its 3 dB bandwidth too
BINS = 5  # in the resolution, which then holds 98% of a tone or more
_CHANNEL_SHARE = 0.012  # which makes the resolution 802.11's 100 kHz for both a and p
_ONLY_A_UNIT = 1e-5  # of the channel: a bandwidth so narrow, as in dBc/Hz, is not one to measure in
_LINE_BINS = 11  # the window's main lobe
_LINE = 3.0  # times the level around it
_STANDS_OUT = 6.3  # 8 dB: less than a hard limiter's shoulder, more than a receiver's roll-off
_SHOWS = 1.5
_SIGMAS = 4.75  # exceeded once in a million


def by_chance(looks: FloatArray | float) -> FloatArray:
    """Return the most that a mean of so many looks at noise reaches, over its expected value.

    That is a quantile of the gamma distribution, as Wilson and Hilferty approximate it.
    """
    variance = 1 / (9 * np.maximum(looks, 1))
    return np.asarray((1 - variance + _SIGMAS * np.sqrt(variance)) ** 3)


def usual_resolution_hz(mask: Mask) -> float:
    """Return an analyzer's step near a hundredth of the channel, or less for slopes and notches."""
    low, high = channel_hz(mask)
    spans = [np.diff(at)[abs(np.diff(levels)) > 10] / 4 for at, levels, _ in sides(mask)]
    for at, levels, _ in sides(mask):
        tops = np.flatnonzero(levels >= levels.max() - IN_BAND_DB)
        spans.append(np.diff(at[tops])[np.diff(tops) > 1] / 16)
    finest = min((span for span in np.concatenate(spans) if span > 0), default=math.inf)
    most = np.clip(finest, (high - low) / 1000, _CHANNEL_SHARE * (high - low))
    decade = 10.0 ** math.floor(math.log10(most) + 1e-9)
    return decade * (3 if most >= 3 * decade else 1)


def resolutions_hz(mask: Mask, offsets_hz: FloatArray) -> FloatArray:
    """Return the mask's own bandwidths, or the usual one where it has none."""
    low, high = channel_hz(mask)
    stated = np.nan_to_num(bandwidths_hz(mask, offsets_hz))
    return np.where(stated > _ONLY_A_UNIT * (high - low), stated, usual_resolution_hz(mask))


def finest_hz(mask: Mask) -> float:
    """Return the resolution that shows all of a mask, and tells a line from a signal."""
    low, high = channel_hz(mask)
    stated = float(resolutions_hz(mask, np.array([at for at, _ in mask.points])).min())
    return stated if mask.peak_hold else min(stated, _CHANNEL_SHARE * (high - low))


@dataclass(frozen=True, eq=False)
class InBand:
    """What a spectrum holds in the mask's channel.

    Attributes:
        level, power: the mean over the signal's bins, and the sum over the channel's.
        occupied: the signal's bins, in the channel or not.
        lines: the power of the lines that were left out of both.
        fits, stands_out: whether it is a broad signal that stands above the frequencies right
            beside the channel, and above most of those outside it.
    """

    level: float
    power: float
    occupied: BoolArray
    lines: float
    fits: bool
    stands_out: bool


class Analyzer:
    """Lays a mask over so many bins of a stream, whose signal lies offset_hz above its centre.

    Args:
        padding: the bins over the window's length.

    Attributes:
        checked_hz: how far the bins reach on both sides of the signal's centre.
        wanted_hz, widths_hz: the measurement bandwidth at each bin, and what the bins allow.
        inside: the bins of the channel.
        stop_band: those at which the mask limits what is not the signal itself.
        shape_db: the mask against a signal that fills the channel.
    """

    def __init__(
        self, mask: Mask, samp_rate: float, offset_hz: float, bins: int, padding: float = 1
    ) -> None:
        self.mask, self.samp_rate, self.offset_hz = mask, samp_rate, offset_hz
        self.checked_hz = samp_rate / 2 - abs(offset_hz)
        self.step_hz = step_hz = samp_rate / bins
        self.offsets_hz = offsets = np.fft.fftshift(np.fft.fftfreq(bins)) * samp_rate - offset_hz
        self.wanted_hz = resolutions_hz(mask, offsets)
        self.widths_hz = np.maximum(self.wanted_hz, BINS * step_hz)
        # A padded window is itself the filter of the finest bandwidth.
        is_filter = (padding > 1) & (self.widths_hz < 1.2 * BINS * step_hz)
        self._widths = np.where(is_filter, 1, self.widths_hz / step_hz)
        self._line = round(_LINE_BINS * padding) | 1
        low, high = channel_hz(mask)
        self.inside = (low - step_hz / 2 <= offsets) & (offsets <= high + step_hz / 2)
        self.inside[abs(offsets).argmin()] = True
        self.shape_db = mask.density_db(offsets, high - low)
        self.stop_band = ~self.inside | (self.shape_db < -in_band_slack_db(mask))
        self.at_dc = abs(np.arange(bins) - bins // 2) <= (self._line + self._widths[bins // 2]) / 2
        first, last = np.flatnonzero(self.inside)[[0, -1]]
        self._channel = slice(first, last + 1)
        self._outside = np.flatnonzero(~self.inside if not self.inside.all() else self.stop_band)
        nearness = abs(offsets - (low + high) / 2)[self._outside]
        by_nearness = np.lexsort([nearness, self.shape_db[self._outside] > -10])
        self._beside = self._outside[by_nearness[: max((last - first) // 8, 1)]]

    def resolved(self, spectrum: FloatArray) -> FloatArray:
        """Return the mean in the measurement bandwidth around each bin."""
        return averaged(spectrum, self._widths)

    def without_lines(self, spectrum: FloatArray) -> FloatArray:
        """Return the running median, which follows a band's edge and takes no note of a line."""
        step = self._line // 5
        return np.repeat(ndimage.median_filter(spectrum[::step], 13), step)[: spectrum.size]

    def levels(self, spectra: FloatArray) -> FloatArray:
        """Return the power in the channel for each of several spectra, with lines all but gone."""
        channel = spectra[:, self._channel][:, ::2]
        kept = channel.shape[1] - channel.shape[1] // 10
        weaker = np.partition(channel, kept - 1, axis=1)[:, :kept]
        return np.asarray(weaker.sum(axis=1, dtype=float) + 1e-6 * channel.sum(axis=1, dtype=float))

    def in_band(self, spectrum: FloatArray, looks: float) -> InBand:
        """Find the signal in a spectrum whose bins are each the mean of so many looks.

        It is the plateau with the greatest height times width squared. Neither a narrow
        interferer nor the signal's own skirts can win that. Lines on it do not count, unless
        there is no broad signal, as in a carrier or in FM of one tone.
        """
        own = spectrum[self._channel]
        steady = self.without_lines(own)
        ranked = np.sort(steady)[::-1]
        width = int((ranked * np.arange(1, ranked.size + 1) ** 2.0).argmax()) + 1
        plateau = float(ranked[width // 2])
        limit = max(_LINE, float(by_chance(looks)) / 2)
        is_line = (own > limit * steady) | (steady > max(limit, 6) * plateau)
        is_line = ndimage.maximum_filter1d(is_line, self._line // 2 | 1)
        cleaned = np.where(is_line, np.minimum(steady, 2 * plateau), own)
        beside, outside = (_median(spectrum[bins]) for bins in (self._beside, self._outside[::2]))
        fits = plateau > _STANDS_OUT * beside
        stands_out = bool(plateau > _STANDS_OUT * outside and own.sum() > spectrum.sum() / 3)
        # Against the total power a carrier counts, and the skirts of its keying are no signal.
        is_narrow = self.mask.against_power and 16 * width < own.size
        is_comb = is_line[steady >= plateau / 2].mean() > 0.5
        # What lies between the lines of FM is only the window's leakage.
        least = 1e-2 if self.mask.peak_hold or is_line.mean() > 0.25 else 1e-7
        is_lost = cleaned.sum() < own.sum() * (least if plateau > _SHOWS * outside else 0.1)
        # Against a PSD, a DC offset by itself is no signal either.
        is_dc = not self.mask.against_power and spectrum[self.at_dc].sum() > own.sum() / 2
        if (is_narrow or is_comb or is_lost) and not is_dc:
            ranked, cleaned, steady = np.sort(own), own, own
            plateau = ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)]
            fits = stands_out = False
        occupied = spectrum >= plateau / 2
        occupied[self._channel] = steady >= plateau / 2
        level, power = float(cleaned[occupied[self._channel]].mean()), float(cleaned.sum())
        return InBand(level, power, occupied, float(own.sum()) - power, fits, stands_out)

    def reference(self, signal: InBand) -> float:
        """Return what the mask's levels are against."""
        return signal.power if self.mask.against_power else signal.level


def _median(values: FloatArray) -> float:
    middle = values.size // 2
    return float(np.partition(values, middle)[middle]) if values.size else math.inf
