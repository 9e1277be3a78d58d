# SPDX-License-Identifier: GPL-3.0-or-later
"""When a station may send: at any time on two frequencies, and in its turn on one."""

import math
from random import Random
from typing import NamedTuple

from .air import Air
from .frame import Frame
from .timing import AirTiming

_KEEP_ALIVE_S = 0.25
_MAX_TURN_FRAMES = 60  # one acknowledgement must cover them


class Wants(NamedTuple):
    """What a station has to say.

    Attributes:
        frames: the data that waits, in full frames.
        owed_since: when the peer asked for an answer that it has not been given.
        asked_first, asked_last: the ends of our first and last frames whose answer is open.
        answered_at: when the peer last acknowledged something new.
        warns: its report names bands to keep clear.
    """

    frames: float
    owed_since: float
    asked_first: float
    asked_last: float
    answered_at: float
    warns: bool


class FullDuplex:
    def __init__(self, air: Air, timing: AirTiming) -> None:
        self._air, self._timing = air, timing

    def heard(self, frame: Frame, now: float) -> bool:
        """Take note of a frame, and tell whether it was made after all of ours had ended."""
        return False

    def due(self, wants: Wants, now: float) -> float:
        """Return when the next frame is to be made."""
        if wants.frames and not self.only_asks(wants, now):
            # A frame that is not full waits for more for as long as the air is busy.
            return self._air.free_at - self._air.ahead_s * (wants.frames >= 1)
        ask_at = wants.answered_at + max(_KEEP_ALIVE_S, self._timing.answer_s)
        if wants.asked_first < math.inf:
            ask_at = wants.asked_last + self._timing.answer_s
        # An answer waits a little for data to travel with, such as TCP's own.
        return max(self._air.free_at, min(ask_at, wants.owed_since + self._timing.frame_s / 4))

    def only_asks(self, wants: Wants, now: float) -> bool:
        """Tell whether answers are so late that data would be sent in vain."""
        return now > wants.asked_first + 3 * self._timing.answer_s

    def asks(self, wants: Wants, now: float) -> bool:
        """Tell whether a frame with no data asks for an answer."""
        if wants.asked_first < math.inf:
            return now >= wants.asked_last + self._timing.answer_s
        return now >= wants.answered_at + _KEEP_ALIVE_S

    def send(self, number: int, frames_left: float, now: float) -> tuple[float, bool]:
        """Return a frame's wait, and whether none follows it at once."""
        return 0.0, not frames_left


class HalfDuplex:
    """Every frame tells when its sender's turn will be over, so any one that arrives hands it on.

    Where none does, the leader asks again. The follower speaks unasked only of a signal that may
    be drowning the leader. The leader takes the turn only from a frame that acknowledges its last,
    so that two turns cannot circulate.
    """

    def __init__(
        self, air: Air, timing: AirTiming, leader: bool, random: Random, now: float
    ) -> None:
        self._air, self._timing, self._leader, self._random = air, timing, leader, random
        self._turn_at = now if leader else math.inf
        self._ask_at = math.inf
        self._turn_end: float | None = None  # while the turn is ours
        self._first_number = self._unanswered = 0

    def heard(self, frame: Frame, now: float) -> bool:
        if not self._leader or frame.heard.highest >= self._first_number:
            self._turn_at, self._ask_at = now + frame.wait_s, math.inf
            self._turn_end, self._unanswered = None, 0
            return now >= self._air.free_at
        self._ask_at = max(self._ask_at, now + frame.wait_s + self._timing.frame_s)
        return False

    def due(self, wants: Wants, now: float) -> float:
        if self._turn_end is not None:
            return self._air.free_at - self._air.ahead_s
        idle = not wants.frames and wants.owed_since == math.inf
        ask_at = self._ask_at if self._leader or wants.warns else math.inf
        return max(self._air.free_at, min(self._turn_at + idle * self._hold_s, ask_at))

    def only_asks(self, wants: Wants, now: float) -> bool:
        return self._turn_end is None and now >= self._ask_at

    def asks(self, wants: Wants, now: float) -> bool:
        return now >= self._ask_at

    def send(self, number: int, frames_left: float, now: float) -> tuple[float, bool]:
        frame_s, start = self._timing.frame_s, max(now, self._air.free_at)
        if self._turn_end is None:
            self._first_number = number
            self._turn_end = start + min(self._timing.turn_s, _MAX_TURN_FRAMES * frame_s)
            if now >= self._ask_at:
                self._unanswered += 1
                frames_left = 0
            self._turn_at = self._ask_at = math.inf
        follow = min(math.ceil(frames_left), round((self._turn_end - start) / frame_s) - 1)
        if follow > 0:
            return (follow + 1) * frame_s + self._air.deaf_s, False
        self._turn_end = None
        patience_s = self._timing.answer_s + self._hold_s + self._air.deaf_s
        # At random, so that a late answer is not talked over again and again.
        patience_s *= 1 + self._random.random() * min(self._unanswered, 2)
        self._ask_at = start + frame_s + patience_s + (0 if self._leader else self._timing.turn_s)
        return self._air.deaf_s, True

    @property
    def _hold_s(self) -> float:
        """For how long a station with nothing to say keeps the turn."""
        return 2 * self._timing.frame_s
