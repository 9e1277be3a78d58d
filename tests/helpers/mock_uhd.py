# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the ncontinuous command with a stand-in for gr-uhd, so that no device is ever sought.

The air is the file air.cf32, and what the command asked of the radio goes to usrp.json. Like a
real USRP it rounds the rate, starts with its widest filter, shifts by half its clock at most,
drops samples outside a tagged burst, and loses the start of each burst as it wakes, and its end in
the DUC's filters.
"""

import json
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import gnuradio
import numpy as np
import pmt
from gnuradio import gr

NOW_S = 1_700_000_000.75
CLOCK_HZ = 100e6
WAKING_LEN, DUC_LEN = 150, 64
seen, tuned = {"tags": []}, set()


class Settings:
    def set_samp_rate(self, rate):
        seen["rate"] = CLOCK_HZ / max(round(CLOCK_HZ / rate), 1)

    def get_samp_rate(self):
        return seen["rate"]

    def get_clock_rate(self):
        return CLOCK_HZ

    def set_center_freq(self, request, chan):
        seen["tune"] = request
        tuned.add(chan)

    def get_center_freq(self, chan):
        centre_hz, lo_offset_hz = (*seen["tune"], 0)[:2]
        shift_hz = np.clip(lo_offset_hz, -CLOCK_HZ / 2, CLOCK_HZ / 2)
        return min(centre_hz + lo_offset_hz, 6e9) - shift_hz

    def get_bandwidth_range(self, chan):
        return SimpleNamespace(start=lambda: 200e3, stop=lambda: 56e6)

    def set_bandwidth(self, bandwidth, chan):
        seen["bandwidth"] = bandwidth

    def get_bandwidth(self, chan):
        return seen.get("bandwidth", 56e6)

    def get_gain_range(self, chan):
        return SimpleNamespace(start=lambda: 0.0, stop=lambda: 76.0)

    def set_gain(self, gain, chan):
        seen["gain"] = gain

    def get_gain(self, chan):
        return seen.get("gain", 0.0)

    def get_antennas(self, chan):
        return ["TX/RX", "RX2"]

    def set_antenna(self, name, chan):
        seen["antenna"] = name

    def get_time_now(self):
        return SimpleNamespace(get_real_secs=lambda: NOW_S)


def remember_device(device, stream):
    if device == "serial=absent":
        raise RuntimeError("LookupError: KeyError: No devices found for ----->\nDevice Address")
    seen.update(device=device, stream=stream)


class Sink(Settings, gr.sync_block):
    """Notes every tag. Its arguments are the events to report with the first samples."""

    def __init__(self, device, stream, length_tag):
        gr.sync_block.__init__(self, "usrp_sink", [np.complex64], None)
        remember_device(device, stream)
        seen["length_tag"] = length_tag
        self.events = [event for event in device.split(",") if event and "=" not in event]
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.awake = []  # the stretches of samples that leave
        Path("air.cf32").write_bytes(b"")

    def work(self, inputs, _):
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            if str(tag.key) == "tx_time":
                assert pmt.is_tuple(tag.value) and pmt.is_uint64(pmt.tuple_ref(tag.value, 0))
            if str(tag.key) == seen["length_tag"]:
                self.awake.append(
                    (tag.offset + WAKING_LEN, tag.offset + pmt.to_long(tag.value) - DUC_LEN)
                )
            seen["tags"].append([tag.offset, str(tag.key), pmt.to_python(tag.value)])
        while self.events:
            events = pmt.list1(pmt.intern(self.events.pop()))
            value = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), events)
            message = pmt.cons(pmt.intern("uhd_async_msg"), value)
            self.message_port_pub(pmt.intern("async_msgs"), message)
        sent, first = np.zeros_like(inputs[0]), self.nitems_read(0)
        for start, stop in self.awake:
            part = slice(max(start - first, 0), max(stop - first, 0))
            sent[part] = inputs[0][part]
        with open("air.cf32", "ab") as air:
            air.write(sent.tobytes())
        return len(inputs[0])


class Source(Settings, gr.sync_block):
    """Tags rx_time at the start, after a retune at sample 5000, and after each loss."""

    def __init__(self, device, stream):
        gr.sync_block.__init__(self, "usrp_source", None, [np.complex64] * len(stream["channels"]))
        remember_device(device, stream)
        self.air = np.fromfile("air.cf32", np.complex64)
        self.position = 0
        self.losses = {0: 0, 5000: 0} | ({20_000: 777, 50_000: 1} if device == "lossy" else {})

    def work(self, _, outputs):
        if self.position in self.losses:
            self.position += self.losses.pop(self.position)
            seconds, fraction = divmod(NOW_S % 1 + self.position / seen["rate"], 1)
            time = pmt.make_tuple(
                pmt.from_uint64(int(NOW_S) + int(seconds)), pmt.from_double(fraction)
            )
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), time)
        count = min([len(outputs[0]), *(start - self.position for start in self.losses)])
        samples = self.air[self.position : self.position + count]
        for chan, out in enumerate(outputs):  # only the last hears anything, and only if tuned
            hears = chan == len(outputs) - 1 and chan in tuned
            out[:count] = hears * np.pad(samples, (0, count - len(samples)))
        self.position += count
        return count


if __name__ == "__main__":
    uhd = gnuradio.uhd = sys.modules["gnuradio.uhd"] = ModuleType("gnuradio.uhd")
    uhd.usrp_sink, uhd.usrp_source = Sink, Source
    uhd.stream_args, uhd.tune_request = dict, lambda *arguments: arguments

    from gnuradio.ncontinuous._cli import main

    status = main()
    Path("usrp.json").write_text(json.dumps(seen))
    sys.exit(status)
