# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise floor of a recording, under which a mask cannot be judged."""

import math
from collections.abc import Sequence

import numpy as np

from .._levels import db
from .._types import FloatArray
from .._welch import averaged
from .bursts import Stretch
from .hold import Held, Hold, Kind

_LEAST_SEGMENTS = 6


def joined(files: Sequence[Held]) -> Stretch:
    """Return the segments of several files as one stretch."""
    return sum((one.whole for one in files[1:]), files[0].whole)


def of_gaps(hold: Hold, main: Sequence[Held]) -> FloatArray | None:
    """Return the spectrum of the commonest gaps: zeros if they are silent, None for no gaps."""
    loudest = max(one.whole.mean.sum() for one in main)
    gaps = [
        one
        for one in hold.held
        if one.kind is Kind.OTHER and one not in main and one.whole.mean.sum() < loudest
    ]
    alike = [[one for one in gaps if 0.5 <= one.level / it.level <= 2] for it in gaps if it.level]
    commonest = max(alike, key=lambda files: sum(one.whole.count for one in files), default=[])
    if sum(one.whole.count for one in commonest) < max(hold.silent, _LEAST_SEGMENTS):
        return np.zeros(main[0].when.size) if hold.silent >= _LEAST_SEGMENTS else None
    return joined(commonest).mean


def of_flat_stretch(hold: Hold, whole: Stretch) -> FloatArray | None:
    """Return the level of a long stretch of frequencies that is flat, if there is one.

    No signal's own skirts are so flat: plain OFDM's vary by 0.9 dB over such a share of the
    bins that it leaves empty.
    """
    analyzer, spectrum = hold.analyzer, whole.mean
    empty = ~analyzer.in_band(spectrum, hold.bin_looks(whole.count)).occupied
    outside = empty & ~analyzer.inside
    bins = max(outside.sum() / 32, 1)
    ranked = np.sort(db(averaged(spectrum, bins)[outside] + 1e-300))
    if not 16 <= (count := int(0.35 * empty.sum())) < ranked.size:
        return None
    spreads = ranked[count:] - ranked[:-count]
    looks = max(whole.count * hold.hop_s * bins * analyzer.step_hz, 1)
    if not spreads.min() < 0.35 + 10 / math.log(10) / math.sqrt(looks):
        return None
    return np.full(spectrum.size, 10 ** (ranked[spreads.argmin() + count // 2] / 10))
