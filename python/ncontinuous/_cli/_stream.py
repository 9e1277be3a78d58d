# SPDX-License-Identifier: GPL-3.0-or-later
"""--stream and --key, for tx and rx."""

import argparse
import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from .._atomic import input_path, is_streamed
from .._link.sealing import Key, Sealer
from .._stream import ports
from .._stream.collector import StreamCollector, patience_s
from .._stream.encoder import Encoder
from .._stream.packets import KEY_PURPOSE, PREFIX
from .._stream.sender import StreamSender
from ._options import grid_from


def add_stream_options(parser: argparse.ArgumentParser, where: str) -> None:
    """`where` names the argument that may then be a UDP address."""
    group = parser.add_argument_group("a one-way stream, in place of a file")
    words = f"pass bytes on as they come; {where} may be - or udp://HOST:PORT"
    group.add_argument("--stream", action="store_true", help=words)
    words = "encrypt the stream, with 32 or more secret bytes"
    group.add_argument("--key", metavar="FILE", help=words)


def is_stream(args: argparse.Namespace, name: str) -> bool:
    """Tell whether it is one, or raise ValueError for what only a stream takes."""
    if not args.stream and (args.key is not None or ports.is_udp(name)):
        raise ValueError(f"{'--key' if args.key is not None else name} needs --stream")
    return bool(args.stream)


def key_from(args: argparse.Namespace, purpose: str) -> Key | None:
    return None if args.key is None else Key.load(input_path(args.key), purpose)


@contextmanager
def stream_sender(args: argparse.Namespace) -> Iterator[StreamSender]:
    """Open tx's source. The first Ctrl-C ends the stream in good order, and a second at once."""
    if args.repeat != 1:
        raise ValueError("a stream is sent once: use --repair, not --repeat")
    encoder = Encoder(Sealer(key_from(args, KEY_PURPOSE), PREFIX), args.packet_size, args.repair)
    with ports.source(args.file) as read:
        sender = StreamSender("standard input" if args.file == "-" else args.file, read, encoder)
        before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

        def restore() -> None:
            for number, handler in before.items():
                signal.signal(number, handler)

        def end(*_: object) -> None:
            sender.interrupted = True
            restore()

        for number in before:
            signal.signal(number, end)
        try:
            yield sender
        finally:
            restore()


@contextmanager
def stream_collector(args: argparse.Namespace) -> Iterator[StreamCollector]:
    """Open rx's output. Only a live input has silences to time."""
    key = key_from(args, KEY_PURPOSE)
    is_live = args.recording is None or is_streamed(args.recording)
    longest_s = patience_s(grid_from(args)) if is_live else math.inf
    with ports.sink(args.output) as write:
        collector = StreamCollector(write, key, longest_s)
        collector.start()
        try:
            yield collector
        finally:
            collector.finish()
