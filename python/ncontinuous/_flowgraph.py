# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds hierarchical blocks, and runs flowgraphs so that the main thread can answer Ctrl-C."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import gr

SAMPLE = gr.sizeof_gr_complex
POLL_S = 0.05
WORK_DONE = -1  # what a block's work() returns to end its stream
_START_S = 30.0  # some radios calibrate as their stream starts
_STOP_S = 3.0


class Composite(gr.hier_block2):  # type: ignore[misc]
    """Has ports of these item sizes, and the public methods of the block `inner`."""

    def __init__(self, name: str, ins: list[int], outs: list[int], inner: Any) -> None:
        ports = (gr.io_signature(len(one), len(one), max(one, default=0)) for one in (ins, outs))
        super().__init__(name, *ports)
        self.inner = inner

    def __getattr__(self, name: str) -> Any:
        if name[0] != "_" and name in vars(type(inner := vars(self).get("inner"))):
            return getattr(inner, name)
        return super().__getattr__(name)


@contextmanager
def logs_to_stderr() -> Iterator[None]:
    """Keep GNU Radio's log and drivers' chatter off standard output, where results go."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def running(graph: Any, *radios: Any) -> Iterator[threading.Event]:
    """Start a flowgraph, yield an event that is set when it ends, and stop it on leaving.

    Threads do both, since a block that is stuck in a driver must not hang the command. The
    failure of any radio ends a flowgraph that runs, and is raised by one that is starting.
    """
    started, leaving, ended = threading.Event(), threading.Event(), threading.Event()
    errors: list[Exception] = []

    def failure(has_started: bool) -> str | None:
        return next(filter(None, [radio.check(has_started) for radio in radios if radio]), None)

    def run() -> None:
        try:
            graph.start()
            threading.Thread(target=stop_in_time, daemon=True).start()
        except Exception as error:
            errors.append(error)
        started.set()
        graph.wait()
        ended.set()

    def stop_in_time() -> None:
        while not leaving.wait(POLL_S) and not failure(True):
            pass
        graph.stop()

    with logs_to_stderr():
        for radio in filter(None, radios):
            radio.require_rate()
        try:
            threading.Thread(target=run, daemon=True).start()
            for _ in range(round(_START_S / POLL_S)):
                if started.wait(POLL_S) or failure(False):
                    break
            if not started.is_set():
                ended.set()  # there is nothing to wait for
                raise ValueError(failure(False) or f"the flowgraph did not start in {_START_S:g} s")
            if errors:
                raise errors[0]
            yield ended
        finally:
            leaving.set()
            ended.wait(_STOP_S)
