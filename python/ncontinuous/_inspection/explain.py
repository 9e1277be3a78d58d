# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what a stream held, when no frame was found in it."""

import math

from .. import _native
from .._device_rate import Placement
from .._masks.mask import rough_hz
from .guesses import carrier_band, misfit
from .survey import Band, Survey

_BANDS_NAMED = 3
_CLIPPED_SHARE = 0.005
_SAME_WIDTH = 0.15


def _named(band: Band, rate: float) -> str:
    kind = f"a band {rough_hz(band.width * rate)} wide" if band.width else "a tone"
    where = rough_hz(
        round(band.centre, 3 if band.width > 0.01 or not band.width else 5) * rate, "+"
    )
    return f"{kind} at an offset of {where}, {band.above_noise_db:.0f} dB above the floor"


def faults(survey: Survey, format_name: str | None) -> list[str]:
    """Return a sentence on values that no signal survives. A radio has no format."""
    doubt = f", or check that they are {format_name} (--format)" if format_name else ""
    if survey.invalid > 0.001:
        share = f"{survey.invalid:.1%} of the samples"
        return [f"{share} are not numbers, or absurdly large: check their source{doubt}"]
    if survey.clipped > _CLIPPED_SHARE:
        share = f"{survey.clipped:.1%} of the values"
        return [f"clipping: {share} are at full scale, so lower the gain{doubt}"]
    return []


def bands_seen(survey: Survey, rate: float) -> list[str]:
    """Return a line for each of the strongest bands."""
    return [f"seen: {_named(band, rate)}" for band in survey.any_bands[:_BANDS_NAMED]]


def what_was_seen(survey: Survey, place: Placement, format_name: str | None) -> list[str]:
    """Return sentences on a stream that holds no frame, and on what to check."""
    rate, bands = place.device_rate, survey.any_bands
    if lines := faults(survey, format_name):
        return lines + bands_seen(survey, rate)
    if survey.level_db == -math.inf:
        return ["no signal: every sample is zero"]
    fits = any(misfit(place, band) < _SAME_WIDTH for band in bands)
    if not (survey.bands or fits):
        tone, wide = survey.strongest_tone(), [_named(band, rate) for band in bands[:1]]
        also = f" and {_named(tone, rate)}" if tone else ""
        more = f"that the samples are {format_name}" if format_name else "the antenna"
        return [
            f"no signal was seen, only noise{also}, at {survey.level_db:.0f} dBFS: check "
            f"that the transmitter is on, the frequency, the gain and {more}",
            *(f"unless this is more than the receiver's own noise: {band}" for band in wide),
        ]
    centre_hz, width_hz = carrier_band(place.grid)
    where = rough_hz(centre_hz + place.offset_hz, "+")
    advice = (
        "a band of that width is too weak or distorted, "
        f"or holds no frames of the grid {_native.describe(place.grid)}"
        if fits
        else "check the frequency, and the sample rates of both ends"
    )
    return [
        *bands_seen(survey, rate),
        f"the signal would be {rough_hz(width_hz)} wide at {where}, "
        f"with samples at {rate / 1e6:.6g} MS/s: {advice}",
    ]
