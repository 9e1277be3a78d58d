# SPDX-License-Identifier: GPL-3.0-or-later
"""Where datagrams come from and go: a TUN interface, or a UDP socket."""

import errno
import fcntl
import ipaddress
import os
import re
import select
import socket
import struct
import sys
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

from .fair_queue import Datagram
from .frame import MAX_DATAGRAM_LEN
from .udp import listening, resolve

_TCP, _UDP = 6, 17
_QUEUES = 64
_END = r"(?:(\[[^\]]+\]|[^:\[\]]*[^:\[\]\d][^:\[\]]*):)?(\d{1,5})"  # a host is not all digits

# From Linux's if_tun.h, if.h and sockios.h.
_TUNSETIFF, _TUNSETQUEUE = 0x400454CA, 0x400454D9
_IFF_UP, _IFF_TUN_NO_PI, _IFF_MULTI_QUEUE, _IFF_DETACH_QUEUE = 1, 0x1001, 0x100, 0x400
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _SIOCSIFADDR, _SIOCSIFNETMASK = 0x8913, 0x8914, 0x8916, 0x891C


class Port(ABC):
    """Never blocks."""

    @abstractmethod
    def fileno(self) -> int:
        """Return what becomes readable when a datagram waits."""

    @abstractmethod
    def read(self) -> Datagram:
        """Return a datagram, or raise BlockingIOError."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Pass a datagram on. An OSError loses only that one."""

    @abstractmethod
    def close(self) -> None: ...


class Bell:
    """Lets any thread end another's select()."""

    def __init__(self) -> None:
        self._heard, self._rung = socket.socketpair()
        self.fileno = self._heard.fileno

    def ring(self) -> None:
        with suppress(BlockingIOError):
            self._rung.send(b"!", socket.MSG_DONTWAIT)

    def clear(self) -> None:
        """Raise BlockingIOError if it has not rung."""
        self._heard.recv(4096, socket.MSG_DONTWAIT)


def ip_datagram(packet: bytes) -> Datagram:
    """Return an IP packet with its flow: the addresses, the protocol and any ports."""
    if len(packet) >= 20 and packet[0] >> 4 == 4:
        addresses, protocol, start = packet[12:20], packet[9], 4 * (packet[0] & 15)
        if int.from_bytes(packet[6:8], "big") & 0x3FFF:  # only the first fragment has the ports
            return Datagram(packet, (addresses, protocol))
    elif len(packet) >= 40 and packet[0] >> 4 == 6:
        addresses, protocol, start = packet[8:40], packet[6], 40
    else:
        return Datagram(packet)
    ports = packet[start : start + 4] if protocol in (_TCP, _UDP) else b""
    return Datagram(packet, (addresses, protocol, ports), protocol == _TCP)


