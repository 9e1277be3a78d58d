# SPDX-License-Identifier: GPL-3.0-or-later
"""A test signal from the shipped modulator."""

import numpy as np

from .. import _native
from .._constellation import Constellation
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray


def random_waveform(
    grid: Numerology, smoother: Smoother, symbols: int, modulation: str = "16qam", seed: int = 0
) -> ComplexArray:
    """Return that many symbols of random data at about unit power, without the tail."""
    count = len(grid.carriers)
    data = Constellation.named(modulation).random(np.random.default_rng(seed), (symbols, count))
    return _native.ModulatorKernel(grid, smoother, count**-0.5).process(data)
