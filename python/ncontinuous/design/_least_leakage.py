# SPDX-License-Identifier: GPL-3.0-or-later
"""The smoother that is solved for the least power in a stop band.

A symbol's edge on one carrier is that tone switched on, less the carrier's column a of Q C. This
minimizes the edge's energy in the stop band, plus λ times the interference of a, plus μ |a|².
"""

import math

import numpy as np

from .._carriers import cp_shares, mean_symbol_len
from .._channels import Channel, paths
from .._numerology import Numerology, carrier_frequencies
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray
from ._common import checked_length, edge_tones, least, real_number, svd
from ._stop_band import StopBand, default_guard

MAX_LENGTH = 1024
_LOWEST_CAP_DB = -130
_CAP_MARGIN_DB = 0.3  # so that a measurement on a finite signal is under the cap too
_FLOAT32_LEAKAGE = 1e-13  # near the blocks' rounding noise, so less is not worth any peak or rank
_RANK_LOSS_DB = 0.5
_MAX_PAPR_RISE_DB = 0.05
_PEAK_POWER = 13.0  # over the mean: about the peak of one symbol in a thousand
_MAX_SIDE_DENSITY = 0.15  # of the smooth signal beside the carriers, against the in-band PSD


def _interference_rows(grid: Numerology, length: int, channel: Channel) -> ComplexArray:
    """Return H such that |H A|² is the interference of A = Q C, shape (any, L)."""
    samples = np.arange(length)
    both_seen = np.zeros((length, length))
    for delay, power in zip(*paths(channel, grid), strict=True):
        for cp, share in cp_shares(grid):
            seen = (samples + delay >= cp) & (samples + delay < cp + grid.fft_len)
            both_seen += power * share * np.outer(seen, seen)
    sums = edge_tones(grid, length).mean(axis=1)
    lags = np.subtract.outer(samples, samples)
    on_carriers = np.where(lags >= 0, sums[abs(lags)], sums[abs(lags)].conj())
    gains, vectors = np.linalg.eigh(both_seen * on_carriers * 2 / grid.fft_len**2)
    keep = gains > 1e-15 * gains[-1]
    return np.asarray((vectors[:, keep] * np.sqrt(gains[keep])).conj().T)


