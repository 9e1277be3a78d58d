# SPDX-License-Identifier: GPL-3.0-or-later
"""The exchange with one peer, from when each has heard the other until it falls silent."""

import math
from collections import Counter, deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import arq
from .access import FullDuplex, HalfDuplex, Wants
from .adaptation import Adaptation
from .air import Air, Burst, FrameMode
from .fair_queue import FairQueue
from .frame import ADDRESS_LEN, PIECE_OVERHEAD, Bands, Fragment, Frame, LinkReport
from .sealing import MAX_NUMBER, WINDOW, Sealer, Window
from .timing import AirTiming

_SNR_WEIGHT, _DOPPLER_WEIGHT = 0.3, 0.1  # of each frame in the averages
_JUMP_DB = 2.0  # more than a measurement's noise: the channel has changed
_MAX_FLIGHTS = 1024
_LAST_NUMBER = MAX_NUMBER - (1 << 16)  # of frames and of datagrams: then a new session begins


@dataclass
class End:
    """What a station keeps from one session to the next.

    Attributes:
        schemes: those to choose from, which are the adaptation's or just one.
        bands: where it hears signals that are not the link's.
    """

    air: Air
    sealer: Sealer
    schemes: tuple[str, ...]
    half_duplex: bool
    queue: FairQueue
    counts: Counter[str]
    bands: Bands = ()


class _Flight(NamedTuple):
    """A frame whose fate is not known yet."""

    number: int
    end: float
    asks: bool
    pieces: tuple[Fragment, ...]
    scheme: int
    snr_db: float | None


class Session:
    """
    Attributes:
        near, far: how we hear the peer, and how it hears us.
        mode: of the last frame, with the scheme of the last that held data.
    """

    def __init__(
        self, end: End, peer: bytes, timing: AirTiming, access: FullDuplex | HalfDuplex, now: float
    ) -> None:
        self.peer, self.timing, self._end, self._access = peer, timing, end, access
        self.near = self.far = LinkReport()
        self.mode = FrameMode(end.schemes[0])
        self._sender, self._receiver = arq.Sender(), arq.Reassembler()
        self._adaptation = Adaptation()
        self._flights = deque[_Flight]()
        self._heard = Window()
        self._heard_at = self._answered_at = self._owed_since = now

    @property
    def ends_at(self) -> float:
        """When the session is over, unless the peer acknowledges something."""
        if max(self._end.sealer.number, self._sender.floor) > _LAST_NUMBER:
            return -math.inf
        return self._answered_at + self.timing.silence_s

    def close(self) -> list[bytes]:
        """Return the whole datagrams that were waiting for others."""
        self._end.counts["datagrams_lost"] += self._sender.unfinished
        return self._receiver.skip_to(2 * MAX_NUMBER)

    def receive(self, number: int, frame: Frame, measured: LinkReport, now: float) -> list[bytes]:
        """Take a frame of the peer's, and return the datagrams that it completes."""
        self._heard = self._heard.added(number)
        self._measure(measured)
        if frame.answer:
            self._owed_since = min(self._owed_since, now)
        if number == self._heard.highest:
            self._heard_at, self.far = now, frame.report
            self._settle(frame, self._access.heard(frame, now), now)
        return self._receiver.add(frame.floor, frame.pieces)

    def due(self, now: float) -> float:
        """Return when the next frame is to be made."""
        self._end.counts["datagrams_lost"] += self._sender.advance(now - self.timing.give_up_s)
        return self._access.due(self._wants(), now)

    def send(self, now: float) -> Burst:
        end, wants = self._end, self._wants()
        frame = Frame(
            self.peer[:ADDRESS_LEN],
            half_duplex=end.half_duplex,
            heard=self._heard,
            held_s=max(now, end.air.free_at) - self._heard_at,
            report=self.near._replace(bands=end.bands),
            floor=self._sender.floor,
        )
        slowest = end.air.mode_for(end.schemes[0], self.far, end.bands)
        modes = [slowest._replace(mcs=name) for name in end.schemes]
        self.timing.frame_s = end.air.frame_s(modes[0])
        scheme = 0
        if wants.frames and not self._access.only_asks(wants, now):
            overhead = end.sealer.overhead + len(frame.pack())
            rooms = np.array([end.air.capacity(mode) for mode in modes]) - overhead
            if len(modes) > 1:
                scheme = self._adaptation.choose(self.far.snr_db, rooms, self._waiting())
            frame.pieces = self._sender.take(
                int(rooms[scheme]), lambda: end.queue.get(self.timing.turn_s, now), now
            )
            self.mode = modes[scheme]
            end.counts["data_frames"] += bool(frame.pieces)
        frame.answer = (
            bool(frame.pieces) or not self.timing.measured or self._access.asks(wants, now)
        )
        number = end.sealer.number + 1
        frame.wait_s, last = self._access.send(number, self._wants().frames, now)
        burst = Burst(end.sealer.seal(frame.pack()), modes[scheme], last)
        end.air.take(burst, now)
        self.mode = slowest._replace(mcs=self.mode.mcs)
        self._owed_since = math.inf
        self._flights.append(
            _Flight(number, end.air.free_at, frame.answer, frame.pieces, scheme, self.far.snr_db)
        )
        if len(self._flights) > _MAX_FLIGHTS:
            self._sender.lost(self._flights.popleft().pieces)
        return burst

    def tell(self, now: float) -> None:
        """Send the peer our report at the next chance."""
        self._owed_since = min(self._owed_since, now)

    def _waiting(self) -> int:
        if not self.timing.measured:  # the peer has yet to show that it hears us
            return 0
        return self._sender.pending + (0 if self._sender.full else self._end.queue.size)

    def _wants(self) -> Wants:
        asked = [flight.end for flight in self._flights if flight.asks] or [math.inf]
        frames = self._waiting() / (self._end.air.capacity(self.mode) - PIECE_OVERHEAD)
        warns = bool(self._end.bands)
        return Wants(frames, self._owed_since, asked[0], asked[-1], self._answered_at, warns)

    def _measure(self, measured: LinkReport) -> None:
        if measured.snr_db is None or not math.isfinite(measured.snr_db + measured.doppler_hz):
            return
        snr_db, doppler_hz, _ = self.near
        if snr_db is None or abs(measured.snr_db - snr_db) > _JUMP_DB:
            snr_db = measured.snr_db
        self.near = LinkReport(
            snr_db + (measured.snr_db - snr_db) * _SNR_WEIGHT,
            doppler_hz + (measured.doppler_hz - doppler_hz) * _DOPPLER_WEIGHT,
        )

    def _settle(self, frame: Frame, covers_all: bool, now: float) -> None:
        """The air keeps frames in order, so one that was passed over is lost."""
        heard, counts = frame.heard, self._end.counts
        while self._flights and (covers_all or self._flights[0].number <= heard.highest):
            flight = self._flights.popleft()
            if flight.number == heard.highest:
                self._answered_at = now
                self.timing.measure(now - flight.end - frame.held_s)
            if heard.has(flight.number):
                counts["bytes_sent"] += self._sender.arrived(flight.pieces)
            elif flight.pieces:
                self._sender.lost(flight.pieces)
                counts["retries"] += 1
            if len(self._end.schemes) > 1 and heard.highest - flight.number < WINDOW:
                reports = flight.snr_db, self.far.snr_db
                self._adaptation.learn(flight.scheme, *reports, heard.has(flight.number))
