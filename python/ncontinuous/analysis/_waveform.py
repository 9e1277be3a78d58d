# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals from the shipped transmitters."""

import numpy as np

from .. import _native
from .._constellation import Constellation
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray
from ..baselines._kernels import Precoder, TimeDomainModulator
from ..baselines._schemes import Scheme, TimeDomain
from ..design import none


def modulate(grid: Numerology, scheme: Scheme, data: ComplexArray) -> ComplexArray:
    """Return the samples for data of shape (symbols, K), from silence and without a tail."""
    if isinstance(scheme, Smoother):
        return _native.ModulatorKernel(grid, scheme).process(data)
    if isinstance(scheme, TimeDomain):
        return TimeDomainModulator(scheme).process(data)
    return modulate(grid, none(grid), Precoder(scheme).process(data))


def random_waveform(
    grid: Numerology, scheme: Scheme, symbols: int, modulation: str = "16qam", seed: int = 0
) -> ComplexArray:
    """Return that many symbols of random data at about unit power."""
    count = len(grid.carriers)
    data = Constellation.named(modulation).random(np.random.default_rng(seed), (symbols, count))
    return modulate(grid, scheme, np.asarray(data * count**-0.5))
