# SPDX-License-Identifier: GPL-3.0-or-later
"""The mean of Welch's spectra, at a cost that smoothing a live stream can bear."""

import numpy as np

from .. import _native
from .._types import ComplexArray, FloatArray
from .._welch import Welch

_ALL_UP_TO = 1 << 21  # samples; from then on a thinned meter takes one stretch in _STRIDE
_STRIDE = 13
_STRETCH_WINDOWS = 16


class MeanSpectrum:
    """Takes Welch's arguments, and works in single precision, whose rounding lies near -135 dB.

    Args:
        thinned: whether it may measure only a part of a long stream.
    """

    def __init__(
        self, length: int, beta: float, hops: int, bins: int = 0, thinned: bool = False
    ) -> None:
        self.hop, self._bins, self._beta = length // hops, bins or length, beta
        window = np.kaiser(length, beta)
        self._sum = _native.SpectrumSum(window / np.linalg.norm(window), self.hop, self._bins)
        self._stretch = _STRETCH_WINDOWS * length if thinned else 0
        self._samples = 0

    @property
    def segments(self) -> int:
        """How many went into the mean."""
        return self._sum.segments()

    def add(self, samples: ComplexArray) -> None:
        """Take the next samples."""
        while self._stretch and samples.size and self._samples >= _ALL_UP_TO:
            number, done = divmod(self._samples, self._stretch)
            part, samples = samples[: self._stretch - done], samples[self._stretch - done :]
            self._samples += part.size
            if number % _STRIDE:
                self._sum.skip()
            else:
                self._sum.add(part)
        self._samples += samples.size
        self._sum.add(samples)

    def density(self) -> FloatArray:
        """Return it by rising frequency. A signal shorter than the window gets a shorter one."""
        if self.segments:
            return np.fft.fftshift(self._sum.total() / self.segments)
        short = self._sum.pending()
        [[spectrum]] = Welch(short.size, self._beta, 1, self._bins).add(short)
        return np.fft.fftshift(spectrum)
