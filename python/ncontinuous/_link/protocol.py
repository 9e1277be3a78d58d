# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's protocol. It is given frames and the time, and returns frames and its next deadline.

A station takes a new random id whenever it has no peer, and calls. Whoever names that id has heard
it since then, so a recording cannot begin a session, nor be mistaken for a part of a later one.
"""

import math
import os
import random
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

from .access import FullDuplex, HalfDuplex
from .adaptation import THRESHOLDS_DB
from .air import Air, Burst, FrameMode
from .fair_queue import Datagram, FairQueue
from .frame import ADDRESS_LEN, MAX_DATAGRAM_LEN, NOBODY, PREFIX, Bands, Frame, LinkReport
from .sealing import Key, Random, Refused, Sealer, unseal
from .session import End, Session
from .timing import AirTiming

REFUSALS = ("echo", "foreign", "keyed", "forged", "replayed", "malformed")
_COUNTS = (
    *("bytes_sent", "bytes_received", "datagrams_received", "datagrams_lost"),
    *("frames_sent", "frames_received", "data_frames", "retries", "calls_heard", "sessions"),
)
_CALL_S = 0.1  # between calls: from this to three times as long


@dataclass(frozen=True)
class Status:
    """A link as one station sees it. What is not known is None.

    Attributes:
        snr_db, far_snr_db: the Es/N0 at which we hear the peer, and it us.
        counts: since the start. `bytes_sent` are those that were acknowledged, and `retries` the
            frames with data that were not.
        refused: packets that were not taken, by the reason.
    """

    time_s: float
    connected: bool
    mcs: str | None
    snr_db: float | None
    far_snr_db: float | None
    rtt_s: float | None
    doppler_hz: float
    notches: Bands
    counts: dict[str, int]
    refused: dict[str, int]

    def flat(self) -> dict[str, Any]:
        """Return all but the time as one table, with the counts among the rest."""
        table = asdict(self)
        del table["time_s"], table["counts"]
        return table | self.counts


class Protocol:
    """
    Args:
        mcs: the scheme of every frame, or "auto".
        half_duplex: whether to take turns. Both stations do so if either asks.
        entropy: returns so many random bytes.

    Attributes:
        delivered: the peer's datagrams, for the caller to take away.
        deadline: when poll() must be called again, at the latest.
    """

    def __init__(
        self,
        air: Air,
        mcs: str = "auto",
        half_duplex: bool = False,
        key: Key | None = None,
        entropy: Random = os.urandom,
    ) -> None:
        schemes = tuple(THRESHOLDS_DB) if mcs == "auto" else (mcs,)
        sealer = Sealer(key, PREFIX, entropy)
        self._end = End(air, sealer, schemes, half_duplex, FairQueue(), Counter())
        self._key, self._random = key, random.Random(entropy(16))
        self._frame_s = air.frame_s(FrameMode(schemes[0]))
        self._refused = Counter[str]()
        self._session: Session | None = None
        self._caller, self._call_at, self._far = NOBODY, -math.inf, LinkReport()
        self.delivered: list[bytes] = []
        self.deadline = -math.inf

    def offer(self, datagram: Datagram, now: float) -> None:
        """Queue a datagram for the peer."""
        if len(datagram.data) > MAX_DATAGRAM_LEN:
            raise ValueError(
                f"a datagram may have {MAX_DATAGRAM_LEN} bytes, not {len(datagram.data)}"
            )
        self._end.queue.put(datagram, now)

    def avoid(self, bands: Bands, now: float) -> None:
        """Take the bands, up to four, in which others are heard here."""
        if bands != self._end.bands and self._session:
            self._session.tell(now)
        self._end.bands = bands

    def receive(self, packet: bytes, measured: LinkReport, now: float) -> None:
        """Take any packet that the receiver has decoded, with its SNR and Doppler shift."""
        try:
            self._receive(packet, measured, now)
        except Refused as refusal:
            self._refused[str(refusal)] += 1

    def poll(self, now: float) -> list[Burst]:
        """Return the frames to send now. Call it after offer() and receive(), too."""
        if self._session and now >= self._session.ends_at:
            self._deliver(self._session.close())
            self._end.sealer.renew()
            self._far = self._session.far
            self._session, self._caller, self._call_at = None, NOBODY, now
        bursts = []
        if session := self._session:
            while (due := session.due(now)) <= now:
                bursts.append(session.send(now))
            self.deadline = min(due, max(session.ends_at, math.nextafter(now, math.inf)))
        else:
            if now >= max(self._call_at, self._end.air.free_at):
                bursts.append(self._call(now))
            self.deadline = max(self._call_at, self._end.air.free_at)
        self._end.counts["frames_sent"] += len(bursts)
        return bursts

    def status(self, now: float) -> Status:
        counts = {name: self._end.counts[name] for name in _COUNTS}
        counts["datagrams_dropped"] = self._end.queue.dropped
        refused = {name: self._refused[name] for name in REFUSALS}
        session = self._session
        if not session or not session.timing.measured:
            return Status(now, False, None, None, None, None, 0.0, (), counts, refused)
        mcs, doppler_hz, notches = session.mode
        levels = session.near.snr_db, session.far.snr_db
        return Status(
            now, True, mcs, *levels, session.timing.rtt_s, doppler_hz, notches, counts, refused
        )

    def _receive(self, packet: bytes, measured: LinkReport, now: float) -> None:
        sender, number, body = unseal(self._key, PREFIX, packet)
        own = self._end.sealer.id
        if sender == own:
            raise Refused("echo")
        frame = Frame.parse(body)
        to_us = frame.to == own[:ADDRESS_LEN]
        if not self._session and to_us:
            self._session = self._begin(sender, frame.half_duplex, now)
        if self._session and to_us and sender == self._session.peer:
            self._deliver(self._session.receive(number, frame, measured, now))
            self._end.counts["frames_received"] += 1
        elif not self._session and frame.calling:
            self._caller, self._call_at = sender[:ADDRESS_LEN], now + frame.wait_s
            self._far = frame.report
            self._end.counts["calls_heard"] += 1
        else:
            raise Refused("foreign")

    def _begin(self, peer: bytes, asks_turns: bool, now: float) -> Session:
        end, timing = self._end, AirTiming(self._frame_s)
        access: FullDuplex | HalfDuplex = FullDuplex(end.air, timing)
        if end.half_duplex or asks_turns:
            access = HalfDuplex(end.air, timing, end.sealer.id < peer, self._random, now)
        end.counts["sessions"] += 1
        return Session(end, peer, timing, access, now)

    def _call(self, now: float) -> Burst:
        end = self._end
        frame = Frame(self._caller, True, True, end.half_duplex, wait_s=end.air.deaf_s)
        frame.report = LinkReport(bands=end.bands)
        mode = end.air.mode_for(end.schemes[0], self._far, end.bands)
        burst = Burst(end.sealer.seal(frame.pack()), mode, True)
        end.air.take(burst, now)
        # At random, so that two stations on one frequency do not call in step.
        pause_s = max(_CALL_S, 4 * self._frame_s) + 3 * end.air.deaf_s
        self._call_at = end.air.free_at + pause_s * self._random.uniform(1, 3)
        return burst

    def _deliver(self, datagrams: list[bytes]) -> None:
        self.delivered += datagrams
        self._end.counts["datagrams_received"] += len(datagrams)
        self._end.counts["bytes_received"] += sum(map(len, datagrams))
