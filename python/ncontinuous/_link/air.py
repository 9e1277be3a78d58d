# SPDX-License-Identifier: GPL-3.0-or-later
"""What the protocol knows of the transmitter, and when that will be free."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .._native import MAX_PAYLOAD_LEN
from .frame import Bands, LinkReport

_FRAME_SYMBOLS = 64  # the preamble and header then take a sixteenth
_MIN_FRAME_S = 4e-3  # shorter ones would cost too much of the processor
_MIN_CAPACITY = 256


class FrameMode(NamedTuple):
    """How a frame is sent."""

    mcs: str
    doppler_hz: float = 0.0
    notches: Bands = ()


class Burst(NamedTuple):
    """A frame for the transmitter. After the last of a turn, a half-duplex radio listens."""

    data: bytes
    mode: FrameMode
    last: bool


@dataclass
class Air:
    """
    Attributes:
        burst_s: the air time of a packet of so many bytes.
        symbol_s: of one OFDM symbol.
        ahead_s: how long before its time a frame must be handed over, to follow without a gap.
        deaf_s: how long after its last frame a half-duplex radio begins to hear.
        drift: how much slower than our clock the radio's may be. No queue then builds up in it.
        mode_for: how to send in a scheme, on the peer's report and the bands that we hear.
        free_at: when all that has been handed over will have left.
    """

    burst_s: Callable[[int, FrameMode], float]
    symbol_s: float
    ahead_s: float = 0.015
    deaf_s: float = 0.0
    drift: float = 0.0
    mode_for: Callable[[str, LinkReport, Bands], FrameMode] = lambda mcs, report, bands: FrameMode(
        mcs
    )
    free_at: float = -math.inf

    def __post_init__(self) -> None:
        self._capacities: dict[FrameMode, int] = {}

    def frame_s(self, mode: FrameMode) -> float:
        """Return how long a full frame is, about."""
        least_s = max(_FRAME_SYMBOLS * self.symbol_s, _MIN_FRAME_S)
        beyond_s = max(self.burst_s(1, mode) - 5 * self.symbol_s, 0)  # zeros, or a long header
        return max(least_s + beyond_s, self.burst_s(_MIN_CAPACITY, mode))

    def capacity(self, mode: FrameMode) -> int:
        """Return the bytes in a full frame."""
        if mode not in self._capacities:
            if len(self._capacities) > 1000:
                self._capacities.clear()
            sizes = range(_MIN_CAPACITY + 1, MAX_PAYLOAD_LEN + 1)
            fit = bisect_right(sizes, self.frame_s(mode), key=lambda n: self.burst_s(n, mode))
            self._capacities[mode] = _MIN_CAPACITY + fit
        return self._capacities[mode]

    def take(self, burst: Burst, now: float) -> None:
        self.free_at = max(self.free_at, now)
        self.free_at += self.burst_s(len(burst.data), burst.mode) * (1 + self.drift)
