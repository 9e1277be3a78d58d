# SPDX-License-Identifier: GPL-3.0-or-later
"""The header of a WAV or RF64 file whose channels are I and Q, or audio.

The standard library reads neither floats nor RF64. libsndfile, and so soundfile, gives no
frequency, cannot be polled on a pipe, and drops the samples that a crashed recorder's header does
not count. Past the header the samples are raw.
"""

import io
import re
import struct
from dataclasses import replace

from .formats import SampleFormat
from .metadata import Metadata, Warn

MAGIC_LEN = 12
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN = 0xFFFFFFFF  # as a size: see the chunk ds64, or read to the end
_MAX_CHUNKS, _MAX_CHUNK_BYTES = 1000, 1 << 24
_LAYOUT = (b"fmt ", b"ds64", b"fact", b"JUNK", b"junk", b"PAD ", b"PEAK")  # stale in a copy
_AUXI = struct.Struct("<32xII124x")  # two times, the centre frequency, the rate, and what we skip
Chunks = list[tuple[bytes, bytes]]


def is_wav(start: bytes) -> bool:
    """Tell whether a file's first bytes are those of WAV."""
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_exactly(file: io.FileIO, count: int) -> bytes:
    """Return so many bytes, also from a pipe, or fewer at its end."""
    content = bytearray()
    while len(content) < count and (more := file.read(count - len(content))):
        content += more
    return bytes(content)


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def _read_chunks(file: io.FileIO, chunks: Chunks) -> int | None:
    """Add the chunks before the next samples. Return their stated size, or None at the end."""
    while len(start := read_exactly(file, 8)) == 8:
        if start[0] == 0:  # the padding after a chunk of odd size, which some programs omit
            start = start[1:] + file.read(1)
        name, size = start[:4], int.from_bytes(start[4:], "little")
        if name == b"data":
            return size
        if len(chunks) == _MAX_CHUNKS or size + sum(len(c) for _, c in chunks) > _MAX_CHUNK_BYTES:
            raise ValueError(
                f"its WAV header is damaged, or has more than {_MAX_CHUNKS} chunks "
                f"or {_MAX_CHUNK_BYTES >> 20} MiB"
            )
        chunks.append((name, read_exactly(file, size)))
    return None


