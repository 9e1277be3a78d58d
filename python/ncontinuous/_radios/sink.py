# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives bursts to a radio, and stays until the last has left it.

A driver takes samples long before it sends them, and drops its queue when it is stopped. So the
end waits for two things. One is the clock: the time that the samples need, at the radio's rate,
from when they were taken. The other holds where the queue's length is known: that many zeros
follow the last burst, and the driver cannot take them all while it still holds a part of it.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .._native import _output_ended
from .._recordings.formats import Samples
from .._threads import keep_thread_state
from .radio import Radio

_BUFFER_LEN = 1 << 19
_FLUSH_LEN = 1 << 18  # for a radio that sends only full buffers
_HEAD_START_S = 0.25  # of zeros, at most: the computer's reserve from the first burst on
_LIVE_RESERVE_S = 0.04  # the same, where each burst should leave at once
_LATENCY_S = 0.3  # from a driver that has nothing queued to the antenna
_IDLE_S = 0.004
_DRIFT = 2e-4  # more than the radio's clock and the computer's differ by
_START_IN_S, _GAP_S = 0.5, 1e-3  # of timed bursts, unless they are given
_AHEAD_S = 1.0  # how far bursts are queued ahead of their time, so that Ctrl-C can let them leave
_END_OF_BURST = pmt.intern("tx_eob")


class RadioSink(gr.basic_block):  # type: ignore[misc]
    """Passes bursts on, clipped to full scale, and adds the zeros that a steady stream needs.

    Args:
        begun: returns how many bursts are on their way here, or have passed.
        live: fills the time between bursts with zeros, just ahead of the radio.

    Attributes:
        bursts, samples: that have passed, not counting the zeros.
        clipped: the I and Q values beyond full scale, which some drivers would wrap around.
        starved_s: the least time for which a radio that takes one stream had nothing to send.
    """

    def __init__(self, radio: Radio, begun: Callable[[], int], live: bool) -> None:
        port = (np.int8, 2) if radio.driver.sends_int8 else np.complex64
        super().__init__("radio_sink", [np.complex64], [port])
        if not radio.takes_bursts:
            self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, _BUFFER_LEN)
        self._radio, self._begun, self._live = radio, begun, live and not radio.takes_bursts
        self._rate, self._queue_len = radio.placement.device_rate, radio.driver.queue_len
        dac = radio.driver.dac  # whose highest step lies just under 1, where a bladeRF would wrap
        self._highest = 1 - 2 ** (1 - dac.bits) if dac and not dac.full_scale else 1
        self.samples, self.clipped, self.starved_s = 0, 0, 0.0
        self.begin()

    def begin(self) -> None:
        """Take note that the flowgraph starts."""
        self.bursts, self._ended, self._flushed = self._begun(), False, False
        self._zeros = 0 if self._live else min(self._queue_len, round(_HEAD_START_S * self._rate))
        self._radio.offered, self._taken, self.has_drained = 0, 0, False
        # On the computer's clock. By the second, the radio has sent all that it has taken.
        self._first_taken, self._all_sent = math.inf, 0.0

    def end(self) -> None:
        """Take note that no more bursts will be begun."""
        self._ended = True

    def backlog_s(self) -> float:
        """Return the air time that has passed here, and has yet to leave the radio."""
        waiting = self._radio.offered - self._taken
        return max(self._all_sent - time.monotonic(), 0) + waiting / self._rate

    def forecast(self, *_: int) -> list[int]:
        keep_thread_state()
        return [int(not self._zeros and self.bursts < self._begun())]

    def general_work(self, inputs: list[Samples], outputs: list[NDArray[Any]]) -> int:
        self._read_clock()
        if count := min(self._zeros, len(outputs[0])):
            outputs[0][:count] = 0
            self._zeros -= count
        elif count := min(len(inputs[0]), len(outputs[0])):
            self._pass(inputs[0][:count], outputs[0][:count])
        elif self._ended and self.bursts >= self._begun() and self._drained():
            self.has_drained = True
            return -1
        elif self._live and not self._ended and (short_s := _LIVE_RESERVE_S - self.backlog_s()) > 0:
            self._zeros = math.ceil((short_s + _IDLE_S) * self._rate)
        elif _output_ended(self.to_basic_block()):  # which an idle block is not told
            return -1
        else:
            time.sleep(_IDLE_S)
        self._radio.offered += count
        return count

    def _pass(self, samples: Samples, out: NDArray[Any]) -> None:
        parts = samples.view(np.float32)
        if parts.max() > self._highest or parts.min() < -1:
            self.clipped += int(np.count_nonzero(np.abs(parts) > 1))
            parts = parts.clip(-1, self._highest)
        if self._radio.driver.sends_int8:
            out[:] = np.rint(parts * 128).reshape(-1, 2)
        else:
            out[:] = parts.view(np.complex64)
        self.samples += len(samples)
        self.bursts += len(self.get_tags_in_window(0, 0, len(samples), _END_OF_BURST))
        self.consume_each(len(samples))

    def _read_clock(self) -> None:
        before, taken, now = time.monotonic(), self._radio.block.nitems_read(0), time.monotonic()
        if not self._ended:
            elapsed_s = (before - self._first_taken) * (1 - _DRIFT)
            self.starved_s = max(self.starved_s, elapsed_s - taken / self._rate)
        if taken > self._taken:
            self._first_taken = min(self._first_taken, now)
            self._all_sent = max(self._all_sent, now) + (taken - self._taken) / self._rate
            self._taken = taken

    def _drained(self) -> bool:
        radio = self._radio
        if not self._flushed:
            self._flushed = True
            self._zeros = 0 if radio.takes_bursts else self._queue_len + _FLUSH_LEN
            self._zeros += -(radio.offered + self._zeros) % radio.driver.write_len
            return False
        sent = self._all_sent - self._queue_len / self._rate  # the zeros need not leave
        return (
            self._taken >= radio.offered
            and time.monotonic() > max(sent, radio.timed_until) + _LATENCY_S
        )


class Timetable:
    """When each burst is due. Timed ones start an interval apart, or else with a short gap."""

    def __init__(self, radio: Radio, start_in_s: float | None, interval_s: float | None) -> None:
        self._radio, self._interval_s, self._timed = radio, interval_s, start_in_s or interval_s
        self._start_s = (start_in_s or _START_IN_S) if self._timed else 0.0
        self._began = 0.0

    def next_slot(self, burst_s: float) -> tuple[float, tuple[int, float] | None]:
        """Return how long a burst should wait before it is queued, and its tx_time."""
        if self._interval_s and self._interval_s < burst_s:
            raise ValueError(
                f"--interval {self._interval_s:g} is shorter than a burst: {burst_s:.6g} s"
            )
        if not self._began:
            # Whole seconds stand apart: a clock that counts from 1970 leaves a float no precision.
            self._origin = divmod(self._radio.now() if self._timed else 0, 1)
            self._began = time.monotonic()
        more_s, fraction = divmod(self._origin[1] + self._start_s, 1)
        wait_s = self._began + self._start_s * (1 - _DRIFT) - _AHEAD_S - time.monotonic()
        return wait_s, (int(self._origin[0] + more_s), fraction) if self._timed else None

    def book(self, burst_s: float) -> None:
        """Take note that the burst is queued."""
        if self._timed:
            self._radio.timed_until = self._began + (self._start_s + burst_s) * (1 + _DRIFT)
        self._start_s += self._interval_s or burst_s + _GAP_S * bool(self._timed)
