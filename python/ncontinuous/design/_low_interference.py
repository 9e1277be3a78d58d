# SPDX-License-Identifier: GPL-3.0-or-later
"""The low-interference N-continuous smoother of Wei, Xiao, Dan, Lv and Xiang."""

import numpy as np
from numpy.polynomial import legendre

from .._carriers import tone_sums
from .._numerology import Numerology, carrier_frequencies
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray, whole_within
from ._common import checked_length, factored

MAX_ORDER = 8
_MAX_EXCESS_DB = 9
WINDOWS = ("blackman", "hann", "triangular")
# The falling half of each window is Σ a[n] cos(π n m / (L - 1)).
_COSINE_TERMS = {"blackman": (0.42, 0.5, 0.08), "hann": (0.5, 0.5)}


class Polynomials:
    """Polynomials in frequency that are orthonormal over the carriers.

    They span what the paper's powers of frequency span, without the bad conditioning.
    """

    def __init__(self, grid: Numerology, order: int) -> None:
        frequencies = carrier_frequencies(grid)
        self._half_width = float(np.ptp(frequencies)) / 2 or 1.0
        self._points = (frequencies - frequencies.min()) / self._half_width - 1
        self._series = np.linalg.inv(np.linalg.qr(legendre.legvander(self._points, order))[1])

    def values(self, shift: float = 0) -> FloatArray:
        """Evaluate at each carrier's frequency plus shift, shape (N + 1, K)."""
        return np.asarray(legendre.legval(self._points + shift / self._half_width, self._series))

    def slopes(self) -> FloatArray:
        """Differentiate at each carrier's frequency, shape (N + 1, K)."""
        slopes = legendre.legval(self._points, legendre.legder(self._series))
        return np.asarray(slopes / self._half_width)


def _windowed(basis: Polynomials, window: str, length: int) -> tuple[FloatArray, ComplexArray]:
    """Return the window, and the derivatives at sample 0 of each carrier's tone under it.

    The n-th derivative of a tone is its frequency to the n-th power, so a polynomial of the
    frequency stands for a sum of derivatives. Under a cosine window one tone becomes several.
    """
    span = max(length - 1, 1)
    ramp = np.arange(length) / span
    if window == "triangular":
        return 1 - ramp, np.asarray(basis.values() + 1j * basis.slopes() / span)
    shape, derivatives = np.zeros(length), np.zeros(basis.values().shape, complex)
    for n, weight in enumerate(_COSINE_TERMS[window]):
        shape += weight * np.cos(np.pi * n * ramp)
        shift = np.pi * n / span
        derivatives += weight * (basis.values(shift) + basis.values(-shift)) / 2
    return shape, derivatives


def low_interference(
    grid: Numerology,
    order: int = 4,
    length: int | None = None,
    window: str = "blackman",
    exact: bool = True,
) -> Smoother:
    """Return the smoother that makes the signal and its first `order` derivatives continuous.

    The smooth signal is a sum of order + 1 windowed basis signals, whose weights b solve
    P b = P₁ (x[i-1] - Φ x[i]).

    Args:
        grid: the grid to design for.
        order: N, the highest continuous derivative, 0 to 8.
        length: L in samples, up to a whole symbol. The default is the shortest CP.
        window: "blackman", "hann" or "triangular", falling from 1 to 0 over the length.
        exact: fill P by the product rule. False gives P as the paper prints it, which leaves
            out the window's derivatives and so is not continuous in the higher ones.
    """
    order = whole_within("order", order, 0, MAX_ORDER)
    if order >= len(grid.carriers):
        raise ValueError(
            f"order {order} needs {order + 1} carriers, and the grid has {len(grid.carriers)}"
        )
    if window not in WINDOWS:
        raise ValueError(f"unknown window {window!r}: choose {', '.join(WINDOWS)}")
    length = checked_length(grid, length)

    basis = Polynomials(grid, order)
    p1 = basis.values()
    shape, derivatives = _windowed(basis, window, length)
    p = (derivatives if exact else p1.astype(complex)) @ p1.T
    signals = shape[:, None] * tone_sums(grid, np.arange(length), p1.T)
    label = f"low-interference N={order}, L={length}"
    label += ("" if window == "blackman" else f", {window}") + ("" if exact else ", as printed")
    smoother = factored(grid, np.linalg.solve(p.T, signals.T).T, p1, label)
    excess_db = 10 * np.log10((abs(smoother.q) ** 2).sum(axis=1).max() / len(grid.carriers))
    if excess_db > _MAX_EXCESS_DB:
        raise ValueError(
            f"order {order} with length {length} makes a smooth signal {excess_db:.0f} dB stronger "
            "than the signal on this grid: lower the order or change the length"
        )
    return smoother
