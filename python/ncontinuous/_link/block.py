# SPDX-License-Identifier: GPL-3.0-or-later
"""A station as a block, with PDUs for its port."""

import os
from typing import Any

from gnuradio import gr

from .. import _native
from .._flowgraph import SAMPLE
from .._numerology import Numerology
from .._pdus import PduPort
from .._receiver import Receiver, RxSettings
from .._smoother import Smoother
from .._transmitter import Transmitter, TxSettings
from .fair_queue import Datagram
from .frame import KEY_PURPOSE
from .medium import Medium
from .ports import Bell, Port, ip_datagram
from .sealing import Key
from .station import OPEN, LinkSettings, Station


class _Pdus(Port):
    def __init__(self, ip_packets: bool) -> None:
        self._bell, self._classify = Bell(), ip_datagram if ip_packets else Datagram
        self.block = PduPort("link", self._bell.ring)

    def fileno(self) -> int:
        return self._bell.fileno()

    def read(self) -> Datagram:
        while not self.block.waiting:
            self._bell.clear()
        return self._classify(self.block.waiting.popleft())

    def write(self, data: bytes) -> None:
        self.block.publish(data)

    def close(self) -> None:
        pass


class link(gr.hier_block2):  # type: ignore[misc]
    """One station of `ncontinuous link`. PDUs on its port "in" come out of the far one's "out".

    Its input is what the radio hears, and its output is tagged bursts. Its clock is the computer's.

    Args:
        mcs: the scheme of every frame, or "auto".
        half_duplex: take turns on one frequency.
        key: a file of 32 or more secret bytes, which the far station has too.
        ip_packets: the PDUs are IP packets, so that small flows can go ahead of large ones.
        avoid_s: notch the narrow signals that are heard, until each has been quiet for so long.
        options: as nc.transmitter takes them with no radio, such as level_db, lead_len and pad_len.
            device_rate and offset_hz hold for the input too.
    """

    def __init__(
        self,
        grid: Numerology,
        smoother: Smoother,
        mcs: str = "auto",
        half_duplex: bool = False,
        key: str | os.PathLike[str] | None = None,
        ip_packets: bool = False,
        avoid_s: float | None = None,
        **options: Any,
    ) -> None:
        secret = Key.load(key, KEY_PURPOSE) if key else None
        settings = LinkSettings(mcs, half_duplex, secret, avoid_s)
        sending = TxSettings(grid, smoother, settings.fastest_mcs, **options)
        transmitter = Transmitter(sending)
        receiver = Receiver(RxSettings(grid, sending.device_rate, sending.offset_hz))
        port = _Pdus(ip_packets)
        station = Station(settings, Medium(transmitter, receiver), port)

        super().__init__("link", gr.io_signature(1, 1, SAMPLE), gr.io_signature(1, 1, SAMPLE))
        self._station = station
        self.connect(self, receiver)
        self.connect(transmitter, self)

        def start() -> None:
            gate.set_ended(False)
            station.start()

        # The output ends with the input.
        gate = _native._Watcher(SAMPLE, start, station.stop)
        self.connect(transmitter, gate)
        self.connect(self, _native._Watcher(SAMPLE, None, lambda: gate.set_ended(True)))
        self.message_port_register_hier_in("in")
        self.message_port_register_hier_out("out")
        self.msg_connect(self, "in", port.block, "in")
        self.msg_connect(port.block, "out", self, "out")
        if not key:
            gr.logger("link").warn(OPEN)

    def status(self) -> dict[str, Any]:
        """Return the link's state and its counts, by the names of `ncontinuous link --json`."""
        return self._station.status().flat()
