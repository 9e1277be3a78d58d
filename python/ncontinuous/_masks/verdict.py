# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a measured spectrum against a mask. It knows nothing of OFDM."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._types import FloatArray
from .._welch import averaged
from ..analysis._common import db
from .bursts import Measured, while_on
from .mask import (
    IN_BAND_DB,
    NOMINAL_DB,
    Mask,
    bandwidths_hz,
    channel_hz,
    hz,
    in_band_slack_db,
    power_hint,
    sides,
)

_RESOLUTION_SHARE = 0.012  # of the channel, which makes it 802.11's 100 kHz for both a and p
_ONLY_A_UNIT = 1e-5  # of the channel: a bandwidth so narrow, as in dBc/Hz, is not one to measure in
_FLOOR_DB = 3  # within this of the floor, noise is at least half of what is seen


@dataclass(frozen=True, eq=False)
class Verdict:
    """How a signal stands against a mask. Offsets are from the signal's centre.

    Attributes:
        margin_db: the least distance under the mask, which is negative if it fails.
        worst_hz: where that is.
        checked_to_hz: how far the samples reach on both sides. The mask may reach further.
        resolution_hz: the bandwidth in which the worst place was measured.
        on_share: the share of the time that the signal was on.
        noise_limited: whether it fails at the noise floor of the samples.
        warnings: sentences on what limits the trust in this result.
        offsets_hz, levels_db, limits_db: the spectrum and the mask, against the in-band PSD.
        samples: how many were judged.
    """

    margin_db: float
    worst_hz: float
    checked_to_hz: float
    resolution_hz: float
    on_share: float
    noise_limited: bool
    warnings: tuple[str, ...]
    offsets_hz: FloatArray = field(repr=False)
    levels_db: FloatArray = field(repr=False)
    limits_db: FloatArray = field(repr=False)
    samples: int = 0

    @property
    def passes(self) -> bool:
        """Whether the signal is under the mask as far as checked_to_hz."""
        return self.margin_db >= 0


def resolutions_hz(mask: Mask, offsets_hz: FloatArray) -> FloatArray:
    """Return the mask's own bandwidths, or an analyzer's step near a hundredth of its channel."""
    low, high = channel_hz(mask)
    slopes = [
        np.diff(at)[(np.diff(at) > 0) & (abs(np.diff(levels)) > 10)]
        for at, levels, _ in sides(mask)
    ]
    most = np.clip(
        np.concatenate(slopes).min(initial=math.inf) / 4,
        (high - low) / 1000,
        _RESOLUTION_SHARE * (high - low),
    )
    decade = 10.0 ** math.floor(math.log10(most) + 1e-9)
    stated = np.nan_to_num(bandwidths_hz(mask, offsets_hz))
    return np.where(
        stated > _ONLY_A_UNIT * (high - low), stated, decade * (3 if most >= 3 * decade else 1)
    )


def check(
    mask: Mask, samples: ArrayLike | Iterator[ArrayLike], samp_rate: float, offset_hz: float = 0
) -> Verdict:
    """Return the verdict on a signal whose centre is offset_hz above that of the samples."""
    if not 0 < samp_rate < math.inf:
        raise ValueError(f"the sample rate must be above 0, not {samp_rate:g}")
    if not abs(offset_hz) < samp_rate / 2:
        raise ValueError(f"an offset of {hz(offset_hz)} is outside ±{hz(samp_rate / 2)}")
    ends_hz = np.array([-1, 1]) * samp_rate / 2 - offset_hz
    inner = [at for at, _ in mask.points if ends_hz[0] < at < ends_hz[1]]
    if not (
        mask.density_db([*ends_hz, *inner], samp_rate) < (math.inf if mask.against_power else 0)
    ).any():
        raise ValueError(
            f"the mask is nowhere below 0 dB within ±{hz(samp_rate / 2)}: its levels must be "
            "negative, and the sample rate must reach its offsets"
        )
    at = np.array([at for at, _ in mask.points])
    blocks = samples if isinstance(samples, Iterator) else [samples]
    return _judge(while_on(blocks, samp_rate, resolutions_hz(mask, at).min()), mask, offset_hz)


def _in_band(
    measured: Measured, mask: Mask, offsets: FloatArray
) -> tuple[float, NDArray[np.bool_]]:
    """Return the mean PSD of what the signal occupies in its channel, and which bins those are.

    They are the bins above half of the level that halves the power, so a spur does not set it.
    """
    low, high = channel_hz(mask)
    inside = (low - measured.step_hz / 2 <= offsets) & (offsets <= high + measured.step_hz / 2)
    steady = averaged(
        measured.density, min(64 / (measured.on_s * measured.step_hz), inside.sum() / 16)
    )
    ranked = np.sort(steady[inside])
    middle = ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)]
    occupied = steady >= middle / 2
    return float(measured.density[inside & occupied].mean()), occupied


