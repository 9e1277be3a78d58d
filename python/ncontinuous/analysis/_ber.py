# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit error rate of uncoded, Gray-mapped data."""

import numpy as np
from numpy.typing import ArrayLike

from .._channels import Channel
from .._constellation import Constellation, gray
from .._levels import noise_powers
from .._numerology import Numerology
from .._types import FloatArray
from ..baselines._schemes import Baseline, Scheme
from ._interference import Distortion, distortion
from ._scenario import Scenario

# |H|² is exponential. Over its logarithm the integrand is a smooth bump, and the trapezoidal
# rule is then good to many digits.
_LOG_STEP = 0.4
_FADES = np.exp(np.arange(-40, 4, _LOG_STEP))
_FADE_WEIGHTS = _LOG_STEP * _FADES * np.exp(-_FADES)


def _ber_at(constellation: Constellation, gain: FloatArray, sinr: FloatArray) -> FloatArray:
    """Return the BER of scaled points in Gaussian noise. For QAM at a gain of 1 it is Eqn47."""
    from scipy.special import erfc  # slow to import, and only needed here

    root = np.sqrt(sinr)

    def crossing(distance: FloatArray) -> FloatArray:
        return np.asarray(erfc(distance * root) / 2)

    if constellation.bits == 1:
        return crossing(gain)
    if constellation.is_psk:
        # Two bits of 8-PSK are half planes, and the third is the XOR of two at right angles.
        near, far = crossing(gain * np.sin(np.pi / 8)), crossing(gain * np.cos(np.pi / 8))
        return np.asarray(2 * (near + far - near * far) / 3)
    # On one axis, each threshold that the noise carries a level across makes one more bit wrong,
    # or one fewer. The upper levels mirror the lower.
    side, step, total = constellation.side, constellation.step, np.zeros(root.shape)
    labels = gray(np.arange(side))
    for place in range(side // 2):
        level = (place - (side - 1) / 2) * step
        changes = np.diff([bin(label ^ labels[place]).count("1") for label in labels])
        for below, change in enumerate(changes):
            threshold, outwards = (below + 1 - side / 2) * step, 1 if below >= place else -1
            total += outwards * change * crossing(outwards * (threshold - gain * level))
    return total * 4 / (side * constellation.bits)


def mean_ber(
    constellation: Constellation, noise: FloatArray, errors: Distortion, fades: bool
) -> FloatArray:
    """Average over the fades (Eqn46) and the carriers (Eqn49), at each noise power."""
    alphas, weights = (_FADES[:, None], _FADE_WEIGHTS) if fades else (np.ones((1, 1)), np.ones(1))
    a = np.maximum(errors.fading - (errors.gain - 1) ** 2, 0)
    b = np.maximum(errors.total - errors.fading, 0)
    rates = [
        weights @ _ber_at(constellation, errors.gain, alphas / (a * alphas + b + n0)).mean(axis=1)
        for n0 in noise.flat
    ]
    return np.reshape(rates, noise.shape)


def ber(
    grid: Numerology,
    smoother: Scheme,
    ebn0_db: ArrayLike,
    modulation: str = "16qam",
    channel: Channel = "EVA",
    timing_offset: int = 0,
    cfo: float = 0,
) -> FloatArray:
    """Return the BER of a zero-forcing receiver that knows the channel, shaped as ebn0_db.

    At a channel gain α = |H|² a carrier has the SINR α / (a α + b + N0). Eqn42 has only a; b is
    the interference that stays when the carrier fades, since it comes by paths that do not all
    fade with it. The part that is a copy of the carrier's own data shrinks the constellation, the
    rest is taken as Gaussian, and Eqn46 is integrated numerically.

    Args:
        modulation: "bpsk", "qpsk", "8psk", "16qam", "64qam" or "256qam".
        channel: "awgn" for white noise alone, or a profile whose paths are Rayleigh.
        timing_offset: samples by which the FFT window is late, or early if negative.
        cfo: carrier frequency offset in spacings.
    """
    if isinstance(smoother, Baseline) and smoother.iterations:
        raise ValueError(f"there is no theory for {smoother.label}: simulate it")
    constellation = Constellation.named(modulation)
    noise = np.asarray(noise_powers(ebn0_db) / constellation.bits)
    scenario = Scenario(grid, smoother, channel, timing_offset, cfo)
    return mean_ber(constellation, noise, distortion(scenario), scenario.fades)
