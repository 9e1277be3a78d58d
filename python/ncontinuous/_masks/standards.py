# SPDX-License-Identifier: GPL-3.0-or-later
"""The masks that have names. docs/masks.md says how far each is checked."""

import re

from .mask import Mask

_MHZ_AND_DB = {
    "802.11a": ((9, 11, 20, 30), (0, -20, -28, -40)),
    "802.11p-A": ((4.5, 5, 5.5, 10, 15), (0, -10, -20, -28, -40)),
    "802.11p-B": ((4.5, 5, 5.5, 10, 15), (0, -16, -20, -28, -40)),
    "802.11p-C": ((4.5, 5, 5.5, 10, 15), (0, -26, -32, -40, -50)),
    "802.11p-D": ((4.5, 5, 5.5, 10, 15), (0, -35, -45, -55, -65)),
}
# Against the total power, in 4 kHz.
_BROADCAST = {
    "DVB-T-critical": ((3.8, 4.2, 6, 12), (-32.8, -83, -95, -120)),
    "DAB-critical": ((0.77, 0.97, 1.75), (-26, -71, -106)),
    "DAB-non-critical": ((0.77, 0.97, 3), (-26, -56, -106)),
}
FCC_D = "FCC-90.210-D"
NAMES = (*_MHZ_AND_DB, FCC_D, *_BROADCAST)


def letters(name: str) -> str:
    """Return what stays of a name however it is typed."""
    return re.sub(r"ieee|class|mask|[\s_.:-]", "", name.lower())


def standard(name: str, power_dbm: float | None) -> Mask:
    """Return one of NAMES. Without a transmit power, a mask that depends on it is its strictest."""
    if name == FCC_D:
        slope = [(at, -7.27 * (at / 1e3 - 2.88)) for at in (5625, 12500)]
        far_db = 70 if power_dbm is None else min(max(50 + power_dbm - 30, 0), 70)
        return Mask(
            [(5625, 0), *slope, (12500, -far_db)], name, 100, against_power=True, peak_hold=True
        )
    offsets_mhz, levels = (_MHZ_AND_DB | _BROADCAST)[name]
    points = zip((round(1e6 * at) for at in offsets_mhz), levels, strict=True)
    return Mask(points, name, 4e3, against_power=True) if name in _BROADCAST else Mask(points, name)
