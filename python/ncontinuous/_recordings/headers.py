# SPDX-License-Identifier: GPL-3.0-or-later
"""What other programs write before or beside their raw samples: one table, and a reader a row."""

import io
import math
import os
import re
import struct
import zlib
from array import array
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

from .formats import SampleFormat
from .metadata import Metadata, Warn, hertz

_HEAD_BYTES = 1 << 16
_PMT_DICT = re.compile(b"[\7\t]\7\2\0[\1-\x1f][a-z_]{4}")  # its start, and its first key's
_PMT_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_GR_HEADER_BYTES = 149
_GR_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}
_SDRIQ = struct.Struct("<IQ8xI4xI")  # rate, frequency, bits, CRC-32
_UFF_TYPES = {"uint8": "cu8", "int8": "ci8", "int16": "ci16", "int24": "ci24", "int32": "ci32"}
_UFF_TYPES |= {"uint16": "cu16", "float": "cf32", "float32": "cf32"}
_UFF_USUAL_START = 5000


def _rate(value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise ValueError(f"its header gives a sample rate of {value:g}")
    return float(value) if value else None


def _pmt_number(header: bytes, key: str) -> float | None:
    """Return a serialized dictionary's number or truth. pmt's own reader trusts every length."""
    name = b"\7\2" + struct.pack(">H", len(key)) + key.encode()
    value = header.partition(name)[2][:9].ljust(9, b"\xff")
    if value[0] <= 1:
        return value[0] == 0
    if value[0] not in _PMT_NUMBERS:
        return None
    number: float = struct.unpack_from(_PMT_NUMBERS[value[0]], value, 1)[0]
    return number if math.isfinite(number) else None


def _gr_header(file: io.FileIO, at: int) -> tuple[bytes, int, int] | None:
    """Return the File Meta Sink header at this place, its length, and its segment's."""
    start = os.pread(file.fileno(), _GR_HEADER_BYTES, at)
    length, size = _pmt_number(start, "strt"), _pmt_number(start, "bytes")
    if not _PMT_DICT.match(start) or length is None or size is None:
        return None
    if not _GR_HEADER_BYTES <= length <= 1 << 24 or not 0 <= size < 1 << 62:
        return None
    return os.pread(file.fileno(), min(int(length), _HEAD_BYTES), at), int(length), int(size)


def _gr_metadata(header: bytes) -> Metadata:
    kind, item_bytes = _pmt_number(header, "type"), _pmt_number(header, "size")
    if kind not in _GR_TYPES:
        raise ValueError(f"its File Meta Sink header names the unknown type {kind}")
    samples = SampleFormat.named(_GR_TYPES[int(kind or 0)])
    real = not _pmt_number(header, "cplx") and item_bytes != samples.size
    rate, frequency_hz = _rate(_pmt_number(header, "rx_rate")), _pmt_number(header, "rx_freq")
    return Metadata(samples, rate, frequency_hz=frequency_hz, real=real)


def _file_meta(file: io.FileIO, warn: Warn, inline: bool = True) -> Metadata:
    """GNU Radio's File Meta Sink. Each tag, and each million samples, starts a new header."""
    end, at = os.fstat(file.fileno()).st_size, 0
    meta, latest, changed, spans = None, None, False, array("q")
    while at < end and (found := _gr_header(file, at)):
        header, length, size = found
        latest, at = _gr_metadata(header), at + length
        if inline and at < end and not _gr_header(file, at + size):
            size = end - at  # the sink was killed before it counted its last segment
        if size:
            meta = meta or latest
            changed |= latest != meta
        if inline and size and at < end:
            spans.extend((at, min(size, end - at)))
            at += size
    if latest is None:
        raise ValueError("its File Meta Sink header is damaged")
    if changed:
        warn("its rate or frequency changes on the way: the first are taken to hold throughout")
    return replace(meta or latest, spans=spans if inline else None)


def _sdriq(file: io.FileIO, warn: Warn) -> Metadata:
    """SDRangel: 16 bits in 16, or 24 in 32."""
    header = os.pread(file.fileno(), _SDRIQ.size, 0).ljust(_SDRIQ.size, b"\0")
    rate, frequency_hz, bits, crc = _SDRIQ.unpack(header)
    if bits not in (16, 24):
        raise ValueError(f"its .sdriq header gives {bits} bits, not 16 or 24")
    if crc != zlib.crc32(header[:-4]):
        warn("its header fails its CRC, so its rate and frequency may be wrong")
    samples = SampleFormat("i", 2) if bits == 16 else SampleFormat("i", 4, spare_bits=8)
    return Metadata(
        samples, _rate(rate), frequency_hz=float(frequency_hz) or None, header_bytes=_SDRIQ.size
    )


def _uff_start(head: bytes, xml_end: int, size: int, counted: float, frame: int) -> int:
    """Zeros fill the room that was kept for the XML, but the samples may start with zeros too."""
    first = len(head) - len(head[xml_end:].lstrip(b"\r\n").lstrip(b"\0"))
    for start in (size - counted, _UFF_USUAL_START):
        if xml_end <= start <= first and not (size - start) % frame:
            return int(start)
    return (
        _UFF_USUAL_START
        if 0 <= first - _UFF_USUAL_START < frame
        else first - (first - size) % frame
    )


def _uff(file: io.FileIO, _: Warn) -> Metadata:
    """Qt-DAB and its kin: XML, zeros, and the samples."""
    head = os.pread(file.fileno(), _HEAD_BYTES, 0)
    text, closed, _rest = head.partition(b"</SDR>")
    try:
        if not closed or re.search(rb"<!(?!--)", text):  # entities can grow without bound
            raise ElementTree.ParseError("it does not start with a plain <SDR> element")
        root = ElementTree.fromstring((text + closed).decode("latin-1").lstrip("\xef\xbb\xbf"))
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML header cannot be read: {error}") from None

    def field(element: str, name: str, default: str = "") -> str:
        found = root.find(f".//{element}")
        return default if found is None else found.get(name, default).strip().lower()

    def quantity(element: str) -> float | None:
        return hertz(field(element, "Value"), field(element, "Unit").removesuffix("hz"))

    container, bits = field("Channels", "Container"), field("Channels", "Bits")
    order = "".join(part.get("Value", "?").upper() for part in root.iter("Channel")) or "IQ"
    if container not in _UFF_TYPES or order not in ("IQ", "QI"):
        raise ValueError(f"its samples are {order!r:.20} in {container!r:.20}, not I and Q")
    samples = SampleFormat.named(_UFF_TYPES[container])
    if field("Channels", "Ordering") == "msb":
        samples = replace(samples, order=">")
    if samples.kind != "f" and re.fullmatch(r"[1-9]\d?", bits):
        samples = replace(samples, spare_bits=max(8 * samples.width - int(bits), 0))
    unit = samples.size if field("Datablock", "Unit") == "sample" else samples.width
    counted = (hertz(field("Datablock", "Count"), "") or math.inf) * unit
    size = os.fstat(file.fileno()).st_size
    return Metadata(
        samples,
        _rate(quantity("Samplerate")),
        frequency_hz=quantity("Frequency") or None,
        header_bytes=_uff_start(head, len(text + closed), size, counted, samples.size),
        q_first=order == "QI",
    )


def _portapack(name: str) -> Callable[[io.FileIO, Warn], Metadata]:
    def read(file: io.FileIO, _: Warn) -> Metadata:
        text = os.pread(file.fileno(), _HEAD_BYTES, 0).replace(b"\0", b"").decode("latin-1")
        fields = dict(re.findall(r"(\w+_(?:rate|frequency)) *= *([\w.+]*)", text.lower()))
        rate, frequency_hz = (
            hertz(next((it for key, it in fields.items() if key.endswith(wanted)), ""), "")
            for wanted in ("sample_rate", "center_frequency")
        )
        return Metadata(SampleFormat.named(name), _rate(rate), frequency_hz=frequency_hz)

    return read


def _beside(path: str, ending: str, *others: str) -> str | None:
    """Return the file that has another ending in place of this one, if there is one."""
    stem = path[: len(path) - len(ending)]
    names = (stem + other for other in others if path.lower().endswith(ending))
    return next(filter(os.path.isfile, names), None)


def detached_header(path: str) -> str | None:
    """Return the name of the File Meta Sink header that lies beside these samples."""
    name = _beside(path, "", ".hdr")
    if name is not None:
        with open(name, "rb") as file:
            if _PMT_DICT.match(file.read(16)):
                return name
    return None


@dataclass(frozen=True)
class HeaderKind:
    """`header` takes the samples' name and first bytes, and names the file that describes them."""

    name: str
    header: Callable[[str, bytes], str | None]
    read: Callable[[io.FileIO, Warn], Metadata]


KINDS = (
    HeaderKind("File Meta Sink", lambda path, start: _PMT_DICT.match(start) and path, _file_meta),
    HeaderKind(
        "File Meta Sink",
        lambda path, _: detached_header(path),
        lambda file, warn: _file_meta(file, warn, inline=False),
    ),
    HeaderKind(
        "SDRangel", lambda path, _: path if Path(path).suffix.lower() == ".sdriq" else None, _sdriq
    ),
    HeaderKind(
        "Qt-DAB", lambda path, start: re.match(rb".{0,3}<(\?xml|SDR>)", start) and path, _uff
    ),
    HeaderKind(
        "PortaPack", lambda path, _: _beside(path, ".c16", ".TXT", ".txt"), _portapack("ci16")
    ),
    HeaderKind(
        "PortaPack", lambda path, _: _beside(path, ".c8", ".TXT", ".txt"), _portapack("ci8")
    ),
)
