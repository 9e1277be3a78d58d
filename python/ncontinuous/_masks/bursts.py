# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a stream's segments into bursts and gaps, and those into gates of a few segments.

A gate is what an analyzer would be gated to. Gates overlap by half, and none spans two bursts. A
segment that a burst merely touches belongs to it, so its edges weigh as much as its middle.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._types import FloatArray

_STEP = 4.0  # 6 dB: a change of level that starts another burst or gap
_FALL_DB = 18.0  # in a window's length: a level that falls faster is still a burst's end


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive segments.

    Attributes:
        total, peak: the sum and the highest of their spectra.
        moment: the sum of the spectra times their segment's number.
        count, on: how many they are, and how many have their centre where the level is full.
    """

    total: FloatArray
    peak: FloatArray
    moment: FloatArray
    count: int
    on: int

    @property
    def mean(self) -> FloatArray:
        return self.total / self.count

    def __add__(self, other: "Stretch") -> "Stretch":
        return Stretch(
            self.total + other.total,
            np.maximum(self.peak, other.peak),
            self.moment + other.moment,
            self.count + other.count,
            self.on + other.on,
        )


Gate = tuple[Stretch, Stretch]
"""A gate, and the part of it that no earlier gate held."""


class Gates:
    """Takes the spectra of segments in batches of any size.

    Args:
        levels: gives the level of each of several spectra.
        hops: segments in a window's length.
        half: segments in half a gate.

    Attributes:
        trace: the highest level in each run of `trace_step` segments.
    """

    def __init__(self, levels: Callable[[FloatArray], FloatArray], hops: int, half: int) -> None:
        self._levels_of, self._half = levels, half
        self._reach, self._falling = hops // 3, 10 ** (-_FALL_DB / 10 / hops)
        self._shortest = 2 * self._reach + 1
        self._waiting: list[FloatArray] = []  # spectra whose followers are not yet known
        self._levels: FloatArray = np.zeros(self._reach)  # theirs, after those of a few before
        self._number = self._age = 0  # of the next segment, in the stream and in its burst
        self._level = 0.0  # of the burst
        self._halves: list[Stretch] = []
        self._is_first = True
        self.trace: list[float] = []
        self.trace_step = 1

    def add(self, spectra: FloatArray) -> Iterator[Gate]:
        """Yield the gates that these segments complete."""
        self._waiting.append(spectra)
        self._levels = np.r_[self._levels, self._levels_of(spectra)]
        yield from self._take(self._levels.size - self._reach - self._shortest, may_cut=True)

    def finish(self) -> Iterator[Gate]:
        """Yield the rest."""
        self._levels = np.r_[self._levels, np.zeros(self._reach)]
        yield from self._take(self._levels.size - 2 * self._reach, may_cut=False)
        yield from self._end_burst()

    def _take(self, count: int, may_cut: bool) -> Iterator[Gate]:
        if count <= 0:
            return
        spectra, reach = np.concatenate(self._waiting), self._reach
        around = sliding_window_view(self._levels, 2 * reach + 1)[:count].max(axis=1)
        own, before = self._levels[reach:][:count], self._levels[reach - 1 :][:count]
        # A burst's edge is where a window has half of its power.
        is_on, has_fallen = own > around / 2.2, own >= before * self._falling
        first = 0
        for index, level in enumerate(around.tolist()):
            changed = level > _STEP * self._level or (
                level < self._level / _STEP and has_fallen[index]
            )
            if changed and may_cut and self._age >= self._shortest:
                yield from self._fill(spectra[first:index], is_on[first:index])
                yield from self._end_burst()
                first, self._age = index, 0
            if self._age < self._shortest:
                self._level = level
            self._age += 1
            self._note(self._number + index - first, own[index])
        yield from self._fill(spectra[first:count], is_on[first:count])
        self._waiting, self._levels = [spectra[count:]], self._levels[count:]

    def _note(self, number: int, level: float) -> None:
        if number // self.trace_step < len(self.trace):
            self.trace[-1] = max(self.trace[-1], level)
        elif len(self.trace) < 4000:
            self.trace.append(level)
        else:
            self.trace = [*map(max, self.trace[::2], self.trace[1::2]), level]
            self.trace_step *= 2

    def _fill(self, spectra: FloatArray, is_on: FloatArray) -> Iterator[Gate]:
        halves = self._halves
        while len(spectra):
            room = -halves[-1].count % self._half if halves else 0
            taken = spectra[: room or self._half].astype(float)
            numbers = np.arange(self._number, self._number + len(taken), dtype=float)
            on = int(is_on[: len(taken)].sum())
            new = Stretch(taken.sum(axis=0), taken.max(axis=0), numbers @ taken, len(taken), on)
            halves.append(halves.pop() + new if room else new)
            spectra, is_on = spectra[len(taken) :], is_on[len(taken) :]
            self._number += len(taken)
            # What is left of a burst joins its last gate, so a gate waits for the half after it.
            if len(halves) == 3 and halves[2].count == self._half:
                gate = halves.pop(0) + halves[0]
                yield gate, gate if self._is_first else halves[0]
                self._is_first = False

    def _end_burst(self) -> Iterator[Gate]:
        first, *rest = self._halves
        gate = sum(rest, first)
        yield gate, gate if self._is_first else sum(rest[1:], rest[0])
        self._halves.clear()
        self._is_first = True
