# SPDX-License-Identifier: GPL-3.0-or-later
"""The smoother that is solved for the least power in a stop band.

A symbol's edge on one carrier is that tone switched on, less the carrier's column a of Q C. This
minimizes the edge's energy in the stop band, plus λ times the interference of a, plus μ |a|².
"""

import math

import numpy as np

from .._carriers import mean_symbol_len, tones
from .._channels import Channel, paths
from .._numerology import Numerology, carrier_frequencies
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray, IntArray, whole_number
from ._common import checked_length, least, real_number, svd
from ._stop_band import StopBand
from ._windows import Windows

MAX_LENGTH = 1024
DEFAULT_CAP_DB = -80
_LOWEST_CAP_DB = -130
_CAP_MARGIN_DB = 0.3  # so that a measurement on a finite signal is under the cap too
_FLOAT32_LEAKAGE = 1e-13  # near the blocks' rounding noise, so less is not worth any peak or rank
_BALANCING_ROUNDS = 4
_DEFAULT_CAPS_DB = (-50, -45, -40, -35, -30)
_ENOUGH_LEAKAGE = 1e-9
_RANK_LOSS_DB = 0.5
_MAX_PAPR_RISE_DB = 0.05
_PEAK_POWER = 13.0  # over the mean: about the peak of one symbol in a thousand
_MAX_SIDE_DENSITY = 0.15  # of the smooth signal beside the carriers, against the in-band PSD


class _Problem:
    """The least-squares problem, diagonalized once by SVD: normal equations lose its digits."""

    def __init__(self, band: StopBand, length: int, before: int) -> None:
        grid = self._grid = band.grid
        self._symbol_len = mean_symbol_len(grid)
        times = np.arange(length) - before
        # Ahead of the boundary the smooth signal adds to the old symbol, and later it takes away.
        self._tones = np.where(times < 0, -1, 1)[:, None] * tones(grid, times)
        frequencies, weights = band.quadrature(length)
        scale = np.sqrt(weights)[:, None]  # squares sum to a share of the power on one carrier
        targets = scale / -np.expm1(1j * (carrier_frequencies(grid) - frequencies[:, None]))
        # The K right-hand sides span few dimensions, and all that follows works in those.
        left, gains, right = svd(targets)
        keep = gains > 1e-9 * gains[0]
        self._targets, self._carriers = left[:, keep] * gains[keep], right[keep]
        self._transform = scale * np.exp(-1j * np.outer(frequencies, times))
        left, self._gains, right = svd(self._transform)
        self._basis = right.conj().T
        self._matched = self._gains[:, None] * (left.conj().T @ self._targets)
        self._beside = band.beside_carriers()

    def limit(self, rows: ComplexArray, cap: float) -> None:
        """Hold |rows Q C|² to the cap from now on."""
        self._interference, self._cap = rows @ self._basis, cap

    def tamest(self) -> float:
        """Return the least μ whose solution is tame."""
        return least(self._is_tame, 1e-14, 1e2, 8)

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

    def _is_tame(self, mu: float) -> bool:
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


def _checked_length(grid: Numerology, length: int | None) -> int:
    if length is None:
        length = min(checked_length(grid, None), MAX_LENGTH)
    if (length := checked_length(grid, length)) > MAX_LENGTH:
        raise ValueError(f"this smoother takes a length up to {MAX_LENGTH}, not {length}")
    return length


def _cap(cap_db: float) -> float:
    return 10 ** ((checked_cap_db(cap_db) - _CAP_MARGIN_DB) / 10)


def solve(
    band: StopBand, length: int | None, channel: Channel | None, max_interference_db: float | None
) -> Smoother:
    """Return the smoother with the least weighted power in any stop band."""
    length = _checked_length(band.grid, length)
    cap = _cap(DEFAULT_CAP_DB if max_interference_db is None else max_interference_db)
    delays, powers = paths(channel, band.grid)
    rows = Windows(band.grid, length, 0, -delays).rows(powers)
    problem = _Problem(band, length, 0)
    problem.limit(rows, cap)
    q, c, _ = problem.solve(problem.tamest())
    return Smoother(band.grid, q, c, f"least leakage L={length}, {band.label}")


def window_offsets(grid: Numerology, windows: tuple[int, int] | None) -> IntArray:
    """Return every offset from the earliest FFT window to the latest, or raise ValueError."""
    shortest_cp = min(grid.cp_pattern)
    ends = [
        whole_number("a window", end) for end in np.ravel(windows or (-shortest_cp, 0)).tolist()
    ]
    if len(ends) != 2 or not -shortest_cp <= ends[0] <= ends[1] <= 0:
        raise ValueError(
            f"windows must be the earliest and the latest offset, within -{shortest_cp} (the start "
            f"of the CP) to 0 samples (its end), not {windows}"
        )
    return np.arange(ends[0], ends[1] + 1)


