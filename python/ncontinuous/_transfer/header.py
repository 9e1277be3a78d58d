# SPDX-License-Identifier: GPL-3.0-or-later
"""The header of each packet: marker, version, the file's identity, and the packet's place.

The identity is a digest and a size. It depends on the content alone, so packets from any run of
the sender, of any size and version, fit together.
"""

import hashlib
from typing import BinaryIO, NamedTuple

from .erasure import MAX_GROUP_LEN, FileLayout

_MARKER = b"F"
_DIGEST_SIZE = 8
_NUMBER_SIZE = 5
IDENTITY_SIZE = _DIGEST_SIZE + _NUMBER_SIZE
_PLACE = 2 + IDENTITY_SIZE
HEADER_SIZE = _PLACE + _NUMBER_SIZE
MAX_FILE_SIZE = 256**_NUMBER_SIZE - 1
MAX_GROUPS = 256**3


class Piece(NamedTuple):
    """Some of a file's own bytes."""

    identity: bytes
    offset: int
    data: bytes

    def packed(self) -> bytes:
        """Return it as a packet of version 1."""
        place = self.offset.to_bytes(_NUMBER_SIZE, "big")
        return b"".join((_MARKER, b"\x01", self.identity, place, self.data))


class Share(NamedTuple):
    """One of the 256 packets that a group's code has."""

    identity: bytes
    layout: FileLayout
    group: int
    number: int
    data: bytes

    def packed(self) -> bytes:
        """Return it as a packet of version 2."""
        place = bytes([self.layout.group_len, *self.group.to_bytes(3, "big"), self.number])
        return b"".join((_MARKER, b"\x02", self.identity, place, self.data))


def identify(file: BinaryIO) -> bytes:
    """Read a whole file, and return its identity."""
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(1 << 18):
        digest.update(chunk)
    return digest.digest()[:_DIGEST_SIZE] + file.tell().to_bytes(_NUMBER_SIZE, "big")


def size_of(identity: bytes) -> int:
    """Return the bytes in the file with this identity."""
    return int.from_bytes(identity[_DIGEST_SIZE:], "big")


def parse(packet: bytes) -> Piece | Share | None:
    """Return a file's own bytes, a repair packet, or None for what is not a file's packet.

    Raises:
        ValueError: for a file's packet that this version cannot use.
    """
    if len(packet) < HEADER_SIZE or packet[:1] != _MARKER:
        return None
    version, identity, data = packet[1], packet[2:_PLACE], packet[HEADER_SIZE:]
    size, place = size_of(identity), packet[_PLACE:HEADER_SIZE]
    if version == 1:
        offset = int.from_bytes(place, "big")
        return Piece(identity, offset, data) if offset + len(data) <= size else None
    if version != 2:
        raise ValueError(
            f"packets of file-transfer version {version} were ignored: "
            "this receiver reads versions 1 and 2"
        )
    if not size and not data:
        return Piece(identity, 0, data)
    layout, group = FileLayout(size, len(data), place[0]), int.from_bytes(place[1:4], "big")
    if not (0 < len(data) <= size and 0 < place[0] <= MAX_GROUP_LEN and group < layout.groups):
        raise ValueError("packets of file-transfer version 2 were ignored: they fit no file")
    own = layout.offsets(group)
    if place[4] < len(own):
        return Piece(identity, own[place[4]], data[: size - own[place[4]]])
    return Share(identity, layout, group, place[4], data)
