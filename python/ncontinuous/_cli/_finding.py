# SPDX-License-Identifier: GPL-3.0-or-later
"""What rx says of a signal that is not where the options put it, or is not there at all."""

import argparse
from dataclasses import replace
from typing import Any

from .. import _native
from .._device_rate import Placement
from .._inspection.explain import bands_seen, faults, what_was_seen
from .._inspection.guesses import at_rates
from .._inspection.search import Finding, Search
from .._numerology import Numerology
from .._recordings import Recording
from ._options import grid_from
from ._output import note
from ._recording import own_grid, placement_from

NO_PACKET = "no packet was found"
_ALL_FAILED = (
    "every frame failed its CRC: the signal is too noisy or distorted for its MCS, or is cut short"
)


def search_in(
    args: argparse.Namespace,
    samples: Recording,
    place: Placement,
    source: Recording | None,
    timeout_s: float,
) -> Search:
    """Prepare to search samples that came from a recording or a pipe, or for None from a radio."""
    if source is None:
        return Search(samples, [place, replace(place, offset_hz=0.0)], True, timeout_s)
    known = [rate for rate in (args.device_rate, source.samp_rate) if rate]
    own = [own_grid(args, source).samp_rate, grid_from(args).samp_rate]
    offsets = [place.offset_hz, 0.0]
    if args.freq and source.frequency_hz:
        offsets.insert(0, args.freq - source.frequency_hz)
    places = [
        replace(at_rates(place, grid_rate, rate), offset_hz=offset_hz)
        for offset_hz in offsets
        for rate in known or own[:1]
        for grid_rate in (*own, rate)
    ]
    return Search(samples, [place, *places], bool(known), timeout_s)


def options_for(
    args: argparse.Namespace, found: Finding, source: Recording, preset: str | None = None
) -> str:
    """Return the options that lead to a finding in a recording or a pipe."""
    place, words = found.place, [f"--preset {preset}"] if preset else []
    own = own_grid(argparse.Namespace(**vars(args) | {"preset": preset or args.preset}), source)
    moved = place.offset_hz or args.offset or source.offset_hz
    given = args.device_rate or args.samp_rate or source.grid_rate
    if moved or given or not place.direct or source.samp_rate not in (None, place.device_rate):
        if place.grid.samp_rate != own.samp_rate or args.samp_rate:
            words.append(f"--samp-rate {place.grid.samp_rate:.10g}")
        words.append(f"--device-rate {place.device_rate:.10g}")
    if moved:
        words.append(f"--offset {place.offset_hz:.10g}")
    return _with_swap(args, words, args.swap_iq != (found.swapped and not found.skew))


def adopt(args: argparse.Namespace, found: Finding, recording: Recording) -> str | None:
    """Have a recording read as a finding says, tell the user, and return the options for it."""
    options = options_for(args, found, recording)
    if found.repair:
        note(f"{recording.name}: {found.repair}, which was mended in reading")
    given = placement_from(args, recording)
    if is_other := bool(options) and (found.place != given or not found.skew):
        note(f"the signal was found with other options: use {options}")
    found.apply(recording)
    return options if is_other else None


def _radio_options(
    args: argparse.Namespace, found: Finding, tuned: Placement, preset: str | None
) -> str:
    place, words = found.place, [f"--preset {preset}"] if preset else []
    own = Numerology.preset(preset) if preset and not args.samp_rate else tuned.grid
    if place.grid.samp_rate != own.samp_rate:
        words.append(f"--samp-rate {place.grid.samp_rate:.10g}")
    away_hz = place.offset_hz * (-1 if found.swapped else 1) - tuned.offset_hz
    if abs(away_hz) > 2 * place.grid.spacing_hz:
        words.append(f"--freq {args.freq + away_hz:.12g}")
    return _with_swap(args, words, found.swapped)


def _with_swap(args: argparse.Namespace, words: list[str], swap: bool) -> str:
    text = " ".join(words + ["--swap-iq"] * swap)
    return f"{text}{' and ' * bool(text)}no --swap-iq" if args.swap_iq and not swap else text


def other_stored_grid(place: Placement, source: Recording) -> str | None:
    """Return a sentence if the options have overridden the grid that the recording names."""
    used = _native.describe(place.grid)
    if source.grid and (stored := _native.describe(source.grid)) != used:
        return f"{NO_PACKET} on the grid {used}: the recording's metadata gives the grid {stored}"
    return None


def explain(
    args: argparse.Namespace,
    receiver: Any,
    search: Search,
    found: Finding | None,
    place: Placement,
    source: Recording | None,
) -> list[str]:
    """Return why a packet_rx block delivered nothing, after a search that gave `found`."""
    survey, format_name = search.survey, source.format.name if source else None
    if receiver.crc_failures() and not (found and found.decodes):
        return [_ALL_FAILED, *faults(survey, format_name)]
    preset, start = None, f"{NO_PACKET} with these options"
    if not found and (other := search.other_preset()):
        preset, found = other
        start = f"{NO_PACKET} on the grid {_native.describe(place.grid)}"
    if not found:
        return [NO_PACKET, *what_was_seen(survey, place, format_name)]
    options = (
        options_for(args, found, source, preset)
        if source
        else _radio_options(args, found, place, preset)
    )
    what = "packets" if found.decodes else "frames, though too noisy or distorted,"
    return [
        f"{start}, but there are {what} with others: use {options}" if options else NO_PACKET,
        *([f"{found.repair}: rx mends that in a file, but not live"] if found.repair else []),
        *faults(survey, format_name),
        *bands_seen(survey, found.place.device_rate),
    ]
