# SPDX-License-Identifier: GPL-3.0-or-later
"""The equations that disagree with simulation, as printed, to show by how much."""

import numpy as np

from ... import analysis
from ..._carriers import tones
from ..._channels import PROFILES, paths
from ..._levels import db, energies
from ..._smoother import Smoother
from ..._types import FloatArray
from ...analysis._pulses import smooth_shapes, window
from ._setting import CP_LEN, GRID, SYMBOL_LEN


def eqn41_interference(smoother: Smoother) -> FloatArray:
    """Return each carrier's interference in EVA, with the tails summed at a gain of 1 each."""
    shapes, _ = smooth_shapes(smoother, CP_LEN)
    delays = [round(delay_ns * 1e-9 * GRID.samp_rate) for delay_ns in PROFILES["EVA"][0]]
    tails = np.sum([window(shapes, CP_LEN - delay, GRID.fft_len) for delay in delays], axis=0)
    return energies(np.fft.fft(tails, axis=0, norm="forward")[list(GRID.carriers)])


def eqn57_sinr_db(smoother: Smoother, esn0_db: FloatArray, late: int, cfo: float) -> FloatArray:
    """Return case I in EVA, with the phase jump between symbols that Eqn58 gives the CFO."""
    overlaps = (smoother.q @ smoother.c * tones(GRID, np.arange(smoother.length)).conj()).sum(1)
    jump = 1 - np.exp(-2j * np.pi * cfo * SYMBOL_LEN / GRID.fft_len)
    extra = sum(
        2 * power * (jump * overlaps[: max(late - delay, 0)].sum()).real
        for delay, power in zip(*paths("EVA", GRID), strict=True)
    )
    exact_db = analysis.window_sinr_db(GRID, smoother, esn0_db, "EVA", late)
    return -db(10 ** (-exact_db / 10) + extra / (GRID.fft_len * len(GRID.carriers)))
