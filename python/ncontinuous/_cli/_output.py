# SPDX-License-Identifier: GPL-3.0-or-later
"""What subcommands print: results on standard output, all else on standard error."""

import argparse
import json
import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from tqdm import tqdm

from .._atomic import errors_named

# Exit statuses besides 0.
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

OUTPUTS = ("output", "plot")
"""The options that name a file to write."""


def _plain(value: Any) -> Any:
    """Convert to what strict JSON can hold, which has no NaN and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def report(args: argparse.Namespace, result: Mapping[str, Any], text: str) -> None:
    """Print the result as JSON if that was asked for, and else the text.

    It goes to standard error where `-o -` or `--plot -` has taken standard output.
    """
    taken = any(getattr(args, name, None) in ("-", "/dev/stdout") for name in OUTPUTS)
    file = sys.stderr if taken else sys.stdout
    with errors_named("standard output"):
        print(json.dumps(_plain(result)) if args.json else printable(text), file=file, flush=True)


def printable(text: str) -> str:
    """Escape what a terminal would act on or could not show, as in a file's name."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    tqdm.write(printable(text), file=sys.stderr)


class _Bar(tqdm):  # type: ignore[type-arg]
    def __del__(self) -> None:
        """Leave closing to `with`: a bar that a signal has left half made cannot close."""


def progress(what: str, total: float | None, unit: str) -> "tqdm[Any]":
    """Return a progress bar, which shows only on a terminal."""
    return _Bar(desc=what, total=total, unit=unit, unit_scale=True, leave=False, disable=None)
