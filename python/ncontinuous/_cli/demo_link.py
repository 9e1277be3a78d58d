# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous demo-link: two stations, a fading channel, a download and a ping beside it."""

import argparse
import json
import math
import os
import random
import select
import signal
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from .._link.channel import Channel, air_options, carrying
from .._link.udp import listening
from .._numerology import Numerology
from ._link_status import status_line
from ._numbers import number
from ._output import FAILED, note, report

_socket = partial(listening, socket.AF_INET, ("127.0.0.1", 0))
_HEAD = struct.Struct(">?Id")  # is it a ping; its number; when it left
_SIZE, _WINDOW, _PING_S = 1400, 32, 0.1
_STUCK_S, _START_S = 1.5, 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, kind, default, unit, text in (
        ("duration", number(0, 3600), 10, "S", "how long to run"),
        ("snr", number(-10, 60), 20, "DB", "the mean Es/N0"),
        ("doppler", number(0, 100), 1, "HZ", "how fast the channel fades"),
    ):
        parser.add_argument(
            f"--{name}",
            type=kind,
            default=default,
            metavar=unit,
            help=f"{text} (default: {default})",
        )
    parser.add_argument("--half-duplex", action="store_true", help="take turns on one frequency")


def _filling(index: int) -> bytes:
    return random.Random(index).randbytes(_SIZE - _HEAD.size)


class _Traffic:
    """The first station sends as much as arrives, and pings from a socket of its own."""

    def __init__(self, stack: ExitStack) -> None:
        self._near, self._far, self._bulk = (stack.enter_context(_socket()) for _ in range(3))
        with _socket() as first, _socket() as second:
            self._entries = first.getsockname(), second.getsockname()
        self.sent = self.arrived = self.wrong = self._next = self._waited_for = 0
        self.round_trips_s: list[float] = []
        self._ping_at = self._moved_at = 0.0

    def option(self, station: int) -> str:
        own = (self._near, self._far)[station].getsockname()
        return f"--udp={self._entries[station][1]}:{own[1]}"

    def step(self) -> None:
        now = time.monotonic()
        if now > self._moved_at + _STUCK_S:
            self._waited_for, self._moved_at = self.sent, now
        while self.sent < max(self._next, self._waited_for) + _WINDOW:
            data = _HEAD.pack(False, self.sent, now) + _filling(self.sent)
            self._bulk.sendto(data, self._entries[0])
            self.sent += 1
        if now >= self._ping_at:
            self._near.sendto(_HEAD.pack(True, 0, now), self._entries[0])
            self._ping_at = now + _PING_S
        for ready in select.select([self._near, self._far], [], [], _PING_S / 4)[0]:
            data = ready.recv(_SIZE).ljust(_HEAD.size)
            is_ping, index, left = _HEAD.unpack_from(data)
            if ready is self._near:
                self.round_trips_s.append(time.monotonic() - left)
            elif is_ping:
                ready.sendto(data, self._entries[1])
            else:
                self.wrong += index < self._next or data[_HEAD.size :] != _filling(index)
                self.arrived, self._next, self._moved_at = self.arrived + 1, index + 1, now


def _start(stack: ExitStack, words: list[str], errors: Path) -> "subprocess.Popen[bytes]":
    # The launcher may have found this package where Python alone does not look.
    code = (
        "import gnuradio, runpy, sys; gnuradio.__path__.insert(0, sys.argv.pop(1)); "
        "runpy.run_module('gnuradio.ncontinuous', run_name='__main__')"
    )
    command = [sys.executable, "-c", code, str(Path(__file__).parents[2]), "link", *words]
    with errors.open("w") as file:
        station = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=file)
    stack.enter_context(station)
    stack.callback(station.send_signal, signal.SIGTERM)
    return station


def run(args: argparse.Namespace) -> int:
    grid = Numerology.preset("sdr")
    channel = Channel(grid, args.snr, doppler_hz=args.doppler, one_frequency=args.half_duplex)
    note(
        f"two stations on sdr, with a key; Rayleigh fading on three paths at {args.doppler:g} Hz, "
        f"{args.snr:g} dB, 5 ms of delay. This is what the sending one sees:"
    )
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "key").write_bytes(os.urandom(32))
        log = stack.enter_context((folder / "status0").open("w+"))
        stack.enter_context(carrying(channel, folder))
        traffic, stations = _Traffic(stack), {}
        for index in (0, 1):
            words = [traffic.option(index), *air_options(folder, index), f"--key={folder}/key"]
            words += [f"--status={folder}/status{index}", f"--duration={args.duration + _START_S}"]
            errors = folder / f"errors{index}"
            stations[errors] = _start(stack, words + ["--half-duplex"] * args.half_duplex, errors)
        status: dict[str, Any] = {}
        start, line = math.inf, ""
        while time.monotonic() < start + args.duration:
            for errors, station in stations.items():
                if station.poll() is not None:
                    raise ValueError(f"a station has ended: {errors.read_text().strip()}")
            if (line := line + log.readline()).endswith("\n"):
                status, line = json.loads(line), ""
                if start < math.inf:
                    note(f"{time.monotonic() - start:3.0f} s  {status_line(status)}")
                elif status["connected"] or status["time_s"] > 10:
                    start = time.monotonic()
            if start < math.inf:
                traffic.step()
            else:
                time.sleep(_PING_S)
    rate = 8 * _SIZE * traffic.arrived / args.duration
    ping_s = statistics.median(traffic.round_trips_s or [math.nan])
    result = {"datagrams": traffic.arrived, "wrong": traffic.wrong, "rate_bps": rate}
    text = (
        f"{traffic.arrived} datagrams arrived, at {rate / 1e6:.2f} Mb/s; {traffic.wrong} were "
        f"changed, repeated or out of order. A ping beside them took {1e3 * ping_s:.0f} ms (median)"
    )
    result |= {"ping_s": ping_s}
    report(args, result | {"station": status}, text if traffic.arrived else "nothing arrived")
    return 0 if traffic.arrived and not traffic.wrong else FAILED
