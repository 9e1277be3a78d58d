# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks for other people's signals in a part of what a station hears."""

from collections import deque
from collections.abc import Callable

from .._inspection.narrow_signals import PIECE_LEN, NarrowSignals
from .._numerology import Numerology
from .._recordings.formats import Samples
from .frame import Bands

_PIECE_EVERY_S = 8e-3  # on average, which takes a tenth of a core
_MAX_SAVED = 8  # pieces that may be made up for after our own turn


class Listener:
    """
    Args:
        deaf: tells whether the station hears itself now, or nothing.

    Attributes:
        notches: those that the peer may be keeping.
        heard: the bands found in each piece that had any, for the station to take away.
    """

    def __init__(
        self, grid: Numerology, deaf: Callable[[], bool], wake: Callable[[], object]
    ) -> None:
        self._detector, self._deaf, self._wake = NarrowSignals(grid), deaf, wake
        self._share, self._credit = PIECE_LEN / grid.samp_rate / _PIECE_EVERY_S, 0.0
        self.notches: Bands = ()
        self.heard = deque[list[tuple[float, float]]](maxlen=1000)

    def watch(self, samples: Samples) -> None:
        pieces = samples.reshape(-1, PIECE_LEN)
        self._credit = min(self._credit + self._share * len(pieces), _MAX_SAVED)
        # Of a backlog only the newest count, so that a busy computer is not held up further.
        for piece in pieces[-_MAX_SAVED:]:
            if self._credit >= 1 and not self._deaf() and piece[[0, -1]].any():
                self._credit -= 1
                if bands := self._detector.feed(piece, self.notches):
                    self.heard.append(bands)
                    self._wake()
