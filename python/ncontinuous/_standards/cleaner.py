# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries out a plan on a stream, by the kernel of lib/dsp/standards/stream_cleaner.h."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._types import ComplexArray, FloatArray
from .boundary import BoundarySmoother
from .layout import Layout

_STEP = 1 << 17  # samples that are worked on at once
_STEP_S = 0.03  # or fewer, to keep the delay short
_SKIRT_DB = 10  # what lies beyond the edge is at least so far down before it is filtered

Watcher = Callable[[ComplexArray, ComplexArray, np.ndarray, slice], None]
"""Is shown samples as they were and are, their symbols, and which of the samples are new."""


def _low_pass(layout: Layout) -> FloatArray:
    """Return Kaiser's filter from the carriers to the edge. scipy.signal is slow to load."""
    rejection_db = -layout.mode.standard.limit_dbr - _SKIRT_DB
    half = math.ceil((rejection_db - 8) / (28.7 * (layout.edge - layout.band))) + 1
    width, times = layout.edge + layout.band, np.arange(-half, half + 1)
    window = np.kaiser(times.size, 0.1102 * (rejection_db - 8.7))
    return np.asarray(width * np.sinc(width * times) * window)


@dataclass(frozen=True)
class Plan:
    """What is done to a stream. With no smoother the filter takes it all, or else nothing does."""

    smoother: BoundarySmoother | None = None
    filters: bool = False

    @property
    def method(self) -> str:
        """One word for it."""
        return "smoother" if self.smoother else "filter" if self.filters else "none"


class Cleaner:
    """Takes a stream in pieces of any size, and returns it later with every sample in its place."""

    def __init__(self, layout: Layout, plan: Plan, watcher: Watcher | None = None) -> None:
        none = np.zeros((0, 0), np.complex64)
        smoother = plan.smoother or BoundarySmoother(none, none, 0)
        taps = _low_pass(layout).tolist() if plan.filters else []
        step = max(min(_STEP, round(_STEP_S * layout.samp_rate)), 16 * layout.symbol_len)
        self._kernel = _native.StreamCleaner(
            layout.native, smoother.q, smoother.d, smoother.blur, taps, step, watcher is not None
        )
        self._watcher = watcher
        self.totals = self._kernel.totals

    def process(self, samples: ComplexArray, ended: bool = False) -> list[ComplexArray]:
        """Take the next samples, and return those that are ready. At the end, that is all."""
        ready: list[ComplexArray] = []
        while True:
            samples = samples[self._kernel.fill(samples) :]
            if not (stretch := self._kernel.clean(ended and not samples.size)):
                return ready
            if self._watcher:
                self._watcher(*stretch)
            ready.append(stretch[1][stretch[3]])
