# SPDX-License-Identifier: GPL-3.0-or-later
"""A Pluto, or another AD936x radio, through gr-iio.

Its blocks have no getters, and only log a value that the device refuses, so that a sink would go
on at its old frequency. Each setting is therefore read back from the device.
"""

import atexit
import ctypes
import math
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pmt
from gnuradio import gr

from .drivers import PLUTO, Range
from .radio import Radio, Signal, Tuning, setting_up

_BUFFER_S = 0.008  # gr-iio's default of 32768 samples is twice that at 2 MS/s, and too few at 20
_KERNEL_BUFFERS = 4
_MOST_ATTENUATION_DB = 89.0  # is a gain of 0, as in SoapySDR
_LEAST_RATE = 521e3  # below it the FPGA resamples, which not every firmware can
_WRITE_MS, _WRITE_TRIES = 10, 100


def _divert_standard_output() -> None:
    with suppress(OSError, ValueError, AttributeError):
        sys.stdout.flush()
    os.dup2(2, 1)


class _Pluto(Radio):
    def __init__(self, tuning: Tuning, signal: Signal, transmit: bool) -> None:
        from gnuradio import iio

        self._iio, self._uri = iio, tuning.device_args or iio.get_pluto_uri()
        rate = signal.device_rate or signal.grid.samp_rate
        length = 1 << min(max(round(math.log2(_BUFFER_S * rate)), 12), 17)
        parts = [True] * 2 * signal.channels  # I and Q are a channel each
        if transmit:
            self.block = iio.fmcomms2_sink_fc32(self._uri, parts, length, False)
        else:
            self.block = iio.fmcomms2_source_fc32(self._uri, parts, length)
            # In GNU Radio 3.10.5 the destructor of a source that has not run waits for ever. A
            # refused setting would end in that, so this reference is never given back.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.block))
        self.block.set_len_tag_key("")
        self.driver = replace(PLUTO, queue_len=_KERNEL_BUFFERS * length, write_len=length)
        super().__init__(tuning, signal, transmit)

    @contextmanager
    def attended(self) -> Iterator[None]:
        """Keep gr-iio's O and U out of the result. They wait in C's buffer for standard output."""
        atexit.register(_divert_standard_output)  # a sink goes on printing until it is destroyed
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)  # while that still leads to standard error

    def _read(self, attribute: str, channel: str = "voltage0") -> float:
        from gnuradio import blocks

        iio, is_output = self._iio, self.transmit or channel.startswith("alt")
        kind = iio.data_type_t.DOUBLE, iio.attr_type_t.CHANNEL
        source = iio.attr_source(
            self._uri, "ad9361-phy", channel, attribute, 0, 1, *kind, is_output, 0
        )
        graph, sink = gr.top_block(), blocks.vector_sink_b(8)
        graph.connect(source, blocks.head(8, 1), sink)
        graph.start(1)
        graph.wait()
        return float(np.frombuffer(bytes(sink.data()), float)[0])

    def _write(self, attribute: str, value: int) -> None:
        """Set what the source has no setter for. Only reading it tells that it has arrived."""
        from gnuradio import blocks

        iio, graph = self._iio, gr.top_block()
        setting = pmt.to_pmt({attribute: str(value)})
        sink = iio.attr_sink(self._uri, "ad9361-phy", "voltage0", iio.attr_type_t.CHANNEL, False)
        graph.msg_connect(blocks.message_strobe(setting, _WRITE_MS), "strobe", sink, "attr")
        graph.start()
        try:
            for _ in range(_WRITE_TRIES):
                if self._read(attribute) == value:
                    break
                time.sleep(_WRITE_MS / 1000)
        finally:
            graph.stop()
            graph.wait()

    def _rates(self) -> Sequence[Range]:
        return [(_LEAST_RATE, 61.44e6 / self.signal.channels)]

    def _bandwidths(self) -> Sequence[Range]:
        return [(200e3, 40e6 if self.transmit else 56e6)]

    def _gains(self, channel: int) -> Range:
        return (0, _MOST_ATTENUATION_DB) if self.transmit else (-3, 73)

    def _set_rate(self, rate: float) -> None:
        self._whole_rate = round(rate)
        self.block.set_samplerate(self._whole_rate)
        self.block.set_filter_params("Auto", "", 0, 0)

    def _rate(self) -> float:
        rate = self._read("sampling_frequency")  # which the driver rounds down
        return float(self._whole_rate if abs(rate - self._whole_rate) < 5 else rate)

    def _tune(self, channel: int, centre_hz: float, lo_offset_hz: float) -> float:
        if lo_offset_hz:
            return math.nan
        self.block.set_frequency(centre_hz)
        return self._read("frequency", f"altvoltage{int(self.transmit)}")

    def _set_bandwidth(self, channel: int, bandwidth_hz: float) -> float:
        if self.transmit:
            self.block.set_bandwidth(math.ceil(bandwidth_hz))
        else:  # which would stay as the last program left it
            self._write("rf_bandwidth", math.ceil(bandwidth_hz))
        return self._read("rf_bandwidth")

    def _set_front_end(self, channel: int, antenna: str | None, gain_db: float | None) -> float:
        if gain_db is not None and self.transmit:
            self.block.set_attenuation(channel, _MOST_ATTENUATION_DB - gain_db)
        elif gain_db is not None:
            for _ in range(2):  # some versions write the mode of the call before
                self.block.set_gain_mode(channel, "manual")
            self.block.set_gain(channel, gain_db)
        offset_db = _MOST_ATTENUATION_DB * self.transmit
        return self._read("hardwaregain", f"voltage{channel}") + offset_db


def open_iio(tuning: Tuning, signal: Signal, transmit: bool) -> Radio:
    """Open and tune a Pluto."""
    advice = {
        "context": "Is it plugged in? Its URI is usually ip:192.168.2.1",
        "Channel not found": "It has fewer receive channels than that",
    }
    with setting_up("IIO", tuning.device_args, advice):
        return _Pluto(tuning, signal, transmit)
