# SPDX-License-Identifier: GPL-3.0-or-later
"""What a smoother does to spectrum and error rate, for any grid and any smoother.

Carriers are taken to hold independent data of unit power. Every function but psd and
cp_correlation also takes a baseline in the smoother's place.
"""

from ._ber import ber
from ._correlation import cp_correlation
from ._costs import effective_ebn0_db, multiplications
from ._interference import interference, interference_db, sinr_db, window_sinr_db
from ._meter import Meter
from ._spectrum import Spectrum, psd

__all__ = [
    "Meter",
    "Spectrum",
    "ber",
    "cp_correlation",
    "effective_ebn0_db",
    "interference",
    "interference_db",
    "multiplications",
    "psd",
    "sinr_db",
    "window_sinr_db",
]
