# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads what gr-soapy prints to standard error, which is its only way to tell of a fault."""

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, suppress

from .radio import Radio

# The marks have no line end, and a driver may print its own O or U just before.
_MARKS = {"underflows": b"sU", "overflows": b"sO"}
_LEADING_MARKS = re.compile(b"^(?:[OU]*s[OU])+", re.MULTILINE)
_UNFINISHED_MARK = re.compile(rb"^[OU]{1,64}\Z", re.MULTILINE)
# How the scheduler logs an exception. One from opening the stream leaves its start waiting.
_THREAD_ERROR = re.compile(rb"ERROR thread\[.*<block (sink|source)\(\d+\)>\]: (.*)")
_radios: list[Radio] = []  # one filter serves both directions of a link


def _filter(reading: int, writing: int) -> None:
    held = b""
    while more := os.read(reading, 1 << 16):
        text = held + more
        marks = b"".join(_LEADING_MARKS.findall(text))
        error = _THREAD_ERROR.search(text)
        for radio in _radios:
            for name in radio.faults.keys() & _MARKS.keys():
                radio.faults[name] += marks.count(_MARKS[name])
            if error and radio.transmit == (error[1] == b"sink"):
                radio.failure = f"the radio's stream failed: {error[2].decode(errors='replace')}"
        text = _LEADING_MARKS.sub(b"", text)
        held = b"".join(_UNFINISHED_MARK.findall(text))
        with suppress(OSError):
            os.write(writing, text.removesuffix(held))


@contextmanager
def _filtering() -> Iterator[None]:
    """Count the marks that C++ prints to standard error, and pass all else on.

    While a flowgraph is running(), that includes the log.
    """
    sys.stderr.flush()
    with open(os.dup(2), "w", buffering=1, errors="backslashreplace") as real:
        reading, writing = os.pipe()
        os.dup2(writing, 2)
        os.close(writing)
        thread = threading.Thread(target=_filter, args=(reading, real.fileno()), daemon=True)
        thread.start()
        try:
            with redirect_stderr(real):
                yield
        finally:
            os.dup2(real.fileno(), 2)
            thread.join()
            os.close(reading)


@contextmanager
def reading_marks(radio: Radio) -> Iterator[None]:
    """Count this radio's marks too."""
    _radios.append(radio)
    try:
        with _filtering() if len(_radios) == 1 else nullcontext():
            yield
    finally:
        _radios.remove(radio)
