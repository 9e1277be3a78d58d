# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds what stands in the way when no smoother passes, by easing one setting at a time."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._channels import paths
from .._masks.mask import Mask, hz
from .._masks.notches import notches_hz
from .._numerology import Numerology
from ..analysis import Spectrum
from ..design._least_leakage import MAX_LENGTH
from .search import SmootherSearch

_CAPS_DB = (-70, -60, -50, -40, -30, -20)
_GUARDS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64)  # in spacings
_SPARE_DB = 6  # in a notch, for the training and the edges of bursts
_MAX_WORK = 1 << 21  # carriers times length, up to which a design takes about a second


class Obstacle(NamedTuple):
    """An option of the command, and a sentence on what changing it would do."""

    option: str
    words: str

    @classmethod
    def of(cls, option: str, what: str, value: str | float) -> "Obstacle":
        typed = value if isinstance(value, str) else f"{value:.10g}"
        return cls(option, f"{what}: it passes with {option} {typed}")


def eased(
    option: str, what: str, settings: Mapping[Any, Any], passes: Callable[[Any], bool]
) -> list[Obstacle]:
    """Return the first of an option's ever easier values whose settings pass, if there is one."""
    first = bisect_left(list(settings.values()), True, key=passes)
    return [Obstacle.of(option, what, value) for value in list(settings)[first:][:1]]


def ranges(numbers: list[int]) -> str:
    """Write numbers as an option takes them, such as -26..-1,1..26."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ",".join(f"{run[0]}" + f"..{run[-1]}" * (len(run) > 1) for run in runs)


def clear_of(grid: Numerology, mask: Mask | None, guard: float) -> Numerology:
    """Return the grid without the carriers that lie less than `guard` spacings from a notch."""
    at, kept = np.array(grid.carriers), np.ones(len(grid.carriers), bool)
    for low, high in np.array(notches_hz(mask) if mask else []) / grid.spacing_hz:
        kept &= (at <= low - guard) | (at >= high + guard)
    if not kept.any():
        raise ValueError("the mask's notches leave no carrier: check the unit of its offsets")
    return replace(grid, carriers=tuple(at[kept].tolist()))


def around_notches(search: SmootherSearch, mask: Mask, family: str | None) -> SmootherSearch:
    """If carriers lie in notches, silence them and the fewest beside them with which it passes."""
    grid = search.placement.grid
    if clear_of(grid, mask, 1) == grid:
        return search
    searches = [replace(search, **changes) for changes in _guarded(search, mask).values()]
    first = bisect_left(searches[:-1], True, key=lambda one: _passes(one, family, _SPARE_DB))
    return searches[first]


def _on_grid(search: SmootherSearch, **changes: Any) -> dict[str, Any]:
    return {"placement": replace(search.placement, grid=replace(search.placement.grid, **changes))}


def _guarded(search: SmootherSearch, mask: Mask | None) -> dict[str, dict[str, Any]]:
    """Return the carriers for ever wider guards beside the notches, while half of them are left."""
    grid, found = search.placement.grid, {}
    with suppress(ValueError):  # no carrier is left
        least = len(clear_of(grid, mask, 1).carriers) / 2
        for guard in _GUARDS:
            if least <= len(kept := clear_of(grid, mask, guard).carriers) < len(grid.carriers):
                found[ranges(list(kept))] = _on_grid(search, carriers=kept)
    return found


def _strongest(search: SmootherSearch) -> str:
    return "centred" if search.fft_windows else "least-leakage"


def _passes(search: SmootherSearch, family: str | None, spare_db: float = 0) -> bool:
    try:
        trial = search.best(family or _strongest(search), spare_db, shortest=False)
    except ValueError:  # the requirement does not fit that grid
        return False
    return trial is not None and trial.margin_db >= spare_db


def obstacles(search: SmootherSearch, nearest: Spectrum, only_family: str | None) -> list[Obstacle]:
    """Return each setting that alone keeps a search from passing, or else what is known."""
    grid, longest, cap_db = search.placement.grid, search.max_length, search.max_interference_db
    cp, carriers = min(grid.cp_pattern), sorted(grid.carriers)

    def passes(changes: dict[str, Any], family: str | None = only_family) -> bool:
        return _passes(replace(search, **changes), family)

    found, strongest = [], _strongest(search)
    if (is_weaker := only_family not in (None, strongest)) and passes({}, strongest):
        found.append(Obstacle("--family", f"the family {only_family}: {strongest} passes"))
    channel = f"the channel ({search.channel if isinstance(search.channel, str) else 'as given'})"
    if search.fft_windows or only_family == "centred":
        channel = "the worst FFT window"
    elif delay := paths(search.channel, grid)[0].max():
        words = f"{channel}, whose echoes last {delay} samples beside a CP of {cp}"
        found += eased("--channel", words, {"flat": {"channel": "flat"}}, passes)
    caps = {cap: {"max_interference_db": cap} for cap in _CAPS_DB if cap > cap_db}
    words = f"the cap of {cap_db:g} dB on interference in {channel}"
    found += eased("--max-interference", words, caps, passes)

    most = min(MAX_LENGTH, max(_MAX_WORK // len(carriers), longest))
    length = min(max(4 * longest, 2 * cp), grid.fft_len + cp, most)
    lengths = {length: {"max_length": length}} if length > longest else {}
    cps = {
        longer: _on_grid(search, cp_len=longer) | {"max_length": min(2 * longer, most)}
        for longer in (2 * cp, 4 * cp)
        if 0 < longer <= min(grid.fft_len, most)
    }
    by_length = eased("--max-length", f"the limit of {longest} samples", lengths, passes)
    found += by_length or eased("--cp-len", f"the CP of {cp} samples", cps, passes)

    cuts = (max(round(share * len(carriers) / 2), 1) for share in np.geomspace(0.01, 0.5, 12))
    kept = filter(None, (carriers[cut:-cut] for cut in cuts))
    fewer = {ranges(some): _on_grid(search, carriers=tuple(some)) for some in kept}
    words = f"the carriers, which reach {hz(max(map(abs, carriers)) * grid.spacing_hz)}"
    wider = _guarded(search, search.requirement.mask)
    by_guard = eased("--carriers", "the carriers beside the notches", wider, passes)
    if found := found + (by_guard or eased("--carriers", words, fewer, passes)):
        return found

    if passes({"channel": "flat", "max_interference_db": _CAPS_DB[-1]}, strongest):
        both = f"flat --max-interference {_CAPS_DB[-1]}" + f" --family {strongest}" * is_weaker
        return [Obstacle.of("--channel", "the channel and the cap together", both)]
    margins_db = search.requirement.margins_db(nearest)
    worst_hz = nearest.frequencies[margins_db.argmin()] * grid.spacing_hz
    where = f", which is missed most at {hz(worst_hz)}" if np.isfinite(margins_db).any() else ""
    tried = "easing the channel, the cap, the length, the CP or the carriers alone is not enough"
    return [Obstacle("requirement", f"the requirement itself{where}: {tried}")]
