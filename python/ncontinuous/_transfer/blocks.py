# SPDX-License-Identifier: GPL-3.0-or-later
"""A file or a byte stream across the link, as blocks that drop nothing at the sender."""

import math
import os
import weakref
from contextlib import ExitStack
from typing import Any

from gnuradio import gr

from .. import _native
from .._flowgraph import SAMPLE
from .._numerology import Numerology
from .._receiver import Receiver, RxSettings
from .._smoother import Smoother
from .._transmitter import SendLoop, Transmitter, TxSettings
from .._types import whole_within
from .collector import Collector
from .sender import open_sender

# The C++ blocks own what their callbacks name, so that lasts as long as the flowgraph does. A
# callback that named the hierarchical block would keep both for ever.


class file_tx(Transmitter):
    """Sends a file as `ncontinuous tx` does, and then ends its output.

    Args:
        repair_percent: repair packets beyond the file's own.
        repeat: passes over the file, or 0 for no end.
        options: as for the block transmitter, such as level_db and pad_len.
    """

    def __init__(
        self,
        grid: Numerology,
        smoother: Smoother,
        path: str | os.PathLike[str],
        mcs: str = "qpsk-1/2",
        repair_percent: float = 0,
        repeat: int = 1,
        packet_size: int = 1500,
        **options: Any,
    ) -> None:
        if not isinstance(repeat, int) or repeat < 0:
            raise ValueError(f"repeat must be a whole number from 0 up, not {repeat!r}")
        with ExitStack() as files:
            sender = files.enter_context(open_sender(os.fspath(path), packet_size, repair_percent))
            super().__init__(TxSettings(grid, smoother, mcs, **options), "file_tx")
            self._loop = SendLoop(self.inner, sender.packets(repeat), gr.logger("file_tx").error)
            weakref.finalize(self._loop, files.pop_all().close)
        self._pass_len = sender.packet_count
        self.connect(self.inner, _native._Watcher(SAMPLE, self._loop.start, self._loop.stop))

    def progress(self) -> float:
        """Return how many passes have been sent: 0.5 is half of the first."""
        return float(self.packets_sent() / self._pass_len)

    def error(self) -> Exception | None:
        """Return what ended the file early, if anything did."""
        return self._loop.error


class file_rx(Receiver):
    """Receives one file as `ncontinuous rx` does. A stop saves an incomplete one as a .partial.

    Args:
        end_when_whole: whether a whole file ends the blocks that feed this one.
        antennas: inputs, which are combined.
    """

    def __init__(
        self,
        grid: Numerology,
        path: str | os.PathLike[str],
        end_when_whole: bool = True,
        antennas: int = 1,
    ) -> None:
        if not (name := os.fspath(path)):
            raise ValueError("path is empty: name the file to write")

        def save() -> None:
            # A pipe has no .partial to resume from, and may be where the log goes.
            streamed = collector.file.destination.streamed
            if (collector.is_done or collector.error or not streamed) and collector.finish():
                outcome, log = collector.outcome, gr.logger("file_rx")
                lines = collector.remarks("") + collector.advice()
                lines += [f"received {name}: {outcome.size} bytes"] * outcome.complete
                for line in [] if streamed else lines:
                    (log.info if outcome.complete else log.warn)(line)
                if collector.error:
                    log.error(str(collector.error))
                if end_when_whole and (outcome.complete or collector.error):
                    gate.set_ended(True)

        collector = Collector(name, save)
        super().__init__(RxSettings(grid, antennas=antennas), "file_rx")
        self.offer_constellation()
        self._collector, gate = collector, self.gate
        self.on_packet(collector.take)
        # By this connection it stops after the last packet.
        self.msg_connect(self.inner, "out", _native._Watcher(0, collector.start, save), "in")

    def complete(self) -> bool:
        """Tell whether the file is whole, has passed its check, and has its name."""
        return self._collector.outcome.complete

    def progress(self) -> float:
        """Return the share of the file that has arrived, 0 to 1."""
        return self._collector.progress()

    def missing(self) -> list[tuple[int, int]]:
        """Return the half-open byte ranges that were missing at the last stop."""
        return self._collector.outcome.missing

    def error(self) -> Exception | None:
        """Return the fault of the disk that ended the reception, if one did."""
        return self._collector.error


class stream_tx(Transmitter):
    """Sends a stream of bytes, holding it back as needed, and ends its output after the last.

    Args:
        packet_size: bytes in a packet. The default holds seven packets of an MPEG transport stream.
        max_delay_s: how long a part of a packet waits for the rest; None for as long as it takes.
        options: as for the block transmitter, such as level_db and pad_len.
    """

    def __init__(
        self,
        grid: Numerology,
        smoother: Smoother,
        mcs: str = "qpsk-1/2",
        packet_size: int = 7 * 188,
        max_delay_s: float | None = 0.25,
        **options: Any,
    ) -> None:
        packet_size = whole_within("packet_size", packet_size, 1, _native.MAX_PAYLOAD_LEN)
        if max_delay_s is not None and not max_delay_s >= 0:
            raise ValueError(f"max_delay_s must be None, or 0 or more, not {max_delay_s}")
        super().__init__(TxSettings(grid, smoother, mcs, **options), "stream_tx", takes_bytes=True)
        delay_s = math.inf if max_delay_s is None else max_delay_s
        packer = _native._StreamPacker(self.inner, packet_size, delay_s)
        self.connect(self, packer)
        self.connect(self.inner, _native._Watcher(SAMPLE, None, lambda: packer.set_ended(True)))


class stream_rx(Receiver):
    """Puts out the bytes of every good packet, and holds its input back when they are not taken."""

    def __init__(self, grid: Numerology, antennas: int = 1) -> None:
        super().__init__(RxSettings(grid, antennas=antennas), "stream_rx", gives_bytes=True)
        self.offer_constellation()
        unpacker = _native._StreamUnpacker(self.inner, self.gate)
        self.msg_connect(self.inner, "out", unpacker, "in")  # so it ends after the last packet
        self.connect(unpacker, self)
