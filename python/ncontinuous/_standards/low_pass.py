# SPDX-License-Identifier: GPL-3.0-or-later
"""The filter for what is no symbol boundary: preambles, null symbols, noise and images."""

import math

import numpy as np
from scipy import fft

from .._types import ComplexArray
from .layout import Layout, windows

_SKIRT_DB = 10  # what lies beyond the edge is at least so far down before it is filtered


class LowPass:
    """Kaiser's linear-phase filter from the carriers to the edge. scipy.signal is slow to load."""

    def __init__(self, layout: Layout) -> None:
        rejection_db = -layout.mode.standard.limit_dbr - _SKIRT_DB
        self.half = math.ceil((rejection_db - 8) / (28.7 * (layout.edge - layout.band))) + 1
        width, times = layout.edge + layout.band, np.arange(-self.half, self.half + 1)
        window = np.kaiser(times.size, 0.1102 * (rejection_db - 8.7))
        self.taps = width * np.sinc(width * times) * window
        self._size = max(1 << math.ceil(math.log2(8 * times.size)), 256)
        self._response = fft.fft(self.taps, self._size).astype(np.complex64)

    def apply(self, samples: ComplexArray) -> ComplexArray:
        """Return the filtered samples, but for the first and the last `half`."""
        count, hop = samples.size - 2 * self.half, self._size - 2 * self.half
        padded = np.concatenate([samples, np.zeros(-count % hop, np.complex64)])
        spectra = fft.fft(windows(padded, self._size)[::hop])
        spectra *= self._response
        return np.asarray(fft.ifft(spectra, overwrite_x=True)[:, 2 * self.half :].ravel()[:count])
