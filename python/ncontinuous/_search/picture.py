# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectra of a design under what they must meet."""

import numpy as np

from .._inspection.pictures import LEVEL_LABEL, peaks
from .._plot import picture
from .result import Design


def draw(path: str, design: Design) -> None:
    best, curves = design.best, [(one.spectrum, one.smoother.label) for one in design.candidates]
    if best.antenna_spectrum:
        curves.insert(1, (best.antenna_spectrum, f"{best.smoother.label}, at the antenna"))
    first, requirement = best.spectrum, design.requirement
    reach_hz = requirement.mask.reach_hz if requirement.mask else 0
    grid, frequencies, limits_db = first.grid, first.frequencies, requirement.limits_db(first)
    mhz = grid.spacing_hz / 1e6
    with picture(path) as figure:
        axes = figure.subplots()
        for spectrum, label in curves:
            # The peak of each spacing, since the ripple between would fill the picture.
            at = spectrum.frequencies
            run = max(round(1 / (at[1] - at[0])), 1)
            axes.plot(*peaks(at * mhz, spectrum.density_db, run), linewidth=1, label=label)
        if np.isfinite(limits_db).any():
            axes.plot(frequencies * mhz, np.nan_to_num(limits_db, posinf=0), "k", label="mask")
        wanted = max(3 * max(map(abs, grid.carriers)) + 8, 1.01 * reach_hz / grid.spacing_hz)
        reach = min(wanted, abs(frequencies).max()) * mhz
        lowest_db = min(limits_db.min(), -np.nan_to_num(best.aclr_db)) - 30
        axes.set(xlabel="offset (MHz)", ylabel=LEVEL_LABEL)
        axes.set(xlim=(-reach, reach), ylim=(lowest_db, 5))
        axes.legend(loc="lower center")
