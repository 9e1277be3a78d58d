# SPDX-License-Identifier: GPL-3.0-or-later
"""The multipath channel of docs/sensitivity.md."""

import numpy as np

TIME_CONSTANT = 3  # samples
_POWERS = np.exp(-np.arange(8 * TIME_CONSTANT) / TIME_CONSTANT)


def taps(rng, grid):
    """Draw Rayleigh paths with an exponential profile, with a mean gain of 1 on the carriers."""
    paths = np.sqrt(_POWERS) * (rng.standard_normal((_POWERS.size, 2)) @ [1, 1j])
    gains = np.abs(np.fft.fft(paths, grid.fft_len)[list(grid.carriers)]) ** 2
    return (paths / np.sqrt(gains.mean())).astype(np.complex64)


def moving(rng, grid, burst, doppler, powers=_POWERS):
    """Return the burst after paths, a sample apart, that fade by Clarke's model with mean gain 1.

    `doppler` is the largest shift, in spacings.
    """
    step = grid.fft_len // 16
    knots = np.arange(0, len(burst) + step, step)
    part = (np.arange(step) / step).astype(np.float32)
    result = np.zeros(len(burst) + len(powers) - 1, np.complex64)
    for delay in np.flatnonzero(powers):
        shifts = doppler / grid.fft_len * np.cos(rng.uniform(0, 2 * np.pi, 12))
        sizes = rng.standard_normal((12, 2)) @ [1, 1j] * np.sqrt(powers[delay] / sum(powers) / 24)
        angles = (2 * np.pi * np.outer(knots, shifts)).astype(np.float32)
        gain = (np.cos(angles) + 1j * np.sin(angles)) @ sizes.astype(np.complex64)
        fine = gain[:-1, None] + np.diff(gain)[:, None] * part
        result[delay : delay + len(burst)] += burst * fine.ravel()[: len(burst)]
    return result


def each_through_its_own(rng, grid, bursts):
    """Return the bursts, each after a new channel."""
    return [np.convolve(burst, taps(rng, grid)) for burst in bursts]
