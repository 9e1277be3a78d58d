# SPDX-License-Identifier: GPL-3.0-or-later
"""The header of each packet: marker, version, the file's digest and size, and an offset.

All that stands before the offset is the file's identity. It depends on the content alone, so
packets from any run of the sender, of any size, fit together.
"""

import hashlib
from typing import BinaryIO

MARKER = b"F"
VERSION = b"\x01"
DIGEST_SIZE = 8
NUMBER_SIZE = 5
IDENTITY_SIZE = len(MARKER + VERSION) + DIGEST_SIZE + NUMBER_SIZE
HEADER_SIZE = IDENTITY_SIZE + NUMBER_SIZE
MAX_FILE_SIZE = 256**NUMBER_SIZE - 1


def identify(file: BinaryIO) -> bytes:
    """Read a whole file, and return its identity."""
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(1 << 18):
        digest.update(chunk)
    size = file.tell().to_bytes(NUMBER_SIZE, "big")
    return MARKER + VERSION + digest.digest()[:DIGEST_SIZE] + size


def size_of(identity: bytes) -> int:
    """Return the bytes in the file with this identity."""
    return int.from_bytes(identity[-NUMBER_SIZE:], "big")
