# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose and tune a radio, and what is reported of it."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from .._flowgraph import logs_to_stderr
from .._radios.radio import APIS, Radio, Tuning
from ._numbers import number
from ._output import note

_Chain = TypeVar("_Chain", bound=Any)
_RECORDING_ONLY = ("format", "iq_channel")
_RADIO_ONLY = ("gain", "antenna", "lo_offset", "bandwidth", "ppm", "antennas")
_SLOW_DOWN = "lower --device-rate, or --samp-rate at both ends"
_ADVICE = {
    "underflows": f"the radio ran out of samples: {_SLOW_DOWN}",
    "overflows": f"samples were lost: {_SLOW_DOWN}",
    "late_bursts": "bursts missed their time: raise --start-in or --interval",
    "stream_errors": "samples were lost on their way to the radio",
}


def add_radio_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the choice of radio and the tuning, and return their group."""
    group = parser.add_argument_group("radio, in place of a recording")
    group.add_argument("--uhd", metavar="ARGS", help='a USRP, as in type=b200, or "" for any')
    group.add_argument("--soapy", metavar="ARGS", help="a SoapySDR radio, as in driver=hackrf")
    group.add_argument("--iio", metavar="URI", help='a Pluto, as in ip:192.168.2.1, or "" for any')
    group.add_argument("--freq", type=number(above=0), metavar="HZ", help="the signal's centre")
    group.add_argument("--gain", type=number(), metavar="DB", help="(default: the device's)")
    group.add_argument("--antenna", metavar="NAME", help="(default: the device's)")
    group.add_argument(
        "--lo-offset", type=number(), metavar="HZ", help="move the LO's leakage out of the band"
    )
    group.add_argument(
        "--bandwidth",
        type=number(above=0),
        metavar="HZ",
        help="of the analog filter (default: one that fits the signal)",
    )
    group.add_argument(
        "--ppm", type=number(-1000, 1000), metavar="N", help="by how much its crystal runs fast"
    )
    return group


def tuning_from(args: argparse.Namespace, recording: str | None, name: str) -> Tuning | None:
    """Return the radio, unless the recording of that name was chosen in its place."""
    apis = [api for api in APIS if getattr(args, api) is not None]
    if (chosen := len(apis) + (recording is not None)) != 1:
        raise ValueError(f"give {'only ' * (chosen > 1)}one of {name}, --uhd, --soapy and --iio")
    if apis and args.freq is None:
        raise ValueError("a radio needs its frequency in Hz, as in --freq 2.45e9")
    for option in _RECORDING_ONLY if apis else _RADIO_ONLY:
        if getattr(args, option, None) is not None:
            kind = "a recording" if apis else "a radio"
            raise ValueError(f"--{option.replace('_', '-')} applies only to {kind}")
    front_end = args.gain, args.antenna, args.bandwidth, args.lo_offset or 0.0, args.ppm or 0.0
    return Tuning(apis[0], getattr(args, apis[0]), args.freq, *front_end) if apis else None


def _describe(radio: Radio) -> str:
    rate, grid_rate = radio.placement.device_rate, radio.placement.grid.samp_rate
    parts = [f"{radio.frequency_hz / 1e6:.9g} MHz", f"{rate / 1e6:.7g} MS/s"]
    if rate != grid_rate:
        parts[-1] += f" (resampled; the grid's is {grid_rate / 1e6:.7g})"
    if radio.bandwidth_hz is not None:
        parts.append(f"bandwidth {radio.bandwidth_hz / 1e6:.4g} MHz")
    parts.append(f"gain {radio.gain_db:g} dB")
    if radio.signal.channels > 1:
        parts.append(f"{radio.signal.channels} channels")
    tuning = radio.tuning
    if radio.signal.offset_hz:
        parts.append(f"offset {radio.signal.offset_hz / 1e6:g} MHz")
    if tuning.lo_offset_hz:
        where = "in software" if radio.lo_in_software else "by the driver"
        parts.append(f"LO offset {tuning.lo_offset_hz / 1e6:g} MHz ({where})")
    if tuning.ppm:
        parts.append(f"corrected for {tuning.ppm:g} ppm")
    return f"radio: {', '.join(parts)}"


@contextmanager
def opened(kind: Callable[[Any], _Chain], settings: Any) -> Iterator[_Chain]:
    """Make a Transmitter or a Receiver. Tell at once of its radio, and of its faults at the end."""
    if not settings.radio:
        yield kind(settings)
        return
    with logs_to_stderr():
        chain = kind(settings)
        radio = chain.radio
        for line in (_describe(radio), *radio.warnings):
            note(line)
        with radio.attended():
            yield chain
    if radio.failure:
        note(radio.failure)
    for name, count in radio.faults.items():
        if count:
            note(f"{name.replace('_', ' ')}: {count} ({_ADVICE[name]})")
    if (
        radio.counts().get("underflows", 0) is None and chain.sink.starved_s
    ):  # which only the clock has shown
        note(f"for {chain.sink.starved_s:.2g} s or more {_ADVICE['underflows']}")


def stream_result(chain: Any) -> dict[str, Any]:
    """Return the JSON keys of a Transmitter's or a Receiver's stream, and of its radio."""
    place, radio = chain.placement, chain.radio
    result = dict.fromkeys(("samp_rate", "device_rate"), place.device_rate)
    result |= {"grid_rate": place.grid.samp_rate, "offset_hz": place.offset_hz}
    if not radio:
        return result
    return result | {
        "frequency_hz": radio.frequency_hz,
        "lo_offset_hz": radio.tuning.lo_offset_hz,
        "bandwidth_hz": radio.bandwidth_hz,
        "gain_db": radio.gain_db,
        "ppm": radio.tuning.ppm,
        **radio.counts(),
    }