class _Problem:
    """The least-squares problem, diagonalized once by SVD: normal equations lose its digits."""

    def __init__(self, band: StopBand, length: int, channel: Channel, cap: float) -> None:
        grid = self._grid = band.grid
        self._cap = cap
        self._symbol_len = mean_symbol_len(grid)
        self._tones = edge_tones(grid, length)
        frequencies, weights = band.quadrature(length)
        scale = np.sqrt(weights)[:, None]  # squares sum to a share of the power on one carrier
        targets = scale / -np.expm1(1j * (carrier_frequencies(grid) - frequencies[:, None]))
        # The K right-hand sides span few dimensions, and all that follows works in those.
        left, gains, right = svd(targets)
        keep = gains > 1e-9 * gains[0]
        self._targets, self._carriers = left[:, keep] * gains[keep], right[keep]
        self._transform = scale * np.exp(-1j * np.outer(frequencies, np.arange(length)))
        left, self._gains, right = svd(self._transform)
        self._basis = right.conj().T
        self._matched = self._gains[:, None] * (left.conj().T @ self._targets)
        self._interference = _interference_rows(grid, length, channel) @ self._basis
        self._beside = band.beside_carriers()

    def solve(self, mu: float) -> tuple[ComplexArray, ComplexArray, float]:
        """Return Q, C and the leakage, for the least λ that holds the cap and a low rank."""
        whitening = 1 / np.sqrt(self._gains**2 + mu)
        solution = weighted = whitening[:, None] * self._matched
        if self._interference.size:
            _, gains, axes = svd(self._interference * whitening)
            along = axes @ solution
            powers = gains**2 * (abs(along) ** 2).sum(axis=1)

            def holds_cap(weight: float) -> bool:
                return bool(powers @ (1 + weight * gains**2) ** -2 <= self._cap)

            shrink = 1 / (1 + least(holds_cap, 1e-20, 1e30, 30) * gains[:, None] ** 2)
            across = solution - axes.conj().T @ along
            weighted = across + axes.conj().T @ (along * np.sqrt(shrink))
            solution = across + axes.conj().T @ (along * shrink)

        # Dropping a direction among the carriers can only lower the interference.
        directions = svd(weighted)[2]
        q = self._basis @ (whitening[:, None] * solution) @ directions.conj().T
        targets = self._targets @ directions.conj().T
        kept = (abs(targets - self._transform @ q) ** 2).sum(axis=0)
        dropped = (abs(targets) ** 2).sum(axis=0)
        leakages = np.cumsum(kept) + np.r_[np.cumsum(dropped[:0:-1])[::-1], 0]
        leakages *= 2 / (len(self._grid.carriers) * self._symbol_len)
        rank = 1 + int(np.argmax(leakages <= leakages[-1] * 10 ** (_RANK_LOSS_DB / 10)))
        return q[:, :rank], directions[:rank] @ self._carriers, float(leakages[-1])

    def is_tame(self, mu: float) -> bool:
        """Tell whether the solution leaves the PAPR alone, and makes no bump beside the band."""
        q, c, leakage = self.solve(mu)  # the rows of C are orthonormal
        if leakage < _FLOAT32_LEAKAGE:
            return False
        count, fft_len = len(self._grid.carriers), self._grid.fft_len
        spectra = np.fft.fft(q, self._beside.size, axis=0)[self._beside]
        density = 2 * (abs(spectra) ** 2).sum(axis=1) / (self._symbol_len * fft_len)
        excess = (abs(q) ** 2 - (q.conj() * (self._tones @ c.conj().T)).real).sum(axis=1)
        rise_db = self._papr_rise_db(1 + 2 * excess / count)
        return bool(density.max(initial=0) <= _MAX_SIDE_DENSITY and rise_db <= _MAX_PAPR_RISE_DB)

    def _papr_rise_db(self, power: FloatArray) -> float:
        """Predict it for Gaussian samples, from the mean power of those that are smoothed."""
        others = self._symbol_len - power.size
        peak_rate = (np.exp(_PEAK_POWER * (1 - 1 / power)).sum() + others) / self._symbol_len
        mean = min((power.sum() + others) / self._symbol_len, 1)
        return 10 * math.log10(max(1 + math.log(peak_rate) / _PEAK_POWER, 1e-3) / mean)


def checked_cap_db(cap_db: float) -> float:
    """Return an interference cap that double precision can hold, or raise ValueError."""
    if not _LOWEST_CAP_DB <= real_number("the interference cap", cap_db) <= 0:
        raise ValueError(
            f"the interference cap in dB must be {_LOWEST_CAP_DB} to 0, not {cap_db:g}"
        )
    return cap_db


def solve(
    band: StopBand, length: int | None, channel: Channel, max_interference_db: float
) -> Smoother:
    """Return the smoother with the least weighted power in any stop band."""
    grid = band.grid
    length = (
        min(checked_length(grid, None), MAX_LENGTH)
        if length is None
        else checked_length(grid, length)
    )
    if length > MAX_LENGTH:
        raise ValueError(f"least_leakage takes a length up to {MAX_LENGTH}, not {length}")
    cap_db = checked_cap_db(max_interference_db)
    problem = _Problem(band, length, channel, 10 ** ((cap_db - _CAP_MARGIN_DB) / 10))
    q, c, _ = problem.solve(least(problem.is_tame, 1e-14, 1e2, 8))
    return Smoother(grid, q, c, f"least leakage L={length}, {band.label}")


def least_leakage(
    grid: Numerology,
    length: int | None = None,
    guard: float | None = None,
    channel: Channel = "EVA",
    max_interference_db: float = -80,
) -> Smoother:
    """Return the smoother that leaves the least power `guard` or more spacings from the carriers.

    It chooses its own weights and rank, so that the PAPR stays that of plain OFDM and the
    spectrum has no bump. The signal is not N-continuous in the strict sense.

    Args:
        grid: the grid to design for. Gaps among its carriers become notches.
        length: L in samples, up to a whole symbol or 1024. The default is the shortest CP.
        guard: in carrier spacings, 1 or more. The default ends where the ACLR's band begins.
        channel: "flat", "EPA", "EVA", "ETU", or a (delay in s, power in dB) pair for each path.
        max_interference_db: the most that the smooth signal may leave on the carriers after that
            channel, against the signal, -130 to 0.
    """
    band = StopBand(grid, default_guard(grid) if guard is None else guard)
    return solve(band, length, channel, max_interference_db)
