# SPDX-License-Identifier: GPL-3.0-or-later
"""Uses a .partial that has no record, and so may be of any file, with zeros for its gaps.

It is only read, and only the whole-file check can accept its bytes.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from . import record
from .draft import MAX_RANGES, Draft

_CHUNK = 1 << 20
_ZEROS = re.compile(b"\0\0\0\0\0\0\0\0+")  # shorter runs are taken for the file's own


def _chunks(start: int, stop: int) -> Iterator[tuple[int, int]]:
    return ((low, min(low + _CHUNK, stop)) for low in range(start, stop, _CHUNK))


def _copy(path: Path, trial: Draft) -> None:
    """Copy a .partial, and count what looks like data as known, for repair packets to build on."""
    with path.open("rb") as file:
        for offset, stop in _chunks(0, trial.size):
            trial.write(offset, chunk := file.read(stop - offset))
            gaps = (edge for run in _ZEROS.finditer(chunk) for edge in run.span())
            edges = [0, *gaps, len(chunk)]
            for low, high in zip(edges[::2], edges[1::2], strict=True):
                if low < high and len(trial.ranges) < MAX_RANGES:
                    trial.ranges.add(offset + low, offset + high)


def completed(draft: Draft, path: Path, begin: Callable[[bytes], Draft]) -> Draft | None:
    """Return a new, whole draft if that .partial has what this one lacks."""
    with suppress(OSError), ExitStack() as on_failure:
        length = path.stat().st_size
        if not length <= draft.size <= length + draft.ranges.total + draft.spares.total:
            return None
        trial = begin(draft.identity)
        on_failure.callback(record.discard, trial)
        _copy(path, trial)
        for known in draft.ranges:
            for start, stop in _chunks(*known):
                trial.write(start, draft.read(start, stop))
            trial.ranges.add(*known)
        for share in draft.spares:
            trial.add(share)
        trial.file.truncate(draft.size)
        if trial.passes_check():
            trial.ranges.add(0, draft.size)
            trial.is_whole = True
            trial.packets, trial.repaired = draft.packets, draft.repaired + trial.repaired
            trial.resumed = draft.resumed + draft.size - draft.ranges.total
            on_failure.pop_all()
            return trial
    return None
