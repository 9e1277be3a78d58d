# SPDX-License-Identifier: GPL-3.0-or-later
"""The erasure code: Reed-Solomon over GF(256), from zfec, on groups of a file's packets.

A group of k packets has 256 shares. The first k are those packets, and any k give them back.
"""

from collections.abc import Mapping
from functools import lru_cache
from importlib import import_module
from typing import Any, NamedTuple

SHARES = 256
MAX_GROUP_LEN = 128  # leaves as many repair packets as the file has packets
MAX_REPAIR_PERCENT = 1000


class FileLayout(NamedTuple):
    """How a file is cut into packets, and those into groups that differ by one packet at most.

    Attributes:
        size: bytes in the file.
        step: bytes of the file in a packet.
        group_len: the most packets in a group.
    """

    size: int
    step: int
    group_len: int

    @property
    def packets(self) -> int:
        """How many hold the file."""
        return -(-self.size // self.step)

    @property
    def groups(self) -> int:
        """How many hold the packets."""
        return -(-self.size // (self.step * self.group_len))

    def offsets(self, group: int) -> range:
        """Return where in the file each of a group's own packets starts."""
        packets, groups, step = self.packets, self.groups, self.step
        return range(group * packets // groups * step, (group + 1) * packets // groups * step, step)

    def group_at(self, offset: int) -> int:
        """Return the group that holds a byte."""
        return ((offset // self.step + 1) * self.groups - 1) // self.packets


def library() -> Any:
    """Return zfec, which only repair packets need."""
    try:
        return import_module("zfec")
    except ImportError:
        raise ValueError(
            "repair packets need zfec: apt install python3-zfec, or pip install zfec"
        ) from None


@lru_cache(maxsize=8)  # making one inverts a matrix
def _coder(kind: str, count: int) -> Any:
    return getattr(library(), kind)(count, SHARES)


def _cut(data: bytes, offsets: range) -> list[memoryview | bytes]:
    step, length = offsets.step, offsets.stop - offsets.start
    view = memoryview(data.ljust(length, b"\0"))
    return [view[start : start + step] for start in range(0, length, step)]


def check_repair(percent: float) -> None:
    """Raise ValueError if so much repair cannot be sent."""
    if not 0 <= percent <= MAX_REPAIR_PERCENT:
        raise ValueError(f"repair_percent must be 0 to {MAX_REPAIR_PERCENT}, not {percent}")
    if percent:
        library()


def repair_share(data: bytes, offsets: range, number: int) -> bytes:
    """Return a share of the group with these bytes, which zeros fill up."""
    return bytes(_coder("Encoder", len(offsets)).encode(_cut(data, offsets), [number])[0])


def recover(
    data: bytes, offsets: range, lost: list[int], repairs: Mapping[int, bytes]
) -> list[bytes]:
    """Return the packets of a group that have the numbers `lost`, from as many repair shares."""
    shares, numbers = _cut(data, offsets), list(range(len(offsets)))
    for place, number in zip(lost, repairs, strict=False):
        shares[place], numbers[place] = repairs[number], number
    packets = _coder("Decoder", len(offsets)).decode(shares, numbers)
    return [packets[place] for place in lost]
