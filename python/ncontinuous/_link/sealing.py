# SPDX-License-Identifier: GPL-3.0-or-later
"""The envelope of a packet: who sent it, its number, and with a key a cipher and a tag.

The cipher is libsodium's XChaCha20-Poly1305. Its nonce is the sender's id, which is 96 random bits
drawn anew at each start, and the packet's number, so nothing has to be stored between runs.
"""

import hashlib
import os
import stat
import struct
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from nacl import bindings as sodium
from nacl.exceptions import CryptoError

ID_LEN = 12
MAX_NUMBER = 2**32 - 1
WINDOW = 64

_HEADER = struct.Struct(f">B{ID_LEN}sI")  # keyed, sender, number
_TAG_LEN = 16
_NONCE_LEN = 24
_MIN_KEY_LEN = 32
_MAX_PIPED_KEY_LEN = 1 << 20
_MAX_SENDERS = 4096

Random = Callable[[int], bytes]


@dataclass(frozen=True)
class Key:
    """A secret for one purpose."""

    secret: bytes = field(repr=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str], purpose: str) -> "Key":
        """Derive the key from all the bytes of a file, which may be a pipe."""
        digest, size = hashlib.blake2b(digest_size=32, person=purpose.encode()), 0
        with open(path, "rb") as file:
            regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
            while piece := file.read(1 << 16):
                digest.update(piece)
                size += len(piece)
                if size > _MAX_PIPED_KEY_LEN and not regular:
                    raise ValueError(f"the key {path} has no end: both stations need the same file")
        if size < _MIN_KEY_LEN:
            raise ValueError(
                f"the key {path} has {size} bytes, and needs {_MIN_KEY_LEN} or more: "
                f"make one with head -c {_MIN_KEY_LEN} /dev/urandom"
            )
        return cls(digest.digest())


class Refused(ValueError):
    """A packet that is not taken. Its one argument is the word that it is counted under."""


class Opened(NamedTuple):
    sender: bytes
    number: int
    body: bytes


def _nonce(header: bytes) -> bytes:
    return header[1 - _HEADER.size :].ljust(_NONCE_LEN, b"\0")


class Sealer:
    """Numbers packets from 1, and seals them if it has a key. The prefix names the format."""

    def __init__(self, key: Key | None, prefix: bytes, random: Random = os.urandom) -> None:
        self._key, self._prefix, self._random = key, prefix, random
        self.overhead = len(prefix) + _HEADER.size + (_TAG_LEN if key else 0)
        self.renew()

    def renew(self) -> None:
        """Become a new sender."""
        self.id, self.number = self._random(ID_LEN), 0

    def seal(self, body: bytes) -> bytes:
        if self.number == MAX_NUMBER:
            self.renew()
        self.number += 1
        header = self._prefix + _HEADER.pack(self._key is not None, self.id, self.number)
        if self._key is None:
            return header + body
        sealed: bytes = sodium.crypto_aead_xchacha20poly1305_ietf_encrypt(
            body, header, _nonce(header), self._key.secret
        )
        return header + sealed


def unseal(key: Key | None, prefix: bytes, packet: bytes) -> Opened:
    """Open a packet, with no regard to replays.

    Raises:
        Refused: "foreign" for another format, "keyed" if a key is needed and none is given, and
            "forged" if the packet was not sealed with the given key.
    """
    start = len(prefix) + _HEADER.size
    if len(packet) < start or not packet.startswith(prefix):
        raise Refused("foreign")
    keyed, sender, number = _HEADER.unpack_from(packet, len(prefix))
    header, body = packet[:start], packet[start:]
    if key is None:
        if keyed:
            raise Refused("keyed")
        return Opened(sender, number, body)
    if len(body) < _TAG_LEN:
        raise Refused("forged")
    try:
        body = sodium.crypto_aead_xchacha20poly1305_ietf_decrypt(
            body, header, _nonce(header), key.secret
        )
    except CryptoError:
        raise Refused("forged") from None
    return Opened(sender, number, body)


class Window(NamedTuple):
    """The numbers heard from one sender: bit i stands for the highest less i."""

    highest: int = 0
    bits: int = 0

    def has(self, number: int) -> bool:
        return 0 <= self.highest - number < WINDOW and bool(self.bits >> self.highest - number & 1)

    def added(self, number: int) -> "Window":
        """Return the window with a number more, or refuse one that was or may have been heard."""
        if number > self.highest:
            shifted = self.bits << min(number - self.highest, WINDOW)
            return Window(number, (shifted | 1) % 2**WINDOW)
        if number <= self.highest - WINDOW or self.has(number):
            raise Refused("replayed")
        return Window(self.highest, self.bits | 1 << self.highest - number)


class Opener:
    """Opens packets that travel one way, each once. It knows only what it has heard itself."""

    def __init__(self, key: Key | None, prefix: bytes) -> None:
        self._key, self._prefix = key, prefix
        self._windows: dict[bytes, Window] = {}
        self.refused = Counter[str]()

    def open(self, packet: bytes) -> Opened | None:
        """Return what a packet holds, or None if it is refused and counted."""
        try:
            sender, number, _ = opened = unseal(self._key, self._prefix, packet)
            self._windows[sender] = self._windows.get(sender, Window()).added(number)
        except Refused as refusal:
            self.refused[str(refusal)] += 1
            return None
        if len(self._windows) > _MAX_SENDERS:
            del self._windows[next(iter(self._windows))]
        return opened
