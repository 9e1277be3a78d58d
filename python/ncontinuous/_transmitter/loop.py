# SPDX-License-Identifier: GPL-3.0-or-later
"""The one send loop."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from .._flowgraph import POLL_S, running
from .._threads import Worker

_INTERRUPTED_S = 2.5  # how long Ctrl-C waits for a radio's bursts: one cut short would splatter


class SendLoop(Worker):
    """Gives a transmitter packets as fast as it takes them, from a thread, and then finishes it.

    An empty packet is not sent: a source that has nothing yet yields one, so that a stop is seen.
    After a stop it goes on where it was.

    Attributes:
        error: what ended the packets early. It is also given to on_error.
    """

    def __init__(
        self,
        transmitter: Any,
        packets: Iterable[bytes],
        on_error: Callable[[str], object] = lambda _: None,
    ) -> None:
        super().__init__()
        self.error: Exception | None = None
        self._transmitter, self._packets, self._on_error = transmitter, iter(packets), on_error
        self._next: bytes | None = b""

    def _run(self) -> None:
        try:
            while self._next is not None:
                if self._stopping.is_set():
                    return
                if not self._next or self._transmitter.send(self._next, POLL_S):
                    self._next = next(self._packets, None)
                else:  # a flowgraph that has stopped refuses at once
                    self._stopping.wait(0.001)
        except Exception as error:  # of any kind, or the flowgraph would never end
            self.error, self._next = error, None
            self._on_error(str(error))
        self._transmitter.finish()


def send_all(
    graph: Any, transmitter: Any, packets: Iterable[bytes], tick: Callable[[], object] = time.time
) -> bool:
    """Run a flowgraph until the packets have left it, and call tick now and then.

    Ctrl-C lets a radio send what is queued, and returns True. Without one it is raised.
    """
    radio, loop, interrupted = transmitter.radio, SendLoop(transmitter, packets), False
    with running(graph, radio) as ended:
        try:
            with loop.running():
                while not ended.wait(POLL_S) and not (radio and radio.failure):
                    tick()
        except KeyboardInterrupt:
            if not (interrupted := bool(radio)):
                raise
        if interrupted:
            transmitter.finish()
            ended.wait(_INTERRUPTED_S)
    if radio and radio.failure:
        raise ValueError(radio.failure)
    if loop.error:
        raise loop.error
    if radio and not (interrupted or transmitter.sink.has_drained):
        raise ValueError("the radio's stream ended before all was sent")
    return interrupted
