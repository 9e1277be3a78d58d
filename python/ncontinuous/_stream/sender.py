# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of a live source, for the send loop."""

import math
import time
from collections.abc import Iterator

from .encoder import Encoder
from .ports import Read

_PAUSE_S = 0.1  # of the source, after which a window's repair waits no longer
_WINDOW_S = 1.0  # nor does it wait longer than this, unless the source is ahead of the air
_POLL_S = 0.02


class StreamSender:
    """Stands in for a FileSender whose end is not known.

    Attributes:
        size, datagrams: taken from the source so far.
        interrupted: set it to end the stream in good order.
    """

    packet_count, own_packets = 0, math.inf

    def __init__(self, name: str, read: Read, encoder: Encoder) -> None:
        self.name, self._read, self._encoder = name, read, encoder
        self.size, self.datagrams, self.interrupted = 0, 0, False

    def packets(self, passes: int = 1) -> Iterator[bytes]:
        """Yield each packet as soon as its bytes are there, and an empty one while none are."""
        encoder, began, heard = self._encoder, 0.0, 0.0
        while not self.interrupted and (found := self._read(_POLL_S, encoder.room)) is not None:
            now = time.monotonic()
            if found:
                before = encoder.start if encoder.window else None
                yield from self._take(found)
                heard = time.monotonic()
                began = began if encoder.start == before else heard
            elif encoder.window and (now - heard > _PAUSE_S or now - began > _WINDOW_S):
                yield from encoder.close()
            else:
                yield b""
        if self.interrupted:  # what the source already holds was sent in time
            yield from self._take(self._read(0, encoder.room) or [])
        yield from encoder.end()

    def _take(self, datagrams: list[bytes]) -> Iterator[bytes]:
        self.size += sum(map(len, datagrams))
        self.datagrams += len(datagrams)
        return self._encoder.add(datagrams)