class Tun(Port):
    """Makes an interface, or joins one that was made for this user, and gives it the address.

    The kernel shares the flows out among many queues, so a flood that comes faster than it can be
    read overflows its own alone.
    """

    def __init__(self, name: str, address: str | None) -> None:
        if not re.fullmatch(r"[\w.-]{1,15}", name, re.ASCII):
            raise ValueError(f"an interface's name has 1 to 15 letters or digits, not {name!r}")
        own = None if address is None else _interface(address)
        if sys.platform != "linux":
            raise ValueError("--tun needs Linux: use --udp")
        self._name, self._descriptors, self._ready = name, list[int](), list[int]()
        exists = name in (known for _, known in socket.if_nameindex())
        if not own and not exists:
            raise ValueError(f"{name} is new, so it needs an --address, such as 10.0.0.1/24")
        self._poll = select.epoll()
        try:
            self._open(exists)
            if own:
                self._configure(own)
        except OSError as error:
            self.close()
            raise ValueError(f"cannot set up the interface {name}: {_cause(error, name)}") from None

    def _open(self, exists: bool) -> None:
        def attach(flags: int) -> int:
            self._descriptors.append(os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK))
            self._control(self._descriptors[-1], _TUNSETIFF, struct.pack("H", flags))
            return self._descriptors[-1]

        if exists:  # it may be another station's, and a further queue would steal from that
            self._outlet = attach(_IFF_TUN_NO_PI)
            self._poll.register(self._outlet, select.EPOLLIN)
            return
        for _ in range(_QUEUES):
            self._poll.register(attach(_IFF_TUN_NO_PI | _IFF_MULTI_QUEUE), select.EPOLLIN)
        # A flow would move to an attached queue that its answers come by, and lose its order.
        self._outlet = attach(_IFF_TUN_NO_PI | _IFF_MULTI_QUEUE)
        self._control(self._outlet, _TUNSETQUEUE, struct.pack("H", _IFF_DETACH_QUEUE))

    def _control(self, descriptor: Any, request: int, value: bytes) -> bytes:
        return fcntl.ioctl(descriptor, request, struct.pack("16s24s", self._name.encode(), value))

    def _configure(self, own: ipaddress.IPv4Interface | ipaddress.IPv6Interface) -> None:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
            (flags,) = struct.unpack_from("H", self._control(control, _SIOCGIFFLAGS, b""), 16)
            self._control(control, _SIOCSIFFLAGS, struct.pack("H", flags | _IFF_UP))
            if own.version == 4:
                for request, value in ((_SIOCSIFADDR, own.ip), (_SIOCSIFNETMASK, own.netmask)):
                    self._control(
                        control, request, struct.pack("H2x4s", socket.AF_INET, value.packed)
                    )
                return
        index = socket.if_nametoindex(self._name)
        with (
            socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as control,
            suppress(FileExistsError),
        ):
            value6 = struct.pack("16sIi", own.ip.packed, own.network.prefixlen, index)
            fcntl.ioctl(control, _SIOCSIFADDR, value6)

    def fileno(self) -> int:
        return self._poll.fileno()

    def read(self) -> Datagram:
        self._ready = self._ready or [descriptor for descriptor, _ in self._poll.poll(0)]
        if not self._ready:
            raise BlockingIOError
        try:
            return ip_datagram(os.read(self._ready.pop(), MAX_DATAGRAM_LEN))
        except BlockingIOError:
            raise
        except OSError as error:
            raise ValueError(f"the interface {self._name} is gone: {error.strerror}") from None

    def write(self, data: bytes) -> None:
        os.write(self._outlet, data)

    def close(self) -> None:
        self._poll.close()
        while self._descriptors:
            os.close(self._descriptors.pop())


def _interface(address: str) -> ipaddress.IPv4Interface | ipaddress.IPv6Interface:
    with suppress(ValueError):
        if "/" in address:
            return ipaddress.ip_interface(address.strip())
    raise ValueError(f"an address comes with its prefix's length, as 10.0.0.1/24, not {address!r}")


def _cause(error: OSError, name: str) -> str:
    if isinstance(error, PermissionError):
        return (
            "that needs the privilege CAP_NET_ADMIN. Run this as root, or use --udp, or have root "
            f"make it once (ip tuntap add {name} mode tun user $USER), give it its address and "
            "bring it up, and leave out --address"
        )
    causes = {
        errno.EBUSY: "another program is using it",
        errno.ENOENT: "this system has no /dev/net/tun; --udp needs none",
        errno.EINVAL: "the name is in use, or the address is unfit",
    }
    return causes.get(error.errno or 0, error.strerror or str(error))


class Udp(Port):
    """Takes datagrams at [HOST:]LISTEN, and gives the far station's to [HOST:]PEER.

    They come from the listening port, so that an answer to their sender goes over the link.
    """

    def __init__(self, ends: str) -> None:
        match = re.fullmatch(f"{_END}:{_END}", ends.strip(), re.ASCII)
        if not match or not all(0 < int(match[index]) < 65536 for index in (2, 4)):
            raise ValueError(
                "--udp takes two ports from 1 to 65535, each perhaps with a host, as in 5000:5001 "
                f"or 0.0.0.0:5000:camera:5001, not {ends!r}"
            )
        (family, own), (peer_family, self._peer) = (resolve(*match.group(i, i + 1)) for i in (1, 3))
        own_ip, peer_ip = (ipaddress.ip_address(end[0]) for end in (own, self._peer))
        if own == self._peer or (
            own[1] == self._peer[1] and own_ip.is_unspecified and peer_ip.is_loopback
        ):
            raise ValueError(f"--udp {ends} would send the peer's datagrams straight back to it")
        self._socket = self._outlet = listening(family, own)
        if family != peer_family or (own_ip.is_loopback and not peer_ip.is_loopback):
            self._outlet = socket.socket(peer_family, socket.SOCK_DGRAM)

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> Datagram:
        return Datagram(*self._socket.recvfrom(MAX_DATAGRAM_LEN, socket.MSG_DONTWAIT))

    def write(self, data: bytes) -> None:
        self._outlet.sendto(data, socket.MSG_DONTWAIT, self._peer)

    def close(self) -> None:
        self._socket.close()
        self._outlet.close()
