# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios as the medium."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import gr

from .._flowgraph import running
from .._radios import Tuning
from .._receiver import Receiver
from .._transmitter import Transmitter
from .air import Burst
from .medium import OwnMedium

_BUFFER_LEN = 1 << 17  # of a HackRF
_UNDER_WAY, _SPARE = 4, 2  # buffers beyond its driver's queue; and for those that are partly full
_SWITCH_S = 0.07  # the sink's reserve of zeros, and the restart
_STEP_S, _STUCK_S = 0.002, 10.0


def _graph(*blocks: Any) -> Any:
    graph = gr.top_block()
    for block in blocks:
        graph.connect(block)
    return graph


def _are_told_apart(one: Tuning, other: Tuning) -> bool:
    """Tell whether two radios must be two. Else SoapySDR may hand out one device twice."""
    first, second = one.arguments, other.arguments
    named = first.keys() & second.keys() & {"serial", "hackrf"}
    return first.get("remote") != second.get("remote") or any(first[k] != second[k] for k in named)


class Radios(OwnMedium):
    """Both directions stream all the time."""

    @contextmanager
    def running(self) -> Iterator[None]:
        out, back = self.transmitter.radio, self.receiver.radio
        assert out and back
        # A HackRF would switch over at every read and write, and cut each burst short.
        is_half_duplex = out.driver.half_duplex and back.driver.half_duplex
        if is_half_duplex and not _are_told_apart(out.tuning, back.tuning):
            raise ValueError(
                f"{out.tuning.device_args!r} and {back.tuning.device_args!r} may be one radio, "
                "which cannot send and receive at once: give each its serial=, "
                "or --half-duplex in place of --rx-soapy"
            )
        with running(_graph(self.transmitter, self.receiver), out, back):
            yield

    def ended(self) -> bool:
        for radio in (self.transmitter.radio, self.receiver.radio):
            if radio and radio.failure:
                raise ValueError(radio.failure)
        return False


class SwitchedRadio(Radios):
    """One that cannot do both at once. It is given each turn whole, and listens between them.

    gr-soapy holds a stream open for as long as its flowgraph runs, so each direction has its own.
    SoapyHackRF restores a direction's settings only if the other's stream is still open, so each
    turn begins by retuning.
    """

    ahead_s = 60.0

    def __init__(self, transmitter: Transmitter, receiver: Receiver) -> None:
        super().__init__(transmitter, receiver)
        self._buffer_s = _BUFFER_LEN / transmitter.placement.device_rate
        self.deaf_s = _SWITCH_S + _SPARE * self._buffer_s
        self._asked = queue.SimpleQueue[bool]()  # True begins a turn, False ends it or the link
        self._ready = threading.Semaphore(0)
        self._in_turn, self._bursts = False, 0
        self._error: Exception | None = None

    def send(self, burst: Burst) -> bool:
        if not self._in_turn:
            self._asked.put(True)
            if not self._ready.acquire(timeout=_STUCK_S):
                raise self._error or ValueError(f"the radio did not switch in {_STUCK_S:g} s")
        self._bursts += (is_queued := super().send(burst))
        self._in_turn = not burst.last
        if burst.last:
            self._asked.put(False)
        return is_queued

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._take_turns, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._asked.put(False)
            thread.join(_STUCK_S)

    def ended(self) -> bool:
        if self._error:
            raise self._error
        return super().ended()

    def _take_turns(self) -> None:
        listening, sending = _graph(self.receiver), _graph(self.transmitter)
        back, out, sink = self.receiver.radio, self.transmitter.radio, self.transmitter.sink
        assert back and out and sink
        try:
            while not out.failure:
                for block in (back.block, sink):  # or a restart forgets their least sizes
                    block.set_max_output_buffer(0, -1)
                back.retune()
                with running(listening, back):
                    if not self._asked.get():
                        return
                out.retune()
                with running(sending, out):
                    self._ready.release()
                    self._asked.get()
                    while sink.bursts < self._bursts and not out.failure:
                        time.sleep(_STEP_S)
                    time.sleep(sink.backlog_s() + (_UNDER_WAY + _SPARE) * self._buffer_s)
        except Exception as error:  # of any kind, or the link would fall silent with no word
            self._error = error
