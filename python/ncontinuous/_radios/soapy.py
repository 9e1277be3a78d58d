# SPDX-License-Identifier: GPL-3.0-or-later
"""Any radio with a SoapySDR driver, through gr-soapy.

The sink gets the bursts as one stream, since its length-tag mode (in 3.10.5) cannot be trusted:
it starts from a count that is never initialized, and discards burst after burst once a driver
has refused the first write of one.

The stream is opened only by the flowgraph. To try it out first would hang an RTL-SDR, whose
library ignores a stop that comes too soon after the start.
"""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from .drivers import SOAPY_DRIVERS, UNKNOWN, Range
from .marks import reading_marks
from .radio import Radio, Signal, Tuning, setting_up

_PLUG_IT_IN = "Is it plugged in, free of other programs, and open to this user?"


def _pairs(ranges: Any) -> list[Range]:
    return [(part.minimum(), part.maximum()) for part in ranges if part.maximum() > 0]


class _SoapyRadio(Radio):
    def __init__(self, tuning: Tuning, signal: Signal, transmit: bool) -> None:
        self._device_args, self.transmit = tuning.device_args, transmit
        self._channels, arguments = signal.channels, tuning.arguments
        name = arguments.get("remote:driver") or arguments.get("driver", "")
        self.driver = SOAPY_DRIVERS.get(name.lower(), UNKNOWN)
        if signal.channels > 1 and self.driver.one_channel:
            raise ValueError(
                f"it cannot use {signal.channels} antennas, since {self.driver.one_channel}"
            )
        self._open()
        # The arguments need not name the driver, or may name only a way to reach it.
        settings = {info.key for info in self.block.get_setting_info()}
        for driver in SOAPY_DRIVERS.values():
            if driver.own_setting in settings and driver is not self.driver:
                self.driver = driver
                self._open()
        super().__init__(tuning, signal, transmit)

    def attended(self) -> AbstractContextManager[None]:
        return reading_marks(self)

    def _open(self, tune_args: str = "") -> None:
        """Make the block, anew if need be: gr-soapy takes these arguments only here."""
        from gnuradio import soapy

        count, make = self._channels, soapy.sink if self.transmit else soapy.source
        kind = "sc8" if self.transmit and self.driver.sends_int8 else "fc32"
        # While the old block lives, SoapySDR hands out the same device, with its settings.
        self.block = make(self._device_args, kind, count, "", "", [tune_args] * count, [""] * count)
        self._tune_args = tune_args

    def _rates(self) -> Sequence[Range]:
        return _pairs(self.block.get_sample_rate_range(0)) or [(0, math.inf)]

    def _frequencies(self) -> Sequence[Range]:
        if self.tuning.arguments.get("direct_samp", "0") != "0":
            return []  # an RTL-SDR's tuner is bypassed, and its range with it
        known = self.driver.frequencies_hz
        return [known] if known else _pairs(self.block.get_frequency_range(0))

    def _bandwidths(self) -> Sequence[Range]:
        return _pairs(self.block.get_bandwidth_range(0))

    def _gains(self, channel: int) -> Range:
        gains = self.block.get_gain_range(channel)
        return gains.minimum(), gains.maximum()

    def _antennas(self, channel: int) -> Sequence[str]:
        return list(self.block.list_antennas(channel))

    def _set_rate(self, rate: float) -> None:
        for channel in range(self._channels):
            self.block.set_sample_rate(channel, rate)

    def _rate(self) -> float:
        return float(self.block.get_sample_rate(0))

    def _tune(self, channel: int, centre_hz: float, lo_offset_hz: float) -> float:
        stages = self.block.list_frequencies(channel)
        known_args = [info.key for info in self.block.get_frequency_args_info(channel)]
        if lo_offset_hz and not ("OFFSET" in known_args and "RF" in stages):
            return math.nan
        if (tune_args := f"OFFSET={lo_offset_hz}" if lo_offset_hz else "") != self._tune_args:
            self._open(tune_args)
        self.block.set_frequency(channel, centre_hz)
        if lo_offset_hz:  # which a driver may advertise, and then drop
            moved_hz = self.block.get_frequency(channel, "RF") - centre_hz
            if abs(moved_hz - lo_offset_hz) > abs(lo_offset_hz) / 4:
                return math.nan
        return float(self.block.get_frequency(channel))

    def _set_bandwidth(self, channel: int, bandwidth_hz: float) -> float:
        self.block.set_bandwidth(channel, bandwidth_hz)
        return float(self.block.get_bandwidth(channel))

    def _set_front_end(self, channel: int, antenna: str | None, gain_db: float | None) -> float:
        block = self.block
        if antenna is not None:
            block.set_antenna(channel, antenna)
        if gain_db is not None:
            if block.has_gain_mode(channel):
                block.set_gain_mode(channel, False)
            block.set_gain(channel, gain_db)
            if self.driver.rx_gain_steps and not self.transmit:
                self._step_gains(channel, self.driver.rx_gain_steps)
        return float(block.get_gain(channel))

    def _step_gains(self, channel: int, steps: dict[str, int]) -> None:
        """Share the gain of two stages out again, in the steps that they really have."""
        block, ((coarse, step), (fine, fine_step)) = self.block, steps.items()
        total_db = block.get_gain(channel, coarse) + block.get_gain(channel, fine)
        least = math.ceil((total_db - block.get_gain_range(channel, fine).maximum()) / step)
        coarse_db = step * max(least, block.get_gain(channel, coarse) // step)
        coarse_db = min(coarse_db, block.get_gain_range(channel, coarse).maximum())
        block.set_gain(channel, coarse, coarse_db)
        block.set_gain(channel, fine, (total_db - coarse_db) // fine_step * fine_step)


def _how_to_install(name: str) -> str:
    if name not in SOAPY_DRIVERS:
        return f"No driver {name!r} is installed. Common ones are {', '.join(SOAPY_DRIVERS)}"
    if module := SOAPY_DRIVERS[name].module:
        return f"Its driver is not installed: sudo apt install soapysdr0.8-module-{module}"
    return "A Pluto needs no such driver: use --iio ip:192.168.2.1 in place of --soapy"


def open_soapy(tuning: Tuning, signal: Signal, transmit: bool) -> Radio:
    """Open and tune a radio."""
    name = tuning.arguments.get("driver")
    advice = {
        "make() no match": _how_to_install(name or ""),
        "no driver specified": "Name the driver, as in driver=hackrf",
        "Only 0 channels": f"It cannot {'transmit' if transmit else 'receive'}",
        "channels": f"It has fewer than {signal.channels} receive channels",
        **dict.fromkeys(("device matches", "devices found", "open"), _PLUG_IT_IN),
    }
    with setting_up("SoapySDR", tuning.device_args, advice):
        return _SoapyRadio(tuning, signal, transmit)
