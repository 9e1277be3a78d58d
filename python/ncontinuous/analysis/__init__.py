# SPDX-License-Identifier: GPL-3.0-or-later
"""What a smoother does to spectrum and error rate, for any grid and any smoother.

Carriers are taken to hold independent data of unit power.
"""

from ._interference import interference, interference_db
from ._meter import Meter
from ._spectrum import Spectrum, psd

__all__ = ["Meter", "Spectrum", "interference", "interference_db", "psd"]
