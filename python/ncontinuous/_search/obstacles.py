# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds what stands in the way when no smoother passes, by easing one setting at a time."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._channels import paths
from .._masks.mask import hz
from .._numerology import Numerology
from ..design._least_leakage import MAX_LENGTH
from .outlet import Outlet
from .requirements import Requirement
from .search import Search, Trial

_CAPS_DB = (-70, -60, -50, -40, -30, -20)
_MAX_WORK = 1 << 21  # carriers times length, up to which a design takes about a second


class Obstacle(NamedTuple):
    """An option, and a sentence on what changing it would do."""

    option: str
    words: str

    @classmethod
    def eased(cls, option: str, what: str, value: object) -> "Obstacle":
        return cls(option, f"{what}: it passes with {option} {value}")


def ranges(numbers: list[int]) -> str:
    """Write numbers as an option takes them, such as -26..-1,1..26."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ",".join(f"{run[0]}" + f"..{run[-1]}" * (len(run) > 1) for run in runs)


class _Easing:
    def __init__(
        self, search: Search, family: str, require: Callable[[Outlet], Requirement], reach_hz: float
    ) -> None:
        self._search, self._family = search, family
        self._require, self._reach_hz = require, reach_hz
        self.grid = search.outlet.grid

    def passes(self, search: Search) -> bool:
        trial = search.best(self._family, shortest=False)
        return trial is not None and trial.passes

    def passes_on(self, grid: Numerology, max_length: int) -> bool:
        try:
            outlet = Outlet(replace(self._search.outlet.placement, grid=grid), self._reach_hz)
            requirement = self._require(outlet)
        except ValueError:
            return False
        return self.passes(
            replace(self._search, requirement=requirement, outlet=outlet, max_length=max_length)
        )


def _of_interference(search: Search, easing: _Easing) -> Iterator[Obstacle]:
    grid = easing.grid
    delay, cp = paths(search.channel, grid)[0].max(), min(grid.cp_pattern)
    name = search.channel if isinstance(search.channel, str) else "as given"
    echoes = f"the channel ({name}), whose echoes last {delay} samples beside a CP of {cp}"
    if delay and easing.passes(replace(search, channel="flat")):
        yield Obstacle.eased("--channel", echoes, "flat")
    caps = [cap for cap in _CAPS_DB if cap > search.max_interference_db]
    least = bisect_left(
        caps, True, key=lambda cap: easing.passes(replace(search, max_interference_db=cap))
    )
    if least < len(caps):
        cap = f"the cap of {search.max_interference_db:g} dB on interference in the channel"
        yield Obstacle.eased("--max-interference", f"{cap} ({name})", caps[least])


def _of_length(search: Search, easing: _Easing) -> Iterator[Obstacle]:
    grid, cp = easing.grid, min(easing.grid.cp_pattern)
    most = min(MAX_LENGTH, max(_MAX_WORK // len(grid.carriers), search.max_length))
    length = min(max(4 * search.max_length, 2 * cp), grid.fft_len + cp, most)
    if length > search.max_length and easing.passes(replace(search, max_length=length)):
        yield Obstacle.eased("--max-length", f"the limit of {search.max_length} samples", length)
        return
    for longer in (2 * cp, 4 * cp):
        if 0 < longer <= min(grid.fft_len, most) and easing.passes_on(
            replace(grid, cp_len=longer), min(2 * longer, most)
        ):
            yield Obstacle.eased("--cp-len", f"the CP of {cp} samples", longer)
            return


def _of_carriers(search: Search, easing: _Easing) -> Iterator[Obstacle]:
    carriers = sorted(easing.grid.carriers)
    cuts = sorted(
        {max(round(share * len(carriers) / 2), 1) for share in np.geomspace(0.01, 0.5, 12)}
    )
    kept = [carriers[cut:-cut] for cut in cuts if 2 * cut < len(carriers)]
    least = bisect_left(
        kept,
        True,
        key=lambda some: easing.passes_on(
            replace(easing.grid, carriers=tuple(some)), search.max_length
        ),
    )
    if least < len(kept):
        edge_hz = max(map(abs, carriers)) * easing.grid.spacing_hz
        words = f"the carriers, which reach {hz(edge_hz)}"
        yield Obstacle.eased("--carriers", words, ranges(kept[least]))


def obstacles(
    search: Search,
    nearest: Trial,
    only_family: str | None,
    require: Callable[[Outlet], Requirement],
    reach_hz: float,
) -> list[Obstacle]:
    """Return each setting that alone keeps a search from passing, or else what is known.

    require makes the same requirement for another grid.
    """
    strongest = _Easing(search, "least-leakage", require, reach_hz)
    found = []
    if only_family not in (None, "least-leakage") and strongest.passes(search):
        found.append(Obstacle("--family", f"the family {only_family}: least-leakage passes"))
    easing = _Easing(search, only_family or "least-leakage", require, reach_hz)
    for ease in (_of_interference, _of_length, _of_carriers):
        found += ease(search, easing)
    if found:
        return found
    free = replace(search, channel="flat", max_interference_db=_CAPS_DB[-1])
    if strongest.passes(free):
        family = " --family least-leakage" * (only_family not in (None, "least-leakage"))
        eased = f"--channel flat --max-interference {_CAPS_DB[-1]}{family}"
        return [Obstacle("--channel", f"the channel and the cap together: it passes with {eased}")]
    margins_db = search.requirement.margins_db(nearest.spectrum)
    worst_hz = nearest.spectrum.frequencies[margins_db.argmin()] * search.outlet.grid.spacing_hz
    where = f", which is missed most at {hz(worst_hz)}" if np.isfinite(margins_db).any() else ""
    tried = "the channel, the cap, the length, the CP or the carriers"
    return [
        Obstacle(
            "requirement", f"the requirement itself{where}: easing {tried} alone is not enough"
        )
    ]
