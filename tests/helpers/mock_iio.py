# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the ncontinuous command with a stand-in for gr-iio, so that no device is ever sought.

The air is the file air.cf32, and the device's attributes go to pluto.json. As in gr-iio's source,
a value that the device refuses is dropped without an error, a gain mode is written one call late,
and the sink takes only whole buffers. Its last four are still queued when the flowgraph stops.
Both blocks print their faults with C's printf, and a source that never ran cannot be destroyed.
The device is an AD9363 that truncates to 12 bits and reports a rate 1 S/s too low. Another program
has left its receive filter narrow. Only ip:two has a second receive channel, and only that hears.
"""

import atexit
import ctypes
import gc
import json
import os
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import gnuradio
import numpy as np
import pmt
from gnuradio import blocks, gr

device = {"out altvoltage0 frequency": 2.4e9, "out altvoltage1 frequency": 2.45e9}
device |= {"out voltage0 hardwaregain": -10, "in voltage0 rf_bandwidth": 200e3}
for _name in ("in voltage0", "in voltage1"):
    device |= {f"{_name} hardwaregain": 71, f"{_name} gain_control_mode": "slow_attack"}


class Settings:
    def connect_to(self, uri, parts):
        if uri == "ip:absent":
            raise RuntimeError("Unable to create context")
        assert all(parts) and len(parts) % 2 == 0  # I and Q of each channel
        if len(parts) > (4 if uri == "ip:two" else 2):
            raise RuntimeError("Channel not found")
        device["uri"], self.tagged = uri, False

    def stop(self):
        ctypes.CDLL(None).printf(b"U" if isinstance(self, Sink) else b"O")
        self.has_run = True
        return True

    def set_len_tag_key(self, key):
        self.tagged = bool(key)

    def set_frequency(self, hz):
        if 325e6 <= hz <= 3.8e9:
            device[f"out altvoltage{int(isinstance(self, Sink))} frequency"] = int(hz)

    def set_samplerate(self, rate):
        assert isinstance(rate, int)
        for side in ("in", "out"):
            device[f"{side} voltage0 sampling_frequency"] = rate - 1

    def set_filter_params(self, source, name, pass_hz, stop_hz):
        assert source in ("Off", "Auto", "File", "Design")


class Sink(Settings, gr.sync_block):
    def __init__(self, uri, parts, buffer_len, cyclic):
        gr.sync_block.__init__(self, "fmcomms2_sink", [np.complex64], None)
        self.connect_to(uri, parts)
        self.set_output_multiple(buffer_len)
        self.length, self.queue = buffer_len, []
        assert not cyclic
        atexit.register(ctypes.CDLL(None).printf, b"U")  # it polls until it is destroyed

    def set_bandwidth(self, hz):
        assert isinstance(hz, int)
        device["out voltage0 rf_bandwidth"] = min(max(hz, 200e3), 40e6)

    def set_attenuation(self, chan, db):
        device["out voltage0 hardwaregain"] = -db

    def work(self, inputs, _):
        assert not self.tagged
        if device["uri"] == "ip:unplugged" and self.queue:
            return -1
        shorts = np.rint(inputs[0][: self.length].view(np.float32) * 32768).clip(-32768, 32767)
        self.queue.append((shorts // 16 / 2048).astype(np.float32))
        if len(self.queue) > 4:
            with open("air.cf32", "ab") as air:
                air.write(self.queue.pop(0).tobytes())
        return self.length


class Source(Settings, gr.sync_block):
    def __init__(self, uri, parts, buffer_len):
        gr.sync_block.__init__(self, "fmcomms2_source", None, [np.complex64] * (len(parts) // 2))
        self.has_run = True  # as far as a failed constructor goes
        self.connect_to(uri, parts)
        self.air, self.modes = np.fromfile("air.cf32", np.complex64), ["slow_attack"] * 2
        self.has_run = False

    def __del__(self, end=os._exit):
        if not self.has_run:
            end(99)  # where the real one hangs

    def set_gain_mode(self, chan, mode):
        device[f"in voltage{chan} gain_control_mode"], self.modes[chan] = self.modes[chan], mode

    def set_gain(self, chan, db):
        if device[f"in voltage{chan} gain_control_mode"] == "manual":
            device[f"in voltage{chan} hardwaregain"] = db

    def work(self, _, outputs):
        samples = self.air[self.nitems_written(0) :][: len(outputs[0])]
        outputs[0][:] = 0
        outputs[-1][:] = np.pad(samples, (0, len(outputs[0]) - len(samples)))
        return len(outputs[0])


class AttrSink(gr.basic_block):
    def __init__(self, uri, name, channel, of, is_output):
        gr.basic_block.__init__(self, "attr_sink", None, None)
        assert (uri, name, of) == (device["uri"], "ad9361-phy", "channel")
        self.prefix = f"{'out' if is_output else 'in'} {channel}"
        self.message_port_register_in(pmt.intern("attr"))
        self.set_msg_handler(pmt.intern("attr"), self.write)

    def write(self, message):
        for attribute, text in pmt.to_python(message).items():
            assert f"{self.prefix} {attribute}" in device
            device[f"{self.prefix} {attribute}"] = int(text, 10)


def attr_source(uri, name, channel, attribute, interval_ms, count, kind, of, is_output, address):
    assert (uri, name, kind, of) == (device["uri"], "ad9361-phy", "double", "channel")
    value = device[f"{'out' if is_output else 'in'} {channel} {attribute}"]
    return blocks.vector_source_b(list(np.float64(value).tobytes()), True, 8)


if __name__ == "__main__":
    iio = gnuradio.iio = sys.modules["gnuradio.iio"] = ModuleType("gnuradio.iio")
    iio.fmcomms2_sink_fc32, iio.fmcomms2_source_fc32, iio.attr_source = Sink, Source, attr_source
    iio.attr_sink = AttrSink
    iio.data_type_t = SimpleNamespace(DOUBLE="double")
    iio.attr_type_t = SimpleNamespace(CHANNEL="channel")
    iio.get_pluto_uri = lambda: "usb:1.2.5"

    from gnuradio.ncontinuous._cli import main

    status = main()
    gc.collect()
    Path("pluto.json").write_text(json.dumps(device))
    sys.exit(status)
