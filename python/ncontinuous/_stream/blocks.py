# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx --stream` and `rx --stream` as blocks, with PDUs for their datagrams."""

import os
import threading
from functools import partial
from typing import Any

from gnuradio import gr

from .. import _native
from .._flowgraph import SAMPLE
from .._link.sealing import Key, Sealer
from .._numerology import Numerology
from .._pdus import PduPort
from .._receiver import Receiver, RxSettings
from .._smoother import Smoother
from .._transmitter import SendLoop, Transmitter, TxSettings
from .._types import whole_within
from .collector import StreamCollector, patience_s
from .encoder import Encoder
from .packets import KEY_PURPOSE, PREFIX
from .ports import MOST_AT_ONCE
from .sender import StreamSender

_KeyFile = str | os.PathLike[str] | None


def _read(port: PduPort, woken: threading.Event, wait_s: float, _: int) -> list[bytes] | None:
    woken.clear()
    if port.has_ended and not port.waiting:
        return None
    if not port.waiting:
        woken.wait(wait_s)
    return [port.waiting.popleft() for _ in range(min(len(port.waiting), MOST_AT_ONCE))]


class datagram_tx(Transmitter):
    """Sends the PDUs of its port "in" as `ncontinuous tx --stream` sends UDP datagrams.

    Its output ends after a finite source's last.

    Args:
        repair_percent: repair packets beyond those of the data.
        key: a file of 32 or more secret bytes, to encrypt with.
        options: as for the block transmitter, such as level_db and pad_len.
    """

    def __init__(
        self,
        grid: Numerology,
        smoother: Smoother,
        mcs: str = "qpsk-ldpc-1/2",
        repair_percent: float = 0,
        key: _KeyFile = None,
        packet_size: int = 1500,
        **options: Any,
    ) -> None:
        packet_size = whole_within("packet_size", packet_size, 1, _native.MAX_PAYLOAD_LEN)
        sealer = Sealer(Key.load(key, KEY_PURPOSE) if key else None, PREFIX)
        encoder, woken = Encoder(sealer, packet_size, repair_percent), threading.Event()
        super().__init__(TxSettings(grid, smoother, mcs, **options), "datagram_tx")
        self._port = PduPort("datagram_tx", woken.set)
        sender = StreamSender("PDUs", partial(_read, self._port, woken), encoder)
        loop = SendLoop(self.inner, sender.packets(), gr.logger("datagram_tx").error)
        self.connect(self.inner, _native._Watcher(SAMPLE, loop.start, loop.stop))
        self.message_port_register_hier_in("in")
        self.msg_connect(self, "in", self._port, "in")

    def datagrams_dropped(self) -> int:
        """Return how many messages were malformed, or came faster than the air could take."""
        return self._port.dropped


class datagram_rx(Receiver):
    """Gives a stream's datagrams on its port "out": whole, in order and once, or not at all.

    Args:
        key: the sender's.
        antennas: inputs, which are combined.
    """

    def __init__(self, grid: Numerology, key: _KeyFile = None, antennas: int = 1) -> None:
        secret = Key.load(key, KEY_PURPOSE) if key else None
        super().__init__(RxSettings(grid, antennas=antennas), "datagram_rx")
        self.offer_constellation()
        port = PduPort("datagram_rx", lambda: collector.finish())
        self._collector = collector = StreamCollector(port.publish, secret, patience_s(grid))
        self.on_packet(collector.take)

        def finish() -> None:
            collector.finish()
            for line in collector.remarks() + [str(collector.error)] * bool(collector.error):
                gr.logger("datagram_rx").warn(line)

        # By these connections the port ends after the last packet.
        watcher = _native._Watcher(0, collector.start, finish)
        self.msg_connect(self.inner, "out", watcher, "in")
        self.msg_connect(watcher, "out", port, "in")
        self.message_port_register_hier_out("out")
        self.msg_connect(port, "out", self, "out")

    def status(self) -> dict[str, Any]:
        """Return the counts, by the names of `ncontinuous rx --stream --json`."""
        return self._collector.result(self)
