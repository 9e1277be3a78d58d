# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver's FFT windows see of a smooth signal."""

import numpy as np

from .._carriers import cp_shares
from .._numerology import Numerology
from .._types import ComplexArray, FloatArray, IntArray
from ._common import edge_tones


class Windows:
    """FFT windows at these offsets from the CP's end, on a smooth signal of `length` samples.

    A window sees the late part of its own symbol's smooth signal, and the early part of the next.
    Their powers add.
    """

    def __init__(self, grid: Numerology, length: int, before: int, offsets: IntArray) -> None:
        self.count, rows = offsets.size, np.arange(length)
        sums = edge_tones(grid, length).mean(axis=1) * 2 / grid.fft_len**2
        lags = np.subtract.outer(rows, rows)
        self._on_carriers = np.where(lags >= 0, sums[abs(lags)], sums[abs(lags)].conj())
        # For each CP, the row of Q on which each window begins, and then the same for the next Q.
        starts = [(cp + before + offsets, share) for cp, share in cp_shares(grid)]
        starts.append((before + offsets - grid.fft_len, 1))
        self._spans = [
            (first.clip(0, length), (first + grid.fft_len).clip(0, length), share)
            for first, share in starts
        ]

    def rows(self, weights: FloatArray) -> ComplexArray:
        """Return H such that |H Q C|² is the weighted sum of the windows' interference."""
        length = len(self._on_carriers)
        spans = np.zeros((length + 1, length + 1))
        for first, end, share in self._spans:
            np.add.at(spans, (first, end), share * weights)
        # Rows m <= n are both seen by the windows that begin by m and end after n.
        both = np.triu(spans.cumsum(axis=0)[:-1, :0:-1].cumsum(axis=1)[:, ::-1])
        gains, vectors = np.linalg.eigh((both + np.triu(both, 1).T) * self._on_carriers)
        keep = gains > 1e-15 * gains[-1]
        return np.asarray((vectors[:, keep] * np.sqrt(gains[keep])).conj().T)

    def interference(self, q: ComplexArray) -> FloatArray:
        """Return each window's, for a C with orthonormal rows."""
        pairs = (self._on_carriers * (q.conj() @ q.T)).real
        sums = np.pad(pairs, (1, 0)).cumsum(axis=0).cumsum(axis=1)
        seen = (share * (sums[b, b] - 2 * sums[a, b] + sums[a, a]) for a, b, share in self._spans)
        return np.asarray(sum(seen))
