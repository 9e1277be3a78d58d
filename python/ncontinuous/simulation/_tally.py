# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts at one Eb/N0, and how far they can be trusted."""

import numpy as np
from scipy.special import gammaincinv

from .._types import FloatArray, IntArray


class Tally:
    """Sums over the symbols so far."""

    def __init__(self, carriers: int, bits_per_carrier: int) -> None:
        self.errors = 0
        self.powers = np.zeros((2, carriers))
        self._symbols = 0
        self._squared_errors = 0
        self._bits_per_symbol = carriers * bits_per_carrier

    @property
    def bits(self) -> int:
        return self._symbols * self._bits_per_symbol

    def add(self, errors_per_symbol: IntArray, powers: FloatArray) -> None:
        self._symbols += errors_per_symbol.size
        self.errors += int(errors_per_symbol.sum())
        self._squared_errors += int((errors_per_symbol**2).sum())
        self.powers += powers

    def interval(self) -> tuple[float, float]:
        """Return a 95% confidence interval for the BER.

        A fade brings errors in clusters, so symbols are the independent trials, not bits. The
        count is taken as gamma distributed with the variance seen among the symbols, and the
        upper end allows for one more cluster, which keeps it sound when errors are few.
        """
        variance = self._squared_errors - self.errors**2 / self._symbols
        cluster = max(variance / self.errors, 1) if self.errors else 1
        clusters = self.errors / cluster
        low = gammaincinv(clusters, 0.025) if self.errors else 0
        high = gammaincinv(clusters + 1, 0.975)
        return float(low * cluster / self.bits), min(float(high * cluster / self.bits), 1)
