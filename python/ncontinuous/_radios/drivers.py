# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of each driver, beyond what it says of itself."""

import math
from dataclasses import dataclass

import numpy as np

from .._types import ComplexArray

Range = tuple[float, float]


@dataclass(frozen=True)
class Dac:
    """Its bits, and what its driver multiplies floats by if that is not 2 ** (bits - 1)."""

    bits: int
    full_scale: float | None = None

    def rounded(self, samples: ComplexArray) -> ComplexArray:
        """Round I and Q, and clip them at a full scale of 1."""
        steps = 2 ** (self.bits - 1)
        parts = np.rint(samples.astype(complex).view(float) * steps).clip(-steps, steps - 1)
        return np.asarray((parts / steps).view(complex))


FLOAT_DAC = Dac(24)  # a radio clips floats at full scale too


@dataclass(frozen=True)
class Driver:
    """A driver's habits. The defaults are for one of which nothing is known.

    Attributes:
        module: the end of the name of its Debian package, where there is one.
        own_setting: a setting that only it has, by which it is known where it is not named.
        good_rates: the sample rates at which the radio works well.
        bad_rate: what happens at the others.
        frequencies_hz: its true range, where it claims a wider one.
        queue_len: the most samples that it holds on their way out, and drops when it is stopped.
        write_len: its sink takes only whole buffers of so many samples.
        tail_len: zeros that a burst needs before its end, for the filters that follow to empty.
        dac: the steps that samples are rounded to.
        sends_int8: it truncates floats to 8 bits, so it is better given the integers.
        rx_gain_steps: the steps in dB of a coarse and a fine stage. It hides that they round down.
        unreported: the faults that never reach us. gr-soapy looks only at what a stream returns.
        one_channel: why it cannot give several receive channels, though it has them.
    """

    module: str | None = None
    own_setting: str | None = None
    good_rates: Range = (0, math.inf)
    bad_rate: str = ""
    frequencies_hz: Range | None = None
    queue_len: int = 0
    write_len: int = 1
    tail_len: int = 0
    dac: Dac | None = None
    half_duplex: bool = False
    sends_int8: bool = False
    rx_gain_steps: dict[str, int] | None = None
    unreported: tuple[str, ...] = ()
    one_channel: str = ""


UNKNOWN = Driver()
UHD = Driver(tail_len=72, dac=Dac(16, 32767))  # 64 for the DUC, and a predistorter's memory
_BOTH = ("underflows", "overflows")
PLUTO = Driver(dac=Dac(12), unreported=(*_BOTH, "stream_errors"))
SOAPY_DRIVERS = {
    "hackrf": Driver(
        "hackrf",
        own_setting="bias_tx",
        good_rates=(8e6, 20e6),
        bad_rate="below 8 MS/s a HackRF's filter lets images through",
        frequencies_hz=(1e6, 6e9),
        queue_len=(15 + 4) << 17,  # SoapyHackRF's buffers, and libhackrf's transfers
        dac=Dac(8),
        half_duplex=True,
        sends_int8=True,
        rx_gain_steps={"LNA": 8, "VGA": 2},
        unreported=("underflows",),
    ),
    "rtlsdr": Driver(
        "rtlsdr",
        own_setting="direct_samp",
        good_rates=(0, 2.4e6),
        bad_rate="above 2.4 MS/s an RTL-SDR may lose samples",
    ),
    "lime": Driver("lms7", unreported=_BOTH),
    "bladerf": Driver("bladerf", dac=Dac(12), unreported=_BOTH),
    "plutosdr": Driver(unreported=_BOTH),
    "uhd": Driver(
        "uhd",
        unreported=("underflows",),
        one_channel="gr-soapy gives them no common start time: use --uhd in place of --soapy",
    ),
    "miri": Driver("mirisdr"),
    **{
        name: Driver(name)
        for name in ("airspy", "audio", "osmosdr", "redpitaya", "remote", "rfspace", "xtrx")
    },
}
