# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum of a signal while it is on, from one pass in bounded memory.

Segments are filed by their level. Once all is seen, the levels tell which of them were gaps. A
segment that a burst merely touches counts as on, so a burst's edges weigh as much as its middle.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .._types import ComplexArray, FloatArray
from .._welch import Welch
from ..analysis._common import db

_KAISER_BETA = 16  # sidelobes of -122 dB
_HOPS = 6  # in a window: then every sample weighs alike, to 0.04 dB
_BINS = 5  # in the resolution, which then holds 98% of a tone or more
_NOISE_BINS = 2.3  # the window's noise bandwidth
_LEAST_HOP, _MOST_HOP = 8, 1 << 17
_STEP_DB = 3
_STEPS = 512  # of level, around 0 dB: all that float32 can hold
_KEPT_STEPS = 32  # below the loudest; what is lower still shares one sum
_GAP_STEPS = 4  # a gap is at least this far below the bursts


@dataclass(frozen=True, eq=False)
class Measured:
    """A signal's spectrum.

    Attributes:
        density: power per Hz while on, evenly spaced from half the sample rate below the centre.
        gap_density: the same in the gaps between bursts, or None if none holds noise.
        on_s: how long the signal was on.
    """

    samp_rate: float
    samples: int
    density: FloatArray
    gap_density: FloatArray | None
    on_s: float

    @property
    def step_hz(self) -> float:
        return self.samp_rate / self.density.size

    @property
    def finest_hz(self) -> float:
        """The narrowest bandwidth that it resolves."""
        return _BINS * self.step_hz

    @property
    def frequencies_hz(self) -> FloatArray:
        return np.fft.fftshift(np.fft.fftfreq(self.density.size)) * self.samp_rate

    def scatter_db(self, bandwidth_hz: float) -> float:
        """Return the standard deviation of a noise-like signal's level in that bandwidth."""
        usable_s = self.on_s - (1 - 1 / _NOISE_BINS) / self.step_hz * (
            self.on_s * self.samp_rate >= self.samples
        )
        return 10 / math.log(10) / math.sqrt(max(usable_s * bandwidth_hz, 1))


def _loudest_gap(segments: FloatArray) -> int:
    """Return the highest level that is a gap's, which is 0 if only silence is."""
    energy = np.cumsum(segments * 10 ** (_STEP_DB / 10 * (np.arange(_STEPS) - _STEPS // 2)))
    highest = int(np.searchsorted(energy, energy[-1] / 2)) - _GAP_STEPS
    quiet = segments[1 : max(highest, 0) + 1]
    is_steady = quiet.sum() >= _HOPS and quiet.max() > segments[0]
    return min(int(quiet.argmax()) + 2, highest) if is_steady else 0


def while_on(blocks: Iterable[ArrayLike], samp_rate: float, resolution_hz: float) -> Measured:
    """Return the spectrum. A signal shorter than two windows gets shorter ones."""
    hop = math.ceil(np.clip(_BINS * samp_rate / resolution_hz / _HOPS, _LEAST_HOP, _MOST_HOP))
    hop, rest, start = fft.next_fast_len(hop), map(np.ravel, blocks), list[ComplexArray]()
    while (count := sum(one.size for one in start)) < 2 * _HOPS * hop:
        if (block := next(rest, None)) is not None:
            start.append(block)
        elif (hop := count // (2 * _HOPS)) < _LEAST_HOP:
            raise ValueError(f"a spectrum needs {2 * _HOPS * _LEAST_HOP} samples, not {count}")
    welch, sums = Welch(_HOPS * hop, _KAISER_BETA, _HOPS), dict[int, FloatArray]()
    segments, on, recent = np.zeros(_STEPS), np.zeros(_STEPS), np.zeros(4, int)
    for spectra in chain.from_iterable(map(welch.add, chain(start, rest))):
        levels = (db(spectra.mean(axis=1)) / _STEP_DB + _STEPS // 2).clip(0, _STEPS - 1).astype(int)
        np.add.at(segments, levels, 1)
        # Two hops from a burst's edge the level is its own, and at the edge one step less.
        recent = np.r_[recent[-4:], levels]
        middle = recent[2:-2]
        np.add.at(on, middle[middle >= np.maximum(recent[:-4], recent[4:]) - 1], 1)
        for level in np.unique(levels[levels > 0]):
            sums[level] = sums.get(level, 0) + spectra[levels == level].sum(axis=0)
        while len(sums) > _KEPT_STEPS:
            lowest, above = sorted(sums)[:2]
            sums[above] += sums.pop(lowest)
    if not sums:
        raise ValueError("there is no signal: the samples are zero")
    gap, samples = _loudest_gap(segments), int(segments.sum()) * hop + welch.pending.size
    np.add.at(on, recent[-2:], 1)
    on_count, gap_density = max(on[gap + 1 :].sum(), 1), None
    density = np.fft.fftshift(np.sum([one for at, one in sums.items() if at > gap], axis=0))
    if quiet := [one for at, one in sums.items() if at <= gap]:
        floor = np.fft.fftshift(np.sum(quiet, axis=0)) / segments[1 : gap + 1].sum()
        # The segments at a burst's ends also hold some of the gap, whose noise is taken out.
        spare = segments[gap + 1 :].sum() - on_count
        density = np.maximum(density - spare * floor, density * on_count / (on_count + spare))
        gap_density = floor / samp_rate
    on_s = on_count / segments.sum() * samples / samp_rate
    return Measured(samp_rate, samples, density / on_count / samp_rate, gap_density, on_s)
