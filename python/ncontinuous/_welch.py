# SPDX-License-Identifier: GPL-3.0-or-later
"""The one spectrum meter: Welch's segments of a stream, in bounded memory."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ._types import ComplexArray, FloatArray

_BATCH = 1 << 16  # values worked on at once, which stay in the cache


class Welch:
    """Cuts a stream into segments under a Kaiser window, and gives the spectrum of each.

    Args:
        length, beta: of the window. Its sidelobes are -63, -122 and -155 dB at 8.6, 16 and 20.
        hops: the steps in which it moves by its own length.
        bins: of a spectrum, if more than the window's length.
        fast: work in single precision, whose rounding lies near -135 dB. That loads SciPy.

    Attributes:
        pending: the samples from the start of the next segment on.
    """

    def __init__(
        self, length: int, beta: float, hops: int, bins: int = 0, fast: bool = False
    ) -> None:
        self.length, self.hop, self.bins = length, max(length // hops, 1), bins or length
        window = np.kaiser(length, beta)
        self._window = (window / math.sqrt(window @ window)).astype(np.float32 if fast else float)
        self.pending: ComplexArray = np.zeros(0, np.complex64 if fast else complex)
        self._fft = np.fft.fft
        if fast:
            from scipy.fft import fft

            self._fft = fft

    def add(self, samples: ArrayLike) -> Iterator[FloatArray]:
        """Yield the segments that these samples complete, in arrays of shape (segments, bins).

        Frequencies are in the FFT's order, and the mean over the bins is the segment's power.
        """
        flat = np.ravel(samples)
        step = self.hop * max(_BATCH // self.bins, 1)
        for first in range(0, flat.size, step):
            piece = flat[first : first + step].astype(self.pending.dtype, copy=False)
            if not np.isfinite(piece).all():
                raise ValueError("the samples hold a NaN or an infinity")
            self.pending = np.concatenate([self.pending, piece])
            if self.pending.size >= self.length:
                segments = sliding_window_view(self.pending, self.length)[:: self.hop]
                self.pending = self.pending[len(segments) * self.hop :]
                spectra = self._fft(segments * self._window, self.bins)
                yield spectra.real**2 + spectra.imag**2


def averaged(density: FloatArray, bins: ArrayLike) -> FloatArray:
    """Return the mean over that many bins around each. It need not be whole, and may vary."""
    widths, result = np.broadcast_to(bins, density.shape), density.copy()
    for width in np.unique(widths[widths > 1]):
        # A running sum would drown the skirts in the rounding of the carriers' power, so this
        # adds sums of 1, 2, 4 ... bins.
        reach = min(math.floor((width - 1) / 2), density.size)
        sums = np.pad([density, np.ones(density.size)], ((0, 0), (reach + 1, reach + 1)))
        total = ((width - 1) / 2 % 1) * (sums[:, : density.size] + sums[:, -density.size :])
        first, span, count = 1, 1, 2 * reach + 1
        while span <= count:
            if count & span:
                total += sums[:, first : first + density.size]
                first += span
            sums, span = sums[:, :-span] + sums[:, span:], 2 * span
        result = np.where(widths == width, total[0] / total[1], result)
    return result


def mean_periodogram(rows: ComplexArray, window: FloatArray) -> FloatArray:
    """Return the mean power on each FFT bin, for segments that are cut already."""
    return np.asarray(np.mean(np.abs(np.fft.fft(rows * window)) ** 2, axis=0))
