# SPDX-License-Identifier: GPL-3.0-or-later
"""One file while it arrives: its bytes on disk at their places, and the repair of its gaps."""

import os
from pathlib import Path
from typing import BinaryIO

from . import erasure, header
from .erasure import FileLayout
from .ranges import Ranges
from .spares import Spares

MAX_RANGES = 1 << 20


class Draft:
    """The part of a file that is known.

    Attributes:
        ranges: the bytes that are in place.
        path: of the .partial that it is, or None if it has no name.
        is_resumed: whether an earlier run began it.
        is_whole: whether it has passed its check.
        resumed: bytes that an earlier run left in place.
        heard: bytes that this run has brought, in packets of either kind.
        packets: packets that this run has brought, repeats included.
        repaired: packets that were made up from repair packets.
    """

    def __init__(
        self, path: str | None, file: BinaryIO, identity: bytes, earlier: Ranges | None = None
    ) -> None:
        self.path, self.file, self.identity = path, file, identity
        self.size = header.size_of(identity)
        self._fresh = Ranges()  # what this run has written
        self.ranges = self._fresh if earlier is None else earlier
        self.spares = Spares(Path(path).parent if path else None, identity, self.size)
        self.is_resumed, self.is_whole = earlier is not None, False
        self.resumed = self.ranges.total
        self.heard = self.packets = self.repaired = 0

    @property
    def known(self) -> int:
        """The bytes that are in place, or that repair packets stand in for."""
        return min(self.ranges.total + self.spares.total, self.size)

    def close(self) -> None:
        """Leave its .partial as it is."""
        self.file.close()
        self.spares.clear()

    def read(self, start: int, stop: int) -> bytes:
        """Return those bytes, or fewer at the end."""
        return os.pread(self.file.fileno(), stop - start, start)

    def write(self, offset: int, data: bytes) -> None:
        """Put bytes on the disk, without counting them as known."""
        while data:
            count = os.pwrite(self.file.fileno(), data, offset)
            offset, data = offset + count, data[count:]

    def add(self, packet: header.Piece | header.Share) -> None:
        """Take a packet, and make up whatever losses it allows."""
        changed: list[tuple[int, int]] = []
        if isinstance(packet, header.Share):
            if self._lost(packet.layout, packet.group) and self.spares.add(packet):
                self.heard += len(packet.data)
                changed = self._repair(packet.layout, packet.group)
        elif self._put(packet.offset, packet.data):
            self.heard += len(packet.data)
            changed = [(packet.offset, packet.offset + len(packet.data))]
        # What one layout makes up may be all that a group of another still needs.
        while changed and self.spares.layouts:
            start, stop = changed.pop()
            for layout in list(self.spares.layouts):
                for group in range(layout.group_at(start), layout.group_at(stop - 1) + 1):
                    changed += self._repair(layout, group)

    def passes_check(self) -> bool:
        """Tell whether the bytes on the disk are the file."""
        return header.identify(self.file) == self.identity

    def start_over(self) -> None:
        """Forget what may have failed the check: first an earlier run's bytes, then all.

        There is no telling which packet was wrong, so a repeat must bring the rest again.
        """
        if self._fresh.total == self.size:
            self._fresh = Ranges()
        self.ranges, self.resumed, self.heard = self._fresh, 0, self._fresh.total
        self.spares.clear()

    def _put(self, offset: int, data: bytes) -> bool:
        stop, fresh = offset + len(data), self._fresh
        if not fresh.gaps(offset, stop):
            return False
        if len(self.ranges) >= MAX_RANGES and not self.ranges.touches(offset, stop):
            return False
        self.write(offset, data)
        if fresh is not self.ranges:
            self.ranges.add(offset, stop)
        if len(fresh) < MAX_RANGES or fresh.touches(offset, stop):
            fresh.add(offset, stop)
        return True

    def _lost(self, layout: FileLayout, group: int) -> list[int]:
        """Return the numbers of a group's own packets that lack any byte."""
        offsets = layout.offsets(group)
        first, step = offsets.start, offsets.step
        lost: set[int] = set()
        for start, stop in self.ranges.gaps(first, min(offsets.stop, self.size)):
            lost.update(range((start - first) // step, (stop - 1 - first) // step + 1))
        return sorted(lost)

    def _repair(self, layout: FileLayout, group: int) -> list[tuple[int, int]]:
        """Fill a group's gaps if it has enough repair packets, and return the range that grew."""
        held = self.spares.count(layout, group)
        if not held or held < len(lost := self._lost(layout, group)):
            return []
        repairs, offsets = self.spares.take(layout, group), layout.offsets(group)
        if not lost:
            return []
        packets = erasure.recover(self.read(offsets.start, offsets.stop), offsets, lost, repairs)
        for number, data in zip(lost, packets, strict=True):
            self._put(offsets[number], data[: self.size - offsets[number]])
        self.repaired += len(lost)
        return [(offsets.start, min(offsets.stop, self.size))]
