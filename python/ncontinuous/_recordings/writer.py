# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording that appears whole or not at all."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

from .._atomic import atomic_write, is_streamed, output_file
from .._numerology import Numerology
from .._types import ComplexArray
from . import archive, sigmf, wav
from .formats import AUDIO, WAV, SampleFormat, plain_name
from .metadata import Metadata, Warn, raw_format
from .reader import Recording


class RecordingWriter:
    """Takes samples block by block, and counts them in `length`. `smoother` goes into SigMF."""

    def __init__(
        self, file: BinaryIO, sample_format: SampleFormat, hashed: bool = False, real: bool = False
    ) -> None:
        self.length = 0
        self.clipped = 0
        self.format = sample_format
        self.real = real
        self.smoother: str | None = None
        self.digest = hashlib.sha512() if hashed else None
        self.flush, self.is_pipe = file.flush, not file.seekable()
        self._file = file

    def write(self, samples: ComplexArray) -> None:
        """Append samples."""
        values, clipped = self.format.encode(samples.real + 0j if self.real else samples)
        stored = values.view("u1").reshape(-1, 2, self.format.width)
        data = (stored[:, 0] if self.real else stored).ravel().data
        self._file.write(data)
        if self.digest:
            self.digest.update(data)
        self.length += len(samples)
        self.clipped += clipped


@contextmanager
def _pair(stem: str, describe: Callable[[], bytes]) -> Iterator[BinaryIO]:
    # The metadata is named last: it never stands beside half the samples.
    with atomic_write(stem + sigmf.META) as meta_file, atomic_write(stem + sigmf.DATA) as file:
        yield file
        file.flush()
        meta_file.write(describe())
        meta_file.flush()


@contextmanager
def _wav(path: str, meta: Metadata, warn: Warn) -> Iterator[BinaryIO]:
    endless = wav.header(meta, None)
    if meta.samp_rate and meta.samp_rate % 1:
        warn(f"{path}: WAV holds a whole sample rate, so it says {round(meta.samp_rate)} S/s")
    if meta.frequency_hz and not wav.holds(meta.frequency_hz) and not meta.wav_chunks:
        warn(f"{path}: WAV cannot hold the frequency: put {meta.frequency_hz:.0f}Hz in the name")
    with output_file(path) as file:
        if path == "-" or not file.seekable():
            if not file.isatty():
                file.write(endless)
            yield file
            return
        start = file.write(wav.header(meta, 0))
        yield file
        size = max(file.tell() - start, 0)
        file.seek(0)
        file.write(wav.header(meta, size))


def _is_sigmf(path: str) -> bool:
    return sigmf.pair_stem(path) is not None or archive.compression(path) is not None


def _is_wav(path: str, format_name: str | None) -> bool:
    return path.lower().endswith(".wav") or plain_name(format_name or "") in (WAV, AUDIO)


def output_format(
    path: str, format_name: str | None = None, like: Recording | None = None
) -> SampleFormat:
    """Return the format that write_recording will use, or raise ValueError."""
    if _is_sigmf(path):
        if _is_wav(path, format_name) or SampleFormat.named(format_name or "cf32").width == 3:
            raise ValueError(f"{path}: SigMF has no format {format_name}")
        return SampleFormat.named(format_name or "cf32")
    if not _is_wav(path, format_name):
        return raw_format(path, format_name, not is_streamed(path))
    if format_name and plain_name(format_name) not in (WAV, AUDIO):
        chosen = SampleFormat.named(format_name)
    else:  # every program reads 16 bits
        chosen = like.format if like and like.format.width > 2 else SampleFormat.named("ci16")
    kind = "u" if chosen.width == 1 else "f" if chosen.kind == "f" else "i"  # WAV has only these
    return SampleFormat(kind, chosen.width)


@contextmanager
def write_recording(
    path: str,
    warn: Warn,
    grid: Numerology | None,
    description: str,
    format_name: str | None = None,
    frequency_hz: float | None = None,
    *,
    device_rate: float | None = None,
    offset_hz: float = 0.0,
    smoother: str | None = None,
    like: Recording | None = None,
) -> Iterator[RecordingWriter]:
    """Write SigMF, WAV, a raw file, a pipe, or standard output for "-", as the path's ending says.

    Args:
        warn: is told of samples that were clipped, and of what the file cannot hold.
        format_name: overrides the ending's format, which for SigMF and pipes is cf32.
        frequency_hz: the signal's centre, which lies offset_hz above the recording's.
        device_rate: the recording's sample rate, where it is not the grid's.
        smoother: its label.
        like: a recording of the same length, rate and centre, whose metadata is kept.
    """
    rate = device_rate or (grid.samp_rate if grid else None)
    meta = replace(
        like.meta if like else Metadata(SampleFormat.named("cf32")),
        format=output_format(path, format_name, like),
        samp_rate=rate,
        grid=grid,
        grid_rate=grid.samp_rate if grid and (offset_hz or rate != grid.samp_rate) else None,
        offset_hz=offset_hz,
        description=description,
        real=plain_name(format_name or "") == AUDIO
        or bool(like and like.meta.real and _is_wav(path, format_name)),
    )
    if meta.real and grid and offset_hz + (min(grid.carriers) - 1) * grid.spacing_hz < 0:
        raise ValueError(
            "in audio the signal must lie above 0 Hz, which needs an offset of "
            f"{(1 - min(grid.carriers)) * grid.spacing_hz:g} Hz or more, not {offset_hz:g}"
        )
    if meta.frequency_hz is None and frequency_hz is not None:
        meta = replace(meta, frequency_hz=frequency_hz - offset_hz)

    def describe() -> bytes:
        digest = writer.digest.hexdigest() if writer.digest else None
        return sigmf.dump(replace(meta, sha512=digest, smoother=writer.smoother))

    if (stem := sigmf.pair_stem(path)) is not None:
        target = _pair(stem, describe)
    elif _is_sigmf(path):
        target = archive.write_archive(path, describe)
    else:
        target = _wav(path, meta, warn) if _is_wav(path, format_name) else output_file(path)
    with target as file:
        if file.isatty():
            raise ValueError("samples cannot be written to a terminal: name a file or use a pipe")
        writer = RecordingWriter(file, meta.format, bool(meta.sha512), meta.real)
        writer.smoother = smoother
        yield writer
    if writer.clipped:
        warn(f"{path}: {writer.clipped} values were clipped to fit {meta.format.name}")
    if archive.compression(path) and writer.length * meta.format.size > archive.MAX_UNPACKED_BYTES:
        warn(f"{path}: it is too large to be read as it is, and must be unpacked for that")
