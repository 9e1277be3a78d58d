# SPDX-License-Identifier: GPL-3.0-or-later
"""A centred smoother that works from the samples about a boundary, and so at any sample rate.

On each side of the boundary the signal is a sum of tones within the band. The stop band's spectrum
is linear in those tones, and they can be told from the samples x nearby. So the smooth signal is
w = Q D x, with few rows in D: the least-squares balance between what stays in the stop band and
what the FFT windows see of w. A signal that goes straight on gets nothing added.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._masks import standards as masks
from .._types import ComplexArray, FloatArray, IntArray
from ..design._common import svd
from .layout import Layout

_MAX_LENGTH = 1536  # beyond it the design takes many seconds
# A strong smooth signal upsets receivers that time by the CP, or that resample before their FFT.
_ENERGY_WEIGHT = 0.1
_INNER_WEIGHT, _WHOLE_CP_WEIGHT = 0.5, 0.1  # of each window, at one sample for each carrier
_LEVEL_RESERVE_DB = 5  # for the scatter of a measured spectrum
_ACLR_LEVEL_DBR = -55
_SKIRT_DBR = -20  # a mask above it describes the carriers themselves


@dataclass(frozen=True)
class BoundarySmoother:
    """Q has the shape (L, R) and D (R, L). Half of the L samples lie before the boundary."""

    q: ComplexArray
    d: ComplexArray
    blur: int


def _nodes(low: float, high: float, step: float) -> FloatArray:
    return np.linspace(low, high, math.ceil((high - low) / step) + 8)


def _real(spectra: ComplexArray) -> FloatArray:
    return np.vstack([spectra.real, spectra.imag])


def _stop_band(layout: Layout, length: int) -> tuple[FloatArray, FloatArray]:
    """Return its frequencies, and the highest amplitude that each may have over the band's."""
    mode, edge = layout.mode, layout.edge - 0.03 * (layout.edge - layout.band)
    nearer = _nodes(layout.band, edge, 1 / (4 * length))[1:-1]
    offsets_hz, limits_dbr = nearer * layout.samp_rate, 0 * nearer
    if mode.mask:
        limits_dbr = masks.standard(mode.mask, None).density_db(offsets_hz, 2 * mode.band_hz)
        limits_dbr += _LEVEL_RESERVE_DB  # each decibel so near the carriers costs one of EVM
    if mode.aclr_band_hz:  # a narrow channel's neighbour begins before the edge
        limits_dbr[offsets_hz >= mode.width_hz - mode.aclr_band_hz / 2] = _ACLR_LEVEL_DBR
    counts, beyond = limits_dbr < _SKIRT_DBR, _nodes(edge, 0.5, 1 / (3 * length))
    limits_dbr = np.r_[limits_dbr[counts], np.full(beyond.size, mode.standard.limit_dbr)]
    return np.r_[nearer[counts], beyond], 10 ** (limits_dbr / 20)


def _seen(layout: Layout, times: IntArray, earlies: Iterable[int]) -> FloatArray:
    """Return H such that w' H w is the error on the carriers, summed over windows so early."""
    in_band = 2 * layout.band * np.sinc(2 * layout.band * np.subtract.outer(times, times))
    early_by = np.fromiter(earlies, int)[:, None]
    sides = np.vstack([times < -early_by, times >= math.floor(layout.cps[-1]) - early_by])
    seeing = sides[sides.any(axis=1)].astype(float)
    return np.asarray(seeing.T @ seeing * in_band / layout.fft_len)


def design(layout: Layout, blur: int) -> BoundarySmoother | None:
    """Return the smoother that clears the standard's two limits by the most, or None if too long.

    Args:
        blur: samples on each side of the boundary that may hold anything, since the sender's
            window or filter has spread the step, or since its place is known no better.
    """
    standard = layout.mode.standard
    half = math.ceil((8 - standard.limit_dbr) / (28 * (layout.edge - layout.band))) + blur
    half = min(half, math.floor(layout.fft_len + layout.cps[-1]) - blur - 1)
    if not blur < half <= _MAX_LENGTH // 2:
        return None
    times = np.arange(-half, half)
    stop, limits = _stop_band(layout, times.size)
    # Squares of these spectra are shares of the limit.
    scale = math.sqrt(2 * layout.band / layout.symbol_len) / limits[:, None]
    transform = _real(scale * np.exp(-2j * np.pi * np.outer(stop, times)))

    # Each column is a signal: a cosine or a sine that starts at the boundary, or that ends there.
    tones = _nodes(0, layout.band + 0.5 / layout.fft_len, 1 / (2 * times.size))
    phases = 2 * np.pi * np.outer(times, tones)
    waves = np.hstack([np.cos(phases), np.sin(phases)]) / math.sqrt(tones.size)
    up, down = (1 / -np.expm1(2j * np.pi * (sign * tones - stop[:, None])) for sign in (1, -1))
    steps = _real(scale * np.hstack([up + down, (up - down) / 1j]) / math.sqrt(4 * tones.size))
    after, blurred = (times >= 0)[:, None], abs(times + 0.5) < blur
    signals = np.hstack([waves * after, waves * ~after, 0.1 * np.eye(times.size)[:, blurred]])
    spectra = np.hstack([steps, -steps, 0.1 * transform[:, blurred]])

    # Tell the spectrum from the samples, as far as float32 lets their weak parts be trusted.
    left, gains, right = svd(signals)
    telling = (spectra @ right.T * (gains / (gains**2 + 1e-12))) @ left.T
    told = telling @ signals

    # The two extreme windows count most, then those between them, and then the rest of the CP.
    (earliest, latest), cp = layout.windows, math.floor(layout.cps[-1])
    edges = [_seen(layout, times, [early_by]) for early_by in layout.windows]
    inner, whole = (_seen(layout, times, range(*ends)) for ends in ((latest, earliest), (cp + 1,)))
    cost = sum(edges) + 2 * layout.band * (_INNER_WEIGHT * inner + _WHOLE_CP_WEIGHT * whole)
    cost += _ENERGY_WEIGHT / layout.fft_len * np.eye(times.size)
    whitening = np.linalg.inv(np.linalg.cholesky(cost)).T
    left, gains, right = svd(transform @ whitening)  # type: ignore[arg-type]
    shapes, matched = whitening @ right.T, left.T @ told[:, : 4 * tones.size]
    powers = matched @ matched.T
    errors = [(shapes.T @ seen @ shapes) * powers for seen in edges]

    def margin_db(weight: float) -> float:
        amounts = gains / (gains**2 + weight)
        rest = spectra[:, : matched.shape[1]] - left @ ((gains * amounts)[:, None] * matched)
        level = (rest**2).sum(axis=1).reshape(2, -1).sum(axis=0).max()
        error = max(max(amounts @ one @ amounts for one in errors), 1e-20)
        return -max(
            10 * math.log10(level) + _LEVEL_RESERVE_DB,
            10 * math.log10(error) - standard.evm_limit_db,
        )

    weight = max(np.geomspace(1e-1, 1e8, 28), key=margin_db)
    # In these units a direction's size is what leaving it out would cost.
    root = np.sqrt(gains**2 + weight)
    weighted = (gains / root)[:, None] * left.T
    directions, sizes, _ = svd(weighted @ told)
    directions = directions[:, : max(int((sizes**2 > 1e-3).sum()), 1)]
    q, d = -(shapes / root) @ directions, directions.T @ weighted @ telling
    return BoundarySmoother(q.astype(np.complex64), d.astype(np.complex64), blur)
