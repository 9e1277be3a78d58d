# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks from packets to a DAC's samples, or to a radio."""

import io
import math
import time
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from .._device_rate import Placement
from .._flowgraph import SAMPLE, Composite
from .._radios import Radio, Signal, open_radio
from .._radios.drivers import Dac
from .._radios.sink import RadioSink, Timetable
from .._recordings import RecordingWriter, output_format
from .._recordings.blocks import RecordingSink
from .._recordings.formats import Samples
from ..design._notched import Notches
from .budget import Budget
from .loop import send_all
from .settings import TxSettings

_WAKING_S, _WAKING_LEN = 100e-6, 512  # for a radio's front end, before each burst


def _open_radio(settings: TxSettings) -> Radio | None:
    signal = Signal(settings.grid, settings.device_rate, settings.offset_hz)
    if settings.calibration:  # predistortion widens the signal
        rate = signal.device_rate or settings.calibration.samp_rate
        signal = signal._replace(device_rate=rate, margin=1.0)
    return open_radio(settings.radio, signal, transmit=True) if settings.radio else None


class Transmitter(Composite):
    """Code, map, reduce peaks, modulate, go to the device's rate, predistort, quantize.

    It has the methods of its packet_tx, and one output of tagged bursts unless it has a radio.

    Attributes:
        level_db, max_evm_db, lead_len, placement: what the settings came to.
        notes: what the user should be told.
        review: is left here by whoever has asked for one.
    """

    review: Any = None

    def __init__(
        self, settings: TxSettings, name: str = "transmitter", takes_bytes: bool = False
    ) -> None:
        grid, tag = settings.grid, settings.len_tag_key
        if radio := _open_radio(settings):
            place, dac = radio.placement, radio.driver.dac
            lead_len = max(_WAKING_LEN, math.ceil(_WAKING_S * grid.samp_rate))
        else:
            place = Placement(grid, settings.device_rate or grid.samp_rate, settings.offset_hz)
            dac, lead_len = Dac(settings.sink_bits) if settings.sink_bits else None, 0
        rate_change = _native.RateKernel.to_device(grid, place.device_rate, place.offset_hz)
        lead_len = lead_len if settings.lead_len is None else settings.lead_len
        tail_len = radio.driver.tail_len * grid.samp_rate / place.device_rate if radio else 0
        pad_len = max(settings.pad_len, math.ceil(tail_len)) if tail_len else settings.pad_len
        budget = Budget(settings, place, dac)
        packets = _native.packet_tx(
            *(grid, settings.smoother, settings.mcs, tag, settings.level_db, pad_len),
            *(settings.queue_bytes, lead_len, budget.cfr_evm_db),
            *(settings.doppler_hz, settings.notches),
        )
        budget.keep_clear(settings.notches, budget.notes.append)
        stages = [
            packets,
            not place.direct and _native.to_device(grid, place.device_rate, place.offset_hz, tag),
            settings.calibration and _native.predistorter(settings.calibration),
            budget.quantizer,
        ]
        *stages, last = filter(None, stages)

        super().__init__(name, [1] * takes_bytes, [] if radio else [SAMPLE], packets)
        self.settings, self.placement, self.radio, self.lead_len = settings, place, radio, lead_len
        self.level_db, self.max_evm_db, self.notes = (
            budget.level_db,
            budget.max_evm_db,
            budget.notes,
        )
        self._rate_change, self.budget, self.dac = rate_change, budget, dac
        self.sink = RadioSink(radio, packets.packets_sent, settings.live) if radio else None
        self._timetable = None
        if radio and self.sink:
            self.connect(*stages, last, self.sink)
            self.connect(last, _native._Watcher(SAMPLE, self.sink.begin, self.sink.end))
            radio.connect(self, self.sink)
            self._timetable = Timetable(radio, settings.start_in_s, settings.interval_s)
        else:
            self.connect(*stages, last, self)

    def send(
        self,
        data: bytes,
        timeout_s: float = -1,
        tx_time: tuple[int, float] | None = None,
        mcs: str | None = None,
        doppler_hz: float | None = None,
    ) -> bool:
        """Queue a packet, as packet_tx does. For a radio it also waits until it is nearly due."""
        if not self._timetable:
            return bool(self.inner.send(data, timeout_s, tx_time, mcs, doppler_hz))
        wait_s, due = self._timetable.next_slot(burst_s := self.burst_s(len(data), mcs, doppler_hz))
        if wait_s > 0:
            time.sleep(min(wait_s, timeout_s) if timeout_s >= 0 else wait_s)
        if 0 <= timeout_s < wait_s:
            return False
        if is_queued := self.inner.send(data, timeout_s, tx_time or due, mcs, doppler_hz):
            self._timetable.book(burst_s)
        return bool(is_queued)

    def set_notches(self, notches: Notches) -> None:
        """Keep these bands clear in the packets that are queued from now on, of rounding too."""
        self.inner.set_notches(notches)
        self.budget.keep_clear(notches)

    def burst_s(
        self, payload_bytes: int, mcs: str | None = None, doppler_hz: float | None = None
    ) -> float:
        """Return how long the burst of a packet lasts, with its zeros."""
        length = self._rate_change.output_len(self.inner.burst_len(payload_bytes, mcs, doppler_hz))
        return length / self.placement.device_rate

    def backlog_s(self) -> float:
        """Return the air time that has reached the radio and has yet to leave it."""
        return self.sink.backlog_s() if self.sink else 0.0

    def clipped(self) -> int:
        """Return how many I and Q values were beyond full scale."""
        rounded = quantizer.clipped() if (quantizer := self.budget.quantizer) else 0
        return rounded + (self.sink.clipped if self.sink else 0)

    def samples(self, count: int, packet_size: int = 1500) -> Samples:
        """Run with no radio on seeded random packets, and return the first samples."""
        bursts = math.ceil(count / self.placement.device_rate / self.burst_s(packet_size))
        graph, random, file = gr.top_block(), np.random.default_rng(0), io.BytesIO()
        graph.connect(self, sink := RecordingSink(RecordingWriter(file, output_format("-"))))
        send_all(graph, self, (random.bytes(packet_size) for _ in range(bursts)))
        graph.disconnect(self, sink)
        return np.frombuffer(file.getbuffer(), np.complex64)[:count]
