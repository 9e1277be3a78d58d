# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stretch of samples holds: its level, any clipping, and the bands that are in use."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._levels import db
from .._recordings.formats import Samples
from .._types import FloatArray
from .._welch import Welch

BINS = 1024
ROW_LEN = 16 * BINS  # samples in one row of the spectrogram: about a packet
_CLEAR_DB = 3.0  # noise alone, held and smoothed as here, varies by half of that
_BAND_DEPTH_DB = 12.0  # below its peak, where a band ends: deeper than most fades
_TONE_DB = 10.0
_KAISER_BETA = 8.6
_FINE = 32  # times as many bins, for bands that are as narrow as a tone is here
_NARROW_BINS = 16


@dataclass(frozen=True)
class Band:
    """A band in use. Frequencies are shares of the sample rate, and a tone has no width."""

    centre: float
    width: float
    above_noise_db: float


def clipped_share(samples: Samples) -> float:
    """Return the share of I and Q values that lie at a converter's limit."""
    parts = np.abs(samples.view(np.float32))
    peak = parts.max(initial=0)
    if 0.98 <= peak <= 1.02:  # drivers scale 8 bits by 127, 127.5 or 128
        return float(np.mean(parts >= 0.98))
    # At another scale, a tone or faint noise also dwells on its peak, but among few values.
    share = float(np.mean(parts == peak)) if peak > 0 else 0.0
    return share if share > 0.01 and len(np.unique(parts[:4096])) > 100 else 0.0


def _running_median(values: FloatArray) -> FloatArray:
    return np.asarray(np.median(sliding_window_view(np.pad(values, 6, "edge"), 13), axis=1))


def _bands(level_db: FloatArray) -> list[Band]:
    bins = level_db.size
    free, found = np.ones(bins, bool), []
    while free.any() and (peak_db := level_db[free].max()) > _CLEAR_DB:
        top = int(np.argmax(free & (level_db == peak_db)))
        inside = free & (level_db > max(peak_db - _BAND_DEPTH_DB, peak_db / 2))
        ends = np.flatnonzero(~np.pad(inside, 1)) - 1
        low, high = ends[ends < top][-1] + 1, ends[ends > top][0]
        # The slope of a stronger band peaks at its own end. A neighbour has a top.
        touches = not free[max(low - 1, 0) : high + 1].all()
        is_slope = touches and peak_db - level_db[[low, high - 1]].max() < 2
        free[low:high] = False
        if high - low > 8 and not is_slope:
            height = float(np.median(level_db[low:high]))
            found.append(Band((low + high - 1) / 2 / bins - 0.5, (high - low) / bins, height))
    return found


def _narrow_bands(fine: FloatArray) -> list[Band]:
    """Return them from a spectrum of many bins, against the level of what lies around each."""
    level_db = _running_median(db(fine + fine.max() * 1e-9 + 1e-60))
    around_db = np.repeat(_running_median(level_db[:: 4 * _FINE]), 4 * _FINE)
    bands = _bands(level_db - around_db)
    return [band for band in bands if 12 / _FINE <= band.width * BINS <= _NARROW_BINS]


class Survey:
    """A spectrogram, and each frequency's highest level in it, so that a short burst shows.

    Attributes:
        rows: power by time and rising frequency, shape (rows, BINS).
        level_db, clipped: of the loudest row, against full scale and as a share.
        invalid: the share of samples that are not finite, or absurdly large.
        bands: those that stand out of the noise, strongest first.
        wide_bands: those that stand out only against the stream's ends. They may be the noise.
        above_noise_db: of each frequency, without tones.
    """

    def __init__(self, blocks: Iterable[Samples], narrow: bool = False) -> None:
        """Take blocks of ROW_LEN samples, but for the last. For narrow bands they must adjoin."""
        fine, fine_rows = Welch(_FINE * BINS, _KAISER_BETA, 1), list[FloatArray]()
        rows, count, invalid = [], 0, 0
        loudest, power, welch = np.zeros(0, np.complex64), 0.0, Welch(BINS, _KAISER_BETA, 1)
        for block in blocks:
            valid = (np.abs(block.real) < 1e12) & (np.abs(block.imag) < 1e12)
            row = np.where(valid, block, np.complex64(0))
            count, invalid = count + len(row), invalid + int(np.count_nonzero(~valid))
            if (mean := float(np.vdot(row, row).real) / len(row)) > power:
                loudest, power = row, mean
            rows += [np.fft.fftshift(one.sum(axis=0)) * BINS / ROW_LEN for one in welch.add(row)]
            fine_rows += [one[0].astype(np.float32) for one in fine.add(row[: narrow * ROW_LEN])]
        self.rows = np.array(rows or [np.zeros(BINS)])
        self.level_db, self.clipped = float(db(power)), clipped_share(loudest)
        self.invalid = invalid / max(count, 1)
        held = self.rows.max(axis=0)
        self._held_db = db(held + held.max() * 1e-9 + 1e-60)
        self._smooth_db = _running_median(self._held_db)
        self.above_noise_db = self._smooth_db - np.percentile(self._smooth_db, 5)
        self.bands, self.wide_bands = _bands(self.above_noise_db), list[Band]()
        # A receiver's own filter lowers the noise at both ends. Then it is a plateau in between.
        low, noise_db = np.percentile(self.above_noise_db[BINS // 6 : -BINS // 6], [5, 20])
        if noise_db > _CLEAR_DB / 2 and noise_db - low < 1:
            self.above_noise_db -= noise_db
            self.bands, self.wide_bands = _bands(self.above_noise_db), self.bands
        if len(fine_rows) >= 8:
            groups = np.array_split(fine_rows, max(len(fine_rows) // 16, 1))
            held = np.max([group.mean(axis=0, dtype=float) for group in groups], axis=0)
            thin = _narrow_bands(np.fft.fftshift(held))
            self.bands = [
                band
                for band in self.bands
                if not any(
                    abs(band.centre - one.centre) < band.width < 4 * one.width for one in thin
                )
            ]
            self.bands = sorted(self.bands + thin, key=lambda band: -band.above_noise_db)

    @property
    def any_bands(self) -> list[Band]:
        """The bands, or the wide ones where there are no others."""
        return self.bands or self.wide_bands

    @property
    def activity(self) -> float:
        """A score that grows with every band in use, also with a weak one beside a strong one."""
        return float(self._smooth_db.mean())

    def strongest_tone(self) -> Band | None:
        """Return it, unless it is the DC offset that most radios have."""
        height = self._held_db - self._smooth_db
        height[BINS // 2 - 6 : BINS // 2 + 7] = 0
        top = int(np.argmax(height))
        return Band(top / BINS - 0.5, 0, float(height[top])) if height[top] > _TONE_DB else None

    def onset(self, centre: float, width: float) -> tuple[int, int]:
        """Return a sample shortly before a band gets loud, and its level in steps of 2 dB."""
        inside = np.abs(np.arange(BINS) / BINS - 0.5 - centre) <= width / 2 + 1 / BINS
        power = self.rows[:, inside].sum(axis=1)
        row = int(np.argmax(power >= (power.max() + power.min()) / 2))
        return max(row - 1, 0) * ROW_LEN, round(float(db(power.max() + 1e-60)) / 2)
