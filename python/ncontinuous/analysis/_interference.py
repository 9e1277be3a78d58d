# SPDX-License-Identifier: GPL-3.0-or-later
"""What the smooth signal leaves on the carriers after a multipath channel."""

import numpy as np

from .. import _native
from .._channels import Channel, paths
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray
from ._common import cp_shares, db


def smooth_signal_shapes(smoother: Smoother) -> ComplexArray:
    """Return S, shape (L, R), such that the smooth signal has the covariance S Sᴴ."""
    if not smoother.rank:
        return smoother.q
    # x[i-1] - Φ x[i] is white, with twice the power of the data.
    return np.asarray(np.sqrt(2) * smoother.q @ np.linalg.qr(smoother.c.conj().T)[1].conj().T)


def on_carriers(grid: Numerology, shapes: ComplexArray, start: int) -> ComplexArray:
    """Return what an FFT window from sample `start` makes of each column, shape (K, R)."""
    window = np.zeros((grid.fft_len, shapes.shape[1]), complex)
    seen = shapes[max(start, 0) : max(start + grid.fft_len, 0)]
    window[max(-start, 0) :][: len(seen)] = seen
    return np.fft.fft(window, axis=0)[list(grid.carriers)] / grid.fft_len


def interference(grid: Numerology, smoother: Smoother, channel: Channel = "EVA") -> FloatArray:
    """Return the smooth signal's power on each carrier against the data's, shape (K,).

    The receiver is timed to the end of the CP at zero delay. The paths fade independently, so
    the powers of their tails add, each weighted by its path's power; Eqn39 adds the amplitudes,
    with no weights.
    """
    _native.require_grid(smoother, grid)
    shapes = smooth_signal_shapes(smoother)
    total = np.zeros(len(grid.carriers))
    for delay, power in zip(*paths(channel, grid), strict=True):
        for cp, share in cp_shares(grid):
            if cp - delay < smoother.length:
                total += share * power * (abs(on_carriers(grid, shapes, cp - delay)) ** 2).sum(1)
    return total


def interference_db(grid: Numerology, smoother: Smoother, channel: Channel = "EVA") -> float:
    """Return the mean of interference() in dB, which is -inf if the CP hides it all."""
    return float(db(interference(grid, smoother, channel).mean()))
