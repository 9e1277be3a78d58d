# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as GNU Radio blocks.

The stock file blocks know one format, only log a full disk, and cannot be stopped while a pipe
is silent. These move so many samples a call that Python's share of the time is small.
"""

import logging
import os
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from gnuradio import gr

from .._atomic import is_streamed
from .._flowgraph import WORK_DONE
from .._numerology import Numerology
from .._threads import keep_thread_state
from .formats import Samples
from .opening import open_recording
from .reader import Recording
from .writer import RecordingWriter, write_recording

_BUFFER_LEN = 1 << 18
_log = logging.getLogger("gnuradio.ncontinuous")


class RecordingSource(gr.sync_block):  # type: ignore[misc]
    """Plays a recording from where it stands. A fault ends the stream, and is left in `error`.

    Args:
        end: the sample to stop at.
        watch: is shown the first channel's samples as they pass.
    """

    _prepare_thread = staticmethod(keep_thread_state)

    def __init__(
        self,
        recording: Recording,
        end: int | None = None,
        watch: Callable[[Samples], None] | None = None,
    ) -> None:
        super().__init__("recording_source", None, [np.complex64] * recording.channels)
        for port in range(recording.channels):
            self.set_min_output_buffer(port, _BUFFER_LEN)
        self.set_min_noutput_items(_BUFFER_LEN // 4)
        self.set_blkd_input_timer_value(1)  # ms that the scheduler sleeps when a pipe had nothing
        self.error: Exception | None = None
        self._recording, self._end, self._watch = recording, end, watch

    def work(self, _: list[Samples], outputs: list[Samples]) -> int:
        self._prepare_thread()
        recording, outs = self._recording, outputs
        if self._end is not None:
            if self._end <= recording.position:
                return WORK_DONE
            outs = [out[: self._end - recording.position] for out in outs]
        try:
            count = recording.read_into(*outs) if recording.ready(0.1) else 0
        except (OSError, ValueError) as error:
            self.error, count = error, None
        if count and self._watch:
            self._watch(outs[0][:count])
        return WORK_DONE if count is None else count


class RecordingSink(gr.sync_block):  # type: ignore[misc]
    """Records its input. A fault ends the stream, and is left in `error`."""

    _prepare_thread = staticmethod(keep_thread_state)

    def __init__(self, writer: RecordingWriter) -> None:
        super().__init__("recording_sink", [np.complex64], None)
        self.error: Exception | None = None
        self._writer = writer

    def work(self, inputs: list[Samples], _: list[Samples]) -> int:
        self._prepare_thread()
        try:
            self._writer.write(inputs[0])
            if self._writer.is_pipe:  # its reader may be waiting for the end of this burst
                self._writer.flush()
        except OSError as error:
            self.error = error
            return WORK_DONE
        return len(inputs[0])


# A flowgraph does not own its Python blocks, and crashes if one is freed. So they are held here
# until they stop, and for a while after, since lock() stops them too.
_in_use: set[Any] = set()
_stopped: deque[Any] = deque(maxlen=16)


def _release(block: Any) -> None:
    if block.error:
        _log.error("%s: %s", block.name(), block.error)
    _stopped.append(block)
    _in_use.discard(block)


class recording_source(RecordingSource):
    """Plays a recording of any kind, a pipe, or standard input for "-".

    Args:
        format: of raw samples, where the name does not tell it.
        channel: which of several, from 0; or -1 for all, each on its own output.
        swap_iq: take I for Q and Q for I.
        repeat: play a file again and again.

    Attributes:
        samp_rate, frequency_hz, grid, offset_hz: what the metadata says, or None.
        length: samples, or None for a pipe.
        error: the fault that ended the stream, or None.
    """

    _prepare_thread = staticmethod(lambda: None)

    def __init__(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        channel: int | None = None,
        swap_iq: bool = False,
        repeat: bool = False,
    ) -> None:
        files = ExitStack()
        recording = files.enter_context(
            open_recording(os.fspath(path), _log.warning, format, channel)
        )
        super().__init__(recording)
        weakref.finalize(self, files.close)
        recording.swap_iq = swap_iq
        self.samp_rate, self.frequency_hz = recording.samp_rate, recording.frequency_hz
        self.grid, self.offset_hz = recording.grid, recording.offset_hz
        self.length = recording.length
        self._repeat = repeat
        _in_use.add(self)

    def _rewind_at_end(self) -> None:
        if self._recording.position == self.length:
            self._recording.rewind()

    def start(self) -> bool:
        _in_use.add(self)
        self._rewind_at_end()
        return True

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        if self._repeat:
            self._rewind_at_end()
        return super().work(inputs, outputs)

    def stop(self) -> bool:
        for port in range(self._recording.channels):
            self.set_max_output_buffer(port, -1)  # or the next start would shrink the buffer
        _release(self)
        return True


class recording_sink(RecordingSink):
    """Writes SigMF, WAV, raw samples, a pipe, or standard output for "-", as the name says.

    The file appears, whole, when the flowgraph stops. A further run appends to it.

    Args:
        samp_rate: of the input. The default is the grid's.
        format: of the samples, where the name does not tell it; "audio" writes a mono WAV.
        frequency_hz: the signal's centre, which lies offset_hz above the recording's.
        grid: is stored in SigMF, so that a receiver needs no options.

    Attributes:
        error: the fault that ended the recording, or None. Then no file appears.
    """

    _prepare_thread = staticmethod(lambda: None)

    def __init__(
        self,
        path: str | os.PathLike[str],
        samp_rate: float | None = None,
        format: str | None = None,
        frequency_hz: float | None = None,
        grid: Numerology | None = None,
        offset_hz: float = 0.0,
    ) -> None:
        if not 0 <= (samp_rate or 0) < np.inf:
            raise ValueError(f"samp_rate must be above 0, not {samp_rate}")
        if not np.isfinite((frequency_hz or 0) + offset_hz):
            raise ValueError(f"frequency and offset must be finite: {frequency_hz}, {offset_hz}")
        name = os.fspath(path)
        self._path, self._saved = name, False
        self._open = partial(
            write_recording,
            *(name, _log.warning, grid, "Recorded by a flowgraph", format, frequency_hz),
            device_rate=samp_rate,
            offset_hz=offset_hz,
        )
        self._files = ExitStack()
        super().__init__(self._files.enter_context(self._open()))
        weakref.finalize(self, _abandon, self._files)
        _in_use.add(self)

    def start(self) -> bool:
        _in_use.add(self)
        if self._saved:
            self._saved, earlier = False, self._writer
            try:
                self._writer = self._files.enter_context(self._open())
                if earlier.length:
                    with open_recording(self._path, _log.warning, earlier.format.name) as old:
                        for block in old.blocks():
                            self._writer.write(block)
            except (OSError, ValueError) as error:
                self.error = error
        return True

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        return WORK_DONE if self.error else super().work(inputs, outputs)

    def stop(self) -> bool:
        try:
            if self.error:
                _abandon(self._files)
            elif is_streamed(self._path):
                self._writer.flush()
            else:
                self._files.close()
                self._saved = True
        except (OSError, ValueError) as error:
            self.error = error
        _release(self)
        return True


def _abandon(files: ExitStack) -> None:
    """Close as after an error, so that no half recording takes the name."""
    files.__exit__(GeneratorExit, GeneratorExit(), None)
