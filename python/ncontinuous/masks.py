# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectral masks: by name, from a file or from points, and the check of a signal against one."""

import os
import warnings
from collections.abc import Iterator

from numpy.typing import ArrayLike

from ._masks.loading import load_mask
from ._masks.mask import Mask
from ._masks.mask_file import Reading
from ._masks.standards import NAMES
from ._masks.verdict import Verdict
from ._masks.verdict import check as _check

__all__ = ["NAMES", "Mask", "Verdict", "check", "load"]


def load(
    source: str | os.PathLike[str],
    *,
    column: str | None = None,
    unit: str | None = None,
    bandwidth_hz: float | None = None,
    reference: str | None = None,
    power_dbm: float | None = None,
    channel_width_hz: float | None = None,
) -> Mask:
    """Return the mask in a CSV file, or the one of NAMES.

    Args:
        column: a heading, words of one, or a count from 1, where the file holds several masks.
        unit: "Hz", "kHz" or "MHz", where the file names none.
        bandwidth_hz: the measurement bandwidth, where the file names none.
        reference: "psd" or "power", where the file does not show what its levels are against.
        power_dbm: the transmit power, for levels in dBm and a mask that depends on it.
        channel_width_hz: for offsets from the channel's edge, or in shares of the channel.

    Raises:
        ValueError: naming the line that is wrong, or what is missing.
    """
    reading = Reading(column, unit, bandwidth_hz, reference, power_dbm, channel_width_hz)
    return load_mask(os.fspath(source), reading, warnings.warn)


def check(
    mask: Mask | str,
    samples: ArrayLike | Iterator[ArrayLike],
    samp_rate: float,
    offset_hz: float = 0,
) -> Verdict:
    """Hold any signal against a mask. Bursts are judged while they are on, edges included.

    Args:
        mask: a Mask, or what load() takes.
        samples: an array, or an iterator of arrays, which are not kept.
        offset_hz: the signal's centre, above that of the samples.
    """
    return _check(mask if isinstance(mask, Mask) else load(mask), samples, samp_rate, offset_hz)
