# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a reception goes: the file or pipe that the user named, and the .partial files by it."""

import errno
import fcntl
import os
import re
import shutil
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from .._atomic import errors_named, is_streamed, output_file, replace
from . import header, record
from .draft import Draft

_STEM_LEN = 200  # bytes of a name that leave room for any ending
_RESERVE = 1 << 16


def _partials_of(name: str) -> list[str]:
    """Return NAME.partial, NAME.partial.2 and so on, as far as they are plain files."""
    folder, base = os.path.split(name)
    pattern = re.compile(rf"{re.escape(base)}\.partial(\.[0-9]+)?")
    entries = [f"{base}.partial"]
    with suppress(OSError):
        entries = sorted(filter(pattern.fullmatch, os.listdir(folder or ".")))
    paths = (os.path.join(folder, entry) for entry in entries)
    return [path for path in paths if os.path.isfile(path) and not os.path.islink(path)]


def _unused_partial(name: str) -> str:
    names = (f"{name}.partial{f'.{number}' * (number > 1)}" for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _shortened(path: str) -> str:
    folder, base = os.path.split(path)
    return os.path.join(folder, os.fsencode(base)[:_STEM_LEN].decode(errors="ignore"))


class Destination:
    """A file, a pipe, or standard output for "-".

    Attributes:
        streamed: whether it takes only a whole file, and has no .partial.
        name: what to call it in an error.
        recorded: which file each .partial of an earlier run is part of.
        unrecorded: the .partial files of which that is not known.
    """

    def __init__(self, path: str) -> None:
        self.streamed = is_streamed(path)
        self.name = tempfile.gettempdir() if self.streamed else path
        self._path, self._target = path, Path(os.path.realpath(path))
        self._folder = Path(self.name) if self.streamed else self._target.parent
        self._reserve: BinaryIO | None = None
        with errors_named(path):  # fail now, not after an hour of listening
            if path != "-" and (os.path.isdir(path) or path.endswith("/")):
                raise ValueError(f"{path} is a folder: name the file to write")
            tempfile.TemporaryFile(dir=self._folder).close()
        # A link's own folder may be read-only or full. Then its target's serves.
        homes = [] if self.streamed else [path] + [str(self._target)] * os.path.islink(path)
        self._homes = [*dict.fromkeys(map(_shortened, homes))]
        partials = [name for home in sorted({*homes, *self._homes}) for name in _partials_of(home)]
        known = {name: record.identity_of(name) for name in partials}
        self.recorded = {name: identity for name, identity in known.items() if identity}
        self.unrecorded = [name for name in known if name not in self.recorded]

    def free(self) -> int:
        """Return the bytes that the disk still takes."""
        return shutil.disk_usage(self._folder).free

    def resume(self, identity: bytes) -> Draft | None:
        """Return the draft that an earlier run left of this file."""
        names = (name for name, held in self.recorded.items() if held == identity)
        return next(filter(None, (record.resume(name, identity) for name in names)), None)

    def begin(self, identity: bytes) -> Draft:
        """Return an empty draft. It is a .partial from the start, so that no crash can hide it."""
        if self.streamed:
            return Draft(None, tempfile.TemporaryFile(buffering=0), identity)  # noqa: SIM115
        for home in self._homes[:-1]:
            with suppress(OSError):
                if shutil.disk_usage(Path(home).parent).free >= header.size_of(identity):
                    return self._create(home, identity)
        return self._create(self._homes[-1], identity)

    def _create(self, home: str, identity: bytes) -> Draft:
        file = open(name := _unused_partial(home), "x+b", buffering=0)  # noqa: SIM115
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # against another receiver
        return Draft(name, file, identity)

    def reserve_for(self, draft: Draft) -> None:
        """Hold some of the disk back, where that can be spared, for the record of a full one."""
        spare = self.free() - (draft.size - draft.ranges.total)
        if draft.path and not self._reserve and spare > 2 * _RESERVE:
            with suppress(OSError):
                folder = Path(draft.path).parent
                self._reserve = tempfile.TemporaryFile(buffering=0, dir=folder)  # noqa: SIM115
                self._reserve.write(os.urandom(_RESERVE))  # which no file system can compress

    def release(self) -> None:
        """Give the reserve up."""
        if self._reserve:
            self._reserve.close()

    def deliver(self, draft: Draft) -> str:
        """Hand over a whole file, close its draft, and return where it went."""
        if not self._moved(draft):
            draft.file.seek(0)
            with output_file(self._path) as file:
                shutil.copyfileobj(draft.file, file)
        record.discard(draft)
        return self._path

    def _moved(self, draft: Draft) -> bool:
        if not draft.path:
            return False
        try:
            with errors_named(self.name):
                replace(Path(draft.path), self._target)
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            return False
        return True

    def keep(self, draft: Draft) -> None:
        """Save a draft for a later run, under the first name that has become free."""
        if not draft.path:
            return
        home, _, number = draft.path.rpartition(".partial")
        if number and not draft.is_resumed:
            first = _unused_partial(home)
            if (len(first), first) < (len(draft.path), draft.path):
                with suppress(OSError):
                    record.rename(draft, first)
        with errors_named(draft.path):
            os.fsync(draft.file.fileno())
            record.save(draft)
