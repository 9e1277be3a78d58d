# SPDX-License-Identifier: GPL-3.0-or-later
"""Gray-coded constellations of unit mean power, for analysis and simulation."""

from dataclasses import dataclass

import numpy as np

from ._types import ComplexArray, FloatArray, IntArray

MODULATIONS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}


def gray(places: IntArray) -> IntArray:
    """Return labels that differ in one bit from each place to the next."""
    return np.asarray(places ^ (places >> 1))


@dataclass(frozen=True)
class Constellation:
    """PSK for an odd number of bits a point, square QAM for an even number."""

    bits: int

    @classmethod
    def named(cls, name: str) -> "Constellation":
        if name not in MODULATIONS:
            raise ValueError(
                f"{name!r} is not an uncoded modulation: choose {', '.join(MODULATIONS)}"
            )
        return cls(MODULATIONS[name])

    @property
    def is_psk(self) -> bool:
        return self.bits % 2 == 1

    @property
    def side(self) -> int:
        """The levels on each axis of a square QAM."""
        return 1 << self.bits // 2

    @property
    def step(self) -> float:
        """The distance between those levels."""
        return float(np.sqrt(6 / (self.side**2 - 1)))

    @property
    def points(self) -> ComplexArray:
        """Every point, at the index that its bits spell."""
        places = np.arange(1 << self.bits)
        if self.is_psk:
            points = np.exp(2j * np.pi * places / places.size)
        else:
            levels = self.step * (np.arange(self.side) - (self.side - 1) / 2)
            points = (levels[:, None] + 1j * levels).ravel()
        return np.asarray(points[np.argsort(self.decide(points))])

    def decide(self, values: ComplexArray) -> IntArray:
        """Return the index of the point nearest to each value."""
        if self.is_psk:
            count = 1 << self.bits
            return gray(np.rint(np.angle(values) * count / (2 * np.pi)).astype(np.int16) % count)
        return self._level(values.real) << self.bits // 2 | self._level(values.imag)

    def _level(self, values: FloatArray) -> IntArray:
        place = np.clip(values / self.step + self.side / 2, 0, self.side - 0.5)
        return gray(place.astype(np.int16))

    def random(self, rng: np.random.Generator, shape: tuple[int, ...]) -> ComplexArray:
        """Draw points at random."""
        return self.points[rng.integers(1 << self.bits, size=shape)]
