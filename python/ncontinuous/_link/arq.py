# SPDX-License-Identifier: GPL-3.0-or-later
"""Selective-repeat ARQ, as in QUIC: frames are acknowledged, and their pieces are sent again.

No frame is ever repeated. So its number is a nonce, every acknowledgement times one transmission,
and a lost piece can be cut anew for a slower scheme.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from .frame import PIECE_OVERHEAD, Fragment

_MAX_DATAGRAMS = 4096  # from the floor up
_MAX_BYTES = 4 << 20


@dataclass
class _Unfinished:
    size: int
    missing: int
    sent_at: float = math.inf  # when its last byte first left


class Sender:
    """Cuts datagrams into pieces, and keeps each until it is acknowledged or too old.

    Attributes:
        floor: the lowest sequence number that is still kept.
    """

    def __init__(self) -> None:
        self.floor = self._size = 0
        self._kept = deque[_Unfinished]()
        self._pending = deque[Fragment]()

    @property
    def pending(self) -> int:
        """The bytes of pieces that wait to be sent."""
        return sum(len(piece.data) + PIECE_OVERHEAD for piece in self._pending)

    @property
    def full(self) -> bool:
        return len(self._kept) >= _MAX_DATAGRAMS or self._size >= _MAX_BYTES

    @property
    def unfinished(self) -> int:
        return sum(kept.missing > 0 for kept in self._kept)

    def take(self, room: int, more: Callable[[], bytes | None], now: float) -> tuple[Fragment, ...]:
        """Return the pieces for `room` bytes of a frame: the oldest first, then from `more`."""
        pieces = []
        while (room := room - PIECE_OVERHEAD) > 0:
            if not self._pending:
                if self.full or (data := more()) is None:
                    break
                self._pending.append(Fragment(self.floor + len(self._kept), len(data), 0, data))
                self._kept.append(_Unfinished(len(data), len(data) or 1))
                self._size += len(data)
            piece = self._pending.popleft()
            if len(piece.data) > room:
                rest = piece._replace(offset=piece.offset + room, data=piece.data[room:])
                self._pending.appendleft(rest)
                piece = piece._replace(data=piece.data[:room])
            if piece.offset + len(piece.data) == piece.size:
                kept = self._kept[piece.sequence - self.floor]
                kept.sent_at = min(kept.sent_at, now)
            pieces.append(piece)
            room -= len(piece.data)
        return tuple(pieces)

    def arrived(self, pieces: Iterable[Fragment]) -> int:
        """Take note of acknowledged pieces, and return their bytes."""
        pieces = [piece for piece in pieces if piece.sequence >= self.floor]
        for piece in pieces:
            self._kept[piece.sequence - self.floor].missing -= len(piece.data) or 1
        return sum(len(piece.data) for piece in pieces)

    def lost(self, pieces: Iterable[Fragment]) -> None:
        again = [piece for piece in pieces if piece.sequence >= self.floor]
        self._pending = deque(sorted([*again, *self._pending]))

    def advance(self, too_old: float) -> int:
        """Raise the floor past what has arrived or left before a time, and count the latter."""
        given_up = 0
        while self._kept and (not self._kept[0].missing or self._kept[0].sent_at < too_old):
            kept = self._kept.popleft()
            given_up += kept.missing > 0
            self._size -= kept.size
            self.floor += 1
        while self._pending and self._pending[0].sequence < self.floor:
            self._pending.popleft()
        return given_up


@dataclass
class _Partial:
    data: bytearray
    have: int = 0  # a bit for each byte, since pieces may overlap

    @property
    def whole(self) -> bool:
        return self.have.bit_count() == len(self.data)


class Reassembler:
    """Joins pieces, and gives each datagram once and in order."""

    def __init__(self) -> None:
        self._next = self._size = 0
        self._held: dict[int, _Partial] = {}

    def add(self, floor: int, pieces: Iterable[Fragment]) -> list[bytes]:
        """Take a frame's floor and pieces, and return the datagrams whose turn has come."""
        ready = self.skip_to(floor) if floor > self._next else []
        for sequence, size, offset, data in pieces:
            if not 0 <= sequence - self._next < _MAX_DATAGRAMS:
                continue
            if sequence not in self._held and self._size < 2 * _MAX_BYTES:
                self._held[sequence] = _Partial(bytearray(size))
                self._size += size
            if (partial := self._held.get(sequence)) and len(partial.data) == size:
                partial.data[offset : offset + len(data)] = data
                partial.have |= (1 << len(data)) - 1 << offset
        while self._next in self._held and self._held[self._next].whole:
            ready.append(bytes(self._release(self._next).data))
            self._next += 1
        return ready

    def skip_to(self, floor: int) -> list[bytes]:
        """Stop waiting for datagrams below the floor, and return those of them that are whole."""
        self._next = floor
        passed = [self._release(sequence) for sequence in sorted(self._held) if sequence < floor]
        return [bytes(partial.data) for partial in passed if partial.whole]

    def _release(self, sequence: int) -> _Partial:
        self._size -= len(self._held[sequence].data)
        return self._held.pop(sequence)
