# SPDX-License-Identifier: GPL-3.0-or-later
"""The filter that moves a DAC's rounding noise away from the neighbours.

Of all filters that start with 1, the prediction-error filter of a weight over frequency leaves
the least weighted noise. The mean of the noise's log spectrum cannot fall, so the carriers pay for
what the neighbours gain, and their weight is lowered until they have paid the budget.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._carriers import carrier_distances
from .._device_rate import Placement
from .._native import NOTCH_GUARD
from .._numerology import Numerology
from .._types import ComplexArray, FloatArray, whole_within
from ._common import least, real_number
from ._notched import Notches, notch_spacings

Limits = Callable[[FloatArray], FloatArray]

_LEAST_WEIGHT, _MOST_WEIGHT = 1e-5, 1e2  # of the carriers, against the neighbours
# Beyond the adjacent channels an analog filter helps, so the noise there may be 15 dB under the
# carriers', and need not be lower than 15 dB above the neighbours'.
_FAR_RATIO = 30
_FEWEST_TAPS, _MOST_TAPS = 48, 72  # more gain a few dB, and cost the quantizer its speed
_NOTCH_TAPS = 128  # a notch's guard is narrow
_NOTCH_DB = -65  # of the noise there, against the carriers: the smoother leaves as much
_NOTCH_SKIRT = 2  # spacings on each side that are weighted as the notch is


@dataclass(frozen=True)
class Shaping:
    """Taps, and the noise that they leave on the carriers against that of plain rounding."""

    taps: ComplexArray
    rise_db: float
    notch_rise_db: float  # the same, at its highest within the notches


class NoiseShaper:
    """Designs for one signal in one stream.

    Notches come before the neighbours. How far the noise in them must fall depends on plain_db,
    which is plain_evm_db() at the signal's level.
    """

    def __init__(
        self,
        placement: Placement,
        mask: Limits | None = None,
        notches: Notches = (),
        plain_db: float = 0,
    ) -> None:
        placement.check()
        grid, rate = placement.grid, placement.device_rate
        band = rate / grid.spacing_hz  # all frequencies here are in carrier spacings
        carriers = np.sort(grid.carriers)
        shift = placement.offset_hz / grid.spacing_hz
        span = carriers[-1] - carriers[0] + 1
        room = band / 2 - 0.5 - min(carriers[-1] + shift, -carriers[0] - shift)
        guard = max(min(span / 9, room / 2), 0.5)  # where the ACLR's band begins
        self._order = int(np.clip(8 * round(band / guard / 12), _FEWEST_TAPS, _MOST_TAPS))
        self._share = len(carriers) / band

        points = 1 << math.ceil(math.log2(np.clip(32 * band / span, 4096, 1 << 17)))
        frequencies = np.fft.fftfreq(points) * band - shift
        distances = carrier_distances(grid, frequencies, periodic=False)
        ends = notch_spacings(grid, notches)
        outside = np.maximum(ends[:, :1] - frequencies, frequencies - ends[:, 1:])
        outside = outside.min(axis=0, initial=np.inf)
        self._notch = outside <= band / points
        self._cleared = outside <= max(_NOTCH_SKIRT, band / points)
        self._notch_gain = 10 ** ((_NOTCH_DB - plain_db) / 10)
        if self._notch.any():
            self._order = int(np.clip(8 * round(band / 32), self._order, _NOTCH_TAPS))
        # A receiver's FFT window lets each carrier see a little of the noise beside it.
        lags = np.abs(np.fft.fftfreq(points, 1 / points))
        on_carriers = np.fft.ifft(
            (distances <= max(0.5, distances.min())) & (outside > NOTCH_GUARD - 0.5)
        )
        seen = np.fft.fft(on_carriers * np.maximum(1 - lags / band, 0)).real
        self._seen = seen / seen.sum()

        if mask is None:
            self._far = distances > guard + span + 0.5
            self._weights = np.where((distances >= guard + 0.5) & ~self._far, 1.0, 0.0)
        else:
            limits_db = np.where(distances >= 1, mask(frequencies * grid.spacing_hz), np.inf)
            if not limits_db.min() < np.inf:
                raise ValueError(f"the mask sets no limit within the {rate:g} Hz that are sampled")
            self._far = np.zeros(points, bool)
            self._weights = 10 ** ((limits_db.min() - limits_db) / 10)
        self._own = distances < 1

    def plain_evm_db(self, bits: int, level_db: float) -> float:
        """Return the error that plain rounding leaves on the carriers."""
        return 10 * math.log10(self._share / 6 / 4 ** (bits - 1)) - level_db

    def _solve(self, weight: float) -> Shaping:
        weights = np.where(self._own, weight, np.maximum(self._weights, min(weight, 1)))
        weights[self._far] = min(_FAR_RATIO * weight, 1 / _FAR_RATIO)
        if not self._notch.any():
            return self._filter(weights)
        # The noise follows the weights' geometric mean over the weight, as far as the taps can.
        wanted = np.exp(np.log(weights[~self._cleared]).mean())
        wanted *= self._notch_gain ** (-1 / (1 - self._cleared.mean()))
        for _ in range(4):
            shaping = self._filter(
                np.where(self._cleared, np.maximum(weights, min(wanted, 1e7)), weights)
            )
            if (excess := 10 ** (shaping.notch_rise_db / 10) / self._notch_gain) < 1.2:
                break
            wanted *= excess**1.5
        return shaping

    def _filter(self, weights: FloatArray) -> Shaping:
        lags = np.fft.ifft(weights)
        if np.abs(lags.imag).max() < 1e-9 * lags[0].real:  # real taps take half the time
            lags = lags.real.astype(complex)
        places = np.arange(1, self._order + 1)
        taps = np.linalg.solve(lags[np.subtract.outer(places, places)], -lags[places])
        gains = np.abs(np.fft.fft(np.r_[1, taps], weights.size)) ** 2
        in_notches = gains[self._notch].max(initial=1e-300)
        return Shaping(taps, 10 * math.log10(gains @ self._seen), 10 * math.log10(in_notches))

    def design(self, rise_db: float) -> Shaping:
        """Return the best design within that rise, or the gentlest if there is none."""
        weight = least(lambda w: self._solve(w).rise_db <= rise_db, _LEAST_WEIGHT, _MOST_WEIGHT, 10)
        return self._solve(weight)


def checked_bits(bits: int) -> int:
    """Return a DAC's bits, or raise ValueError."""
    return whole_within("bits", bits, 8, 16)


