# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user should hear before a transmitter sends: too much error, or a missed mask."""

import math
from dataclasses import replace

import numpy as np

from .. import _native
from .._masks.mask import hz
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


def mask_warning(transmitter: Transmitter, packet_size: int) -> str | None:
    """Return a sentence if random packets, as the DAC gives them out, miss the settings' mask."""
    settings, place, dac = transmitter.settings, transmitter.placement, transmitter.dac
    if not settings.mask:
        return None
    from .._masks.verdict import check  # which loads SciPy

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
    parts = Transmitter(twin).samples(min(count, _MOST_PROBE_LEN), packet_size).view(np.float32)
    if dac:
        steps = 2 ** (dac.bits - 1)
        parts = np.rint(parts * steps).clip(-steps, steps - 1) / steps
    samples = (parts.clip(-1, 1) if transmitter.radio else parts).view(np.complex64)
    try:
        sent = settings.calibration.amplify(samples) if settings.calibration else samples
        verdict = check(settings.mask, sent, place.device_rate, place.offset_hz)
    except ValueError as error:
        return f"warning: the signal cannot be held against the mask: {error}"
    if verdict.passes:
        return None
    return (
        f"warning: the signal misses the mask by {-verdict.margin_db:.1f} dB at "
        f"{hz(verdict.worst_hz)} from its centre: `ncontinuous design` finds settings that meet it"
    )
