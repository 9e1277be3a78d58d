# SPDX-License-Identifier: GPL-3.0-or-later
"""Another program as the medium: bursts go to it, and a steady stream comes back, both as cf32."""

import errno
import fcntl
import math
import os
import select
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pmt
from gnuradio import gr

from .._flowgraph import POLL_S, SAMPLE, WORK_DONE, running
from .._receiver import Receiver
from .._recordings.formats import Samples
from .._threads import keep_thread_state
from .._transmitter import Transmitter
from .medium import OwnMedium

PIPE_LEN = 1 << 20  # so that a burst is written at once, and its reader finds no gap in it
_END_OF_BURST = pmt.intern("tx_eob")


def widen(pipe: int | None) -> None:
    """Give it room for PIPE_LEN bytes, where the system allows that."""
    if pipe is not None and hasattr(fcntl, "F_SETPIPE_SZ"):
        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_LEN)


class _FromAir(gr.sync_block):  # type: ignore[misc]
    """Reads a stream as it comes, and calls `wake` once its count of samples reaches `wake_at`."""

    def __init__(self, path: str) -> None:
        super().__init__("from_air", None, [np.complex64])
        # In ms. After a pause of the stream the scheduler would sleep for 250. A channel between
        # two stations then waits for this one, and so makes a pause for the other, without end.
        self.set_blkd_input_timer_value(1)
        # A FIFO that is opened so waits for no writer, and shows no end before one has come.
        self._descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        if stat.S_ISDIR(os.fstat(self._descriptor).st_mode):
            self.close()
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
        self._path, self._rest = path, b""
        self.count, self.wake_at = 0, math.inf
        self.wake: Callable[[], object] = lambda: None
        self.ended = False
        self.error: OSError | None = None

    def close(self) -> None:
        os.close(self._descriptor)

    def work(self, _: object, outputs: list[Samples]) -> int:
        keep_thread_state()
        if not select.select([self._descriptor], [], [], POLL_S)[0]:
            return 0
        room, held = outputs[0].view(np.uint8).data, len(self._rest)
        room[:held] = self._rest
        try:
            size = os.readv(self._descriptor, [room[held:]])
        except BlockingIOError:
            return 0
        except OSError as error:
            self.error, size = OSError(error.errno, error.strerror, self._path), 0
        if not size:
            self.ended = True
            return WORK_DONE
        count = (held + size) // SAMPLE
        self._rest = bytes(room[count * SAMPLE : held + size])
        self.count += count
        if self.count >= self.wake_at:
            self.wake_at = math.inf
            self.wake()
        return int(count)


class _ToAir(gr.sync_block):  # type: ignore[misc]
    """Writes whole bursts, and drops them while a FIFO has no reader."""

    def __init__(self, path: str, written: Callable[[int], object]) -> None:
        super().__init__("to_air", [np.complex64], None)
        self._path, self._written, self._burst = path, written, bytearray()
        self._descriptor = os.dup(1) if path == "-" else self._open(os.O_CREAT | os.O_TRUNC)
        widen(self._descriptor)
        self.leaving = threading.Event()
        self.error: OSError | None = None

    def _open(self, flags: int = 0) -> int | None:
        try:
            return os.open(self._path, os.O_WRONLY | os.O_NONBLOCK | flags, 0o666)
        except OSError as error:
            if error.errno == errno.ENXIO and stat.S_ISFIFO(os.stat(self._path).st_mode):
                return None
            raise

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def work(self, inputs: list[Samples], _: object) -> int:
        keep_thread_state()
        ends = self.get_tags_in_window(0, 0, len(inputs[0]), _END_OF_BURST)
        count: int = ends[0].offset + 1 - self.nitems_read(0) if ends else len(inputs[0])
        self._burst += inputs[0][:count].view(np.uint8).data
        if ends:
            burst, self._burst = self._burst, bytearray()
            try:
                self._write(memoryview(burst))
            except OSError as error:
                if not isinstance(error, BrokenPipeError) or self._path == "-":
                    self.error = OSError(error.errno, error.strerror, self._path)
                    return WORK_DONE
                self.close()  # another reader may come
        return count

    def _write(self, burst: memoryview) -> None:
        if self._descriptor is None:
            self._descriptor = self._open()
            widen(self._descriptor)
        if self._descriptor is None:
            return
        count = len(burst) // SAMPLE
        while burst and not self.leaving.is_set():
            if select.select([], [self._descriptor], [], POLL_S)[1]:
                with suppress(BlockingIOError):
                    burst = burst[os.write(self._descriptor, burst) :]
        self._written(count)


class Pipes(OwnMedium):
    """The samples that have come are the clock. Either path may be a FIFO, a file, or "-"."""

    drift = 0.0

    def __init__(
        self, transmitter: Transmitter, receiver: Receiver, to_air: str, from_air: str
    ) -> None:
        super().__init__(transmitter, receiver)
        self._rate, self._free_at = receiver.placement.device_rate, 0.0
        self._source = _FromAir(from_air)
        self._sink = _ToAir(to_air, self._written)

    def now(self) -> float:
        return self._source.count / self._rate

    def wait_s(self, deadline: float, wake: Callable[[], object]) -> float:
        self._source.wake, self._source.wake_at = wake, deadline * self._rate
        return math.inf if self.now() < deadline else 0.0

    def free_at(self) -> float:
        return self._free_at

    def _written(self, count: int) -> None:
        self._free_at = max(self._free_at, self.now()) + count / self._rate

    @contextmanager
    def running(self) -> Iterator[None]:
        graph = gr.top_block()
        graph.connect(self._source, self.receiver)
        graph.connect(self.transmitter, self._sink)
        try:
            with running(graph) as self._stopped:
                try:
                    yield
                finally:
                    self._sink.leaving.set()
        finally:
            self._source.close()
            self._sink.close()

    def ended(self) -> bool:
        if error := self._source.error or self._sink.error:
            raise error
        if self._source.ended:  # the last packets are still in the receiver
            self.transmitter.finish()
            self._stopped.wait(1)
        return self._source.ended
