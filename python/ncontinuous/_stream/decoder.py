# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets to datagrams: whole, in order and once, or not at all. No I/O and no clock."""

from collections import Counter
from collections.abc import Callable

from .._link.sealing import Key, Opener
from .._transfer import erasure
from .packets import MAX_DATAGRAM, PREFIX, Packet, PacketKind, records

_TAKEOVER = 8  # packets in a row from another sender, after which the first must have gone
_MAX_SENDERS = 64


class _Sequence:
    """One sender's packets. The air keeps their order, so only one window is ever open."""

    def __init__(self, start: int, deliver: Callable[[bytes], object], counts: Counter[str]):
        self._deliver, self._counts = deliver, counts
        self._start = self._next = start
        self._shares: dict[int, bytes] = {}
        self._count = 0  # of the window's data packets, as far as is known
        self._datagram: bytes | None = None
        self.has_ended = False

    def add(self, packet: Packet) -> None:
        if packet.start < self._start:
            return
        if packet.start > self._start:
            self._pass_to(packet.start)
            self._start, self._shares, self._count = packet.start, {}, 0
        self.has_ended = packet.kind == PacketKind.END
        if not self.has_ended:
            self._shares[packet.place] = packet.payload
            self._count = packet.window_len or max(self._count, packet.place + 1)
        if packet.kind == PacketKind.REPAIR:
            self._repair(len(packet.payload))
        while (index := self._next - self._start) < self._count and index in self._shares:
            self._pass_to(self._next + 1)

    def give_up(self) -> None:
        """Deliver what waits behind a loss."""
        self._pass_to(self._start + self._count)

    def _repair(self, size: int) -> None:
        count, shares = self._count, self._shares
        lost = [index for index in range(count) if index not in shares]
        repairs = {i: share for i, share in shares.items() if i >= count and len(share) == size}
        if lost and len(repairs) >= len(lost) and max(map(len, shares.values())) == size:
            data = b"".join(shares.get(index, b"").ljust(size, b"\0") for index in range(count))
            found = erasure.recover(data, range(0, len(data), size), lost, repairs)
            shares.update(zip(lost, map(bytes, found), strict=True))
            self._counts["repaired"] += sum(self._start + index >= self._next for index in lost)

    def _pass_to(self, end: int) -> None:
        """Deliver the packets before that one, and count those that are missing."""
        while self._next < end:
            index = self._next - self._start
            step = 1 if index < self._count else end - self._next
            self._next += step
            if index < self._count and index in self._shares:
                self._unpack(self._shares[index])
            else:
                self._counts["lost"] += step
                self._datagram = None

    def _unpack(self, payload: bytes) -> None:
        for data, is_first, is_last in records(payload):
            before = b"" if is_first else self._datagram
            self._datagram = None
            if before is not None and len(before) + len(data) <= MAX_DATAGRAM:
                if is_last:
                    self._deliver(before + data)
                else:
                    self._datagram = before + data


class Decoder:
    """Follows one sender, and then the next when that has ended or fallen silent.

    Attributes:
        counts: of packets "taken", "repaired" and "lost"; "missed" ones, which were sent before
            the first that was heard; and "other" ones, of a second sender at the same time.
        refused: packets that are no part of this stream, by the reason.
    """

    def __init__(self, key: Key | None, deliver: Callable[[bytes], object]) -> None:
        self._opener, self._deliver = Opener(key, PREFIX), deliver
        self.counts, self.refused = Counter[str](), self._opener.refused
        self._senders: dict[bytes, _Sequence] = {}
        self._followed: _Sequence | None = None
        self._waiting: list[tuple[bytes, Packet]] = []

    def add(self, sealed: bytes) -> bool:
        """Take a packet from the air, and tell whether it is of a stream with this key."""
        if not (opened := self._opener.open(sealed)):
            return False
        if not (packet := Packet.parse(opened.body)):
            self.refused["malformed"] += 1
            return False
        self._waiting.append((opened.sender, packet))
        if self._followed and self._followed is self._senders.get(opened.sender):
            self.counts["other"] += len(self._waiting) - 1
            del self._waiting[:-1]
        elif self._followed and not self._followed.has_ended and len(self._waiting) < _TAKEOVER:
            return True
        self._take_waiting()
        return True

    def flush(self) -> None:
        """Deliver all that waits, since nothing more is coming."""
        self._take_waiting()
        if self._followed:
            self._followed.give_up()

    def _take_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        for sender, packet in waiting:
            if sender not in self._senders:
                if len(self._senders) == _MAX_SENDERS:
                    del self._senders[next(iter(self._senders))]
                self._senders[sender] = _Sequence(packet.start, self._deliver, self.counts)
                self.counts["missed"] += packet.start
            if self._followed and self._followed is not self._senders[sender]:
                self._followed.give_up()
            self._followed = self._senders[sender]
            self._followed.add(packet)
            self.counts["taken"] += 1