def _layout(fmt: bytes, audio: bool) -> Metadata:
    if len(fmt) < 16:
        raise ValueError("its WAV header has no whole fmt chunk before the samples")
    code, channels, rate, _, frame, bits = struct.unpack_from("<HHIIHH", fmt)
    if code == _EXTENSIBLE:
        code = int.from_bytes(fmt[24:26], "little")
    real = audio or channels == 1
    if not 0 < channels <= 2048 or (channels % 2 and not real):
        raise ValueError(f"I and Q need two WAV channels, and audio one, but it has {channels}")
    width = max(frame // channels, (bits + 7) // 8)
    if width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(code, ()):
        raise ValueError(
            f"its samples are neither PCM nor floats: WAV format {code}, with {bits} bits"
        )
    kind = "f" if code == _FLOAT else "u" if width == 1 else "i"
    streams = channels if real else channels // 2
    return Metadata(SampleFormat(kind, width), float(rate) or None, channels=streams, real=real)


def _frequency(auxi: bytes) -> float | None:
    """Read SpectraVue's binary chunk, which most programs copy, or SDR Console's XML."""
    text = auxi.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")  # it may be UTF-16
    if text.startswith((b"<?xml", b"<SDR")):
        found = re.search(rb'RadioCenterFreq="(\d{1,12})', text)
        return float(found[1]) if found else None
    return float(int.from_bytes(auxi[32:36], "little")) or None


def _true_size(file: io.FileIO, stated: int, chunks: Chunks, warn: Warn) -> int:
    """Return the bytes of samples, and add the chunks after them.

    A recorder that crashed leaves the size at zero or too small, and past 4 GiB it wraps. So the
    size holds only if the file ends there, or a chunk follows.
    """
    start = file.tell()
    rest = file.seek(0, io.SEEK_END) - start
    size = rest
    if stated <= rest:
        file.seek(start + stated)
        follows = re.match(rb"\0?[A-Za-z_][ -~]{3}(....)", file.read(9), re.DOTALL)
        if rest - stated < 8 or (follows and int.from_bytes(follows[1], "little") <= rest - stated):
            size = stated
            file.seek(start + stated)
            try:
                if _read_chunks(file, chunks) is not None:
                    warn("only the first of its data chunks is read")
            except ValueError:
                warn("what follows its samples is damaged, and is left out")
    if size != stated != _UNKNOWN:
        warn(f"its header counts {stated} bytes of samples, but it holds {size}: all are read")
    file.seek(start)
    return size


def parse(file: io.FileIO, is_file: bool, audio: bool, warn: Warn) -> tuple[Metadata, int | None]:
    """Read on from the first MAGIC_LEN bytes. Return the metadata, and the samples' bytes."""
    chunks: Chunks = []
    size = _read_chunks(file, chunks)
    if size is None:
        raise ValueError("it ends inside its WAV header")
    meta = _layout(dict(chunks).get(b"fmt ", b""), audio)
    if size == _UNKNOWN and b"ds64" in dict(chunks):
        size = int.from_bytes(dict(chunks)[b"ds64"][8:16], "little")
    size = _true_size(file, size, chunks, warn) if is_file else None
    kept = b"".join(_chunk(name, content) for name, content in chunks if name not in _LAYOUT)
    frequency_hz = _frequency(dict(chunks).get(b"auxi", b""))
    return replace(meta, frequency_hz=frequency_hz, wav_chunks=kept), size


def header(meta: Metadata, size: int | None) -> bytes:
    """Return what stands before so many bytes of samples. Its length is the same for any size."""
    sample, rate = meta.format, round(meta.samp_rate or 0)
    if not 0 < rate <= _UNKNOWN:
        raise ValueError(f"WAV needs a sample rate of 1 to {_UNKNOWN} S/s, not {meta.samp_rate}")
    code, channels = _FLOAT if sample.kind == "f" else _PCM, 1 if meta.real else 2
    frame = channels * sample.width
    per_second, frames = min(rate * frame, _UNKNOWN), _UNKNOWN if size is None else size // frame
    fmt = struct.pack("<HHIIHH", code, channels, rate, per_second, frame, 8 * sample.width)
    fmt, more = _chunk(b"fmt ", fmt + bytes(0 if code == _PCM else 2)), meta.wav_chunks
    if code != _PCM:
        more = _chunk(b"fact", struct.pack("<I", min(frames, _UNKNOWN))) + more
    if holds(meta.frequency_hz) and b"auxi" not in more:
        more += _chunk(b"auxi", _AUXI.pack(round(meta.frequency_hz or 0), rate))
    # Some programs want fmt first, so the room for ds64 comes after it until that is needed.
    room = _chunk(b"JUNK", bytes(32))
    total = 4 + len(fmt + room + more) + 8 + (size or 0)
    if size is None:
        kind, chunks, total, size = b"RIFF", fmt + more, _UNKNOWN, _UNKNOWN
    elif total < _UNKNOWN:
        kind, chunks = b"RIFF", fmt + room + more
    else:
        ds64 = _chunk(b"ds64", struct.pack("<QQQ8x", total, size, frames))
        kind, chunks, total, size = b"RF64", ds64 + fmt + more, _UNKNOWN, _UNKNOWN
    return kind + struct.pack("<I", total) + b"WAVE" + chunks + b"data" + struct.pack("<I", size)


def holds(frequency_hz: float | None) -> bool:
    """Tell whether the chunk auxi can hold this frequency."""
    return frequency_hz is not None and 1 <= frequency_hz <= _UNKNOWN
