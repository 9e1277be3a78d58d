# SPDX-License-Identifier: GPL-3.0-or-later
"""The table that ncontinuous design prints: one row for each family of smoothers."""

import math
from dataclasses import dataclass
from typing import Any

from .. import analysis
from .._search.at_antenna import Candidate
from .._search.hardware import Hardware
from .._search.search import Search, Trial
from ..analysis._waveform import random_waveform

_TEST_SAMPLES = 1 << 22
# JSON key, heading and format of the table's columns.
_COLUMNS = (
    ("margin_db", "margin", "+.1f"),
    ("aclr_db", "ACLR", ".1f"),
    ("interference_db", "interference", ".1f"),
    ("filter_evm_db", "filter EVM", ".1f"),
    ("papr_db", "PAPR", ".1f"),
    ("multiplications", "mult./symbol", "d"),
    ("antenna_margin_db", "antenna margin", "+.1f"),
    ("antenna_aclr_db", "antenna ACLR", ".1f"),
    ("level_db", "level", ".1f"),
)


@dataclass
class Row:
    trial: Trial
    figures: dict[str, Any]
    at_antenna: analysis.Spectrum | None = None


def describe(trial: Trial, search: Search, hardware: Hardware) -> Row:
    """Return a smoother's figures, and what plain hardware leaves of them unless it is ideal."""
    smoother, grid, placement = trial.smoother, trial.smoother.grid, search.outlet.placement
    samples = random_waveform(grid, smoother, min(_TEST_SAMPLES // grid.fft_len, 20_000))
    figures = {
        "family": trial.recipe.family,
        "label": smoother.label,
        "passes": trial.passes,
        "length": smoother.length,
        "rank": smoother.rank,
        "margin_db": trial.margin_db,
        "aclr_db": trial.spectrum.aclr_db(),
        "interference_db": analysis.interference_db(grid, smoother, search.channel),
        "papr_db": analysis.Meter(grid).add(samples).papr_db(),
        "multiplications": analysis.multiplications(grid, smoother),
    }
    if not placement.direct:
        figures["filter_evm_db"] = search.outlet.evm_db(smoother)
    if hardware.is_ideal:
        return Row(trial, figures)
    if placement.direct:
        spectrum = analysis.Meter(grid).add(hardware.apply(samples)).spectrum()
    else:
        count = round(_TEST_SAMPLES * grid.samp_rate / placement.device_rate)
        meter = analysis.Meter(grid, placement.device_rate, placement.offset_hz)
        meter.add(hardware.apply(placement.to_device(samples[:count])))
        spectrum = meter.spectrum()
    figures["antenna_margin_db"] = search.requirement.margin_db(spectrum)
    figures["antenna_aclr_db"] = spectrum.aclr_db()
    return Row(trial, figures, spectrum)


def describe_candidate(candidate: Candidate, search: Search) -> Row:
    """Return the figures of a smoother that passes or fails at the antenna."""
    figures = describe(candidate.trial, search, Hardware(None, 0, None)).figures | {
        "passes": candidate.margin_db >= 0,
        "antenna_margin_db": candidate.margin_db,
        "antenna_aclr_db": candidate.outcome.spectrum.aclr_db(worse_side=True),
        "level_db": candidate.level_db,
    }
    return Row(candidate.trial, figures, candidate.outcome.spectrum)


def table(rows: list[Row]) -> list[str]:
    """Return the lines of the table."""
    columns = [column for column in _COLUMNS if column[0] in rows[0].figures]
    cells = [["smoother (levels in dB)", "", *(heading for _, heading, _ in columns)]]
    for row in rows:
        values = [
            "none" if math.isinf(row.figures[key]) else format(row.figures[key], form)
            for key, _, form in columns
        ]
        cells.append(
            [row.figures["label"], "passes" if row.figures["passes"] else "fails", *values]
        )
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return [
        "  ".join([label.ljust(first), *map(str.rjust, rest, widths)]) for label, *rest in cells
    ]
