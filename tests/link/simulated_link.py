# SPDX-License-Identifier: GPL-3.0-or-later
"""Two protocols and a seeded channel between them, in simulated time."""

import heapq
import itertools
import math
import random
import struct
from dataclasses import dataclass, field

from gnuradio.ncontinuous._link.adaptation import THRESHOLDS_DB
from gnuradio.ncontinuous._link.air import Air
from gnuradio.ncontinuous._link.fair_queue import Datagram
from gnuradio.ncontinuous._link.frame import LinkReport
from gnuradio.ncontinuous._link.protocol import Protocol

SYMBOL_S = 144e-6
MCS = "16qam-ldpc-3/4"


def burst_s(size, mode):
    """The air time on the grid sdr, from docs/frame-format.md."""
    modulation, _, rate = mode.mcs.split("-")
    bits = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}[modulation]
    data = 1 + math.ceil(8 * (size + 4) * int(rate[2]) / int(rate[0]) / (112 * bits))
    return (2 + data + math.ceil(data / 15)) * SYMBOL_S


def phy_rate(mcs=MCS):
    return 8 * 1500 / burst_s(1500, type("FrameMode", (), {"mcs": mcs}))


def numbered(index, size):
    """A datagram that tells its number, and whose every byte follows from that."""
    return (struct.pack(">I", index) + random.Random(index).randbytes(size))[: max(size, 4)]


def number_of(data):
    index = struct.unpack_from(">I", data)[0]
    assert data == numbered(index, len(data))
    return index


@dataclass
class Channel:
    """Both ways alike. `snr_db` and `loss` may be functions of the time."""

    delay_s: float = 0.007
    snr_db: object = 30.0
    cost_db: float = 0.0  # what every scheme needs beyond its threshold
    loss: object = 0.0
    dropouts_per_s: float = 0.0  # of 3 ms
    duplicates: float = 0.0
    reordered: float = 0.0
    one_frequency: bool = False  # then a station is deaf while it sends, and for deaf_s after
    deaf_s: float = 0.0
    echo: bool = False
    drowns: object = lambda side, burst: False


@dataclass
class Side:
    protocol: Protocol
    received: list = field(default_factory=list)  # (time, datagram)
    sent: list = field(default_factory=list)  # (start, end, burst)
    wake: float = math.inf
    air: Air = None


def at(value, now):
    return value(now) if callable(value) else value


class Pair:
    def __init__(self, channel=None, seed=0, **options):
        self.channel, self.options = channel or Channel(), {"mcs": MCS} | options
        self.random, self.now = random.Random(seed), 0.0
        self._events, self._order = [], itertools.count()
        self.collisions = 0
        self.on_datagram = lambda side, data: None
        self.sides = [Side(None), Side(None)]
        for side in (0, 1):
            self.restart(side)

    def restart(self, side, **options):
        air = self.sides[side].air = Air(burst_s, SYMBOL_S, deaf_s=self.channel.deaf_s)
        entropy = self.random.randbytes
        self.sides[side].protocol = Protocol(air, entropy=entropy, **self.options | options)
        self.later(0, self.poll, side)

    def later(self, delay_s, action, *arguments):
        heapq.heappush(self._events, (self.now + delay_s, next(self._order), action, arguments))

    def run(self, seconds):
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        self.now = end
        return self

    def offer(self, side, data, flow=None, responsive=False):
        self.sides[side].protocol.offer(Datagram(data, flow, responsive), self.now)
        self.later(0, self.poll, side)

    def stream(self, side, rate, seconds, size=1500, first=0, flow=None):
        """Offer numbered datagrams at so many bits a second, and return how many."""
        count = int(rate * seconds / (8 * size))
        for index in range(count):
            data = numbered(first + index, size)
            self.later(index * 8 * size / rate, self.offer, side, data, flow)
        return count

    def flood(self, side, rate, seconds):
        """Offer datagrams of 1500 zeros, which cost the test less than numbered ones."""

        def offer():
            for _ in range(round(rate * 0.05 / 12000)):
                self.sides[side].protocol.offer(Datagram(bytes(1500)), self.now)
            self.poll(side)

        for step in range(round(seconds / 0.05)):
            self.later(step * 0.05, offer)

    def rate(self, side, since):
        """Return the bits a second that a side has received since a time."""
        size = sum(len(data) for time, data in self.sides[side].received if time > since)
        return 8 * size / (self.now - since)

    def numbers(self, side):
        return [number_of(data) for _, data in self.sides[side].received]

    def status(self, side):
        return self.sides[side].protocol.status(self.now)

    def hear(self, side, packet, snr_db=30.0):
        self.sides[side].protocol.receive(packet, LinkReport(snr_db), self.now)
        self.poll(side)

    def poll(self, index):
        side = self.sides[index]
        for burst in side.protocol.poll(self.now):
            start = max(self.now, side.sent[-1][1] if side.sent else 0)
            end = start + burst_s(len(burst.data), burst.mode)
            side.sent.append((start, end, burst))
            self.later(end - self.now + self.channel.delay_s, self._arrive, 1 - index, start, burst)
            if self.channel.echo:
                self.later(end - self.now, self.hear, index, burst.data)
        delivered, side.protocol.delivered = side.protocol.delivered, []
        for data in delivered:
            side.received.append((self.now, data))
            self.on_datagram(index, data)
        assert side.protocol.deadline > self.now
        if side.protocol.deadline < side.wake:
            side.wake = side.protocol.deadline
            heapq.heappush(self._events, (side.wake, next(self._order), self._wake, (index,)))

    def _wake(self, index):
        if self.now >= self.sides[index].wake:
            self.sides[index].wake = math.inf
            self.poll(index)

    def _arrive(self, index, start, burst):
        channel, chance = self.channel, self.random.random
        start += channel.delay_s
        own = self.sides[index].sent[-8:]
        if channel.one_frequency and any(
            a < self.now and b + channel.deaf_s > start for a, b, _ in own
        ):
            self.collisions += 1
            return
        if channel.drowns(index, burst):
            return
        snr_db = at(channel.snr_db, self.now)
        # 90% at the threshold, and a waterfall of about 1 dB, as LDPC codes have.
        excess_db = snr_db - channel.cost_db - THRESHOLDS_DB[burst.mode.mcs]
        arrives = 1 / (1 + math.exp(min(50, -2.2 - 6 * excess_db)))
        arrives *= math.exp(-channel.dropouts_per_s * (self.now - start + 3e-3))
        if chance() >= arrives * (1 - at(channel.loss, self.now)):
            return
        for _ in range(1 + (chance() < channel.duplicates)):
            late_s = 0.1 * chance() * (chance() < channel.reordered)
            self.later(late_s, self.hear, index, burst.data, snr_db + self.random.gauss(0, 0.3))
