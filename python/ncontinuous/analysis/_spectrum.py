# SPDX-License-Identifier: GPL-3.0-or-later
"""The exact power spectral density, and the measures of any spectrum."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._carriers import carrier_distances, cp_shares, mean_symbol_len
from .._levels import db
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray
from ..baselines._schemes import require_smoother

_POINTS_PER_SPACING = 8
_CHUNK = 1 << 17  # values worked on at once, which stay in the cache
_MAX_DIRECT = 1 << 26  # carriers times points, which take about a second one by one
_OCCUPANCY = 0.9  # the share of a channel that carriers fill, as in LTE


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A power spectral density, from psd() or from a Meter.

    Attributes:
        grid: the grid whose carriers count as in band.
        density: power per carrier spacing, evenly spaced from -fft_len / 2 upwards.
        band: where the density begins and ends, in spacings, if at another rate than the grid's.
    """

    grid: Numerology
    density: FloatArray
    band: tuple[float, float] | None = None

    @property
    def frequencies(self) -> FloatArray:
        """The frequency of each point, in carrier spacings."""
        if self.band:
            return np.linspace(*self.band, self.density.size, endpoint=False)
        return np.fft.fftshift(np.fft.fftfreq(self.density.size)) * self.grid.fft_len

    @property
    def density_db(self) -> FloatArray:
        """The density in dB against its mean over the occupied carriers."""
        return _ratio_db(self.density, self._in_band())

    def level_db(self, offset: float, width: float = 8) -> float:
        """Return density_db averaged over `width` spacings, `offset` from the band's centre."""
        centre = (min(self.grid.carriers) + max(self.grid.carriers)) / 2 + offset
        share = self._share(centre - width / 2, centre + width / 2)
        if not share.any():
            raise ValueError(f"{width} spacings at offset {offset} are not in the sampled band")
        return float(_ratio_db(self.density @ share / share.sum(), self._in_band()))

    def aclr_db(self, worse_side: bool = False) -> float:
        """Return the power in the occupied span over the power in the adjacent band.

        The adjacent band is as wide as the span, and centred span / 0.9 above it. It ends at
        half the sample rate, and begins no later than halfway from the span's edge to there.
        With no empty carrier above the span the band below is used; with none there either the
        result is NaN. With worse_side, the band below counts too.
        """
        low, high = min(self.grid.carriers) - 0.5, max(self.grid.carriers) + 0.5
        span, (bottom, top) = high - low, self._ends()
        adjacent: list[float] = []
        for edge, side, room in ((high, 1, top - high), (low, -1, low - bottom)):
            if room >= 1 and (worse_side or not adjacent):
                near = edge + side * min(span / _OCCUPANCY - span, room / 2)
                share = self._share(*sorted((near, near + side * span)))
                adjacent.append(float(self.density @ share))
        own = self.density @ self._share(low, high)
        return float(_ratio_db(own, max(adjacent, default=math.nan)))

    def leakage_db(self, guard: float) -> float:
        """Return the share of all power that lies `guard` or more spacings from every carrier."""
        beyond = self.density[self._distances >= guard]
        return float(_ratio_db(beyond.sum(), self.density.sum()))

    def guard(self, level_db: float = -60) -> float:
        """Return the spacings from the outermost carriers beyond which density_db stays lower.

        The result is infinite if the density is still that high at the end of the sampled band.
        """
        frequencies = self.frequencies
        outside = (frequencies <= min(self.grid.carriers)) | (
            frequencies >= max(self.grid.carriers)
        )
        distances = self._distances[outside]
        guard = distances[~(self.density_db[outside] < level_db)].max(initial=0)
        # The sidelobes ripple once a spacing, so a last quiet stretch must be longer than that.
        return float(guard) if guard < distances.max() - 1 else math.inf

    def _in_band(self) -> float:
        return float(self.density[self._distances <= 0.5].mean())

    def _share(self, low: float, high: float) -> FloatArray:
        """Return how much of each point's bin lies between two frequencies."""
        at, step = self.frequencies, np.ptp(self._ends()) / self.density.size
        below_high, below_low = (np.clip((edge - at) / step + 0.5, 0, 1) for edge in (high, low))
        return np.asarray(below_high - below_low)

    def _ends(self) -> tuple[float, float]:
        return self.band or (-self.grid.fft_len / 2, self.grid.fft_len / 2)

    @cached_property
    def _distances(self) -> FloatArray:
        return carrier_distances(self.grid, self.frequencies, periodic=not self.band)


def _ratio_db(power: FloatArray | float, reference: FloatArray | float) -> FloatArray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return db(np.divide(power, reference))


