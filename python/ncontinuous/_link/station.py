# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the protocol its clock, its transmitter and receiver, and its port."""

import select
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from .. import _native
from .._inspection.narrow_signals import PIECE_LEN
from .._receiver import Tap
from .._threads import Worker
from .adaptation import THRESHOLDS_DB
from .air import Air
from .avoidance import Occupancy
from .frame import LinkReport
from .listener import Listener
from .medium import Medium
from .modes import Modes
from .ports import Bell, Port
from .protocol import Protocol, Status
from .sealing import Key

QUIET_S = 10.0
OPEN = "the link is open: with no key, anyone in range can read it and send into it"

_LONGEST_SLEEP_S = 0.25
_READS, _REST_S = 64, 1e-3  # from the port in one go; then a flood waits, or it would hold up all
_MAX_WAITING = 4096  # packets from the receiver
_MAX_LATE_S = 0.03
_LATE_DECAY = 0.995


@dataclass(frozen=True)
class LinkSettings:
    """
    Attributes:
        mcs: the scheme of every frame, or "auto".
        half_duplex: take turns on one frequency.
        avoid_s: listen for others, and keep each one's band clear until it has been quiet so long.
    """

    mcs: str = "auto"
    half_duplex: bool = False
    key: Key | None = None
    avoid_s: float | None = None

    def __post_init__(self) -> None:
        if self.avoid_s is not None and not self.avoid_s > 0:
            raise ValueError(f"a band must be quiet for more than 0 s, not {self.avoid_s}")
        if self.mcs != "auto":
            _native._require_mcs(self.mcs)

    @property
    def fastest_mcs(self) -> str:
        """The scheme that the transmitter's EVM budget must suit."""
        return list(THRESHOLDS_DB)[-1] if self.mcs == "auto" else self.mcs


class Station(Worker):
    """One end of a link.

    Attributes:
        error: what ended its thread.
    """

    def __init__(self, settings: LinkSettings, medium: Medium, port: Port) -> None:
        super().__init__()
        self._medium, self._port = medium, port
        grid = medium.receiver.placement.grid
        symbol_s = (grid.fft_len + max(grid.cp_pattern)) / grid.samp_rate
        self._modes = modes = Modes(medium)
        self._air = Air(
            modes.burst_s, symbol_s, medium.ahead_s, medium.deaf_s, medium.drift, modes.mode_for
        )
        self._protocol = Protocol(self._air, settings.mcs, settings.half_duplex, settings.key)
        self._packets = deque[tuple[bytes, dict[str, Any]]](maxlen=_MAX_WAITING)
        self._bell, self._lock = Bell(), threading.Lock()
        self._late_s, self._undelivered = 0.0, 0
        self.error: Exception | None = None
        medium.receiver.on_packet(self._on_packet)
        self._listener: Listener | None = None
        if settings.avoid_s:
            self._occupancy = Occupancy(grid.spacing_hz, settings.avoid_s)
            self._listener = Listener(
                grid,
                lambda: settings.half_duplex and medium.now() < self._air.free_at,
                self._bell.ring,
            )
            medium.receiver.tap(Tap(self._listener.watch, PIECE_LEN), at_grid_rate=True)

    def stop(self) -> None:
        self._stopping.set()
        self._bell.ring()
        super().stop()

    def status(self) -> Status:
        with self._lock:
            status = self._protocol.status(self._medium.now())
        return replace(status, counts=status.counts | {"datagrams_refused": self._undelivered})

    def _on_packet(self, data: bytes, metadata: dict[str, Any]) -> None:
        self._packets.append((data, metadata))
        self._bell.ring()

    def _run(self) -> None:
        try:
            while True:
                stopping = self._stopping.is_set()
                with self._lock:
                    self._receive()
                    if stopping:
                        return
                    self._avoid()
                    flooded = self._send()
                wait_s = self._medium.wait_s(self._protocol.deadline, self._bell.ring)
                wait_s = max(0, min(wait_s, _REST_S if flooded else _LONGEST_SLEEP_S))
                bell, port = self._bell.fileno(), [] if flooded else [self._port.fileno()]
                if bell in select.select([bell, *port], [], [], wait_s)[0]:
                    self._bell.clear()
        except Exception as error:  # of any kind, or the link would fall silent with no word
            self.error = error

    def _receive(self) -> None:
        protocol = self._protocol
        for _ in range(len(self._packets)):
            data, metadata = self._packets.popleft()
            measured = LinkReport(metadata["snr_db"], metadata.get("doppler_hz", 0.0))
            protocol.receive(data, measured, self._medium.now())
        delivered, protocol.delivered = protocol.delivered, []
        for data in delivered:
            try:
                self._port.write(data)
            except OSError:
                self._undelivered += 1

    def _send(self) -> bool:
        """Tell whether the port has more. The kernel's answers to what was written are in it."""
        medium, protocol, air = self._medium, self._protocol, self._air
        now, flooded = medium.now(), False
        with suppress(BlockingIOError):
            for _ in range(_READS):
                protocol.offer(self._port.read(), now)
            flooded = True
        # Work further ahead on a computer, or by a clock, that has been seen to jump.
        late_s = min(now - protocol.deadline, _MAX_LATE_S)
        self._late_s = max(self._late_s * _LATE_DECAY, late_s)
        air.ahead_s, air.free_at = medium.ahead_s + self._late_s, max(air.free_at, medium.free_at())
        for burst in protocol.poll(medium.now()):
            self._modes.notch(burst.mode.notches)
            medium.send(burst)
        return flooded

    def _avoid(self) -> None:
        if listener := self._listener:
            now = self._medium.now()
            heard = [band for _ in range(len(listener.heard)) for band in listener.heard.popleft()]
            bands = self._modes.fit(self._occupancy.update(heard, now))
            self._protocol.avoid(bands, now)
            listener.notches = self._modes.of_peer(bands)
