# SPDX-License-Identifier: GPL-3.0-or-later
"""Threads that start and stop, and cheaper calls into Python from GNU Radio's own."""

import ctypes
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

_this_thread = threading.local()


def keep_thread_state() -> None:
    """Stop Python from making a new state for this C++ thread at every call.

    That costs some 20 µs, which is more than decoding a short packet does. The price is a few kB
    that are never freed, so this suits the command's few flowgraphs and not a library's.
    """
    if not hasattr(_this_thread, "kept"):
        _this_thread.kept = ctypes.pythonapi.PyGILState_Ensure()


class Worker(ABC):
    """Works in a thread of its own, between start() and stop(). It may be started again."""

    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    @abstractmethod
    def _run(self) -> None:
        """Work until `_stopping` is set."""

    def start(self) -> None:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Wait for the thread."""
        self._stopping.set()
        if self._thread:
            self._thread.join()

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            self.start()
            yield
        finally:
            self.stop()
