# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated channel between the --to-air and --from-air of two stations, in real time."""

import os
import select
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._flowgraph import POLL_S, SAMPLE
from .._numerology import Numerology
from .._recordings.formats import Samples
from .._threads import Worker
from .pipes import PIPE_LEN, widen

_STEP_S = 2e-3
_MAX_LAG_S = 0.02  # a computer that falls further behind slows the stations' clocks instead
_DROPOUT_S = 3e-3
_NOISE_LEN = 1 << 19
_PATHS = ((0, 0.6), (3, 0.3), (7, 0.1))  # delay in samples, power
_RAYS = 8


@dataclass
class Channel:
    """Both ways alike. All but the grid and the delay may be changed while it runs.

    Attributes:
        snr_db: the mean Es/N0, for bursts as strong as the first.
        doppler_hz: of Rayleigh fading on three paths. With 0 there is one steady path.
        dropouts_per_s: of 3 ms each, at random times.
        one_frequency: a station hears nothing while it sends.
        other: gives a further signal for a station, from a sample on, against the bursts' RMS.
        on_air: is shown each step's samples, as a station sent them.
        time_s: how far it has run.
    """

    grid: Numerology
    snr_db: float = 30.0
    delay_s: float = 5e-3
    doppler_hz: float = 0.0
    dropouts_per_s: float = 0.0
    one_frequency: bool = False
    other: Callable[[int, int, int], Samples | float] = lambda station, start, count: 0.0
    on_air: Callable[[int, Samples], object] = lambda station, samples: None
    seed: int = 0
    time_s: float = 0.0


class _Way:
    """From one station's bursts to the other's stream."""

    def __init__(self, channel: Channel, to_air: int, station: int) -> None:
        self._channel, self._to_air, self._station = channel, to_air, station
        self._random = random = np.random.default_rng([channel.seed, station])
        self._rate = channel.grid.samp_rate
        self._noise = random.standard_normal(2 * _NOISE_LEN, np.float32).view(np.complex64)
        self._shifts = np.cos(2 * np.pi * random.random((len(_PATHS), _RAYS)))
        self._phases = 2 * np.pi * random.random((len(_PATHS), _RAYS))
        self._waiting, self._rms, self._start, self._out_until = bytearray(), 0.0, 0, 0
        self._under_way = np.zeros(round(channel.delay_s * self._rate) + _PATHS[-1][0], "F")

    def sent(self, count: int) -> Samples:
        """Return what the station sends next, with silence where it has given no burst."""
        with suppress(BlockingIOError):
            while len(self._waiting) < count * SAMPLE:
                self._waiting += os.read(self._to_air, PIPE_LEN)
        whole = len(self._waiting) // SAMPLE
        if whole and not self._rms:
            first = np.frombuffer(self._waiting[: whole * SAMPLE], np.complex64)
            self._rms = (
                float(np.sqrt(np.mean(np.abs(first[first != 0]) ** 2))) if first.any() else 0
            )
        size = min(whole, count) * SAMPLE
        samples = np.frombuffer(self._waiting[:size].ljust(count * SAMPLE, b"\0"), np.complex64)
        del self._waiting[:size]
        self._channel.on_air(self._station, samples)
        return samples

    def heard(self, sent: Samples, own: Samples) -> Samples:
        """Return what the other station hears meanwhile, given what it sends itself."""
        channel, count, start = self._channel, len(sent), self._start
        line = np.concatenate([self._under_way, sent])
        self._under_way, self._start = line[count:], start + count
        out = self._faded(line, count)
        out[: max(self._out_until - start, 0)] = 0
        if self._random.random() < channel.dropouts_per_s * count / self._rate:
            first, length = self._random.integers(count), round(_DROPOUT_S * self._rate)
            out[first : first + length] = 0
            self._out_until = start + int(first) + length
        rms = self._rms or 0.1
        out += rms * channel.other(1 - self._station, start, count)
        if channel.one_frequency:
            out[own != 0] = 0
        share = len(channel.grid.carriers) / channel.grid.fft_len
        noise = self._noise[self._random.integers(_NOISE_LEN - count) :][:count]
        out += rms / (2 * share * 10 ** (channel.snr_db / 10)) ** 0.5 * noise
        return out

    def _faded(self, line: Samples, count: int) -> Samples:
        longest = _PATHS[-1][0]
        if not self._channel.doppler_hz:
            return line[longest:][:count].copy()
        out, ramp = np.zeros(count, np.complex64), np.arange(count, dtype=np.float32) / count
        turn = 2 * np.pi * self._channel.doppler_hz * count / self._rate * self._shifts
        ends = [np.exp(1j * (self._phases + turn * end)).sum(axis=1) for end in (0, 1)]
        self._phases += turn
        for (delay, power), first, last in zip(_PATHS, *ends, strict=True):
            gain = complex(first) + complex(last - first) * ramp
            out += (power / _RAYS) ** 0.5 * gain * line[longest - delay :][:count]
        return out


def air_options(folder: Path, station: int) -> list[str]:
    """Return the options that join station 0 or 1 to the channel in a folder."""
    return ["--to-air", str(folder / f"to{station}"), "--from-air", str(folder / f"from{station}")]


class _BothWays(Worker):
    def __init__(self, channel: Channel, pipes: list[list[int]]) -> None:
        super().__init__()
        self._channel, self._pipes = channel, pipes

    def _run(self) -> None:
        channel, pipes = self._channel, self._pipes
        ways = [_Way(channel, to_air, station) for station, (to_air, _) in enumerate(pipes)]
        count = min(round(_STEP_S * channel.grid.samp_rate), PIPE_LEN // SAMPLE // 4) or 1
        step_s, due = count / channel.grid.samp_rate, time.monotonic()
        while not self._stopping.is_set():
            sent = [way.sent(count) for way in ways]
            for station, (_, from_air) in enumerate(pipes):
                data = ways[1 - station].heard(sent[1 - station], sent[station]).view(np.uint8).data
                # A station that does not read is absent, and misses this.
                while data and select.select([], [from_air], [], POLL_S)[1]:
                    data = data[os.write(from_air, data) :]
            channel.time_s += step_s
            due = max(due + step_s, time.monotonic() - _MAX_LAG_S)
            time.sleep(max(due - time.monotonic(), 0))


@contextmanager
def carrying(channel: Channel, folder: Path) -> Iterator[None]:
    """Make FIFOs in the folder, and run the channel between them. Stations may come and go."""
    with ExitStack() as stack:
        pipes: list[list[int]] = [[], []]
        for station, pair in enumerate(pipes):
            for path in air_options(folder, station)[1::2]:
                os.mkfifo(path)
                pair.append(os.open(path, os.O_RDWR | os.O_NONBLOCK))
                stack.callback(os.close, pair[-1])
                widen(pair[-1])
        with _BothWays(channel, pipes).running():
            yield