def _within_worst_window(
    problem: _Problem, seen: Windows, cap: float
) -> tuple[ComplexArray, ComplexArray, float]:
    """Lawson's method: weight moves to the worst windows, until the mean is the worst."""
    weights = np.ones(seen.count)
    weights[[0, -1]] = seen.count  # the two ends see the most
    problem.limit(seen.rows(weights / weights.sum()), cap)
    mu = problem.tamest()
    for _ in range(_BALANCING_ROUNDS):
        levels = seen.interference(problem.solve(mu)[0]).clip(1e-30)
        weights *= (levels / levels.max()).clip(0.01)
        problem.limit(rows := seen.rows(weights / weights.sum()), cap)
    mean_cap, solution = cap, problem.solve(mu := problem.tamest())
    for attempt in range(1, 10):
        if (excess := seen.interference(solution[0]).max() / cap) <= 1.02:
            break
        problem.limit(rows, mean_cap := mean_cap / excess**attempt)
        solution = problem.solve(mu)
    return solution


def solve_centred(
    band: StopBand,
    length: int | None,
    max_interference_db: float | None,
    windows: tuple[int, int] | None = None,
    before: int | None = None,
) -> Smoother:
    """Return the same on both sides of the boundary, with the cap on the worst FFT window."""
    grid = band.grid
    length = _checked_length(grid, length)
    before = length // 2 if before is None else whole_number("before", before)
    if not 0 <= before <= (most := min(length, grid.fft_len)):
        raise ValueError(f"before must be 0 to {most} samples, not {before}")
    seen = Windows(grid, length, before, window_offsets(grid, windows))
    problem = _Problem(band, length, before)
    for cap_db in _DEFAULT_CAPS_DB if max_interference_db is None else [max_interference_db]:
        q, c, leakage = _within_worst_window(problem, seen, _cap(cap_db))
        if leakage <= _ENOUGH_LEAKAGE:
            break
    return Smoother(grid, q, c, f"centred L={length}, {band.label}", before)


def least_leakage(
    grid: Numerology,
    length: int | None = None,
    guard: float | None = None,
    channel: Channel | None = None,
    max_interference_db: float = DEFAULT_CAP_DB,
) -> Smoother:
    """Return the smoother that leaves the least power `guard` or more spacings from the carriers.

    It chooses its own weights and rank, so that the PAPR stays that of plain OFDM and the
    spectrum has no bump. The signal is not N-continuous in the strict sense.

    Args:
        grid: the grid to design for. Gaps among its carriers become notches.
        length: L in samples, up to a whole symbol or 1024. The default is the shortest CP.
        guard: in carrier spacings, 1 or more. The default ends where the ACLR's band begins.
        channel: "flat", "EPA", "EVA", "ETU", "TDLA30", "TDLB100", "TDLC300", or a (delay in s,
            power in dB) pair for each path. The default is EVA, unless its echoes take over three
            quarters of the CP: then the first of EPA, TDLA30 and flat whose echoes do not.
        max_interference_db: the most that the smooth signal may leave on the carriers after that
            channel, against the signal, -130 to 0.
    """
    return solve(StopBand(grid, guard), length, channel, checked_cap_db(max_interference_db))


def centred(
    grid: Numerology,
    length: int | None = None,
    guard: float | None = None,
    max_interference_db: float | None = None,
    windows: tuple[int, int] | None = None,
    before: int | None = None,
) -> Smoother:
    """Return least leakage on both sides of the boundary, for receivers that you do not control.

    Each side has half of the jump to make up, so the smooth signal is far weaker. In return every
    FFT window sees a little of it, where least_leakage can hide from one window altogether.

    Args:
        grid, length, guard: as for least_leakage.
        max_interference_db: the most that the worst of the windows may see on its carriers,
            against the signal, -130 to 0. The default is the first of -50, -45 ... -30 that brings
            the leakage down to -90 dB, or else -30.
        windows: the earliest and latest FFT window, in samples from the end of the CP, such as
            (-140, -4) for the EVM of 20 MHz LTE. The default is the whole of the shortest CP.
        before: samples ahead of the boundary. The default is half of the length.
    """
    return solve_centred(StopBand(grid, guard), length, max_interference_db, windows, before)
