# SPDX-License-Identifier: GPL-3.0-or-later
"""The datagrams that wait for the air: a queue for each flow, after FQ-CoDel (RFC 8290).

A flow that has just begun goes first, and the others take turns by bytes. A burst is kept whole,
but a queue that stands is cut: by CoDel's sparse drops where the sender slows down for them, and
else down to the target at once.
"""

import math
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

_QUANTUM = 1500
_MAX_BYTES = 2 << 20
_MAX_FLOWS = 1024
_ENTRY_BYTES = 64  # so that empty datagrams count too
_CODEL_TARGETS = 3  # CoDel's interval, in targets
_BURST_S = 1.0  # for how long any other flow may stay above the target, at least
_STALE_BURSTS = 3


class Datagram(NamedTuple):
    """Datagrams of one flow keep their order. A responsive flow slows down on loss, as TCP does."""

    data: bytes
    flow: Hashable = None
    responsive: bool = False


@dataclass
class _Flow:
    name: Hashable
    responsive: bool
    waiting: deque[tuple[float, bytes]] = field(default_factory=deque)
    size: int = 0
    credit: int = _QUANTUM
    drop_at: float = math.inf
    drops: int = 0

    def drops_one(self, waited_s: float, target_s: float, now: float) -> bool:
        """Tell whether the datagram that has just left the head of the queue is dropped."""
        interval_s = _CODEL_TARGETS * target_s
        if waited_s > _STALE_BURSTS * max(interval_s, _BURST_S):
            return True
        if not self.responsive:
            interval_s = max(interval_s, _BURST_S)
        # A flood that has been cut to the target is a flood still.
        if waited_s < (target_s if self.responsive else target_s / 2) or not self.waiting:
            self.drop_at, self.drops = math.inf, 0
        elif self.drop_at == math.inf:
            self.drop_at = now + interval_s
        elif now >= self.drop_at and waited_s >= target_s:
            if self.responsive:
                self.drops += 1
                self.drop_at = now + interval_s / math.sqrt(self.drops)
            return True
        return False


class FairQueue:
    """
    Attributes:
        size: about the bytes that wait.
        dropped: datagrams that waited too long, or found no room.
    """

    def __init__(self) -> None:
        self._flows: dict[Hashable, _Flow] = {}
        self._new, self._old = deque[_Flow](), deque[_Flow]()
        self.size = self.dropped = 0

    def put(self, datagram: Datagram, now: float) -> None:
        name = datagram.flow
        if name not in self._flows and len(self._flows) >= _MAX_FLOWS:
            self.dropped += 1  # sharing a queue would reorder the flow once it had its own
            return
        if name not in self._flows:
            self._flows[name] = _Flow(name, datagram.responsive)
            self._new.append(self._flows[name])
        flow = self._flows[name]
        flow.waiting.append((now, datagram.data))
        flow.size += len(datagram.data) + _ENTRY_BYTES
        self.size += len(datagram.data) + _ENTRY_BYTES
        while self.size > _MAX_BYTES:
            self._pop(max(self._flows.values(), key=lambda one: one.size))
            self.dropped += 1

    def get(self, target_s: float, now: float) -> bytes | None:
        """Return the next datagram, keeping each flow's standing wait near the target."""
        while turn := self._new or self._old:
            flow = turn[0]
            if flow.credit <= 0:
                flow.credit += _QUANTUM
                self._old.append(turn.popleft())
            elif flow.waiting:
                since, data = self._pop(flow)
                if not flow.drops_one(now - since, target_s, now):
                    flow.credit -= len(data) + _ENTRY_BYTES
                    return data
                self.dropped += 1
            elif turn is self._new:  # or a flow could stay new for ever
                self._old.append(turn.popleft())
            else:
                del self._flows[turn.popleft().name]
        return None

    def _pop(self, flow: _Flow) -> tuple[float, bytes]:
        since, data = flow.waiting.popleft()
        flow.size -= len(data) + _ENTRY_BYTES
        self.size -= len(data) + _ENTRY_BYTES
        return since, data
