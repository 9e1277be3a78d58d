# SPDX-License-Identifier: GPL-3.0-or-later
"""Watches samples that pass only once, as from a radio or a pipe."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from .._levels import db, energies
from .._recordings import Recording
from .._recordings.formats import Samples
from .source import opened
from .survey import ROW_LEN, Survey, clipped_share

_STRETCH_LEN = 128 * ROW_LEN
_SURVEYED_ROWS = 8  # of a stretch: surveying all would cost more than receiving does
_LEVEL_LEN = 4096


class Monitor:
    """Measures the level, and keeps the busiest stretch for a diagnosis.

    Args:
        metering: whether level() will be asked.
        puzzled: tells whether a diagnosis may still be needed.
    """

    def __init__(self, metering: bool, puzzled: Callable[[], bool]) -> None:
        self._metering, self._puzzled = metering, puzzled
        self._loudest = (-1.0, np.zeros(0, np.complex64))
        self._stretch, self._filled = np.empty(_STRETCH_LEN, np.complex64), 0
        self._kept, self._activity = np.zeros(0, np.complex64), -np.inf

    def watch(self, samples: Samples) -> None:
        """Take the next samples."""
        if self._metering:
            rows = _rows(samples, min(_LEVEL_LEN, len(samples)))
            power = np.nan_to_num(energies(rows), posinf=1e38) / rows.shape[1]
            if power[top := int(np.argmax(power))] > self._loudest[0]:
                self._loudest = float(power[top]), rows[top].copy()
        while len(samples) and self._puzzled():
            count = min(len(samples), _STRETCH_LEN - self._filled)
            self._stretch[self._filled : self._filled + count] = samples[:count]
            self._filled, samples = self._filled + count, samples[count:]
            if self._filled == _STRETCH_LEN:
                self._judge()

    def level(self) -> tuple[float, bool] | None:
        """Return the highest level since the last call, in dBFS, and whether it clipped."""
        (power, samples), self._loudest = self._loudest, (-1.0, np.zeros(0, np.complex64))
        return (float(db(power)), clipped_share(samples) > 0.001) if len(samples) else None

    def _judge(self) -> None:
        stretch, self._filled = self._stretch[: self._filled], 0
        rows = _rows(stretch, min(ROW_LEN, len(stretch)))
        some = [
            rows[np.argmax(np.nan_to_num(energies(rows)))],
            *rows[:: len(rows) // _SURVEYED_ROWS + 1],
        ]
        if (activity := Survey(some).activity) > self._activity:
            self._kept, self._activity = stretch.copy(), activity

    def kept(self, name: str) -> AbstractContextManager[Recording | None]:
        """Open the busiest stretch, or None if no samples came. Watching must have ended."""
        if self._filled:
            self._judge()
        return opened(self._kept, name=name) if len(self._kept) else nullcontext()


def _rows(samples: Samples, length: int) -> Samples:
    return samples[: len(samples) // length * length].reshape(-1, length)
