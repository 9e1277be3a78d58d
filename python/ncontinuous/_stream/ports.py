# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a stream comes from and goes: a pipe, a file, or udp://HOST:PORT."""

import ipaddress
import os
import re
import select
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._atomic import errors_named
from .._link.udp import listening, resolve
from .packets import MAX_DATAGRAM

_TS_LEN, _TS_SYNC = 188, 0x47
MOST_AT_ONCE = 64

Read = Callable[[float, int], list[bytes] | None]
"""Waits so many seconds, and returns what has come, or None at the end. It is told how many bytes
fit a packet."""


def is_udp(name: str) -> bool:
    return name.lower().startswith("udp:")


def _address(name: str) -> tuple[socket.AddressFamily, Any]:
    # VLC's @ and ffmpeg's ?options change nothing here.
    match = re.fullmatch(r"udp://@?(?:(.*):)?(\d{1,5})/?(\?.*)?", name, re.I | re.ASCII)
    if not match or not 0 < int(match[2]) < 65536:
        raise ValueError(f"{name!r} must be udp://HOST:PORT, with a port from 1 to 65535")
    return resolve(match[1], match[2])


class _Bytes:
    """Cuts a pipe's bytes to fit packets, and MPEG-TS between its own, so a loss costs no more."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._position, self._is_ts = descriptor, 0, False

    def read(self, wait_s: float, room: int) -> list[bytes] | None:
        if not select.select([self._descriptor], [], [], wait_s)[0]:
            return []
        if (self._is_ts or not self._position) and room >= _TS_LEN:
            room -= (self._position + room) % _TS_LEN
        if not (data := os.read(self._descriptor, room)):
            return None
        self._is_ts |= not self._position and data[0] == _TS_SYNC
        self._position += len(data)
        return [data]


@contextmanager
def source(name: str) -> Iterator[Read]:
    """Open standard input for "-", a path, or a UDP port to listen on."""
    if not is_udp(name):
        with open(os.dup(0) if name == "-" else name, "rb", buffering=0) as file:
            yield _Bytes(file.fileno()).read
        return
    family, address = _address(name)
    if ipaddress.ip_address(address[0]).is_multicast:
        raise ValueError(f"{name} is a multicast group: give one of this machine's own addresses")
    with listening(family, address) as port:

        def read(wait_s: float, _: int) -> list[bytes]:
            found: list[bytes] = []
            while len(found) < MOST_AT_ONCE and select.select([port], [], [], wait_s)[0]:
                found.append(port.recv(MAX_DATAGRAM))
                wait_s = 0
            return found

        yield read


@contextmanager
def sink(name: str) -> Iterator[Callable[[bytes], object]]:
    """Open standard output for "-", a path, or a UDP port to send to. Nothing is buffered."""
    if is_udp(name):
        family, address = _address(name)
        with socket.socket(family, socket.SOCK_DGRAM) as port:
            yield lambda data: port.sendto(data, address)
        return
    # A file keeps what it holds until there is something to put in its place.
    flags, is_fresh, is_new = os.O_WRONLY | os.O_CREAT, name == "-", not os.path.lexists(name)
    descriptor = os.dup(1) if name == "-" else os.open(name, flags, 0o666)

    def write(data: bytes) -> None:
        nonlocal is_fresh
        with errors_named("standard output" if name == "-" else name):
            if not is_fresh and os.path.isfile(name):
                os.ftruncate(descriptor, 0)
            is_fresh = True
            while data:
                data = data[os.write(descriptor, data) :]

    try:
        yield write
    finally:
        os.close(descriptor)
        if is_new and not is_fresh:
            os.unlink(name)
