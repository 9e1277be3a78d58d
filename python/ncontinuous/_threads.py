# SPDX-License-Identifier: GPL-3.0-or-later
"""Cheaper calls into Python from GNU Radio's threads."""

import ctypes
import threading

_this_thread = threading.local()


def keep_thread_state() -> None:
    """Stop Python from making a new state for this C++ thread at every call.

    That costs some 20 µs, which is more than decoding a short packet does. The price is a few kB
    that are never freed, so this suits the command's few flowgraphs and not a library's.
    """
    if not hasattr(_this_thread, "kept"):
        _this_thread.kept = ctypes.pythonapi.PyGILState_Ensure()
