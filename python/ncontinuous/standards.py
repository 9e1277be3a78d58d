# SPDX-License-Identifier: GPL-3.0-or-later
"""Cleans and measures DVB-T, DVB-T2, DAB, LTE, NR and 802.11a, as `--standard` does."""

from collections.abc import Callable

import numpy as np

from ._inspection.source import Source, opened
from ._standards.emissions import Emissions
from ._standards.stream import Report, StandardStream, rate_of
from ._standards.table import NAMES
from ._types import ComplexArray

__all__ = ["NAMES", "Emissions", "Report", "inspect", "smooth"]


def smooth(
    standard: str,
    source: Source,
    samp_rate: float | None = None,
    channel_width_hz: float | None = None,
) -> tuple[ComplexArray, Report]:
    """Return as many samples, in the same places, and what was measured before and after.

    Args:
        standard: one of NAMES.
        source: an array of samples, or the path of a recording.
        samp_rate: by default the recording's, or else the standard's own if it has just one.
        channel_width_hz: by default it is found from the carriers in use.

    Raises:
        ValueError: with what was found, if the signal is not that standard's.
    """
    with opened(source) as recording:
        stream = StandardStream(standard, rate_of(recording, standard, samp_rate), channel_width_hz)
        parts = [part for block in recording.blocks() for part in stream.process(block)]
    return np.concatenate(parts + stream.finish()), stream.report()


def inspect(
    standard: str,
    source: Source,
    samp_rate: float | None = None,
    channel_width_hz: float | None = None,
    progress: Callable[[int], object] = lambda _: None,
) -> Report:
    """Measure a signal and change nothing, so that `after` is `before`. See smooth().

    Args:
        progress: is told the number of samples in each block that is read.
    """
    with opened(source) as recording:
        rate = rate_of(recording, standard, samp_rate)
        stream = StandardStream(standard, rate, channel_width_hz, cleans=False)
        for block in recording.blocks():
            stream.process(block)
            progress(block.size)
    stream.finish()
    return stream.report()
