# SPDX-License-Identifier: GPL-3.0-or-later
"""The round trip, and the waits that follow from it and from the length of a frame."""

_FIRST_RTT_S = 0.15


class AirTiming:
    """
    Attributes:
        frame_s: the air time of a full frame.
        rtt_s: from a frame's end to its acknowledgement, less what the peer held that back;
            smoothed as in RFC 6298.
    """

    def __init__(self, frame_s: float) -> None:
        self.frame_s = frame_s
        self.rtt_s, self._spread_s = _FIRST_RTT_S, _FIRST_RTT_S / 2
        self.measured = False

    def measure(self, rtt_s: float) -> None:
        rtt_s = max(rtt_s, 0)
        if not self.measured:
            self.rtt_s, self._spread_s, self.measured = rtt_s, rtt_s / 2, True
        self._spread_s += (abs(rtt_s - self.rtt_s) - self._spread_s) / 4
        self.rtt_s += (rtt_s - self.rtt_s) / 8

    @property
    def answer_s(self) -> float:
        """By when an answer should have come. It may have to wait for a frame, and fill one."""
        return self.rtt_s + 4 * self._spread_s + 2 * self.frame_s

    @property
    def turn_s(self) -> float:
        """The longest turn in half duplex, and in any mode the wait that a queue is held to."""
        return max(6 * self.frame_s, 3 * self.rtt_s)

    @property
    def give_up_s(self) -> float:
        """For how long a datagram is sent again."""
        return max(1.0, 8 * self.turn_s)

    @property
    def silence_s(self) -> float:
        """For how long nothing may be acknowledged before the peer counts as gone."""
        return max(2.0, 8 * self.turn_s)
