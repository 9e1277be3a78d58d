# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file together from packets that may be lost, repeated, reordered or foreign."""

import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from .._atomic import draft_beside, errors_named, is_special, output_file, replace
from . import header
from .ranges import Ranges

_MAX_FILES = 8  # files that are collected at once


@dataclass(frozen=True)
class Outcome:
    """What came of a transfer.

    Attributes:
        size: bytes in the file, or None if none of its packets arrived.
        missing: half-open byte ranges.
        path: where the file, or the part of it that arrived, was put.
    """

    complete: bool = False
    size: int | None = None
    missing: list[tuple[int, int]] = field(default_factory=list)
    path: str | None = None
    foreign_packets: int = 0


class _Draft:
    """The bytes of one file so far, on disk at their places."""

    def __init__(self, path: Path, identity: bytes) -> None:
        self.path = path
        self.size = header.size_of(identity)
        self.ranges = Ranges()
        self.packets = 0
        self.file = path.open("x+b", buffering=1 << 18)
        self.position = 0

    def discard(self) -> None:
        with suppress(OSError):  # closing flushes, which fails again on a full disk
            self.file.close()
        self.path.unlink(missing_ok=True)


class FileReceiver:
    """Collects the first file that becomes whole, or else the one of which most arrived.

    Nothing in a packet chooses a path, and none may claim more than the disk has free. Use it as
    a context manager, so that no draft is left behind.

    Attributes:
        complete: whether a whole file has passed its check.
        problems: why packets were refused, each cause once.
    """

    def __init__(self, path: str) -> None:
        """Prepare to write to a file, a pipe, or standard output for "-"."""
        self.complete = False
        self.problems: dict[str, str] = {}
        self._path = path
        self._streamed = path == "-" or is_special(path)
        self._drafts: dict[bytes, _Draft] = {}
        self._best: _Draft | None = None
        self._packets = 0
        self._private = tempfile.TemporaryDirectory() if self._streamed else None
        self._target = (
            Path(self._private.name, "file") if self._private else Path(os.path.realpath(path))
        )
        self._name = tempfile.gettempdir() if self._streamed else path
        with errors_named(path):  # fail now, not after an hour of listening
            if path != "-" and (os.path.isdir(path) or path.endswith("/")):
                raise ValueError(f"{path} is a folder: name the file to write")
            tempfile.TemporaryFile(dir=self._target.parent).close()

    def __enter__(self) -> "FileReceiver":
        return self

    def __exit__(self, *_: object) -> None:
        for draft in self._drafts.values():
            draft.discard()
        if self._private:
            self._private.cleanup()

    def progress(self) -> tuple[int, int | None]:
        """Return the bytes that have arrived, and the file's size if it is known."""
        best = self._best
        return (best.ranges.total, best.size) if best else (0, None)

    def add(self, packet: bytes) -> bool:
        """Take a packet, and tell whether it belongs to a file that is being collected."""
        self._packets += 1
        identity, data = packet[: header.IDENTITY_SIZE], packet[header.HEADER_SIZE :]
        offset = int.from_bytes(packet[header.IDENTITY_SIZE : header.HEADER_SIZE], "big")
        stop = offset + len(data)
        try:
            draft = self._drafts.get(identity) or self._begin(packet)
            if draft is None or len(packet) < header.HEADER_SIZE or stop > draft.size:
                return False
            draft.packets += 1
            if self.complete:
                return draft is self._best
            if draft.ranges.add(offset, stop):
                if offset != draft.position:
                    draft.file.seek(offset)
                draft.position = offset + draft.file.write(data)
            if self._best is None or draft.ranges.total > self._best.ranges.total:
                self._best = draft
            if draft.ranges.total == draft.size:
                self._check(draft, identity)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self._name) from None
        return True

    def _begin(self, packet: bytes) -> _Draft | None:
        if self.complete or len(packet) < header.HEADER_SIZE or packet[:1] != header.MARKER:
            return None
        if packet[1:2] != header.VERSION:
            self.problems["version"] = (
                f"packets of file-transfer version {packet[1]} were ignored: "
                f"this receiver reads version {header.VERSION[0]}"
            )
            return None
        identity = packet[: header.IDENTITY_SIZE]
        size, free = header.size_of(identity), shutil.disk_usage(self._target.parent).free
        if size > free:
            self.problems["space"] = (
                f"{self._name}: no space on the disk for a file of {size} bytes: {free} are free"
            )
            return None
        if len(self._drafts) == _MAX_FILES:
            others = (key for key, draft in self._drafts.items() if draft is not self._best)
            self._drafts.pop(min(others, key=lambda key: self._drafts[key].ranges.total)).discard()
        self._drafts[identity] = _Draft(draft_beside(self._target), identity)
        return self._drafts[identity]

    def _check(self, draft: _Draft, identity: bytes) -> None:
        if header.identify(draft.file) == identity:
            self.complete, self._best = True, draft
        else:
            # There is no telling which packet was wrong, so a repeat must bring all again.
            self.problems["check"] = "all bytes of a file arrived, but failed its whole-file check"
            draft.ranges, draft.position = Ranges(), draft.size

    def finish(self) -> Outcome:
        """Give a whole file its name, and save an incomplete one under that name + ".partial"."""
        draft = self._best
        if draft is None:
            return Outcome(foreign_packets=self._packets)
        path: str | None = self._path
        with errors_named(self._name):
            draft.file.flush()
            if self._streamed and not self.complete:
                path = None
            elif not self._streamed:
                path = self._path if self.complete else f"{self._path}.partial"
                replace(draft.path, self._target if self.complete else Path(path))
        if self._streamed and self.complete:
            draft.file.seek(0)
            with output_file(self._path) as file:
                shutil.copyfileobj(draft.file, file)
        missing = draft.ranges.gaps(0, draft.size)
        return Outcome(self.complete, draft.size, missing, path, self._packets - draft.packets)
