# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the ncontinuous command with a stand-in for gr-uhd, so that no device is ever sought.

The air is the file air.cf32, and what the command asked of the radio goes to usrp.json. Like a
real USRP it rounds the rate, starts with its widest filter, shifts by half its clock at most,
drops samples outside a tagged burst, and loses the start of each burst as it wakes, and its end in
the DUC's filters. A source and a sink share one device, in which each channel has its own settings.

It has a fixed clock and two channels, unless its arguments say otherwise:
    product=B210    the clock follows the rate, or master_clock_rate, and is half as fast at most
                    once two channels stream. A new clock opens the filters.
    product=B200    the same, with one channel
    addr1=ANY       the second channel is another USRP's
    second=WBX      the second channel has narrower ranges
    live=FOLDER     bursts are exchanged there as they come, with whoever is on their frequency
"""

import json
import math
import sys
import time
from pathlib import Path
from types import ModuleType, SimpleNamespace

import gnuradio
import numpy as np
import pmt
from gnuradio import gr

NOW_S = 1_700_000_000.75
CLOCK_HZ, B200_CLOCK_HZ = 100e6, 61.44e6
WAKING_LEN, DUC_LEN = 150, 64


class Device:
    def __init__(self, text):
        self.args = dict(part.partition("=")[::2] for part in text.split(","))
        if self.args.get("serial") == "absent":
            raise RuntimeError("LookupError: KeyError: No devices found for ----->\nDevice Address")
        self.model = self.args.get("product", "X300")
        self.automatic = self.model != "X300" and "master_clock_rate" not in self.args
        self.clock_hz = float(self.args.get("master_clock_rate", CLOCK_HZ))
        self.rates = {}
        self.seen = {"device": text, "tags": []}
        for way in ("tx", "rx"):
            count = 1 if self.model == "B200" else 2
            self.seen[way] = [{"bandwidth": 56e6, "gain": 0.0} for _ in range(count)]

    def set_clock(self, clock_hz):
        if clock_hz != self.clock_hz:
            for channel in self.seen["tx"] + self.seen["rx"]:
                channel["bandwidth"] = min(clock_hz, 56e6)
        self.clock_hz = clock_hz

    def follow_rates(self, channels):
        if not self.automatic:
            return
        base = math.lcm(*map(round, self.rates.values()))
        if base > B200_CLOCK_HZ / channels:
            raise RuntimeError("ValueError: Requested sampling rate exceeds maximum tick rate")
        ratio = 1 << int(math.log2(B200_CLOCK_HZ / channels / base))
        self.set_clock(float(base if ratio == 2 else base * ratio))

    def start_stream(self, channels):
        """Only now does UHD learn how many channels there are."""
        self.follow_rates(channels)
        if self.model == "B210" and self.clock_hz > B200_CLOCK_HZ / channels:
            raise RuntimeError("ValueError: current master clock rate exceeds maximum possible")


class Settings:
    def _open(self, device, stream, way):
        assert stream["cpu_format"] == "fc32"
        self.device, self.way, self.channels = device, way, stream["channels"]

    def _channel(self, chan):
        if (index := self.channels[chan]) >= len(self.device.seen[self.way]):
            raise RuntimeError(
                f"LookupError: IndexError: multi_usrp: RX channel {index} out of range for "
                "configured RX frontends"
            )
        return self.device.seen[self.way][index]

    def _is_narrow(self, chan):
        return chan == 1 and "second" in self.device.args

    def _live_burst(self, number):
        centre_hz = self.get_center_freq(0)
        return Path(self.device.args["live"], f"{centre_hz:.0f}-{number}.cf32")

    def start(self):
        self.device.start_stream(len(self.channels))
        self.device.seen["rate"], self.began = self.get_samp_rate(), time.monotonic()
        return True

    def get_usrp_info(self, chan):
        self._channel(chan)
        serial = "B" if chan and "addr1" in self.device.args else "A"
        return {"mboard_id": self.device.model, "mboard_serial": serial}

    def set_samp_rate(self, rate):
        self._channel(-1)
        self.device.rates[self.way] = rate
        self.device.follow_rates(1)

    def get_samp_rate(self):
        clock_hz = self.device.clock_hz
        return clock_hz / max(round(clock_hz / self.device.rates[self.way]), 1)

    def set_clock_rate(self, clock_hz):
        self.device.automatic = False
        self.device.set_clock(clock_hz)

    def get_clock_rate(self):
        return self.device.clock_hz

    def set_center_freq(self, request, chan):
        self._channel(chan)["tune"] = request

    def get_center_freq(self, chan):
        centre_hz, lo_offset_hz = (*self._channel(chan)["tune"], 0)[:2]
        shift_hz = np.clip(lo_offset_hz, -self.device.clock_hz / 2, self.device.clock_hz / 2)
        return min(centre_hz + lo_offset_hz, 2.2e9 if self._is_narrow(chan) else 6e9) - shift_hz

    def get_bandwidth_range(self, chan):
        return SimpleNamespace(start=lambda: 200e3, stop=lambda: 56e6)

    def set_bandwidth(self, bandwidth, chan):
        self._channel(chan)["bandwidth"] = bandwidth

    def get_bandwidth(self, chan):
        return self._channel(chan)["bandwidth"]

    def get_gain_range(self, chan):
        most = 31.5 if self._is_narrow(chan) else 76.0
        return SimpleNamespace(start=lambda: 0.0, stop=lambda: most)

    def set_gain(self, gain, chan):
        self._channel(chan)["gain"] = min(gain, self.get_gain_range(chan).stop())

    def get_gain(self, chan):
        return self._channel(chan)["gain"]

    def get_antennas(self, chan):
        return ["TX/RX"] if self.way == "tx" else ["TX/RX", "RX2"]

    def set_antenna(self, name, chan):
        assert name in self.get_antennas(chan)
        self._channel(chan)["antenna"] = name

    def get_time_now(self):
        return SimpleNamespace(get_real_secs=lambda: NOW_S)


class Sink(Settings, gr.sync_block):
    """Notes every tag. Its arguments with no value are events to report with the first samples."""

    def __init__(self, device, stream, length_tag):
        gr.sync_block.__init__(self, "usrp_sink", [np.complex64], None)
        self._open(device, stream, "tx")
        self.seen = device.seen
        self.seen["length_tag"] = length_tag
        self.events = [event for event, value in device.args.items() if event and not value]
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.bursts, self.finished = [], 0  # where each begins and ends, and how many have left
        Path("air.cf32").write_bytes(b"")

    def work(self, inputs, _):
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            if str(tag.key) == "tx_time":
                assert pmt.is_tuple(tag.value) and pmt.is_uint64(pmt.tuple_ref(tag.value, 0))
            if str(tag.key) == self.seen["length_tag"]:
                self.bursts.append((tag.offset, tag.offset + pmt.to_long(tag.value)))
            self.seen["tags"].append([tag.offset, str(tag.key), pmt.to_python(tag.value)])
        while self.events:
            events = pmt.list1(pmt.intern(self.events.pop()))
            value = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), events)
            message = pmt.cons(pmt.intern("uhd_async_msg"), value)
            self.message_port_pub(pmt.intern("async_msgs"), message)
        sent, first = np.zeros_like(inputs[0]), self.nitems_read(0)
        for start, stop in self.bursts[self.finished :]:
            part = slice(max(start + WAKING_LEN - first, 0), max(stop - DUC_LEN - first, 0))
            sent[part] = inputs[0][part]
        with open("air.cf32", "ab") as air:
            air.write(sent.tobytes())
        for start, stop in self.bursts[self.finished :]:
            if stop <= first + len(sent):
                self._finish(start, stop)
        return len(sent)

    def _finish(self, start, stop):
        if "live" in self.device.args:  # renamed, so that nobody reads a part of it
            np.fromfile("air.cf32", np.complex64, stop - start, offset=8 * start).tofile("burst")
            Path("burst").rename(self._live_burst(self.finished))
        self.finished += 1


class Source(Settings, gr.sync_block):
    """Tags every channel's rx_time at the start, after a retune at 5000, and after each loss."""

    def __init__(self, device, stream):
        gr.sync_block.__init__(self, "usrp_source", None, [np.complex64] * len(stream["channels"]))
        self._open(device, stream, "rx")
        self.is_live = "live" in device.args
        self.air = np.fromfile("air.cf32", np.complex64, 0 if self.is_live else -1)
        self.position = self.bursts = 0
        self.losses = {0: 0, 5000: 0} | ({20_000: 777, 50_000: 1} if "lossy" in device.args else {})

    def work(self, _, outputs):
        rate, count = self.get_samp_rate(), len(outputs[0])
        if self.position in self.losses:
            lost = self.losses.pop(self.position)
            self.position, self.air = self.position + lost, self.air[lost:]
            seconds, fraction = divmod(NOW_S % 1 + self.position / rate, 1)
            stamp = pmt.make_tuple(
                pmt.from_uint64(int(NOW_S) + int(seconds)), pmt.from_double(fraction)
            )
            for chan in range(len(outputs)):
                self.add_item_tag(chan, self.nitems_written(0), pmt.intern("rx_time"), stamp)
        if self.is_live:
            count = min(count, round(0.01 * rate))
            time.sleep(max(self.began + (self.position + count) / rate - time.monotonic(), 0))
            while len(self.air) < count and (path := self._live_burst(self.bursts)).exists():
                self.air = np.r_[self.air, np.fromfile(path, np.complex64)]
                self.bursts += 1
        count = min([count, *(start - self.position for start in self.losses)])
        samples, self.air = self.air[:count], self.air[count:]
        for chan, out in enumerate(outputs):  # only the last hears anything, and only if tuned
            hears = chan == len(outputs) - 1 and "tune" in self._channel(chan)
            out[:count] = hears * np.pad(samples, (0, count - len(samples)))
        self.position += count
        return count


def run_with(command):
    """Call a function while the stand-in is gnuradio.uhd. Return its result, and what was seen."""
    devices = {}

    def device(text):
        return devices.setdefault(text, Device(text))

    uhd, real = ModuleType("gnuradio.uhd"), sys.modules.get("gnuradio.uhd")
    uhd.usrp_sink = lambda text, stream, length_tag: Sink(device(text), stream, length_tag)
    uhd.usrp_source = lambda text, stream: Source(device(text), stream)
    uhd.stream_args, uhd.tune_request = dict, lambda *arguments: arguments
    gnuradio.uhd = sys.modules["gnuradio.uhd"] = uhd
    try:
        result = command()
    finally:
        del gnuradio.uhd, sys.modules["gnuradio.uhd"]
        if real:
            gnuradio.uhd = sys.modules["gnuradio.uhd"] = real
    return result, json.dumps(next((one.seen for one in devices.values()), {"tags": []}))


if __name__ == "__main__":
    from gnuradio.ncontinuous._cli import main

    status, seen = run_with(main)
    Path("usrp.json").write_text(seen)
    sys.exit(status)
