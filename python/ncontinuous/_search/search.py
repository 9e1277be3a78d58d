# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds each family's shortest smoother that meets a requirement within an interference cap.

It takes a longer smoother to have a cleaner spectrum and more interference, and so bisects.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from .. import analysis, design
from .._channels import Channel
from .._device_rate import Placement
from .._smoother import Smoother
from ..design import _least_leakage
from ..design._least_leakage import window_offsets
from ..design._low_interference import MAX_ORDER
from .outlet import Outlet
from .requirements import Requirement

FAMILIES = ("none", "low-interference", "raised-cosine", "least-leakage", "centred")
_WINDOWS = 9  # that are tried in a range of FFT windows


class Recipe(NamedTuple):
    """What tells the smoothers of one search apart."""

    family: str
    order: int = 0
    length: int = 0


@dataclass(frozen=True, eq=False)
class Trial:
    """A smoother, with its exact spectrum and by how much that passes."""

    recipe: Recipe
    smoother: Smoother
    spectrum: analysis.Spectrum
    margin_db: float

    @property
    def passes(self) -> bool:
        return self.margin_db >= 0


@dataclass(frozen=True)
class SmootherSearch:
    """What to meet and within which limits. on_trial is called for each spectrum computed."""

    placement: Placement
    require: Callable[[Outlet], Requirement]
    reach_hz: float
    channel: Channel
    max_interference_db: float
    max_length: int
    fft_windows: tuple[int, int] | None
    on_trial: Callable[[], object]
    # Only figures are kept from one call to the next, since a smoother can take 100 MB.
    _over_cap: dict[Recipe, bool] = field(init=False, default_factory=dict)
    _margins_db: dict[Recipe, float] = field(init=False, default_factory=dict)

    @cached_property
    def outlet(self) -> Outlet:
        return Outlet(self.placement, self.reach_hz)

    @cached_property
    def requirement(self) -> Requirement:
        return self.require(self.outlet)

    def best(self, family: str, reserve_db: float = 0, shortest: bool = True) -> Trial | None:
        """Return the shortest with that margin, or else the nearest. None if all exceed the cap.

        Unless `shortest`, the first that has the margin will do.
        """
        if family == "none":
            return self._trial(Recipe(family), design.none(self.placement.grid))
        orders = min(MAX_ORDER + 1, len(self.placement.grid.carriers))
        best, best_db, longest = None, 0.0, self.max_length
        for order in reversed(range(orders if family == "low-interference" else 1)):
            if found := self._find(partial(Recipe, family, order), longest, reserve_db, shortest):
                margin_db = self._margins_db[found]
                if not best or margin_db >= reserve_db or margin_db > best_db:
                    best, best_db = found, margin_db
                if margin_db >= reserve_db:
                    longest = found.length
        return self._trial(best, self._make(best)) if best else None

    def interference_db(self, smoother: Smoother) -> float:
        """Return that in the channel, or in the worst FFT window where windows are what counts."""
        grid = self.placement.grid
        if not (self.fft_windows or smoother.before):
            return analysis.interference_db(grid, smoother, self.channel)
        offsets = np.unique(
            np.quantile(window_offsets(grid, self.fft_windows), np.linspace(0, 1, _WINDOWS)).round()
        )
        return max(analysis.interference_db(grid, smoother, "flat", int(one)) for one in offsets)

    def _make(self, recipe: Recipe) -> Smoother:
        band = self.requirement.stop_band
        if recipe.family == "least-leakage":
            return _least_leakage.solve(band, recipe.length, self.channel, self.max_interference_db)
        if recipe.family == "centred":
            cap_db, windows = self.max_interference_db, self.fft_windows
            return _least_leakage.solve_centred(band, recipe.length, cap_db, windows)
        if recipe.family == "raised-cosine":
            return design.raised_cosine(band.grid, recipe.length)
        return design.low_interference(band.grid, recipe.order, recipe.length)

    def _trial(self, recipe: Recipe, smoother: Smoother) -> Trial:
        self.on_trial()
        spectrum = self.outlet.spectrum(smoother)
        return Trial(recipe, smoother, spectrum, self.requirement.margin_db(spectrum))

    def _find(
        self, of_length: Callable[[int], Recipe], longest: int, reserve_db: float, shortest: bool
    ) -> Recipe | None:
        grid, make = self.placement.grid, cache(self._make)

        def over_cap(length: int) -> bool:
            if (recipe := of_length(length)) not in self._over_cap:
                try:
                    smoother = make(recipe)
                except ValueError:  # a high order that would swamp the signal
                    return True
                self._over_cap[recipe] = self.interference_db(smoother) > self.max_interference_db
            return self._over_cap[recipe]

        tried: dict[Recipe, float] = {}

        def passes(length: int) -> bool:
            if over_cap(length):
                return False
            if (recipe := of_length(length)) not in self._margins_db:
                self._margins_db[recipe] = self._trial(recipe, make(recipe)).margin_db
            tried[recipe] = self._margins_db[recipe]
            return tried[recipe] >= reserve_db

        # Start from the CP and double, since long designs are slow and seldom needed.
        failed, length = 0, min(max(min(grid.cp_pattern), 1), longest)
        while failed < length:
            if over_cap(length):
                longest = length = bisect_left(range(length), True, failed + 1, key=over_cap) - 1
            if length > failed and passes(length):
                if shortest:
                    bisect_left(range(length), True, failed + 1, key=passes)
                return min(one for one, margin_db in tried.items() if margin_db >= reserve_db)
            failed, length = length, min(2 * length, longest)
        return max(tried, key=tried.__getitem__, default=None)
