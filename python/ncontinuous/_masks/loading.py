# SPDX-License-Identifier: GPL-3.0-or-later
"""A mask from a name or a file."""

import math
import os
from collections.abc import Callable
from dataclasses import replace

from .._atomic import input_path
from .mask import Mask
from .mask_file import Reading, read_mask
from .standards import FCC_D, NAMES, letters, standard

REFERENCES = ("psd", "power")


def _check(reading: Reading) -> None:
    for name in ("bandwidth_hz", "channel_width_hz"):
        if (value := getattr(reading, name)) is not None and not 0 < value < math.inf:
            raise ValueError(f"{name} must be above 0, not {value:g}")
    if reading.power_dbm is not None and not abs(reading.power_dbm) <= 150:
        raise ValueError(f"the transmit power must be within ±150 dBm, not {reading.power_dbm:g}")
    if reading.reference not in (None, *REFERENCES):
        raise ValueError(f"the reference must be psd or power, not {reading.reference!r}")


def load_mask(source: str, reading: Reading, warn: Callable[[str], None]) -> Mask:
    """Return the mask in the file of that name, or else the standard's."""
    _check(reading)
    names = [name for name in NAMES if letters(name).startswith(letters(source) or "?")]
    if os.path.exists(path := input_path(source)) and not (names and os.path.isdir(path)):
        return read_mask(path, reading, warn)
    if not names:
        raise ValueError(
            f"{source}: No such file, and no mask's name: those are {', '.join(NAMES)}"
        )
    if letters(names[0]) != letters(source):
        raise ValueError(f"the mask {source!r} is not a whole name: choose {', '.join(names)}")
    if reading.column or reading.unit or reading.reference:
        raise ValueError(f"{names[0]} is a name: a column, a unit or a reference is for a file")
    if reading.power_dbm is not None and names[0] != FCC_D:
        warn(f"{names[0]} does not depend on the transmit power")
    if reading.channel_width_hz is not None:
        warn(f"{names[0]} does not depend on the channel's width")
    mask = standard(names[0], reading.power_dbm)
    if mask.against_power and reading.bandwidth_hz not in (None, mask.bandwidth_hz):
        raise ValueError(f"{mask.name} is in {mask.bandwidth_hz} Hz, not {reading.bandwidth_hz}")
    return replace(mask, bandwidth_hz=reading.bandwidth_hz or mask.bandwidth_hz)
