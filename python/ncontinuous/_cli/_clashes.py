# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses arguments that name the same file or stream, where one would spoil the other."""

import argparse
import os

from .._atomic import is_special
from ._output import OUTPUTS

_INPUTS = ("file", "recording", "sent", "heard", "key", "smoother", "mask", "predistort")
_WRITTEN = (*OUTPUTS, "status")


def _files_of(path: str, is_input: bool = False) -> list[str]:
    from .._recordings.sigmf import DATA, META, pair_stem  # not every command needs it

    stem = pair_stem(path)
    if stem is None and is_input and not os.path.exists(path):
        stem = path  # a pair may be read by its stem
    names = [stem + META, stem + DATA] if stem is not None else [] if path == "-" else [path]
    return [name for name in names if not is_input or os.path.isfile(name)]


def refuse_clashes(args: argparse.Namespace) -> None:
    """Raise ValueError for two users of -, or an output in the place of another file."""
    named = {name: getattr(args, name, None) for name in (*_INPUTS, *_WRITTEN)}
    paths = {name: str(path) for name, path in named.items() if isinstance(path, str | os.PathLike)}
    for stream, names in (("standard input", _INPUTS), ("standard output", OUTPUTS)):
        if len(users := [name for name in names if paths.get(name) == "-"]) > 1:
            raise ValueError(f"{' and '.join(users)} are both -, but {stream} can serve only one")
    for output in paths.keys() & _WRITTEN:
        for other in paths.keys() - {output}:
            written = {os.path.realpath(x) for x in _files_of(paths[output]) if not is_special(x)}
            for name in _files_of(paths[other], other in _INPUTS):
                if os.path.realpath(name) in written:
                    roles = "both input and output" if other in _INPUTS else "two outputs"
                    raise ValueError(f"{name} is {roles}")
