# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals from the shipped transmitters."""

import numpy as np

from .._constellation import Constellation
from .._modulate import modulate
from .._numerology import Numerology
from .._types import ComplexArray
from ..baselines._schemes import Scheme


def random_waveform(grid: Numerology, scheme: Scheme, symbols: int, seed: int = 0) -> ComplexArray:
    """Return that many symbols of random 16-QAM at about unit power."""
    count = len(grid.carriers)
    data = Constellation.named("16qam").random(np.random.default_rng(seed), (symbols, count))
    return modulate(grid, scheme, data * count**-0.5)
