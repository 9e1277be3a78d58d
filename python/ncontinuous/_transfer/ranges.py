# SPDX-License-Identifier: GPL-3.0-or-later
"""Which bytes of a file have arrived."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np


class Ranges:
    """A set of half-open ranges, which takes 16 bytes for each gap however large the file."""

    def __init__(self) -> None:
        self.total = 0
        self._edges = array("Q")  # start, stop, start, stop..., rising

    def __len__(self) -> int:
        return len(self._edges) // 2

    def __iter__(self) -> Iterator[tuple[int, int]]:
        edges = iter(self._edges)
        return zip(edges, edges, strict=True)

    def packed(self) -> bytes:
        """Return the start and stop of each range, as big-endian numbers of 8 bytes."""
        return np.array(self._edges, ">u8").tobytes()

    def touches(self, start: int, stop: int) -> bool:
        """Tell whether a range would join one that is there."""
        first = bisect_left(self._edges, start)
        return first % 2 == 1 or first < bisect_right(self._edges, stop)

    def add(self, start: int, stop: int) -> int:
        """Add a range, and return how much of it is new."""
        edges = self._edges
        if edges and edges[-1] == start:  # as in every packet of a good link
            edges[-1] = stop
            new = stop - start
        elif new := sum(high - low for low, high in self.gaps(start, stop)):
            first, last = bisect_left(edges, start), bisect_right(edges, stop)
            # An end that falls in or touches a present range melts into it.
            edges[first:last] = array("Q", [start][first % 2 :] + [stop][last % 2 :])
        self.total += new
        return new

    def gaps(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Return the parts of a range that are not in the set."""
        first, last = bisect_right(self._edges, start), bisect_left(self._edges, stop)
        points = [start, *self._edges[first:last], stop][first % 2 :]
        return [
            (low, high) for low, high in zip(points[::2], points[1::2], strict=False) if low < high
        ]
