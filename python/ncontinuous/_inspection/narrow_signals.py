# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds narrow signals that are not ours in a received stream.

A peak of the spectrum proves nothing, since fading makes peaks of 10 dB and more. But echoes that
the CP holds cannot make the spectrum step down within a tenth of 1 / CP and stay down. So a foreign
signal is a peak with such a step on each side, of which at least one is not an edge of our own.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._numerology import Numerology
from .._types import BoolArray, ComplexArray, FloatArray
from .._welch import Welch

EdgesHz = tuple[float, float]

PIECE_LEN = 4096
_PIECES = 16  # that are judged together
_BINS_PER_CP = 32
_KAISER_BETA = 9
_EDGE, _SHELF = 3, 20  # bins: a step is taken within the first, and holds for the second
_STEP_DB = 6.5
_FLANK_DB = 4.5  # below the peak, where the steps must end: in a deep fade any slope is steep
_WIDEST = 0.12  # of our band
_GUARD = 8  # spacings beside a notch that may be silent too
_TOWERS_DB = 25.0  # over our signal: no fade makes that, so it needs no steps
_IMAGE_DB = 15.0  # a receiver's IQ image is at least so far down


def _steps_up(level_db: FloatArray) -> BoolArray:
    """Tell which bins stand a step above the shelf before them."""
    before = np.pad(level_db, (_EDGE + _SHELF - 1, 0), "wrap")[:-_EDGE]
    return np.asarray(level_db > sliding_window_view(before, _SHELF).max(axis=1) + _STEP_DB)


class NarrowSignals:
    """Judges the last 16 pieces of a stream at the grid's rate. They need not be contiguous.

    Their spectra are averaged in dB, so a click or a short burst counts for little.
    """

    def __init__(self, grid: Numerology) -> None:
        bins = int(np.clip(_BINS_PER_CP * max(grid.cp_pattern), 256, PIECE_LEN))
        self._welch, self._spacing_hz = Welch(bins, _KAISER_BETA, 2), grid.spacing_hz
        self._at_hz = np.fft.fftshift(np.fft.fftfreq(bins, 1 / grid.samp_rate))
        self._slack_hz = (_EDGE + 2) * grid.samp_rate / bins + grid.spacing_hz
        carriers = np.sort(grid.carriers) * grid.spacing_hz
        breaks = np.flatnonzero(np.diff(carriers) > 2.5 * grid.spacing_hz)
        self._firsts_hz = carriers[np.r_[0, breaks + 1]]
        self._lasts_hz = carriers[np.r_[breaks, -1]]
        self._in_band = self._near(carriers[0], carriers[-1])
        self._widest = round(_WIDEST * self._in_band.sum())
        self._spectra: deque[FloatArray] = deque(maxlen=_PIECES)
        self._notches: deque[tuple[EdgesHz, ...]] = deque(maxlen=_PIECES)

    def feed(self, samples: ComplexArray, notches: Iterable[EdgesHz] = ()) -> list[EdgesHz]:
        """Take a piece of PIECE_LEN samples, and return the bands in use, the strongest first.

        Bands are in Hz from the centre. `notches` are those that our own sender may be keeping.
        """
        self._welch.pending = self._welch.pending[:0]
        finite = np.where(np.isfinite(samples), samples, 0)
        if finite.size >= self._welch.length:
            power = sum(one.sum(axis=0) for one in self._welch.add(finite - finite.mean()))
            floor = 1e-12 * float(np.max(power)) + 1e-300
            self._spectra.append(10 * np.log10(np.fft.fftshift(power) + floor))
            self._notches.append(tuple(notches))
        if len(self._spectra) < _PIECES:
            return []
        return self._bands(np.mean(self._spectra, axis=0), set().union(*self._notches))

    def _near(self, low_hz: float, high_hz: float) -> BoolArray:
        at_hz, slack_hz = self._at_hz, self._slack_hz
        return np.asarray((low_hz - slack_hz <= at_hz) & (at_hz <= high_hz + slack_hz))

    def _bands(self, level_db: FloatArray, notches: set[EdgesHz]) -> list[EdgesHz]:
        guard_hz = _GUARD * self._spacing_hz
        notched, own_rise, own_fall = np.zeros((3, level_db.size), bool)
        for first_hz, last_hz in zip(self._firsts_hz, self._lasts_hz, strict=True):
            own_rise |= self._near(
                -np.inf if first_hz == self._firsts_hz[0] else first_hz, first_hz
            )
            own_fall |= self._near(last_hz, np.inf if last_hz == self._lasts_hz[-1] else last_hz)
        for low_hz, high_hz in notches:
            notched |= (low_hz <= self._at_hz) & (self._at_hz <= high_hz)
            own_rise |= self._near(high_hz + self._spacing_hz, high_hz + guard_hz)
            own_fall |= self._near(low_hz - guard_hz, low_hz - self._spacing_hz)
        ours_db = np.percentile(level_db[self._in_band], 70 if notches else 50)
        free = self._in_band & (notched | (level_db > ours_db + _STEP_DB))
        free &= abs(self._at_hz) > 3.5 * (self._at_hz[1] - self._at_hz[0])  # a DC offset wanders
        if not free.any():
            return []
        rises = np.flatnonzero(_steps_up(level_db))
        falls = np.flatnonzero(_steps_up(level_db[::-1])[::-1])
        bands = []
        while free.any():
            top = int(np.argmax(np.where(free, level_db, -np.inf)))
            peak_db = level_db[top]
            below = np.flatnonzero(np.pad(level_db, 1, constant_values=-np.inf) < peak_db - 15) - 1
            low, high = below[below < top][-1] + 1, below[below > top][0] - 1
            found = peak_db > np.percentile(level_db[self._in_band], 80) + _TOWERS_DB
            firsts, lasts = rises[rises <= top], falls[falls >= top]
            if not found and firsts.size and lasts.size and lasts[0] - firsts[-1] <= self._widest:
                first, last = firsts[-1], lasts[0]
                is_whole = np.ptp(level_db[first : last + 1]) < 15
                is_whole &= level_db[first : last + 1].max() <= peak_db
                is_whole &= level_db[[first, last]].min() > peak_db - _FLANK_DB
                # A signal's peak may lie at its notch's very edge. Ours is a guard away.
                in_notch = notched[max(top - 1, 0) : top + 2].any()
                is_ours = own_rise[first] and own_fall[last] and not in_notch
                if found := is_whole and not is_ours:
                    low = max(low, firsts[firsts >= first - _EDGE][0])
                    high = min(high, lasts[lasts <= last + _EDGE][-1])
            if not found:
                low, high = max(low, top - _EDGE), min(high, top + _EDGE)
            elif level_db[-top] < peak_db + _IMAGE_DB:
                bands.append((float(self._at_hz[low]), float(self._at_hz[high])))
            free[max(low - _EDGE, 0) : high + _EDGE + 1] = False
        return bands
