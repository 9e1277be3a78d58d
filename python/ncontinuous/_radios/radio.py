# SPDX-License-Identifier: GPL-3.0-or-later
"""What radios have in common, whichever driver runs them."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._device_rate import Placement
from .._flowgraph import POLL_S
from .._numerology import Numerology
from .choice import choose_bandwidth, choose_rate, nearest_offered, reach_hz
from .drivers import UNKNOWN, Driver, Range

LENGTH_TAG = "packet_len"
_BUFFER_LEN = 1 << 20  # what a receiver can fall behind by before the radio overflows
_SAME_RATE = 1e-7  # a synthesizer's rounding, far below any crystal's error
_SILENT_S, _STALL_S = 5.0, 3.0  # for a source to give nothing, and for a sink to take nothing
APIS = ("uhd", "soapy", "iio")


@dataclass(frozen=True)
class Tuning:
    """Which radio, and what the user asks of it. None leaves the choice to us, or to the device.

    Attributes:
        frequency_hz: the signal's centre.
        lo_offset_hz: how far the oscillator lies above the centre of the radio's stream.
        ppm: by how much the radio's crystal runs fast.
    """

    api: str
    device_args: str
    frequency_hz: float
    gain_db: float | None = None
    antenna: str | None = None
    bandwidth_hz: float | None = None
    lo_offset_hz: float = 0.0
    ppm: float = 0.0

    def __post_init__(self) -> None:
        if self.api not in APIS:
            raise ValueError(f"the radio must be one of {', '.join(APIS)}, not {self.api!r}")
        if not 0 < self.frequency_hz < math.inf:
            raise ValueError(f"a radio needs its frequency in Hz, not {self.frequency_hz}")
        if not abs(self.ppm) <= 1000:
            raise ValueError(f"ppm must be -1000 to 1000, not {self.ppm}")

    @property
    def arguments(self) -> dict[str, str]:
        """The keys and values in device_args."""
        pairs = (part.partition("=") for part in self.device_args.split(","))
        return {key.strip(): value.strip() for key, _, value in pairs}


class Signal(NamedTuple):
    """What a radio's stream must hold, offset_hz above its centre. It may choose the rate.

    The analog filter passes `margin` of the signal's width on each side of it.
    """

    grid: Numerology
    device_rate: float | None
    offset_hz: float
    margin: float = 0.25
    channels: int = 1


class Radio(ABC):
    """One direction of an open radio, tuned to a signal.

    Attributes:
        block: the GNU Radio sink or source, which carries the device's own stream.
        takes_bursts: the sink reads the bursts' tags, where others take one plain stream.
        placement: that stream's true rate, and the signal's centre above its own.
        nominal_rate: the rate that the device says it has, by its own crystal.
        frequency_hz, gain_db, bandwidth_hz: what the device really does. None is unknown.
        lo_in_software: the driver could not move its oscillator alone, so the offset includes that.
        warnings: what is doubtful in these settings.
        faults: counts of what went wrong while streaming, by name.
        failure: why the stream ended, or never began.
        offered, timed_until: samples given to the sink, and when its last timed burst ends.
    """

    block: Any
    driver: Driver = UNKNOWN
    takes_bursts = False
    offered, timed_until = 0, 0.0

    def __init__(self, tuning: Tuning, signal: Signal, transmit: bool) -> None:
        """Tune the block, which a subclass has opened."""
        self.transmit, self.tuning, self.signal = transmit, tuning, signal
        names = ("underflows", "late_bursts", "stream_errors") if transmit else ("overflows",)
        self.faults = dict.fromkeys(names, 0)
        self.warnings: list[str] = []
        self.failure: str | None = None
        self._samples_seen = self._silent_polls = 0

        self.lo_in_software = False
        if not self._place_signal(signal.offset_hz, tuning.lo_offset_hz):
            self.lo_in_software = True
            self._place_signal(signal.offset_hz - tuning.lo_offset_hz, 0)
        self._judge_rate()
        self.bandwidth_hz = self._fit_filter()
        for channel in range(signal.channels):
            self._check_front_end(channel)
        self.gain_db = self._on_all(self._set_front_end, tuning.antenna, tuning.gain_db)

    def _on_all(self, setter: Callable[..., float], *values: Any) -> float:
        """Set every channel alike, and return what the first made of it."""
        return [setter(channel, *values) for channel in range(self.signal.channels)][0]  # noqa: RUF015

    def _place_signal(self, offset_hz: float, lo_offset_hz: float) -> bool:
        """Set rate and frequency. Tell whether the driver could move the oscillator as asked."""
        tuning, (grid, asked, *_) = self.tuning, self.signal
        if asked is None:
            rate = choose_rate(grid, offset_hz, self._rates(), self.driver.good_rates)
        else:
            rate = nearest_offered("sample rate", "S/s", self._rates(), asked)
        self._set_rate(rate)
        self._asked_rate, self.nominal_rate = asked or rate, self._rate()
        rate = self.nominal_rate * (crystal := 1 + tuning.ppm * 1e-6)
        is_direct = abs(rate / grid.samp_rate - 1) < _SAME_RATE
        self.placement = Placement(grid, grid.samp_rate if is_direct else rate, offset_hz)
        self.placement.check()

        centre_hz = (tuning.frequency_hz - offset_hz) / crystal
        if ranges := self._frequencies():
            nearest_offered("frequency", "Hz", ranges, centre_hz)
        self._tuned_to = centre_hz, lo_offset_hz
        # Each channel may have a front end of its own, with its own range. The worst counts.
        tuned = [self._tune(channel, *self._tuned_to) for channel in range(self.signal.channels)]
        worst_hz = max(tuned, key=lambda hz: (math.isnan(hz), abs(hz - centre_hz)))
        self.frequency_hz = worst_hz * crystal + offset_hz
        if abs(self.frequency_hz - tuning.frequency_hz) <= grid.samp_rate / 100:
            return True
        if lo_offset_hz:
            return False
        # The driver clipped it to its range, and that is someone else's band.
        raise ValueError(
            f"it tunes to {self.frequency_hz:.10g} Hz, not {tuning.frequency_hz:.10g} Hz"
        )

    def _judge_rate(self) -> None:
        if abs(self.nominal_rate / self._asked_rate - 1) > _SAME_RATE:
            self.warnings.append(
                f"the radio changed the sample rate from {self._asked_rate:.10g} "
                f"to {self.nominal_rate:.10g} S/s"
            )
        low, high = self.driver.good_rates
        if not low <= round(self.nominal_rate, -1) <= high:
            self.warnings.append(self.driver.bad_rate)

    def _fit_filter(self) -> float | None:
        tuning, signal, offered = self.tuning, self.signal, self._bandwidths()
        from_lo_hz = signal.offset_hz - tuning.lo_offset_hz
        if not offered and tuning.bandwidth_hz is not None:
            raise ValueError("its driver has no bandwidth to set")
        if not offered:
            return None
        if tuning.bandwidth_hz is None:
            widest_hz = self.nominal_rate + 2 * abs(self.placement.offset_hz - from_lo_hz)
            wanted = choose_bandwidth(signal.grid, from_lo_hz, widest_hz, signal.margin, offered)
        else:
            wanted = nearest_offered("bandwidth", "Hz", offered, tuning.bandwidth_hz)
        actual, needed = (
            self._on_all(self._set_bandwidth, wanted),
            2 * reach_hz(signal.grid, from_lo_hz),
        )
        if actual < needed:
            self.warnings.append(
                f"a bandwidth of {actual / 1e6:.4g} MHz cuts into the signal, "
                f"which needs {needed / 1e6:.4g} MHz"
            )
        return actual

    def _check_front_end(self, channel: int) -> None:
        """Refuse what a driver would silently clip or ignore."""
        antenna, antennas = self.tuning.antenna, self._antennas(channel)
        if antenna is not None and antenna not in antennas:
            choice = f"choose {', '.join(antennas)}" if antennas else "there is no choice"
            raise ValueError(f"it has no antenna {antenna!r}: {choice}")
        if self.tuning.gain_db is not None:
            nearest_offered("gain", "dB", [self._gains(channel)], self.tuning.gain_db)

    def retune(self) -> None:
        """Take back an oscillator, a filter and an amplifier that the other direction has set."""
        self._on_all(self._tune, *self._tuned_to)
        if self.bandwidth_hz is not None:
            self._on_all(self._set_bandwidth, self.bandwidth_hz)
        asked_db = self.tuning.gain_db
        self._on_all(self._set_front_end, None, self.gain_db if asked_db is None else asked_db)

    def connect(self, parent: Any, other: Any) -> None:
        """Connect its block to another, within a hierarchical one."""
        if self.transmit:
            parent.connect(other, self.block)
        else:
            for channel in range(self.signal.channels):
                self.block.set_min_output_buffer(channel, _BUFFER_LEN)
            parent.connect(self.block, other)

    def attended(self) -> AbstractContextManager[None]:
        """Count the faults that its driver only prints. They are all counted once this ends."""
        return nullcontext()

    def require_rate(self) -> None:
        """Raise ValueError if opening the other direction has moved a clock that both share."""
        if abs((rate := self._rate()) / self.nominal_rate - 1) > _SAME_RATE:
            raise ValueError(
                f"the radio has one clock for both directions, and cannot run at both "
                f"{self.nominal_rate:.10g} and {rate:.10g} S/s: give --device-rate"
            )

    def check(self, started: bool) -> str | None:
        """Return its failure, if any. To be called every POLL_S."""
        if started:
            seen = (self.block.nitems_read if self.transmit else self.block.nitems_written)(0)
            is_idle = self.offered - seen < self.driver.write_len
            rests = self.transmit and (is_idle or time.monotonic() < self.timed_until)
            # Polls are counted, not seconds, so that a process that was suspended blames no radio.
            self._silent_polls = (
                0 if rests or seen != self._samples_seen else self._silent_polls + 1
            )
            self._samples_seen = seen
            verb, limit_s = ("taken", _STALL_S) if self.transmit else ("given", _SILENT_S)
            if self._silent_polls * POLL_S > limit_s:
                self.failure = f"the radio has {verb} no samples for {limit_s:g} s"
        return self.failure

    def counts(self) -> dict[str, int | None]:
        """Return its faults, with None for those that its driver would not have told of."""
        hidden = self.driver.unreported
        return {name: n if n or name not in hidden else None for name, n in self.faults.items()}

    def now(self) -> float:
        """Return the device's time in seconds, where bursts can be timed."""
        raise NotImplementedError

    # What each kind of driver provides. A setter returns what the device made of the value.

    def _frequencies(self) -> Sequence[Range]:
        return []  # for a driver that tells the truth of where it has tuned to

    def _antennas(self, channel: int) -> Sequence[str]:
        return []

    @abstractmethod
    def _rates(self) -> Sequence[Range]: ...
    @abstractmethod
    def _bandwidths(self) -> Sequence[Range]: ...
    @abstractmethod
    def _gains(self, channel: int) -> Range: ...
    @abstractmethod
    def _set_rate(self, rate: float) -> None: ...
    @abstractmethod
    def _rate(self) -> float: ...
    @abstractmethod
    def _tune(self, channel: int, centre_hz: float, lo_offset_hz: float) -> float:
        """Return NaN if the oscillator cannot be moved from the stream's centre."""

    @abstractmethod
    def _set_bandwidth(self, channel: int, bandwidth_hz: float) -> float: ...
    @abstractmethod
    def _set_front_end(self, channel: int, antenna: str | None, gain_db: float | None) -> float: ...


@contextmanager
def setting_up(driver: str, device_args: str, advice: dict[str, str]) -> Iterator[None]:
    """Turn whatever a driver raises into a ValueError that names the radio.

    Args:
        advice: what to add to a cause that holds one of the keys.
    """
    try:
        yield
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no {driver} support: {error}") from None
    except (RuntimeError, ValueError, LookupError) as error:
        cause = " ".join(str(error).split())
        cause += next((f". {text}" for sign, text in advice.items() if sign in cause), "")
        raise ValueError(f"cannot use the {driver} radio {device_args!r}: {cause}") from None
