# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out what kind of recording a name stands for, and where its samples are."""

import hashlib
import io
import math
import os
import select
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from .._atomic import errors_named
from . import archive, audio, sigmf, wav
from .formats import AUDIO, WAV, SampleFormat, plain_name
from .headers import KINDS, detached_header
from .metadata import Metadata, Warn, frequency_in, raw_format, tuning_in
from .reader import ALL_CHANNELS, Recording


@contextmanager
def _about(name: str, warn: Warn) -> Iterator[Warn]:
    """Put the file's name on errors and warnings."""
    try:
        with errors_named(name, only=Path(name)):
            yield lambda text: warn(f"{name}: {text}")
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _stem_of_pair(path: str, format_name: str | None) -> str | None:
    """Return what both names of a SigMF pair start with, if the path stands for one."""
    stem = sigmf.pair_stem(path)
    if stem is None and path != "-" and not os.path.exists(path):
        stem = path.removesuffix(sigmf.ARCHIVE).removesuffix(".")
        if not os.path.exists(stem + sigmf.META):
            os.stat(path)  # raises the error that says why
    lone = format_name and path.endswith(sigmf.DATA) and not os.path.exists(f"{stem}{sigmf.META}")
    return None if lone else stem


def _rest_of(file: io.FileIO) -> int | None:
    status = os.fstat(file.fileno())
    return status.st_size - file.tell() if stat.S_ISREG(status.st_mode) else None


def _check_digest(file: io.FileIO, size: int, stated: str, warn: Warn) -> None:
    digest, start = hashlib.sha512(), file.tell()
    while size and (piece := file.read(min(size, 1 << 20))):
        digest.update(piece)
        size -= len(piece)
    file.seek(start)
    if digest.hexdigest() != stated.strip().lower():
        warn("the samples do not match their core:sha512: they were changed, damaged or cut short")


def _described(
    path: str, name: str, file: io.FileIO, start: bytes, is_file: bool, warn: Warn
) -> Metadata | None:
    """Return what a header of another program says, before the samples or beside them."""
    for kind in KINDS:
        if (header := kind.header(path, start)) is None:
            continue
        if header == path and not is_file:
            raise ValueError(f"{name}: a {kind.name} recording cannot come through a pipe")
        with (
            nullcontext(file) if header == path else io.FileIO(header) as described,
            _about(name if header == path else header, warn) as note,
        ):
            return kind.read(described, note)
    return None


def _by_content(
    path: str, name: str, file: io.FileIO, format_name: str | None, wait_s: float, warn: Warn
) -> tuple[Metadata, int | None, bytes]:
    """Return the metadata, the samples' size if it is known, and those of them that were read."""
    size, start = _rest_of(file), b""
    expected = format_name in (WAV, AUDIO) or (path.lower().endswith(".wav") and not format_name)
    with _about(name, warn) as note:
        if select.select([file], [], [], None if wait_s > 1e9 else wait_s)[0]:
            start = file.read(wav.MAGIC_LEN) or b""
        if start[:1] in (b"R", b"B"):
            start += wav.read_exactly(file, wav.MAGIC_LEN - len(start))
        if wav.is_wav(start):
            meta, size = wav.parse(file, size is not None, format_name == AUDIO, note)
            return replace(meta, frequency_hz=meta.frequency_hz or frequency_in(path)), size, b""
    frequency_hz, samp_rate = tuning_in(path)
    found = _described(path, name, file, start, size is not None, warn) if start else None
    if found is None and expected:
        fault = "it has no WAV header: if it holds raw samples, give their --format"
        raise ValueError(f"{name}: {fault if start else 'the recording is empty'}")
    meta = found or Metadata(
        raw_format(path, format_name, size is not None and path != "-"),
        samp_rate,
        frequency_hz=frequency_hz,
    )
    if meta.real and format_name != AUDIO:  # a sink for floats or shorts may have had I and Q
        if not format_name:
            raise ValueError(
                f"{name}: its header says real samples: give --format audio, or "
                f"{meta.format.name.removesuffix('_le')} if they are I and Q in turn"
            )
        meta = replace(meta, real=False)
    if size is None:
        return meta, None, start
    file.seek(-len(start), os.SEEK_CUR)
    return meta, size if meta.spans is None else sum(meta.spans[1::2]), b""


def _check_choices(meta: Metadata, format_name: str | None, channel: int | None) -> None:
    if format_name == AUDIO and not meta.real:
        raise ValueError("it holds I and Q, not audio")
    if format_name and format_name not in (WAV, AUDIO):
        given = SampleFormat.named(format_name)
        if (given.kind, given.width) != (meta.format.kind, meta.format.width):
            raise ValueError(f"its metadata says {meta.format.name}, not {format_name}")
    last = meta.channels - 1
    if channel is None and last:
        raise ValueError(f"it has {last + 1} channels: choose one with --iq-channel 0 to {last}")
    if channel != ALL_CHANNELS and not 0 <= (channel or 0) <= last:
        raise ValueError(f"it has no channel {channel}, only {f'0 to {last}' if last else 0}")


@contextmanager
def open_recording(
    path: str,
    warn: Warn,
    format_name: str | None = None,
    channel: int | None = None,
    wait_s: float = math.inf,
) -> Iterator[Recording]:
    """Open a recording of any kind by any of its names, a pipe, or standard input for "-".

    Args:
        warn: is told of faults that leave the recording usable.
        format_name: the format of raw samples, where the ending does not tell it.
        channel: which of several to read, from 0, or ALL_CHANNELS.
        wait_s: for a pipe's first bytes, which tell WAV from raw samples.
    """
    format_name = plain_name(format_name) if format_name else None
    if path.endswith(".hdr") and detached_header(path.removesuffix(".hdr")):
        path = path.removesuffix(".hdr")
    stem = _stem_of_pair(path, format_name)
    name, meta, taken = "standard input" if path == "-" else path, None, b""
    size: int | None
    with ExitStack() as stack:
        if stem is None and archive.compression(path) is not None:
            content, file, size = stack.enter_context(archive.open_archive(path))
            with _about(path, warn) as note:
                meta = sigmf.parse(content, note)
        else:
            if stem is not None:
                with open(stem + sigmf.META, "rb") as text, _about(text.name, warn) as note:
                    meta = sigmf.parse(text.read(sigmf.MAX_META_BYTES + 1), note)
                name = str(Path(stem).parent / meta.dataset) if meta.dataset else stem + sigmf.DATA
            file = stack.enter_context(
                io.FileIO(0, closefd=False) if path == "-" else io.FileIO(name)
            )
            if file.isatty():
                raise ValueError(f"{name} is a terminal, not a recording")
            size = _rest_of(file)
        if meta is None:
            meta, size, taken = _by_content(path, name, file, format_name, wait_s, warn)
        with _about(name if path == "-" else path, warn) as note:
            _check_choices(meta, format_name, channel)
            if size is not None:
                if meta.sha512:
                    _check_digest(file, size, meta.sha512, note)
                size -= meta.header_bytes + meta.trailing_bytes
                file.seek(meta.header_bytes if size > 0 else 0, os.SEEK_CUR)
        kind = audio.AudioRecording if meta.real else Recording
        meta = audio.with_defaults(meta) if meta.real else meta
        yield kind(name, file, meta, size, warn, channel or 0, taken)
