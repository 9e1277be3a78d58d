# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing and CFO of a whole stream, in bounded memory."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from .. import _native
from .._carriers import pattern_len
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray
from ..analysis import Spectrum
from .is_ofdm import has_cp

_LONG, _SHORT = 48, 6  # symbols averaged: for noisy streams, and for trains of short bursts
_STRETCH_SYMBOLS = 24
_CLEAR_FIT = 15  # a log-likelihood ratio that noise does not reach
_TESTED = 32  # of the first stretches that fit; after those, one in so many
_MAX_KEPT = 4000


class Marks:
    """One tracker's marks.

    Attributes:
        kept: (offset, CFO in spacings) of the first and of evenly spaced later ones.
        has_jump: whether the timing ever moved by over a quarter of the CP at once.
    """

    def __init__(self, smoother: Smoother, averaging: int) -> None:
        self.tracker = _native.CpTracker(smoother.grid, smoother, averaging)
        self.count = 0
        self.kept: list[tuple[int, float]] = []
        self.has_jump = False
        self._step = 1
        self._last: list[int] = []
        self._grid = smoother.grid

    def add(self, marks: Sequence[tuple[int, float]]) -> None:
        """Count them all, and keep some."""
        self.kept += marks[-self.count % self._step :: self._step]
        self.count += len(marks)
        offsets = self._last + [offset for offset, _ in marks]
        moves = abs(np.diff(offsets) - pattern_len(self._grid))
        self.has_jump |= bool((moves > 1 + min(self._grid.cp_pattern) / 4).any())
        self._last = offsets[-1:]
        while len(self.kept) > _MAX_KEPT:
            self.kept, self._step = self.kept[::2], 2 * self._step


class Timing:
    """The stream's timing if it was sent with one given smoother.

    Attributes:
        best: the start and the length of the stretch that fits best.
    """

    def __init__(self, smoother: Smoother) -> None:
        self.smoother, grid = smoother, smoother.grid
        self.period = pattern_len(grid)
        self._fits = self._weights = 0.0
        self._long, self._short = Marks(smoother, _LONG), Marks(smoother, _SHORT)
        self._estimator = _native.CpEstimator(grid, smoother)
        self._rows = math.ceil(_STRETCH_SYMBOLS / len(grid.cp_pattern))
        self._pending: ComplexArray = np.zeros(0, np.complex64)
        self._turn = 0j
        self._clear = self._position = 0
        self._votes = [0, 0]  # against a CP, and for one
        self.best, self._best_fit = (0, 0), 0.0

    def add(self, samples: ComplexArray) -> None:
        """Take the next samples."""
        for marks in (self._long, self._short):
            marks.add(marks.tracker.process(samples))
        self._pending = np.concatenate([self._pending, samples])
        while self._pending.size >= self._rows * self.period + self.smoother.grid.fft_len:
            self._weigh(self._rows)

    def finish(self) -> Marks:
        """End the stream, and return the marks of the averaging that suits it."""
        for marks in (self._long, self._short):
            marks.add(marks.tracker.finish())
        if (rows := (self._pending.size - self.smoother.grid.fft_len) // self.period) > 0:
            self._weigh(rows)
        # The long average blends bursts, and the short one misses symbols in noise.
        enough = self._long.count * (0.9 if self._long.has_jump else 1.05)
        return self._short if self._short.count > enough else self._long

    @property
    def fit(self) -> float:
        """The log-likelihood ratio of a CP pattern against noise, where there is a signal."""
        return self._fits / self._weights if self._weights else 0.0

    def is_ofdm(self, marks: Marks) -> bool:
        """Tell whether most stretches that fit have a true CP. With none, a long track will do."""
        against, with_cp = self._votes
        if against or with_cp:
            return with_cp >= against
        return not 0 < marks.count < self._rows

    def fractional_cfo(self, marks: Marks) -> float:
        """Return the mean in spacings, -0.5 to 0.5, with loud stretches counting most."""
        turn = self._turn or sum(cmath.exp(2j * math.pi * cfo) for _, cfo in marks.kept)
        return cmath.phase(turn) / (2 * math.pi)

    def _weigh(self, rows: int) -> None:
        grid = self.smoother.grid
        stretch = self._pending[: rows * self.period + grid.fft_len]
        self._pending = self._pending[rows * self.period :]
        _, cfo, fit = self._estimator.estimate(stretch)
        if fit * rows > _CLEAR_FIT * grid.fft_len / len(grid.carriers):
            weight = rows * float(np.var(stretch, dtype=complex).real)
            self._turn += weight * cmath.exp(2j * math.pi * cfo)
            self._fits += weight * fit
            self._weights += weight
            if self._clear < _TESTED or self._clear % _TESTED == 0:
                self._votes[bool(has_cp(grid, stretch))] += 1
            self._clear += 1
            if fit * rows > self._best_fit:
                self.best, self._best_fit = (self._position, stretch.size), fit * rows
        self._position += rows * self.period


def whole_cfo(grid: Numerology, spectrum: Spectrum, fraction: float) -> int:
    """Return the whole spacings by which the band is shifted, or 0 unless both edges show it."""
    bins = np.rint(spectrum.frequencies - fraction).astype(int) % grid.fft_len
    powers = np.bincount(bins, spectrum.density)
    occupied = np.bincount(np.array(grid.carriers) % grid.fft_len, minlength=grid.fft_len)
    # Capped, so that the edges decide and not a strong path or a spur.
    capped = np.minimum(powers, np.median(np.sort(powers)[-len(grid.carriers) :]) / 2)
    shift = int(np.fft.ifft(np.fft.fft(capped) * np.fft.fft(occupied).conj()).real.argmax())
    edges = shift + np.array([min(grid.carriers), max(grid.carriers)])
    inside, outside = (powers.take(edges + step, mode="wrap") for step in (0, np.array([-1, 1])))
    if (inside > 2 * outside).all():
        return (shift + grid.fft_len // 2) % grid.fft_len - grid.fft_len // 2
    return 0
