# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of the CP's correlation a smoother leaves."""

import numpy as np

from .._carriers import pattern_len
from .._channels import Channel
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray, whole_number
from ..baselines._schemes import require_smoother
from ._pulses import carrier_chunks, pulses, window
from ._scenario import Scenario


def cp_correlation(
    grid: Numerology,
    smoother: Smoother,
    channel: Channel = "awgn",
    lag: int | None = None,
    cfo: float = 0,
) -> ComplexArray:
    """Return R(t, lag) = E{r(t) r*(t + lag)} / K for each sample t of one CP pattern.

    Index 0 is the first CP sample, and there is no noise. This is Eqn83, and with the default
    lag of fft_len Eqn84, extended to every t and to paths that still carry the symbol before.
    The cfo is in carrier spacings.
    """
    require_smoother(smoother, grid)
    scenario = Scenario(grid, smoother, channel, cfo=cfo)
    lag = grid.fft_len if lag is None else whole_number("lag", lag)
    if lag < 0:
        raise ValueError(f"lag must be 0 or more samples, not {lag}")
    products = {cp: _lag_products(smoother, cp, lag) for cp in set(grid.cp_pattern)}
    sent = np.zeros(pattern_len(grid), complex)
    start = 0
    for cp in grid.cp_pattern:
        np.add.at(
            sent, (start - smoother.before + np.arange(products[cp].size)) % sent.size, products[cp]
        )
        start += grid.fft_len + cp
    received = scenario.powers @ np.array([np.roll(sent, -shift) for shift in scenario.shifts])
    return np.asarray(
        received * np.exp(-2j * np.pi * cfo * lag / grid.fft_len) / len(grid.carriers)
    )


def _lag_products(smoother: Smoother, cp: int, lag: int) -> ComplexArray:
    chunks = (pulses(smoother, cp, chunk) for chunk in carrier_chunks(smoother.grid))
    return np.asarray(sum((p * window(p, lag, len(p)).conj()).sum(axis=1) for p in chunks))
