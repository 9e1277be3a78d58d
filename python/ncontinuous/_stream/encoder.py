# SPDX-License-Identifier: GPL-3.0-or-later
"""Datagrams to packets. It does no I/O and reads no clock."""

import math
from collections.abc import Iterable, Iterator

from .._link.sealing import Sealer
from .._transfer import erasure
from .packets import HEADER_LEN, RECORD_HEADER_LEN, Packet, PacketKind, Record

WINDOW = 20  # with 6 repair packets, 5% of loss then leaves 6 in 100,000
_ENDS = 3


class Encoder:
    """Data leaves as it is given. Repair follows each window, when that is full or is closed.

    Attributes:
        room: the longest datagram that fits one packet.
        window: the payloads that repair has yet to cover.
        start: how many data packets came before those.
    """

    def __init__(self, sealer: Sealer, packet_size: int = 1500, repair_percent: float = 0) -> None:
        overhead = sealer.overhead + HEADER_LEN + RECORD_HEADER_LEN
        if packet_size <= overhead:
            raise ValueError(f"a stream's packets need over {overhead} bytes, not {packet_size}")
        erasure.check_repair(repair_percent)
        self._sealer, self._repairs = sealer, WINDOW * repair_percent / 100
        self.room, self.start = packet_size - overhead, 0
        self.window: list[bytes] = []

    def add(self, datagrams: Iterable[bytes]) -> Iterator[bytes]:
        """Yield their packets. Short ones share a packet, and a long one is split evenly."""
        payload = b""
        for datagram in datagrams:
            count = max(math.ceil(len(datagram) / self.room), 1)
            for i in range(count):
                piece = datagram[i * len(datagram) // count : (i + 1) * len(datagram) // count]
                if len(payload) + len(piece) > self.room:
                    yield from self._data(payload)
                    payload = b""
                payload += Record(piece, i == 0, i == count - 1).packed()
        if payload:
            yield from self._data(payload)

    def _data(self, payload: bytes) -> Iterator[bytes]:
        kind = PacketKind.DATA if self._repairs else PacketKind.PLAIN
        yield self._sealer.seal(Packet(kind, self.start, len(self.window), 0, payload).packed())
        self.window.append(payload)
        if len(self.window) == WINDOW or not self._repairs:
            yield from self.close()

    def close(self) -> Iterator[bytes]:
        """Yield the window's repair.

        Losses scatter by the root of a window's length, so a short one gets more than its share.
        """
        window, start, count = self.window, self.start, len(self.window)
        self.window, self.start = [], start + count
        size = max(map(len, window), default=0)
        data = b"".join(payload.ljust(size, b"\0") for payload in window)
        for index in range(count, count + math.ceil(self._repairs * math.sqrt(count / WINDOW))):
            share = erasure.repair_share(data, range(0, len(data), size), index)
            yield self._sealer.seal(Packet(PacketKind.REPAIR, start, index, count, share).packed())

    def end(self) -> Iterator[bytes]:
        """Yield the last repair, and word of how many packets there were."""
        yield from self.close()
        for _ in range(_ENDS):
            yield self._sealer.seal(Packet(PacketKind.END, self.start).packed())
