# SPDX-License-Identifier: GPL-3.0-or-later
"""How complex samples are stored as bytes."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import ComplexArray, Rounding

Samples = NDArray[np.complex64]

WAV, AUDIO = "wav", "audio"  # I and Q as two channels, and the real part as one
FORMAT_NAMES = ("cf32", "ci16", "ci8", "cu8", "ci24", WAV, AUDIO)
# As UHD, SoapySDR, GNU Radio, URH and PortaPack call them. Each is also a file's ending.
_ALIASES = {
    "cf32": ("fc32", "cfile", "complex", "complex64"),
    "cf64": ("fc64", "complex128"),
    "ci32": ("cs32", "sc32"),
    "ci16": ("cs16", "sc16", "complex32s", "c16"),
    "cu16": ("complex32u",),
    "ci8": ("cs8", "sc8", "complex16s", "c8"),
    "cu8": ("uc8", "complex16u"),
}


def plain_name(name: str) -> str:
    """Return our name for a format, given any of its names in any letter case."""
    name = name.strip().lower().removesuffix("_le")
    return next((ours for ours, theirs in _ALIASES.items() if name in theirs), name)


@dataclass(frozen=True)
class SampleFormat:
    """Interleaved I and Q of one type. Integers span -1 to 1, and unsigned ones are offset."""

    kind: str  # f, i or u
    width: int  # bytes in I or Q
    order: str = "<"
    spare_bits: int = 0  # the highest, which a narrower ADC never reaches; only for reading

    @classmethod
    def named(cls, name: object) -> "SampleFormat":
        """Return the format with this name, little-endian unless it says otherwise."""
        pattern = r"c(f32|f64|i24$|[iu](?:8|16|32))(_be)?"
        match = isinstance(name, str) and re.fullmatch(pattern, plain_name(name))
        if not match:
            raise ValueError(
                f"the sample type must be complex, such as cf32_le or ci16_le, not {name!r:.40}"
            )
        return cls(match[1][0], int(match[1][1:]) // 8, ">" if match[2] else "<")

    @property
    def name(self) -> str:
        """SigMF's name for it."""
        order = "" if self.width == 1 else "_le" if self.order == "<" else "_be"
        return f"c{self.kind}{8 * self.width}{order}"

    @property
    def size(self) -> int:
        """Bytes in a sample."""
        return 2 * self.width

    @property
    def bits(self) -> int | None:
        """Bits in I or Q, whose levels are k / 2**(bits - 1). None for floats."""
        return None if self.kind == "f" else 8 * self.width - self.spare_bits

    @property
    def part(self) -> "np.dtype[Any]":
        """The NumPy type that holds I or Q."""
        return np.dtype(f"{self.order}{self.kind}{4 if self.width == 3 else self.width}")

    def decode(self, data: NDArray[np.uint8], out: NDArray[Any]) -> None:
        """Convert as many samples as out holds: complex64, or float32 for real ones."""
        if self.width == 3:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, slice(1, 4) if self.order == "<" else slice(3)] = data.reshape(-1, 3)
            data = wide.ravel()
        parts = out.view(np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            np.copyto(parts, data.view(self.part), casting="unsafe")
        if self.kind != "f":
            parts *= 2.0 ** (1 + self.spare_bits - 8 * self.part.itemsize)
        if self.kind == "u":
            parts -= 1

    @property
    def rounding(self) -> Rounding:
        """What storing does to samples: np.asarray itself where that is nothing."""
        return self.rounded if self.bits else np.asarray

    def rounded(self, samples: ComplexArray) -> Samples:
        """Return the samples as they are read back."""
        result = np.empty(len(samples), np.complex64)
        self.decode(self.encode(samples)[0].view(np.uint8), result)
        return result

    def encode(self, samples: ComplexArray) -> tuple[NDArray[Any], int]:
        """Return the values to store, and how many of them had to be clipped."""
        parts = np.ascontiguousarray(samples, dtype=np.complex64).view(np.float32)
        if self.bits is None:
            return parts.astype(self.part, copy=False), 0
        clipped = 0
        if not -1 <= parts.min(initial=0) <= parts.max(initial=0) <= 1:
            clipped = parts.size - int(np.count_nonzero(np.abs(parts) <= 1))
            parts = np.nan_to_num(parts).clip(-1, 1)
        full_scale = 2.0 ** (self.bits - 1)
        # float32 cannot hold the largest 32-bit integer.
        exact: NDArray[Any] = np.multiply(parts, full_scale, dtype="f8" if self.width > 3 else "f4")
        np.minimum(np.rint(exact, out=exact), full_scale - 1, out=exact)
        if self.kind == "u":
            exact += full_scale
        values = exact.astype(self.part)
        if self.width == 3:
            values = values.view(np.uint8).reshape(-1, 4)[:, :3].ravel()
        return values, clipped