def noise_shaping(
    grid: Numerology,
    bits: int,
    level_db: float,
    max_evm_db: float,
    device_rate: float | None = None,
    offset_hz: float = 0.0,
    mask: Limits | None = None,
    notches: Notches = (),
) -> ComplexArray:
    """Return the taps for a quantizer that keep its noise out of the adjacent channels.

    Args:
        grid: the signal's.
        bits: of the DAC, 8 to 16.
        level_db: the signal's RMS against full scale.
        max_evm_db: the most noise that may lie on the carriers, against the signal.
        device_rate, offset_hz: the stream's sample rate if it is not the grid's, and the signal's
            centre above the stream's.
        mask: maps an array of Hz from the signal's centre to the highest density allowed there,
            in dB, or infinity. The noise then follows that, and not the adjacent channels.
        notches: (low, high) pairs in Hz from the signal's centre, where the noise stays 65 dB under
            the carriers if the bits allow. level_db is then that with no carrier silent.

    Raises:
        ValueError: if rounding to so few bits leaves more error than that in any case.
    """
    for name, value in (("level_db", level_db), ("max_evm_db", max_evm_db)):
        if not -200 <= real_number(name, value) <= 0:
            raise ValueError(f"{name} must be -200 to 0, not {value:g}")
    rate = grid.samp_rate if device_rate is None else device_rate
    place = Placement(grid, rate, offset_hz)
    plain_db = NoiseShaper(place).plain_evm_db(checked_bits(bits), level_db)
    shaper = NoiseShaper(place, mask, notches, plain_db)
    shaping = shaper.design(max_evm_db - plain_db)
    if plain_db + shaping.rise_db > max_evm_db:
        raise ValueError(
            f"{bits} bits at {level_db:.1f} dBFS leave an EVM of {plain_db + shaping.rise_db:.1f} "
            f"dB at the least, not {max_evm_db:g}"
        )
    return shaping.taps
