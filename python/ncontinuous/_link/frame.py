# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link's frame holds inside its envelope. docs/link-format.md describes it."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

from .sealing import Refused, Window

PREFIX = b"L\x01"  # and the version
KEY_PURPOSE = "link"
ADDRESS_LEN = 8
NOBODY = bytes(ADDRESS_LEN)
MAX_DATAGRAM_LEN = 65535
MAX_BANDS = 4

_HEADER = struct.Struct(f">{ADDRESS_LEN}sBIQHHbHI")
_RECORD = struct.Struct(">BH")  # kind, length
_PIECE = struct.Struct(">IHH")
_BAND = struct.Struct(">ii")
_KIND_PIECE, _KIND_BANDS = 1, 2
_CALLING, _ANSWER, _HALF_DUPLEX = 1, 2, 4
_NO_SNR = -128

PIECE_OVERHEAD = _RECORD.size + _PIECE.size

Bands = tuple[tuple[int, int], ...]
"""Each from low to high, in Hz from the signal's centre."""


class Fragment(NamedTuple):
    """A part of a datagram, or all of it."""

    sequence: int
    size: int  # of the whole datagram
    offset: int
    data: bytes


class LinkReport(NamedTuple):
    """How a station hears its peer, and the bands in which it hears others."""

    snr_db: float | None = None
    doppler_hz: float = 0.0
    bands: Bands = ()


def _clamped(value: float, low: int, high: int) -> int:
    return round(max(low, min(value, high)))


@dataclass
class Frame:
    """
    Attributes:
        to: the start of the peer's id.
        calling: the sender has no peer yet.
        answer: it asks for an acknowledgement.
        heard, held_s: the acknowledgement, and for how long its highest frame has been here.
        wait_s: in half duplex, how long after this frame's end the peer's turn begins.
        floor: no datagram below this sequence number will be sent again.
    """

    to: bytes = NOBODY
    calling: bool = False
    answer: bool = False
    half_duplex: bool = False
    heard: Window = Window()
    held_s: float = 0.0
    wait_s: float = 0.0
    report: LinkReport = LinkReport()
    floor: int = 0
    pieces: tuple[Fragment, ...] = ()

    def pack(self) -> bytes:
        snr_db, doppler_hz, bands = self.report
        header = _HEADER.pack(
            self.to,
            self.calling * _CALLING | self.answer * _ANSWER | self.half_duplex * _HALF_DUPLEX,
            *self.heard,
            _clamped(1e3 * self.held_s, 0, 65535),
            _clamped(1e3 * self.wait_s, 0, 65535),
            _NO_SNR if snr_db is None else _clamped(2 * snr_db, -127, 127),
            _clamped(doppler_hz, 0, 65535),
            self.floor,
        )
        records = [(_KIND_PIECE, _PIECE.pack(*piece[:3]) + piece.data) for piece in self.pieces]
        if bands:
            records.append((_KIND_BANDS, b"".join(_BAND.pack(*band) for band in bands)))
        return header + b"".join(_RECORD.pack(kind, len(data)) + data for kind, data in records)

    @classmethod
    def parse(cls, body: bytes) -> "Frame":
        """Read a frame, skipping flags and records that are not known, or raise Refused."""
        pieces: list[Fragment] = []
        bands: Bands = ()
        try:
            to, flags, highest, bits, held, wait, snr, doppler, floor = _HEADER.unpack_from(body)
            end = _HEADER.size
            while end < len(body):
                kind, length = _RECORD.unpack_from(body, end)
                start, end = end + _RECORD.size, end + _RECORD.size + length
                if kind == _KIND_PIECE:
                    data = body[start + _PIECE.size : end]
                    pieces.append(Fragment._make((*_PIECE.unpack_from(body[start:end]), data)))
                elif kind == _KIND_BANDS:
                    bands = tuple(_BAND.iter_unpack(body[start:end]))
        except struct.error:
            raise Refused("malformed") from None
        if (
            end > len(body)
            or any(piece.offset + len(piece.data) > piece.size for piece in pieces)
            or len(bands) > MAX_BANDS
            or any(low >= high for low, high in bands)
        ):
            raise Refused("malformed")
        return cls(
            to,
            bool(flags & _CALLING),
            bool(flags & _ANSWER),
            bool(flags & _HALF_DUPLEX),
            Window(highest, bits),
            held / 1e3,
            wait / 1e3,
            LinkReport(None if snr == _NO_SNR else snr / 2, doppler, bands),
            floor,
            tuple(pieces),
        )
