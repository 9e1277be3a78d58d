# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses how to clean a signal, by trying the cheapest way first on its opening."""

import math
from collections.abc import Iterator

import numpy as np

from .._types import ComplexArray, Rounding
from .boundary import design
from .cleaner import Cleaner, Plan
from .emissions import EmissionMeter, Emissions
from .evm import EvmMeter
from .layout import Layout

CARRIER_DBR = -10
"""A level beyond the edge that is no leakage, but carriers that cleaning would cut off."""
# In periods of the outer carrier: a plain step, a sender's window, and a resampler's ringing.
_BLURS = (0, 2, 12)
_RESERVE_DB = 3  # of the level, for the rest of the stream
_WORTH_DB = 3  # what a costlier way must gain where none meets the limits


def _plans(layout: Layout) -> Iterator[Plan]:
    for periods in _BLURS:
        if smoother := design(layout, round(periods / layout.band)):
            yield Plan(smoother, filters=True)
    if layout.holds_edge:
        yield Plan(filters=True)


def _emissions(layout: Layout, samples: ComplexArray) -> Emissions:
    meter = EmissionMeter(layout)
    meter.add(samples)
    return meter.result()


def choose(layout: Layout, trial: ComplexArray, rounded: Rounding) -> Plan:
    """Return the first plan that meets the standard's limits, or else the one that comes nearest.

    Args:
        rounded: what the output's format makes of samples.
    """
    standard, before = layout.mode.standard, _emissions(layout, rounded(trial))
    best, least_miss_db = Plan(), before.highest_dbr + _RESERVE_DB - standard.limit_dbr
    if least_miss_db <= 0 or before.highest_dbr > CARRIER_DBR:
        return best
    for plan in _plans(layout):
        cleaner = Cleaner(layout, plan, (evm := EvmMeter(layout)).add)
        out = np.concatenate(cleaner.process(trial, ended=True))
        after, added_db = _emissions(layout, rounded(out)), evm.worst_db()[2]
        if plan.smoother and 2 * cleaner.totals().smoothed < cleaner.totals().symbols:
            continue  # the filter did the work
        if after.aclr_db < before.aclr_db - 0.1 or after.mask_margin_db < before.mask_margin_db - 1:
            continue
        evm_miss_db = -math.inf if math.isnan(added_db) else added_db - standard.evm_limit_db
        if evm_miss_db > 0 and not layout.holds_edge:
            continue  # no limit on the level asks for that price
        miss_db = max(after.highest_dbr + _RESERVE_DB - standard.limit_dbr, evm_miss_db)
        if miss_db <= 0:
            return plan
        if miss_db < least_miss_db - _WORTH_DB:
            best, least_miss_db = plan, miss_db
    return best
