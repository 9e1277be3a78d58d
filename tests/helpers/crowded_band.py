# SPDX-License-Identifier: GPL-3.0-or-later
"""Other signals in the sampled band, and a stream of packets to put them beside."""

from dataclasses import dataclass
from functools import cache

import impairments
import numpy as np
from gnuradio import ncontinuous as nc
from scipy import fft
from support import payloads, receive, transmit


def guard(grid):
    """Return the spacings from our last carrier to a neighbour's first: a ninth of the span."""
    return round((max(grid.carriers) - min(grid.carriers) + 1) / 9)


def band_noise(rng, grid, count, low, high):
    """Return noise of power 1 that lies wholly between two frequencies, in spacings."""
    size = fft.next_fast_len(count)
    inside = (fft.fftfreq(size, 1 / grid.fft_len) - low) % grid.fft_len <= high - low
    samples = fft.ifft(impairments.noise(rng, size) * inside)[:count]
    return samples / np.float32(np.sqrt(impairments.power(samples)))


def beside(rng, grid, count, side):
    """Return a clean neighbour above (1) or below (-1) us, as wide as we are if there is room."""
    low, high = min(grid.carriers), max(grid.carriers)
    width = max(0.5, min(high - low, grid.fft_len - (high - low) - 2 * guard(grid)))
    first = high + guard(grid) if side > 0 else low - guard(grid) - width
    return band_noise(rng, grid, count, first, first + width)


def in_bursts(rng, grid, samples):
    """Key a signal on and off every few tens of symbols, and keep it within its band."""
    lengths = rng.integers(5, 40, len(samples) // grid.fft_len) * grid.fft_len
    keyed = samples * (np.searchsorted(np.cumsum(lengths), np.arange(len(samples))) % 2)
    size = fft.next_fast_len(len(samples))
    window = np.hanning(len(samples))
    density = np.abs(fft.fft(samples * window, size)) ** 2
    return fft.ifft(fft.fft(keyed, size) * (density > 1e-6 * density.max()))[: len(samples)]


def with_imbalance(samples, gain_db, degrees):
    """Give the Q branch a gain and a phase error."""
    angle = np.radians(degrees)
    quadrature = samples.imag * np.cos(angle) + samples.real * np.sin(angle)
    return samples.real + 1j * 10 ** (gain_db / 20) * quadrature


@cache
def _sent(grid, mcs, count, size, notches):
    packets = payloads(count, size)
    bursts = transmit(grid, packets, mcs, notches=notches)
    scale = np.float32(impairments.power(np.concatenate(bursts)) ** -0.5)
    return packets, [burst * scale for burst in bursts]


@dataclass
class Scene:
    """Packets of power 1 with gaps between them, and their noise apart."""

    grid: nc.Numerology
    mcs: str = "16qam-1/2"
    esn0_db: float = 28
    count: int = 20
    size: int = 1500
    gap: int = 3  # FFT lengths
    seed: int = 0
    notches: tuple = ()

    def __post_init__(self):
        if isinstance(self.grid, str):
            self.grid = nc.Numerology.preset(self.grid)
        self.rng = np.random.default_rng(self.seed)
        self.packets, self.bursts = _sent(self.grid, self.mcs, self.count, self.size, self.notches)
        gap = self.gap * self.grid.fft_len + 37
        self.clean = np.pad(impairments.joined(self.bursts, gap), (gap, self.grid.fft_len))
        self.starts = gap + np.arange(self.count) * (gap + len(self.bursts[0]))
        variance = impairments.noise_variance(self.grid, 1, self.esn0_db)
        self.noise = impairments.noise(self.rng, len(self.clean), variance)

    def heard(self, cfo=0.0):
        return impairments.shifted(self.grid, self.clean, cfo) + self.noise

    def neighbour(self, level_db, *sides):
        return 10 ** (level_db / 20) * sum(
            beside(self.rng, self.grid, len(self.clean), side) for side in sides
        )

    def tone(self, level_db, spacings):
        level = np.full(len(self.clean), 10 ** (level_db / 20), np.float32)
        return impairments.shifted(self.grid, level, spacings, self.rng.uniform(0, 7))

    def lost(self, samples):
        """Return the numbers of the packets that packet_rx does not deliver."""
        arrived = receive(self.grid, samples).packets
        return [i for i, packet in enumerate(self.packets) if packet not in arrived]
