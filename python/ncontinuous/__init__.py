# SPDX-License-Identifier: GPL-3.0-or-later
"""Low-interference N-continuous OFDM for GNU Radio."""

from . import design
from ._native import cp_sync, modulator, smooth_adder
from ._numerology import Numerology
from ._smoother import Smoother

__all__ = [
    "Numerology",
    "Smoother",
    "cp_sync",
    "design",
    "modulator",
    "smooth_adder",
]
