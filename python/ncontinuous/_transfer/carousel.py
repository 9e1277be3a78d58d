# SPDX-License-Identifier: GPL-3.0-or-later
"""Which shares a pass over a file sends, and in what order."""

import math
import random
from collections.abc import Iterator
from fractions import Fraction

from .erasure import MAX_GROUP_LEN, SHARES, FileLayout

# Each repair packet reads its group again, so the groups that take turns should fit the page cache.
_STRIPE_BYTES = 1 << 28
_STRIPE_GROUPS = 1 << 13


class Carousel:
    """Goes round each group's 256 shares, so that none comes again before all others have.

    Attributes:
        packet_count: shares in one pass.
    """

    def __init__(self, size: int, step: int, repair_percent: float) -> None:
        self._ratio = 1 + Fraction(repair_percent).limit_denominator(10**6) / 100
        size = max(size, 1)  # an empty file has one packet
        self.layout = FileLayout(
            size, min(step, size), min(int(SHARES / self._ratio), MAX_GROUP_LEN)
        )
        self.packet_count = math.ceil(self.layout.packets * self._ratio)

    def shares(self, turn: int) -> Iterator[tuple[int, range, int]]:
        """Yield the group, its offsets and the share's number for each packet of a pass."""
        layout = self.layout
        stripes = max(-(-layout.size // _STRIPE_BYTES), -(-layout.groups // _STRIPE_GROUPS))
        order = random.Random(turn)
        for stripe in range(stripes):
            first, last = (layout.groups * edge // stripes for edge in (stripe, stripe + 1))
            groups = [self._plan(group) for group in range(first, last)]
            # One share of each group in turn spreads a fade over all of them. In a fixed order,
            # a loss that recurs in step with the turns would fall on one group alone.
            for row in range(max(count for _, _, count in groups)):
                order.shuffle(groups)
                for group, offsets, count in groups:
                    if row < count:
                        yield group, offsets, (turn * count + row) % SHARES

    def _plan(self, group: int) -> tuple[int, range, int]:
        """Return a group, its offsets, and how many of a pass's shares are its own."""
        offsets = self.layout.offsets(group)
        before, after = (
            math.ceil(edge // offsets.step * self._ratio) for edge in (offsets.start, offsets.stop)
        )
        return group, offsets, after - before
