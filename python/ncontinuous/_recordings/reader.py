# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a recording block by block, so that memory does not grow with it."""

import io
import select
from collections.abc import Iterator

import numpy as np

from .._atomic import errors_named
from .formats import Samples
from .metadata import Metadata, Warn

ALL_CHANNELS = -1
_MAX_READ_BYTES = 1 << 22


class Recording:
    """An open recording.

    Attributes:
        name: for messages.
        length: its samples, or None for a pipe.
        samp_rate, grid, frequency_hz and the rest of Metadata: None unless the file gives them.
        channels: how many of its channels are read.
        swap_iq: whether I and Q change places as they are read.
        iq_skew: after that, 1 delays Q by a sample, and -1 delays I.
    """

    def __init__(
        self,
        name: str,
        file: io.FileIO,
        meta: Metadata,
        size: int | None,
        warn: Warn,
        channel: int = 0,
        taken: bytes = b"",
    ) -> None:
        """Take `size` bytes from the file's position, or for None all that a pipe brings.

        `taken` is what was read from the pipe to see what it holds.
        """
        self.name = name
        self.meta = meta
        self.format = meta.format
        self.samp_rate = meta.samp_rate
        self.grid = meta.grid
        self.frequency_hz = meta.frequency_hz
        self.grid_rate = meta.grid_rate
        self.offset_hz = meta.offset_hz
        self.smoother = meta.smoother
        self.description = meta.description
        self.swap_iq = False
        self.iq_skew = 0
        self._chosen = range(meta.channels) if channel == ALL_CHANNELS else [channel]
        self.channels = len(self._chosen)
        self._frame = (self.format.width if meta.real else self.format.size) * meta.channels
        self.length = None if size is None else size // self._frame
        self.position = 0
        self._file = file
        spans = np.reshape(meta.spans or [0 if size is None else file.tell(), size or 0], (-1, 2))
        self._span_ends = np.cumsum(spans[:, 1])  # counted in the samples' bytes alone
        self._span_shifts = spans.sum(axis=1) - self._span_ends
        self._bytes_read = len(taken)
        self._delayed = [0.0] * self.channels
        self._warn = warn
        self._partial = taken  # a pipe may deliver part of a sample
        if size is not None:
            self._check_size(size)

    def _check_size(self, size: int) -> None:
        if size <= 0:
            raise ValueError(f"{self.name}: the recording is empty")
        if extra := size % self._frame:
            message = (
                f"{self.name}: the last sample is truncated: "
                f"it has {extra} of the {self._frame} bytes of {self.format.name}"
            )
            if size == extra:
                raise ValueError(message)
            self._warn(f"{message}, and is left out")

    def ready(self, timeout_s: float) -> bool:
        """Wait until read_into would not block, and tell whether that came in time."""
        if self.length is not None or len(self._partial) >= self._frame:
            return True
        return bool(select.select([self._file], [], [], timeout_s)[0])

    def _read_bytes(self, out: memoryview) -> int | None:
        with errors_named(self.name):
            if self.length is not None:
                span = np.searchsorted(self._span_ends, self._bytes_read, side="right")
                if span == len(self._span_ends):
                    return 0
                self._file.seek(self._bytes_read + self._span_shifts[span])
                out = out[: self._span_ends[span] - self._bytes_read]
            got = self._file.readinto(out)
        self._bytes_read += got or 0
        return got

    def _read(self, outs: list[Samples]) -> int | None:
        frame = self._frame
        count = min(len(outs[0]), _MAX_READ_BYTES // frame)
        direct = self.format.part == np.float32 and frame == 8 and not self.meta.real
        raw = outs[0][:count].view(np.uint8) if direct else np.empty(count * frame, np.uint8)
        kept, later = self._partial[: len(raw)], self._partial[len(raw) :]
        filled = len(kept)
        raw.data[:filled] = kept
        if filled < frame:
            got = self._read_bytes(raw.data[filled:])
            if got == 0:
                if self.length is None:
                    self._check_size(self._bytes_read)
                return None
            filled += got or 0
        count = filled // frame
        self._partial = raw[count * frame : filled].tobytes() + later
        frames = raw[: count * frame].reshape(
            count, self.meta.channels, frame // self.meta.channels
        )
        for channel, out in zip(() if direct else self._chosen, outs, strict=False):
            values = np.empty(count, np.float32) if self.meta.real else out[:count]
            self.format.decode(frames[:, channel].ravel(), values)
            if self.meta.real:
                out[:count] = values
        return count

    def read_into(self, *outs: Samples) -> int | None:
        """Fill each channel's start with one read. Return how many samples, or None at the end."""
        count = self._read(list(outs))
        for channel, out in enumerate(outs if count else ()):
            real, imag = out.real[:count], out.imag[:count]
            if self.swap_iq != self.meta.q_first:
                real[:], imag[:] = imag.copy(), real.copy()
            if self.iq_skew:
                part = imag if self.iq_skew > 0 else real
                last, self._delayed[channel] = self._delayed[channel], float(part[-1])
                part[1:], part[0] = part[:-1].copy(), last
        self.position += count or 0
        return count

    def seek(self, sample: int) -> None:
        """Go to a sample, unless it is a pipe."""
        if self.length is not None:
            self.position, self._partial = min(max(sample, 0), self.length), b""
            self._bytes_read, self._delayed = self.position * self._frame, [0.0] * self.channels

    def rewind(self) -> None:
        """Go back to the first sample, unless it is a pipe."""
        self.seek(0)

    def blocks(self, block_len: int = 1 << 16, start: int = 0) -> Iterator[Samples]:
        """Yield block_len samples of the first channel at a time, and then the rest.

        A file starts again with each call, at `start`, while a pipe can be read only once.
        """
        self.seek(start)
        count: int | None = 0
        while count is not None:
            block, filled = np.empty(block_len, np.complex64), 0
            while filled < block_len and (count := self.read_into(block[filled:])) is not None:
                filled += count
            if filled:
                yield block[:filled]
