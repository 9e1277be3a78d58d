# SPDX-License-Identifier: GPL-3.0-or-later
"""UDP addresses and sockets, with errors in plain words."""

import errno
import socket
from typing import Any

_BUFFER_LEN = 1 << 21


def resolve(host: str | None, port: str | int) -> tuple[socket.AddressFamily, Any]:
    """Return a UDP address and its family. With no host it is on loopback."""
    try:
        found = socket.getaddrinfo((host or "127.0.0.1").strip("[]"), port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise ValueError(f"cannot find the host {host!r}: {error}") from None
    family, *_, address = min(found, key=lambda one: one[0] != socket.AF_INET)
    return family, address


def listening(family: socket.AddressFamily, address: Any) -> socket.socket:
    """Return a bound socket, with room for a burst of datagrams."""
    made = socket.socket(family, socket.SOCK_DGRAM)
    try:
        made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_LEN)
        made.bind(address)
    except OSError as error:
        made.close()
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise ValueError(
            f"cannot listen on UDP port {address[1]} of {address[0]}: {cause}"
        ) from None
    return made