def _floor(measured: Measured, outside: NDArray[np.bool_], empty: int) -> FloatArray | None:
    """Return the noise's PSD: that of the gaps, or else of a long stretch that is flat.

    No signal's own skirts are so flat: plain OFDM's vary by 0.9 dB over such a share of the
    bins that it leaves empty.
    """
    bins = max(outside.sum() / 32, 1)
    if measured.gap_density is not None:
        return averaged(measured.gap_density, bins)
    ranked = np.sort(db(averaged(measured.density, bins)[outside]))
    if not 16 <= (count := int(0.35 * empty)) < ranked.size:
        return None
    spreads = ranked[count:] - ranked[:-count]
    if not spreads.min() < 0.35 + measured.scatter_db(bins * measured.step_hz):
        return None
    return np.full(outside.size, 10 ** (ranked[spreads.argmin() + count // 2] / 10))


def _judge(measured: Measured, mask: Mask, offset_hz: float) -> Verdict:
    offsets = measured.frequencies_hz - offset_hz
    wanted_hz = resolutions_hz(mask, offsets)
    widths_hz = np.maximum(wanted_hz, measured.finest_hz)
    reference, occupied = _in_band(measured, mask, offsets)
    power = float(measured.density.sum()) * measured.step_hz
    levels = db(
        np.maximum(averaged(measured.density, widths_hz / measured.step_hz) / reference, 1e-30)
    )
    limits = mask.density_db(offsets, power / reference)

    # The mask's top describes the signal, whose ripple about its own mean is no fault.
    slack = in_band_slack_db(mask)
    is_top = limits >= limits[np.isfinite(limits)].max(initial=-math.inf) - 1e-6
    nominal = (limits > -slack) & ((limits < slack) | (not mask.against_power))
    own = nominal & (is_top & (limits > -NOMINAL_DB) | occupied & (levels < IN_BAND_DB))
    margins = np.where(own, math.inf, limits - levels)
    worst = int(margins.argmin())
    margin_db, checked_hz = float(margins[worst]), measured.samp_rate / 2 - abs(offset_hz)
    if math.isinf(margin_db):
        raise ValueError(f"the mask sets no limit beside the signal within ±{hz(checked_hz)}")
    hint = power_hint(mask) if margin_db < 0 else None
    if hint and (margins[occupied] < 0).mean() > 0.5:
        raise ValueError(f"the mask lies below the signal itself: {hint}")

    warnings = [f"the mask was read as dBr, but {hint}"] if hint else []
    if checked_hz < mask.reach_hz * (1 - 1e-9):
        warnings.append(
            f"checked only to {hz(checked_hz)} of the mask's {hz(mask.reach_hz)}: the rest takes "
            f"a sample rate of {hz(2 * (mask.reach_hz + abs(offset_hz)))}"
        )
    low, high = channel_hz(mask)
    inside = (low <= offsets) & (offsets <= high)
    floor = _floor(measured, ~inside & ~occupied, int(np.sum(~occupied)))
    at_floor = np.zeros(offsets.size, bool)
    scatter_db = measured.scatter_db(widths_hz[worst])
    if floor is not None:
        floor_db = db(floor / reference)
        at_floor = (
            (levels < floor_db + _FLOOR_DB + 3 * scatter_db)
            & (limits < floor_db + _FLOOR_DB + 3 * scatter_db)
            & ~occupied
        )
    if noise_limited := bool(margin_db < 0 and at_floor[worst]):
        above = np.where(at_floor, math.inf, margins)
        warnings.append(
            f"the recording's own noise floor, {floor_db[worst]:.0f} dB against the in-band PSD, "
            + (
                "decides this result: the transmitter may pass, unless that noise is its own"
                if above.min() >= 0
                else f"sets this margin; above the noise it fails by {-above.min():.1f} dB at "
                f"{hz(offsets[above.argmin()])}"
            )
        )
    if (
        margin_db < 0
        and measured.density[inside].sum() < measured.density.sum() / 2
        or (margin_db < -10 and occupied[worst])
    ):
        centre_hz = np.average(offsets, weights=measured.density)
        warnings.append(
            f"the signal does not fit the mask's channel, {hz(low)} to {hz(high)}, and its power "
            f"centres on {hz(centre_hz)}: check the sample rate, the offset and the mask's unit"
        )
    if mask.bandwidth_hz and (widths_hz > 1.01 * wanted_hz).any():
        warnings.append(
            f"these samples resolve {hz(measured.finest_hz)}, not the mask's "
            f"{hz(wanted_hz.min())}, so a narrow spur reads too low"
        )
    if scatter_db > 0.25 and abs(margin_db) < 3 * scatter_db:
        warnings.append(
            f"the signal is on for only {1e3 * measured.on_s:.3g} ms, so levels scatter by "
            f"{scatter_db:.1f} dB: record more to be sure"
        )
    on_share = measured.on_s * measured.samp_rate / measured.samples
    return Verdict(
        margin_db,
        float(offsets[worst]),
        checked_hz,
        float(widths_hz[worst]),
        float(on_share),
        noise_limited,
        tuple(warnings),
        offsets,
        levels,
        limits,
        measured.samples,
    )
