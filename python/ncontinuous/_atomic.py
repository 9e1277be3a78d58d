# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file that takes its name only if the block ends without an error.

    A pipe or a device is written in place, since it cannot be replaced.
    """
    in_place = Path(path).exists() and not Path(path).is_file()
    target = Path(path) if in_place else Path(path).resolve()
    draft = target if in_place else target.with_name(f".{target.name[:200]}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
        if not in_place:
            draft.replace(target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if not in_place and draft.exists():
            draft.unlink()


@contextmanager
def output_file(path: str) -> Iterator[BinaryIO]:
    """Like atomic_write, where "-" is standard output."""
    if path != "-":
        with atomic_write(path) as file:
            yield file
        return
    try:
        with open(1, "wb", closefd=False) as file:
            yield file
    except OSError as error:
        if error.errno is None or error.filename is not None:
            raise
        raise OSError(error.errno, error.strerror, "standard output") from None
