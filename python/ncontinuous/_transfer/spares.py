# SPDX-License-Identifier: GPL-3.0-or-later
"""Repair packets that wait until their group has enough, on disk so that memory stays flat."""

import errno
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .erasure import FileLayout
from .header import Share

_MAX_LAYOUTS = 4  # each costs a look-up for every packet
_ROW_BYTES = 32  # what the database adds to a packet
_GROUP = "step = ? AND group_len = ? AND grp = ?"


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        code = errno.ENOSPC if "full" in str(error) else errno.EIO
        raise OSError(code, os.strerror(code)) from None


class Spares:
    """The repair packets of one file. They take twice its size at most, and a little more.

    Attributes:
        layouts: how many packets are held of each layout.
    """

    def __init__(self, folder: Path | None, identity: bytes, size: int) -> None:
        self.layouts: dict[FileLayout, int] = {}
        self._identity, self._size = identity, size
        self._folder = folder
        self._database: sqlite3.Connection | None = None

    def __len__(self) -> int:
        return sum(self.layouts.values())

    def __iter__(self) -> Iterator[Share]:
        if self._database:
            with _as_os_errors():
                for step, group_len, *rest in self._database.execute("SELECT * FROM spares"):
                    yield Share(self._identity, FileLayout(self._size, step, group_len), *rest)

    @property
    def total(self) -> int:
        """The bytes of the file that they stand in for. Any thread may ask."""
        return sum(layout.step * count for layout, count in self.layouts.copy().items())

    def add(self, share: Share) -> bool:
        """Hold a packet, and tell whether it is new and found room."""
        layout = share.layout
        if self.total + _ROW_BYTES * len(self) > 2 * self._size + (1 << 20):
            return False
        if layout not in self.layouts and len(self.layouts) == _MAX_LAYOUTS:
            rarest = min(self.layouts, key=self.layouts.__getitem__)
            self._run("DELETE FROM spares WHERE step = ? AND group_len = ?", *rarest[1:])
            del self.layouts[rarest]
        row = (*layout[1:], share.group, share.number, share.data)
        if not self._run("INSERT OR IGNORE INTO spares VALUES (?, ?, ?, ?, ?)", *row).rowcount:
            return False
        self.layouts[layout] = self.layouts.get(layout, 0) + 1
        return True

    def count(self, layout: FileLayout, group: int) -> int:
        """Return how many a group has."""
        rows = self._run(f"SELECT count(*) FROM spares WHERE {_GROUP}", *layout[1:], group)
        return int(rows.fetchone()[0])

    def take(self, layout: FileLayout, group: int) -> dict[int, bytes]:
        """Remove a group's packets, and return them by number."""
        key = (*layout[1:], group)
        with _as_os_errors():
            taken = dict(self._run(f"SELECT number, data FROM spares WHERE {_GROUP}", *key))
        self._run(f"DELETE FROM spares WHERE {_GROUP}", *key)
        self.layouts[layout] -= len(taken)
        if not self.layouts[layout]:
            del self.layouts[layout]
        return taken

    def clear(self) -> None:
        """Drop them all."""
        if self._database:
            self._database.close()
        self._database, self.layouts = None, {}

    def _run(self, statement: str, *values: object) -> sqlite3.Cursor:
        with _as_os_errors():
            if not self._database:
                # It loses its name at once, so that nothing is left of it after a crash.
                with tempfile.NamedTemporaryFile(dir=self._folder) as file:
                    self._database = sqlite3.connect(file.name, check_same_thread=False)
                    self._database.execute("PRAGMA journal_mode = OFF")
                # Scratch, in one transaction that never ends: only a full cache is written out.
                self._database.executescript(
                    "PRAGMA page_size = 16384; PRAGMA synchronous = OFF;"
                    "CREATE TABLE spares (step, group_len, grp, number, data,"
                    " UNIQUE (step, group_len, grp, number))"
                )
            return self._database.execute(statement, values)
