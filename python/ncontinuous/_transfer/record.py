# SPDX-License-Identifier: GPL-3.0-or-later
"""The record of a .partial: which file it is, which bytes it has, and its unused repair packets.

A short record is an extended attribute, which follows the .partial when that is moved or removed.
A long one, or any where the file system has no attributes, is a file beside it.
"""

import fcntl
import io
import math
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from . import header
from .draft import MAX_RANGES, Draft
from .ranges import Ranges

_ATTRIBUTE = "user.ncontinuous.resume"
_BESIDE, _NEW = ".resume", ".new"
_MAGIC = b"NCRESUME\x01"
_HEAD = struct.Struct(f">{len(_MAGIC)}s{header.IDENTITY_SIZE}sII")  # then fingerprint and ranges
_RANGE = struct.Struct(">QQ")
_SHORT = 200  # ranges that fit in ext4's 4 kB of attributes
_SAMPLES, _SAMPLE_SIZE = 64, 4096


def _attribute(verb: str, *arguments: Any) -> Any:
    """Get, set or remove it. Return False where that fails, or the system has no such call."""
    with suppress(OSError, AttributeError):
        return getattr(os, f"{verb}xattr")(arguments[0], _ATTRIBUTE, *arguments[1:])
    return False


def _remove_files(path: str) -> None:
    for ending in (_BESIDE, _BESIDE + _NEW):
        with suppress(OSError):
            os.unlink(path + ending)


def _open(path: str) -> BinaryIO:
    if not (short := _attribute("get", path)) and os.path.isfile(path + _BESIDE):
        return open(path + _BESIDE, "rb")
    return io.BytesIO(short or b"")


def _fingerprint(file: BinaryIO, ranges: Ranges) -> int:
    """Sample the known bytes, to notice a .partial that another has replaced under its record."""
    crc = 0
    for start, stop in islice(ranges, 0, None, len(ranges) // _SAMPLES + 1):
        length = min(stop - start, _SAMPLE_SIZE)
        for offset in (start, stop - length):
            crc = zlib.crc32(os.pread(file.fileno(), length, offset), crc)
    return crc


def _read_head(record: BinaryIO, file: BinaryIO) -> tuple[bytes, Ranges] | None:
    try:
        magic, identity, fingerprint, count = _HEAD.unpack(record.read(_HEAD.size))
        if magic != _MAGIC or count > MAX_RANGES:
            return None
        ranges, last, length = Ranges(), -1, os.fstat(file.fileno()).st_size
        for start, stop in _RANGE.iter_unpack(record.read(count * _RANGE.size)):
            if not last < start < stop <= length:
                return None
            ranges.add(start, last := stop)
    except struct.error:
        return None
    fits = length <= header.size_of(identity) and len(ranges) == count and (count or not length)
    return (identity, ranges) if fits and fingerprint == _fingerprint(file, ranges) else None


def _read_shares(record: BinaryIO, identity: bytes) -> Iterator[header.Share]:
    with suppress(ValueError):
        while len(packet := record.read(size := int.from_bytes(record.read(2), "big"))) == size > 0:
            share = header.parse(packet)
            if isinstance(share, header.Share) and share.identity == identity:
                yield share


def identity_of(path: str) -> bytes | None:
    """Return which file a .partial is part of, if it has a record that is true of it."""
    with suppress(OSError), open(path, "rb") as file, _open(path) as record:
        if head := _read_head(record, file):
            return head[0]
    return None


def resume(path: str, identity: bytes) -> Draft | None:
    """Open a .partial to go on with it in place, unless it is not ours to write."""
    with suppress(OSError), ExitStack() as on_failure, _open(path) as record:
        file = on_failure.enter_context(open(path, "r+b", buffering=0))
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # against another receiver
        head = _read_head(record, file)
        if head and head[0] == identity:
            draft = Draft(path, file, *head)
            on_failure.callback(draft.close)
            for share in _read_shares(record, identity):
                draft.spares.add(share)
            on_failure.pop_all()
            return draft
    return None


def save(draft: Draft, most_spare_bytes: float = math.inf) -> None:
    """Write the record of a .partial. Repair packets are left out if they do not fit."""
    if not (path := draft.path):
        return None
    ranges = draft.ranges
    head = _HEAD.pack(_MAGIC, draft.identity, _fingerprint(draft.file, ranges), len(ranges))
    head += ranges.packed()
    if draft.spares and draft.spares.total <= most_spare_bytes:
        with suppress(OSError):
            return _write_beside(path, head, draft.spares)
    if len(ranges) <= _SHORT and _attribute("set", path, head) is not False:
        return _remove_files(path)
    return _write_beside(path, head, [])


def _write_beside(path: str, head: bytes, shares: Iterable[header.Share]) -> None:
    # Under a fixed name, and not a hidden one, since a crash may leave it behind.
    new = Path(path + _BESIDE + _NEW)
    try:
        new.unlink(missing_ok=True)
        with new.open("xb") as file:
            file.write(head)
            for packet in map(header.Share.packed, shares):
                file.write(len(packet).to_bytes(2, "big") + packet)
        new.replace(path + _BESIDE)
    finally:
        new.unlink(missing_ok=True)
    _attribute("remove", path)


def rename(draft: Draft, path: str) -> None:
    """Give a .partial another name. Its record must then be saved again."""
    assert draft.path
    os.rename(draft.path, path)
    _remove_files(draft.path)
    draft.path = path


def discard(draft: Draft) -> None:
    """Close a draft, and remove its record, and its .partial unless that has been moved away."""
    _attribute("remove", draft.file.fileno())
    if draft.path:
        _remove_files(draft.path)
        with suppress(OSError):
            if os.path.samestat(os.lstat(draft.path), os.fstat(draft.file.fileno())):
                os.unlink(draft.path)
    draft.close()
