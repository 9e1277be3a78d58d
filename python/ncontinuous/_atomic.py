# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def is_special(path: str | os.PathLike[str]) -> bool:
    """Tell whether the path is a pipe, a device or the like, which cannot be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def is_streamed(path: str) -> bool:
    """Tell whether the path is special, or is "-" for a standard stream."""
    return path == "-" or is_special(path)


def input_path(path: str) -> str:
    """Return a path that open() takes, where "-" is standard input."""
    return "/dev/stdin" if path == "-" else path


def draft_beside(target: Path) -> Path:
    """Return an unused hidden name in the target's folder, and so on its file system."""
    return target.parent / f".{target.name[:50]}.{os.urandom(4).hex()}.tmp"


def replace(draft: Path, target: Path) -> None:
    """Give a draft its name, and the permissions of the file that had it."""
    with suppress(OSError):
        shutil.copymode(target, draft)
    draft.replace(target)


@contextmanager
def errors_named(name: str, only: Path | None = None) -> Iterator[None]:
    """Put a name that the user knows on system errors.

    Given `only`, an error that names a file other than that one passes unchanged.
    """
    try:
        yield
    except OSError as error:
        if error.errno is None or (only and error.filename not in (None, str(only))):
            raise
        raise OSError(error.errno, error.strerror, name) from None


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file that takes its name only if the block ends without an error.

    A pipe or a device is written in place.
    """
    if is_special(path) or os.fspath(path).endswith("/"):
        with errors_named(os.fspath(path), only=Path(path)), open(path, "wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = draft_beside(target)
    with errors_named(os.fspath(path), only=draft):
        file = draft.open("xb")
        try:
            with file:
                yield file
            replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def output_file(path: str) -> Iterator[BinaryIO]:
    """Like atomic_write, where "-" is standard output."""
    if path != "-":
        with atomic_write(path) as file:
            yield file
        return
    # A copy of the descriptor, so that the original may be redirected meanwhile.
    with errors_named("standard output", only=Path(path)), open(os.dup(1), "wb") as file:
        yield file
