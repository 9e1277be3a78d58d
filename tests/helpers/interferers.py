# SPDX-License-Identifier: GPL-3.0-or-later
"""Interference that comes and goes inside our own channel. Our signal has a power of 1."""

import impairments
import numpy as np
from crowded_band import band_noise
from scipy import signal


def clicks(rng, count, mean_gap, low_db=20, high_db=30, longest=5):
    samples = np.zeros(count + longest, np.complex64)
    for place in rng.integers(count, size=count // mean_gap):
        length = rng.integers(1, longest + 1)
        power = 10 ** (rng.uniform(low_db, high_db) / 10)
        samples[place : place + length] = impairments.noise(rng, length, power)
    return samples[:count]


def keying(rng, count, shortest, longest):
    """Return ones and zeros that take turns, each for a random number of samples."""
    edges = np.cumsum(rng.integers(shortest, longest + 1, count // shortest + 1))
    return (np.searchsorted(edges, np.arange(count), "right") % 2).astype(np.float32)


def _bits(rng, count, bit_len):
    return rng.integers(2, size=count // bit_len + 1).repeat(bit_len)[:count]


def ook_remote(rng, grid, count, spacings, bit_s=400e-6):
    """Return a carrier of power 1 in pulses, in messages and pauses of 10 to 40 ms."""
    pulses = _bits(rng, count, round(bit_s * grid.samp_rate))
    on = keying(rng, count, int(0.01 * grid.samp_rate), int(0.04 * grid.samp_rate))
    return impairments.shifted(grid, pulses * on, spacings)


def fsk_remote(rng, grid, count, spacings, bit_s=100e-6, deviation_hz=25e3):
    steps = (2 * _bits(rng, count, round(bit_s * grid.samp_rate)) - 1) * deviation_hz
    on = keying(rng, count, int(0.01 * grid.samp_rate), int(0.04 * grid.samp_rate))
    wave = np.exp(2j * np.pi * np.cumsum(steps) / grid.samp_rate)
    return impairments.shifted(grid, on * wave, spacings)


def incumbent(rng, grid, count, kind, low, high):
    """Return a signal of power 1 from `low` to `high` spacings: "noise", "fm" or "carrier"."""
    if kind == "noise":
        return band_noise(rng, grid, count, low, high)
    audio = signal.sosfilt(
        signal.butter(6, 3e3, fs=grid.samp_rate, output="sos"), rng.standard_normal(count)
    )
    deviation = (high - low) / 10 / grid.fft_len if kind == "fm" else 0
    wave = np.exp(2j * np.pi * deviation * np.cumsum(audio / audio.std()))
    return impairments.shifted(grid, wave, (low + high) / 2 + 0.3)
