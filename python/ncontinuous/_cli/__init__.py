# SPDX-License-Identifier: GPL-3.0-or-later
"""The ncontinuous command.

Each subcommand is a module here, with add_arguments(parser) and run(args) -> exit status. It
reports bad input by raising ValueError or OSError. Only the chosen one is imported, which keeps
SciPy and Matplotlib out of the start-up of tx and rx.
"""

import argparse
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from .. import __version__
from ._clashes import refuse_clashes
from ._options import note_unused_options
from ._output import BAD_INPUT, INTERRUPTED, note
from ._typed import accept_as_typed, joined_words, known_name

_CLEAN_UP_S = 3.0
_SUBCOMMANDS = {
    "demo": "send a file through a fading channel and show the result",
    "tx": "send a file to a recording or a radio",
    "rx": "receive a file from a recording or a radio",
    "link": "carry IP packets or datagrams both ways between two radios",
    "demo-link": "run two stations of a link over a fading channel",
    "inspect": "report timing, CFO, ACLR and PAPR of a CP-OFDM recording",
    "smooth": "smooth a CP-OFDM recording that other software made",
    "design": "choose a smoother for a spectral mask",
    "calibrate": "learn an amplifier from what was sent and what came out",
    "simulate": "simulate error rates and SINR, beside theory",
    "reproduce": "draw the paper's figures",
}


def _parse(words: Sequence[str]) -> argparse.Namespace:
    words = joined_words(words)
    words[:1] = [known_name(word, list(_SUBCOMMANDS)) for word in words[:1]]
    parser = argparse.ArgumentParser(
        prog="ncontinuous", description="Low-interference N-continuous OFDM for GNU Radio."
    )
    version: dict[str, Any] = {"action": "version", "version": f"ncontinuous {__version__}"}
    parser.add_argument("--version", **version)
    subparsers = parser.add_subparsers(dest="subcommand", metavar="SUBCOMMAND", required=True)
    for name, summary in _SUBCOMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        if name in words[:1]:
            module = import_module(f".{name.replace('-', '_')}", __name__)
            module.add_arguments(subparser)
            subparser.add_argument(
                "--json", action="store_true", help="print the result as one JSON object"
            )
            subparser.add_argument("--version", **version)
            subparser.set_defaults(run=module.run)
            accept_as_typed(subparser)
    args = parser.parse_args(words)
    if getattr(args, "output", None) == "":
        parser.error("the name after -o is empty")
    refuse_clashes(args)
    note_unused_options(args, {word.partition("=")[0] for word in words})
    return args


def _fill_standard_streams() -> None:
    """Open any that the caller closed, or the first file that is opened would become one."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


@contextmanager
def _signals_interrupt() -> Iterator[None]:
    """Treat a request to terminate as Ctrl-C, and give the clean-up time before the next counts."""
    deaf_until = 0.0

    def interrupt(*_: object) -> None:
        nonlocal deaf_until
        if time.monotonic() > deaf_until:
            deaf_until = time.monotonic() + _CLEAN_UP_S
            raise KeyboardInterrupt

    before = {
        number: signal.signal(number, interrupt)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if number == signal.SIGINT or signal.getsignal(number) == signal.SIG_DFL  # as nohup asks
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = sys.argv[1:] if argv is None else argv
    _fill_standard_streams()
    try:
        with _signals_interrupt():
            args = _parse(words)
            return int(args.run(args))
    except KeyboardInterrupt:
        message, status = "interrupted", INTERRUPTED
    except OSError as error:
        named = error.filename is not None and error.strerror
        message, status = f"{error.filename}: {error.strerror}" if named else str(error), BAD_INPUT
    except MemoryError:
        message, status = "there is not enough memory for these settings", BAD_INPUT
    except ValueError as error:
        message, status = str(error), BAD_INPUT
    note(f"{' '.join(['ncontinuous', *words[:1]])}: {message}")
    return status
