# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a file into packets."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import BinaryIO

from .._atomic import errors_named
from . import header


class FileSender:
    """The packets of one file.

    Attributes:
        size: bytes in the file.
        packet_count: packets in one pass. An empty file has one, the header alone.
    """

    def __init__(self, name: str, file: BinaryIO, packet_size: int) -> None:
        self.name = name
        self._file = file
        self._modified = self._modification()
        self._identity = header.identify(file)
        self.size = header.size_of(self._identity)
        self._offsets = range(0, max(self.size, 1), packet_size - header.HEADER_SIZE)
        self.packet_count = len(self._offsets)

    def _modification(self) -> tuple[int, int]:
        status = os.fstat(self._file.fileno())
        return status.st_mtime_ns, status.st_size

    def equals(self, path: Path) -> bool:
        """Compare the file with another, byte for byte."""
        self._file.seek(0)
        with path.open("rb") as other:
            while chunk := other.read(1 << 18):
                if chunk != self._file.read(len(chunk)):
                    return False
        return not self._file.read(1)

    def packets(self, passes: int = 1) -> Iterator[bytes]:
        """Yield the packets that many times over, or for 0 without end."""
        identity, read, step = self._identity, self._file.read, self._offsets.step
        for _ in range(passes) if passes else count():
            with errors_named(self.name):
                self._file.seek(0)
                for offset in self._offsets:
                    yield identity + offset.to_bytes(header.NUMBER_SIZE, "big") + read(step)
            if self._modification() != self._modified:
                raise ValueError(f"{self.name} changed while it was being sent")


@contextmanager
def open_sender(path: str, packet_size: int) -> Iterator[FileSender]:
    """Open a file, a pipe, or standard input for "-", to send in packets of packet_size bytes."""
    name = "standard input" if path == "-" else path
    with ExitStack() as stack:
        file = stack.enter_context(open(os.dup(0) if path == "-" else path, "rb"))
        status = os.fstat(file.fileno())
        if stat.S_ISCHR(status.st_mode) and not file.isatty() and file.read(1):
            raise ValueError(f"{name} is a device with no end: pipe it through `head -c`")
        if status.st_size > header.MAX_FILE_SIZE:
            raise ValueError(f"{name} has {status.st_size} bytes, and the limit is 2**40 - 1")
        if not stat.S_ISREG(status.st_mode) or file.tell() or not status.st_size:
            # The first packet already carries size and digest, which a stream has only at its end.
            with errors_named(f"the copy of {name} in {tempfile.gettempdir()}"):
                copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))
                # A buffer of its own, so that a full disk is reported here and not on closing.
                with open(copy.fileno(), "wb", closefd=False) as writer:
                    shutil.copyfileobj(file, writer)
            file = stack.enter_context(open(copy.fileno(), "rb", closefd=False))
        yield FileSender(name, file, packet_size)
