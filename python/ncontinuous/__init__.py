# SPDX-License-Identifier: GPL-3.0-or-later
"""Low-interference N-continuous OFDM for GNU Radio."""

from . import design
from ._native import modulator, smooth_adder
from ._numerology import Numerology
from ._smoother import Smoother

__all__ = [
    "Numerology",
    "Smoother",
    "design",
    "modulator",
    "smooth_adder",
]
