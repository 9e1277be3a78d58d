# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, through UHD, SoapySDR and IIO."""

from .iio import open_iio
from .radio import Radio, Signal, Tuning
from .soapy import open_soapy
from .uhd import open_uhd

__all__ = ["Radio", "Signal", "Tuning", "open_radio"]


def open_radio(tuning: Tuning, signal: Signal, transmit: bool) -> Radio:
    """Open and tune one direction of a radio, or raise ValueError."""
    openers = {"uhd": open_uhd, "soapy": open_soapy, "iio": open_iio}
    return openers[tuning.api](tuning, signal, transmit)