def psd(grid: Numerology, smoother: Smoother) -> Spectrum:
    """Return the exact spectrum of an endless stream, at 8 points a carrier spacing.

    Each carrier sends one pulse a symbol: an edge, and T = fft_len + cp samples later the same
    edge negated. The edge is the tone switched on, less its column a of Q C, so the pulse has
    the energy spectrum 4 sin²((ω - ν) T / 2) |1 / (1 - exp(j (ω - ν))) - DFT(a)(ν)|². The PSD is
    the sum of these over the carriers, and holds what Eqn19, Eqn24 and Eqn34 approximate.
    """
    require_smoother(smoother, grid)
    points = _POINTS_PER_SPACING * grid.fft_len
    # The tone and the ripple depend only on ν - ω, so each carrier's are a slice of one table.
    # A tiny shift steps round the pole at ν = ω, which a zero of the ripple cancels.
    angles = 2 * np.pi * np.fft.fftfreq(points)
    angles[0] = 1e-12
    ripple = sum(
        share * 4 * np.sin(angles * (grid.fft_len + cp) / 2) ** 2 for cp, share in cp_shares(grid)
    )
    add_up = _by_carrier if len(grid.carriers) * points <= _MAX_DIRECT else _by_convolution
    density = add_up(smoother, np.asarray(-1 / np.expm1(-1j * angles), complex), np.asarray(ripple))
    return Spectrum(grid, np.fft.fftshift(density) / (mean_symbol_len(grid) * grid.fft_len))


def _by_carrier(smoother: Smoother, tone: ComplexArray, ripple: FloatArray) -> FloatArray:
    points, before = tone.size, smoother.before
    tones = sliding_window_view(np.tile(tone, 2), points)
    ripples = sliding_window_view(np.tile(ripple, 2), points)
    starts = -_POINTS_PER_SPACING * np.array(smoother.grid.carriers) % points

    density = np.zeros(points)
    shapes = _spectra(smoother.q.T, points, before) if smoother.rank <= 64 else None
    step = max(_CHUNK // points, 8)
    for first in range(0, starts.size, step):
        chunk = slice(first, first + step)
        weights = smoother.c.T[chunk]
        edges = tones[starts[chunk]]
        # Past a rank of 64 or so, an FFT for each carrier is the cheaper way.
        edges -= (
            _spectra(weights @ smoother.q.T, points, before) if shapes is None else weights @ shapes
        )
        density += np.einsum("kf,kf->f", ripples[starts[chunk]], edges.real**2 + edges.imag**2)
    return density


def _by_convolution(smoother: Smoother, tone: ComplexArray, ripple: FloatArray) -> FloatArray:
    """Multiply the square out, which turns the sums over the carriers into convolutions.

    The three terms cancel in the skirts, so rounding leaves a floor near -150 dB.
    """
    grid, points, carriers = smoother.grid, tone.size, np.array(smoother.grid.carriers)

    def spread(weights: ComplexArray, shape_bins: ComplexArray) -> ComplexArray:
        placed = np.zeros(grid.fft_len, complex)
        placed[carriers] = weights
        return np.fft.ifft(np.tile(np.fft.fft(placed), _POINTS_PER_SPACING) * shape_bins)

    density = spread(np.ones(carriers.size, complex), np.fft.fft(ripple * abs(tone) ** 2)).real
    cross_bins = np.fft.fft(ripple * tone.conj())
    for shape, weights in zip(smoother.q.T, smoother.c, strict=True):
        density -= (
            2
            * (_spectra(shape[None], points, smoother.before)[0] * spread(weights, cross_bins)).real
        )
    if smoother.rank:
        # The ripple is 2 - 2 cos((ν - ω) T), so the last term is the DFT of a few correlations.
        lags, correlation = np.arange(-smoother.length, smoother.length), np.zeros(points, complex)
        shapes = _spectra(smoother.q.T, lags.size)
        delays = [(grid.fft_len + cp, -2 * share) for cp, share in cp_shares(grid)]
        for delay, gain in [(0, 2), *delays]:
            turns = np.exp(2j * np.pi * (carriers * delay % grid.fft_len) / grid.fft_len)
            gram = (smoother.c * turns) @ smoother.c.conj().T
            product = (gram.T @ shapes * shapes.conj()).sum(axis=0)
            correlation[(lags + delay) % points] += gain * np.fft.ifft(product)[lags]
        density += np.fft.fft(correlation).real
    return np.asarray(np.maximum(density, 1e-16 * density.max()))


def _spectra(rows: ComplexArray, points: int, before: int = 0) -> ComplexArray:
    """Transform rows whose time 0 is in column `before`."""
    padded = np.pad(rows, ((0, 0), (0, points - rows.shape[1])))
    return np.fft.fft(np.roll(padded, -before, axis=1)) if rows.size else padded
