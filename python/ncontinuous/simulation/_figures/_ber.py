# SPDX-License-Identifier: GPL-3.0-or-later
"""Fig10 and Fig11."""

from functools import partial

import numpy as np

from ... import analysis, design
from ...baselines._schemes import Baseline, Conventional, Scheme
from .._simulate import Result, simulate
from ._chart import Panel
from ._setting import GRID, SMALL_CFO, Run, low, references

_LINE_DB, _MARKER_DB = np.arange(0.0, 41), np.arange(0.0, 41, 5)


def _panels(run: Run, ideal: bool) -> list[Panel]:
    measure = partial(
        simulate,
        GRID,
        timing_offset=0 if ideal else round(0.033e-6 * GRID.samp_rate),
        cfo=0 if ideal else SMALL_CFO,
        channel_knowledge="ideal" if ideal else "ls",
        max_bits=run.count(20_000_000, 1),
        seed=run.seed,
        workers=run.workers,
    )
    shared = references()
    papers = [low(order, length) for length in (144, 1000) for order in (0, 2, 4)]
    precoders = [Conventional(GRID, order) for order in (0, 2, 4)]
    precoders += [Conventional(GRID, order, passes) for order in (2, 4) for passes in (2, 8)]
    groups: dict[str, list[Scheme]] = {
        "Low-interference": [*shared, *papers],
        "Conventional": [*shared, *precoders],
    }
    shipped = papers[-1]
    results: dict[Scheme, Result] = {}
    panels = []
    for title, schemes in groups.items():
        panel = Panel(title, "ebn0_db", "ber", "y", (2e-5, 0.4))
        for scheme in schemes:
            result = results[scheme] = results.get(scheme) or measure(scheme, _MARKER_DB)
            interval = result.ber_low, result.ber_high
            panel.add(scheme.label, "simulation", _MARKER_DB, result.ber, *interval)
            if ideal and not (isinstance(scheme, Baseline) and scheme.iterations):
                panel.add(scheme.label, "theory", _LINE_DB, analysis.ber(GRID, scheme, _LINE_DB))
        if not ideal:
            bound = analysis.ber(GRID, design.none(GRID), _LINE_DB)
            panel.add("plain OFDM, ideal receiver", "theory", _LINE_DB, bound)
        if not ideal and shipped in schemes:
            result = measure(shipped, _MARKER_DB, channel_knowledge="zf-receiver")
            columns = result.ber, result.ber_low, result.ber_high
            panel.add(f"{shipped.label}, zf_receiver", "simulation", _MARKER_DB, *columns)
        panels.append(panel)
    return panels


def fig10(run: Run) -> list[Panel]:
    """Most curves lie on plain OFDM's, so the picture shows a few, and the rest by their excess."""
    ours, theirs = _panels(run, ideal=True)
    ours.drawn = theirs.drawn = False
    plain, fade = references()
    precoders = [Conventional(GRID, order, n).label for order in (4, 2) for n in (0, 2, 8)]
    main = ours.part("The schemes at N=4", [plain.label, fade.label, low(4, 1000).label])
    main.curves += theirs.part("", precoders[:3:2]).curves
    excess = Panel("Low-interference against plain OFDM", "ebn0_db", "excess", "y", (1e-6, 3))
    least = analysis.ber(GRID, plain, _LINE_DB)
    for one in (fade, *(low(order, length) for length in (1000, 144) for order in (4, 2, 0))):
        excess.add(one.label, "theory", _LINE_DB, analysis.ber(GRID, one, _LINE_DB) / least - 1)
    iterated = theirs.part("Conventional, by iterations", [plain.label, *precoders])
    return [ours, theirs, main, excess, iterated]


def fig11(run: Run) -> list[Panel]:
    return _panels(run, ideal=False)
