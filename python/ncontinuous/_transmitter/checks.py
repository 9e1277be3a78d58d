# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user should hear before a transmitter sends: its error, its mask and its notches."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import _native
from .._device_rate import Placement
from .._masks.mask import Mask, hz
from .._radios.drivers import FLOAT_DAC
from .._types import ComplexArray
from ..design._notched import Notches, notch_spacings
from .budget import SHALLOW_DB
from .chain import Transmitter

_SPARE_DB = 6  # of its own SNR over what a scheme needs: with less, a link loses over 1.25 dB
_PROBE_SYMBOLS, _MOST_PROBE_LEN = 2000, 1 << 21


def error_warning(transmitter: Transmitter, mcs: str) -> str | None:
    """Return a sentence if the transmitter's own error leaves too little for that scheme."""
    errors = transmitter.budget.errors
    snr_db = -10 * math.log10(sum(errors.values()) or 1e-30)
    if snr_db >= (needed_db := _native.needed_snr_db(mcs)) + _SPARE_DB:
        return None
    loss_db = -10 * math.log10(max(1 - 10 ** ((needed_db - snr_db) / 10), 1e-30))
    result = f"it costs {loss_db:.1f} dB of sensitivity"
    if snr_db <= needed_db:
        result = "no receiver is likely to decode it"
    return (
        f"warning: the transmitter's own EVM is about {-snr_db:.1f} dB, and {mcs} needs an SNR of "
        f"{needed_db:.1f} dB, so {result}. Most is from {max(errors, key=errors.__getitem__)}"
    )


def _at_the_antenna(transmitter: Transmitter, packet_size: int) -> ComplexArray:
    """Return random packets as the DAC gives them out, and the amplifier if it is calibrated."""
    settings, place, dac = transmitter.settings, transmitter.placement, transmitter.dac
    twin = replace(
        settings,
        max_evm_db=transmitter.budget.asked,
        device_rate=place.device_rate,
        offset_hz=place.offset_hz,
        sink_bits=dac.bits if dac else None,
        radio=None,
        start_in_s=None,
        interval_s=None,
        lead_len=min(transmitter.lead_len, place.grid.fft_len),
        pad_len=min(settings.pad_len, place.grid.fft_len),
    )
    count = round(_PROBE_SYMBOLS * place.device_rate / place.grid.spacing_hz)
    samples: ComplexArray = Transmitter(twin).samples(min(count, _MOST_PROBE_LEN), packet_size)
    if dac or transmitter.radio:
        samples = (dac or FLOAT_DAC).rounded(samples)
    return settings.calibration.amplify(samples) if settings.calibration else samples


def _mask_warning(mask: Mask, samples: ComplexArray, place: Placement) -> str | None:
    from .._masks.verdict import check  # which loads SciPy

    try:
        verdict = check(mask, samples, place.device_rate, place.offset_hz)
    except ValueError as error:
        return f"warning: the signal cannot be held against the mask: {error}"
    if verdict.passes:
        return None
    return (
        f"warning: the signal misses the mask by {-verdict.margin_db:.1f} dB at "
        f"{hz(verdict.worst_hz)} from its centre: `ncontinuous design` finds settings that meet it"
    )


def _depths_db(notches: Notches, samples: ComplexArray, place: Placement) -> list[float]:
    """Return how far each notch's highest spacing lies under the carriers that are left."""
    from ..analysis import Meter

    spectrum = Meter(place.grid, place.device_rate, place.offset_hz).add(samples).spectrum()
    at = spectrum.frequencies
    width = round(1 / (at[1] - at[0]))
    levels = np.convolve(spectrum.density, np.ones(width) / width, "same")
    carriers = np.interp(place.grid.carriers, at, levels)
    top = np.median(carriers[carriers > carriers.max() / 10])
    ends = notch_spacings(place.grid, notches)
    highest = (np.interp(np.arange(lo, hi + 0.05, 0.1), at, levels).max() for lo, hi in ends)
    return [10 * math.log10(top / max(level, 1e-30)) for level in highest]


@dataclass(frozen=True)
class Review:
    """Sentences on what is doubtful, and each notch's depth."""

    warnings: list[str]
    notch_depths_db: list[float]


def review(transmitter: Transmitter, packet_size: int = 1500) -> Review:
    """Judge a transmitter, by a twin of it that sends random packets of this size."""
    settings, place = transmitter.settings, transmitter.placement
    doubts, depths_db = [error_warning(transmitter, settings.mcs)], []
    if settings.mask or len(settings.notches):
        samples = _at_the_antenna(transmitter, packet_size)
        if settings.mask:
            doubts.append(_mask_warning(settings.mask, samples, place))
        if len(settings.notches) and samples.any():
            depths_db = _depths_db(settings.notches, samples, place)
    if min(depths_db, default=math.inf) < SHALLOW_DB:
        doubts.append(
            f"warning: a notch is only {min(depths_db):.0f} dB deep. Plain OFDM, clipping, an "
            "amplifier, and rounding with no EVM budget each fill it"
        )
    return Review(list(filter(None, doubts)), depths_db)
