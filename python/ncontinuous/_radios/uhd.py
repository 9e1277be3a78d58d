# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, through gr-uhd."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._recordings.formats import Samples
from .drivers import UHD, Range
from .radio import LENGTH_TAG, Radio, Signal, Tuning, setting_up

_GET_IMAGES = (
    "A USRP needs UHD's images, and one on USB its access rules too: "
    "sudo apt install uhd-host && sudo uhd_images_downloader"
)
_B210_PAIR_CLOCK_HZ = 30.72e6  # the most at which it runs both channels
_FAULT_OF_EVENT = {
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "time_error": "late_bursts",
    "seq_error": "stream_errors",
    "seq_error_in_burst": "stream_errors",
}


class _EventCounter(gr.basic_block):  # type: ignore[misc]
    """Counts the faults in a USRP sink's messages: (name . {event_code: list of symbols})."""

    def __init__(self, faults: dict[str, int]) -> None:
        super().__init__("usrp_events", None, None)
        self._faults = faults
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.count)

    def count(self, message: Any) -> None:
        events = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        for index in range(pmt.length(events)):
            if fault := _FAULT_OF_EVENT.get(str(pmt.nth(index, events))):
                self._faults[fault] += 1


class _OverflowCounter(gr.sync_block):  # type: ignore[misc]
    """Counts jumps in a USRP source's rx_time. A tag with no jump comes of a retune.

    Every channel loses the same samples and gets the same tags, so the first speaks for all.
    """

    def __init__(self, faults: dict[str, int], samp_rate: float) -> None:
        super().__init__("usrp_overflows", [np.complex64], None)
        self.set_output_multiple(1 << 16)  # few calls into Python
        self._faults = faults
        self._samp_rate = samp_rate
        self._last: tuple[int, int, float] | None = None

    def work(self, inputs: list[Samples], _: list[Samples]) -> int:
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("rx_time")):
            seconds, fraction = pmt.to_python(tag.value)
            if self._last:
                elapsed_s = (seconds - self._last[1]) + (fraction - self._last[2])
                if elapsed_s * self._samp_rate - (tag.offset - self._last[0]) > 0.5:
                    self._faults["overflows"] += 1
            self._last = tag.offset, seconds, fraction
        return len(inputs[0])


class _Usrp(Radio):
    driver, takes_bursts = UHD, True

    def __init__(self, tuning: Tuning, signal: Signal, transmit: bool) -> None:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(signal.channels)))
        self.block = (
            uhd.usrp_sink(tuning.device_args, stream, LENGTH_TAG)
            if transmit
            else uhd.usrp_source(tuning.device_args, stream)
        )
        self._tune_request = uhd.tune_request
        self._is_b210_pair = signal.channels > 1 and self._model_of(signal.channels) == "B210"
        super().__init__(tuning, signal, transmit)

    def _model_of(self, channels: int) -> str:
        """Return that of the USRP that has these channels. gr-uhd starts them at one time."""
        boards = [self.block.get_usrp_info(channel) for channel in range(channels)]
        if len(serials := sorted({board["mboard_serial"] for board in boards})) > 1:
            raise ValueError(
                f"{channels} antennas would need the USRPs {' and '.join(serials)}, "
                "which share no clock"
            )
        return str(boards[0]["mboard_id"])

    def _rates(self) -> Sequence[Range]:
        # Those that UHD lists change with the clock, which follows the rate.
        return [(0, _B210_PAIR_CLOCK_HZ if self._is_b210_pair else math.inf)]

    def _bandwidths(self) -> Sequence[Range]:
        bandwidths = self.block.get_bandwidth_range(0)
        return [(bandwidths.start(), bandwidths.stop())] if bandwidths.stop() > 0 else []

    def _gains(self, channel: int) -> Range:
        gains = self.block.get_gain_range(channel)  # which depends on the frequency
        return gains.start(), gains.stop()

    def _antennas(self, channel: int) -> Sequence[str]:
        return list(self.block.get_antennas(channel))

    def _set_pair_clock(self, rate: float) -> None:
        """Fix a B210's clock for two channels, before anything is tuned.

        UHD learns of the second only as the stream starts. It would halve the clock then, which
        opens the analog filter wide, and halves the range of an LO offset.
        """
        if "master_clock_rate" not in self.tuning.arguments:
            self.block.set_clock_rate(rate * 2 ** math.floor(math.log2(_B210_PAIR_CLOCK_HZ / rate)))
        elif round(clock_hz := self.block.get_clock_rate()) > _B210_PAIR_CLOCK_HZ:
            raise ValueError(
                f"with two channels its master_clock_rate goes to {_B210_PAIR_CLOCK_HZ:.10g} Hz, "
                f"not {clock_hz:.10g} Hz"
            )

    def _set_rate(self, rate: float) -> None:
        if self._is_b210_pair:
            self._set_pair_clock(rate)
        # An odd ratio to the clock bypasses the half-band filters: images, and a drooping band.
        self.block.set_samp_rate(rate)
        clock_hz = self.block.get_clock_rate()
        if (ratio := round(clock_hz / self._rate())) % 2 == 0 or ratio == 1:
            return
        even_rate = clock_hz / (ratio - 1)
        if self.signal.device_rate is None:
            self.block.set_samp_rate(even_rate)
        else:
            self.warnings.append(
                f"this rate is an odd fraction of the USRP's clock, 1/{ratio}, which bypasses its "
                f"half-band filters: {even_rate:.10g} S/s would not"
            )

    def _rate(self) -> float:
        return float(self.block.get_samp_rate())

    def _tune(self, channel: int, centre_hz: float, lo_offset_hz: float) -> float:
        offset = [lo_offset_hz] if lo_offset_hz else []
        self.block.set_center_freq(self._tune_request(centre_hz, *offset), channel)
        return float(self.block.get_center_freq(channel))

    def _set_bandwidth(self, channel: int, bandwidth_hz: float) -> float:
        self.block.set_bandwidth(bandwidth_hz, channel)
        return float(self.block.get_bandwidth(channel))

    def _set_front_end(self, channel: int, antenna: str | None, gain_db: float | None) -> float:
        if antenna is not None:
            self.block.set_antenna(antenna, channel)
        if gain_db is not None:
            self.block.set_gain(gain_db, channel)
        return float(self.block.get_gain(channel))

    def connect(self, parent: Any, other: Any) -> None:
        super().connect(parent, other)
        # A flowgraph does not keep a Python block alive.
        if self.transmit:
            self._counter = _EventCounter(self.faults)
            parent.msg_connect(self.block, "async_msgs", self._counter, "in")
        else:
            self._counter = _OverflowCounter(self.faults, self.nominal_rate)
            parent.connect(self.block, self._counter)

    def now(self) -> float:
        return float(self.block.get_time_now().get_real_secs())


def open_uhd(tuning: Tuning, signal: Signal, transmit: bool) -> Radio:
    """Open and tune a USRP."""
    advice = dict.fromkeys(("No devices found", "image"), _GET_IMAGES)
    advice["out of range for configured RX"] = (
        f"It has fewer than {signal.channels} receive channels"
    )
    with setting_up("UHD", tuning.device_args, advice):
        return _Usrp(tuning, signal, transmit)
