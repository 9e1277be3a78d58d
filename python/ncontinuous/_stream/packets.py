# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies inside a stream packet's envelope: a header, and records or a repair share."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

PREFIX = b"S\x01"  # the marker and the version
KEY_PURPOSE = "stream"
MAX_WINDOW = 64
MAX_DATAGRAM = 65535

_HEADER = struct.Struct(">BBIBB")
HEADER_LEN, RECORD_HEADER_LEN = _HEADER.size, 2
_FIRST, _LAST, _LENGTH = 0x8000, 0x4000, 0x3FFF


class PacketKind(IntEnum):
    PLAIN = 0  # data that no repair follows
    DATA = 1
    REPAIR = 2
    END = 3


class Packet(NamedTuple):
    """`start` counts the data packets before its window. Only a repair knows `window_len`."""

    kind: PacketKind
    start: int
    place: int = 0
    window_len: int = 0
    payload: bytes = b""

    def packed(self) -> bytes:
        start = divmod(self.start, 1 << 32)
        return _HEADER.pack(self.kind, *start, self.place, self.window_len) + self.payload

    @classmethod
    def parse(cls, body: bytes) -> "Packet | None":
        """Return None for one that breaks the format."""
        if len(body) < HEADER_LEN:
            return None
        kind, high, low, index, count = _HEADER.unpack_from(body)
        if kind == PacketKind.REPAIR:
            is_valid = 0 < count <= min(index, MAX_WINDOW) and len(body) > HEADER_LEN
        else:
            is_valid = kind <= PacketKind.END and index < (
                MAX_WINDOW if kind == PacketKind.DATA else 1
            )
        if not is_valid:
            return None
        return cls(PacketKind(kind), high << 32 | low, index, count, body[HEADER_LEN:])


class Record(NamedTuple):
    """A datagram or a piece of one."""

    data: bytes
    is_first: bool = True
    is_last: bool = True

    def packed(self) -> bytes:
        word = _FIRST * self.is_first | _LAST * self.is_last | len(self.data)
        return word.to_bytes(RECORD_HEADER_LEN, "big") + self.data


def records(payload: bytes) -> Iterator[Record]:
    """Yield a data packet's records, up to its padding or to one that overruns it."""
    at = 0
    while word := int.from_bytes(payload[at : (at := at + RECORD_HEADER_LEN)], "big"):
        if (end := at + (word & _LENGTH)) > len(payload):
            return
        yield Record(payload[at:end], bool(word & _FIRST), bool(word & _LAST))
        at = end
