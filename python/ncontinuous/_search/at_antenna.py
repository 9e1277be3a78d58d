# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a smoother and a level by the spectrum that leaves the hardware.

The exact search proposes smoothers with more and more margin, and the Hardware measures them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from .hardware import Emission, Hardware
from .obstacles import Obstacle, eased
from .search import Recipe, SmootherSearch, Trial

# What is sent later has other data and another length, so the search aims at this margin.
AIM_DB = 1.5
_RESERVES_DB = (AIM_DB, 3, 6, 10, 20)
_LOWEST_DB = -60
_MORE_EVM_DB = (-25, -20, -15)
_WIDE_ENOUGH = 8  # signal widths in the device's band, beyond which a higher rate gains little


def climb(margin_db: Callable[[float], float], start_db: float) -> float:
    """Return the highest level up to 0 that has the aimed margin, or else the one with the most.

    The margin must have one peak: noise lowers it on one side, and distortion on the other.
    """
    margin = cache(lambda tenths: margin_db(tenths / 10))
    at = math.floor(10 * start_db + 1e-6)
    for step in (30, 10, 3):
        while margin(at) < AIM_DB:
            near = (max(at - step, 10 * _LOWEST_DB), min(at + step, 0))
            if (up := next((x for x in near if margin(x) > margin(at) + 0.1), None)) is None:
                break
            at = up
    if margin(at) >= AIM_DB:
        failed = 1
        while failed - at > 1:
            middle = at + min((failed - at) // 2, 20 if at > -200 else 100)
            at, failed = (middle, failed) if margin(middle) >= AIM_DB else (at, middle)
    return at / 10


class AntennaSearch:
    """Searches some families, of which the first is plain OFDM, for one set of hardware."""

    def __init__(self, search: SmootherSearch, hardware: Hardware, families: Sequence[str]) -> None:
        self._search, self._hardware = search, hardware
        self._emissions: dict[tuple[Recipe, Hardware], Emission] = {}
        trials = (search.best(family, _RESERVES_DB[-1]) for family in families)
        self._strongest = {one.recipe.family: one for one in trials if one}
        self.cleanest = max(
            self._strongest.values(),
            key=lambda one: (min(one.margin_db, _RESERVES_DB[-1]), -one.recipe.length),
        )
        # A back-off or a level is the user's to give. Otherwise the level yields to the mask.
        usual = self._emit(self.cleanest)
        is_free = hardware.level_db is None and hardware.backoff_db is None
        if is_free and self.cleanest.passes and usual.margin_db < AIM_DB:
            self._hardware = replace(hardware, level_db=self._climb(usual))

    def _emit(self, trial: Trial, hardware: Hardware | None = None) -> Emission:
        if (key := (trial.recipe, hardware or self._hardware)) not in self._emissions:
            self._search.on_trial()
            found = key[1].emit(trial)
            self._emissions[key] = self._emissions[trial.recipe, found.hardware] = found
        return self._emissions[key]

    def _margin_db(self, trial: Trial, hardware: Hardware) -> float:
        try:
            return self._emit(trial, hardware).margin_db
        except ValueError:  # the level is too low for these bits and this budget
            return -math.inf

    def best(self, family: str) -> Emission | None:
        """Return the family's shortest with the aimed margin, or else the nearest to it."""
        if family not in self._strongest:
            return None
        tried = [self._emit(self._strongest[family])]
        if family != "none" and tried[0].margin_db > -3:  # a shorter one may have lower peaks
            for reserve_db in _RESERVES_DB[:-1]:
                if trial := self._search.best(family, reserve_db):
                    tried.append(self._emit(trial))
                if tried[-1].margin_db >= AIM_DB:
                    return tried[-1]
        return max(tried, key=lambda one: one.margin_db)

    def _at_level(self, chosen: Emission, level_db: float) -> float:
        """Return the margin at another level, with the radio's gain left as it is."""
        backoff_db = chosen.hardware.backoff_db
        if backoff_db is not None:
            backoff_db = round(backoff_db + chosen.level_db - level_db, 6)
        hardware = replace(chosen.hardware, level_db=level_db, backoff_db=backoff_db)
        return self._margin_db(chosen.trial, hardware)

    def _climb(self, chosen: Emission) -> float:
        return climb(lambda level_db: self._at_level(chosen, level_db), chosen.level_db)

    def highest_level_db(self, chosen: Emission) -> float | None:
        """Return the highest level that passes at this gain, if any does."""
        if not chosen.trial.passes:
            return None
        level_db = self._climb(chosen)
        return level_db if self._at_level(chosen, level_db) >= 0 else None

    def least_backoff_db(self, chosen: Emission) -> float | None:
        """Return the least back-off that passes at this level, if there is one."""
        if chosen.hardware.backoff_db is None or not chosen.trial.passes:
            return None

        def margin_db(drive_db: float) -> float:
            return self._margin_db(chosen.trial, replace(chosen.hardware, backoff_db=-drive_db))

        drive_db = climb(margin_db, -chosen.hardware.backoff_db)
        return abs(drive_db) if margin_db(drive_db) >= 0 else None

    def obstacles(self) -> list[Obstacle]:
        """Return what fails at the antenna, given that the cleanest smoother passes before it."""
        failed = self._emit(self.cleanest)
        hardware, found, spent_db = failed.hardware, [], failed.max_evm_db
        grid, rate = hardware.placement.grid, hardware.placement.device_rate

        def ease(option: str, what: str, variants: dict[float, Hardware]) -> list[Obstacle]:
            return eased(option, what, variants, lambda x: self._margin_db(failed.trial, x) >= 0)

        if (least_db := self.least_backoff_db(failed)) is not None:
            words = f"the amplifier at a back-off of {hardware.backoff_db:g} dB"
            found.append(Obstacle.of("--backoff", words, least_db))
        elif (level_db := self.highest_level_db(failed)) is not None:
            words = f"the level of {failed.level_db:g} dBFS"
            found.append(Obstacle.of("--converter-backoff", words, abs(level_db)))
        more = (bits for bits in (8, 10, 12, 14, 16, 24) if bits > (hardware.bits or 24))
        words = f"the DAC's {hardware.bits} bits"
        found += ease("--bits", words, {bits: replace(hardware, bits=bits) for bits in more})
        budgets = (db for db in _MORE_EVM_DB if spent_db is None or db > spent_db + 1)
        words = "no error" if spent_db is None else f"an error of only {spent_db:.0f} dB"
        words = f"that {words} may lie on the carriers"
        found += ease("--max-evm", words, {db: replace(hardware, max_evm_db=db) for db in budgets})
        if rate < _WIDE_ENOUGH * len(grid.carriers) * grid.spacing_hz and not hardware.calibration:
            faster = replace(hardware, placement=replace(hardware.placement, device_rate=4 * rate))
            found += ease("--device-rate", f"the rate of {rate / 1e6:g} MS/s", {4 * rate: faster})
        if found:
            return found
        ideal = replace(hardware, bits=None, backoff_db=None, calibration=None, level_db=None)
        if self._margin_db(failed.trial, ideal) < 0:
            words = "the packets' training and edges, for which the smoother has too little margin"
            return [Obstacle("--max-length", f"{words}: try a longer one, or fewer carriers")]
        return [
            Obstacle(option, f"the {part}, at every level: it passes with ideal hardware")
            for option, part, value in (
                ("--bits", "DAC", hardware.bits),
                ("--backoff", "amplifier", hardware.backoff_db),
                ("--predistort", "calibrated amplifier", hardware.calibration),
            )
            if value is not None
        ]
