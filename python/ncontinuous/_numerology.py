# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM grid."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from . import _native
from ._types import FloatArray, whole_number

PRESETS = ("paper", "sdr", "wifi", "lte20", "voice")
_MAX_VALUES = 65537  # one more than any grid holds, so that a huge range is refused quickly


def _whole_numbers(name: str, values: object) -> tuple[int, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    return tuple(whole_number(name, value) for value in islice(values, _MAX_VALUES))


@dataclass(frozen=True, init=False, repr=False)
class Numerology:
    """The grid that transmitter and receiver share.

    Args:
        fft_len: samples in a symbol without its cyclic prefix, 4 to 65536.
        cp_len: one CP length in samples, or a pattern of them that repeats.
        carriers: signed carrier indices, in the order of the modulator's input vector.
        samp_rate: samples per second.

    Raises:
        ValueError: naming the value that is wrong.
    """

    fft_len: int
    cp_len: int | tuple[int, ...]
    carriers: tuple[int, ...]
    samp_rate: float

    def __init__(
        self,
        fft_len: int,
        cp_len: int | Iterable[int],
        carriers: Iterable[int],
        samp_rate: float = 1.0,
    ) -> None:
        pattern = _whole_numbers("cp_len", cp_len)
        object.__setattr__(self, "fft_len", whole_number("fft_len", fft_len))
        object.__setattr__(self, "cp_len", pattern[0] if len(pattern) == 1 else pattern)
        object.__setattr__(self, "carriers", _whole_numbers("a carrier", carriers))
        object.__setattr__(self, "samp_rate", float(samp_rate))
        _native.describe(self)  # the conversion to C++ checks every value

    @classmethod
    def preset(cls, name: str = "sdr") -> "Numerology":
        """Return the grid named "paper", "sdr", "wifi", "lte20" or "voice"."""
        return cls(*_native.preset(name))

    @property
    def cp_pattern(self) -> tuple[int, ...]:
        """The CP lengths as a tuple, even where there is only one."""
        return (self.cp_len,) if isinstance(self.cp_len, int) else self.cp_len

    @property
    def spacing_hz(self) -> float:
        """The distance between neighbouring carriers."""
        return self.samp_rate / self.fft_len

    def __repr__(self) -> str:
        return f"<Numerology {_native.describe(self)}, {self.samp_rate:g} S/s>"


def carrier_frequencies(grid: Numerology) -> FloatArray:
    """Return each carrier's frequency in radians a sample, shape (K,)."""
    return np.asarray(2 * np.pi * np.array(grid.carriers) / grid.fft_len)
