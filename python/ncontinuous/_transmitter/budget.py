# SPDX-License-Identifier: GPL-3.0-or-later
"""Shares one budget of EVM between peak reduction (CFR) and the DAC's rounding."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from .._antenna import Calibration
from .._device_rate import Placement
from .._masks.mask import limits_on_grid
from .._radios.drivers import Dac
from .._smoother import Smoother
from .._types import ComplexArray
from ..design._noise_shaping import Limits, NoiseShaper
from ..design._notched import Notches
from .settings import TxSettings

_CFR_SHARES = (0.5, 0.25, 0.1, 0.01)  # of the budget: the first that leaves rounding enough
_SPARE_DB = 0.2  # a short signal's rounding noise varies
_UNREDUCED_PEAK_DB = 9.5  # one sample in 10,000
_LEAST_WIDTHS = 3  # third-order distortion is that much wider than the signal
SHALLOW_DB = 50  # a notch that is less deep earns a warning
_Warn = Callable[[str], None]


def _log(text: str) -> None:
    gr.logger("transmitter").warn(text)


def _db(power: float) -> float:
    return 10 * math.log10(power)


def _clipping_error(level_db: float) -> float:
    """Return the distortion over the signal, by Bussgang, of Gaussian I and Q clipped at 1."""
    limit = math.sqrt(2) * 10 ** (-level_db / 20)  # in standard deviations
    cut = math.erfc(limit / math.sqrt(2))
    excess = cut * (limit**2 + 1 - cut) - limit * math.sqrt(2 / math.pi) * math.exp(-(limit**2) / 2)
    return max(excess, 0) / max(1 - cut, 1e-9) ** 2


def _smoothing_error(smoother: Smoother) -> float:
    """Return the power of the smooth signal beyond the CP, over that of the signal."""
    grid, c = smoother.grid, smoother.c
    q = smoother.q[smoother.before + min(grid.cp_pattern) :]
    energy = 2 * float(np.vdot(q.conj().T @ q, c @ c.conj().T).real)
    return energy / grid.fft_len / len(grid.carriers)


@dataclass(frozen=True)
class _NotchTaps:
    """Designs a quantizer's taps for notches. The quantizer holds it, so it must not hold that."""

    place: Placement
    limits: Limits | None
    plain_db: float
    rise_db: float
    usual_rise_db: float  # with no notches

    def __call__(self, notches: Notches, warn: _Warn = _log) -> ComplexArray:
        half = self.place.grid.samp_rate / 2  # packet_tx cuts a notch off there too
        within = [(max(low, -half), min(high, half)) for low, high in notches]
        shaping = NoiseShaper(self.place, self.limits, within, self.plain_db).design(self.rise_db)
        depth_db = -self.plain_db - shaping.notch_rise_db
        if depth_db < SHALLOW_DB or shaping.rise_db > max(self.rise_db, self.usual_rise_db) + 1:
            named = ", ".join(f"{low:g}..{high:g}" for low, high in notches)
            warn(
                f"the notches {named} Hz ask too much of the DAC: its rounding is {depth_db:.0f} "
                f"dB down in them, and leaves an EVM of {self.plain_db + shaping.rise_db:.0f} dB "
                f"in place of {self.plain_db + self.usual_rise_db:.0f}. Use more bits or more level"
            )
        return shaping.taps


class Budget:
    """What the settings come to, in a stream that ends in this DAC, or for None stays floats.

    Attributes:
        level_db, max_evm_db: as numbers. With no budget there is neither CFR nor a quantizer.
        cfr_evm_db: the share of CFR, as packet_tx takes it.
        asked: max_evm_db of the settings, with the default filled in.
        errors: the power of each kind against the signal's, by words that name its cause.
        quantizer: the block, if there is one.
        plain_evm_db: the noise of a DAC that has no quantizer before it, and so fills any notch.
        notes: what the user should be told.
    """

    def __init__(self, settings: TxSettings, place: Placement, dac: Dac | None) -> None:
        self._settings, self._place = settings, place
        self.notes: list[str] = []
        self.max_evm_db: float | None = None
        self.cfr_evm_db: float | str | None = None
        self.quantizer: Any = None
        self.plain_evm_db = -math.inf
        smoother, level_db, bits = settings.smoother, settings.level_db, settings.bits
        self.level_db: float = _native.safe_level_db(smoother) if level_db is None else level_db
        self._peak_db, self._clips_above_db = _UNREDUCED_PEAK_DB, -math.inf
        self.errors = {"the smoother: shorten it to the CP": _smoothing_error(smoother)}

        default = "auto" if settings.radio and dac == Dac(8) else "off"
        self.asked = asked = settings.max_evm_db or default
        sink = dac
        if bits and dac and bits > dac.bits:
            raise ValueError(f"--bits {bits} is more than the {dac.bits} that the output holds")
        dac = Dac(bits, dac.full_scale if dac else None) if bits else dac
        if asked != "off":
            self._spend(asked, dac)
        elif bits and settings.max_evm_db is None:
            self.notes.append("--bits does nothing without --max-evm")
        if sink and not self.quantizer:
            share = len(place.grid.carriers) * place.grid.spacing_hz / place.device_rate
            noise = share / 6 / 4 ** (sink.bits - 1)
            self.plain_evm_db = _db(noise) - self.level_db
            self.errors[self._rounding(sink.bits)] = 10 ** (self.plain_evm_db / 10)
        if (dac or settings.radio or settings.calibration) and self.level_db > self._clips_above_db:
            cause = f"clipping at {self.level_db:.1f} dBFS: lower the level"
            self.errors[cause] = _clipping_error(self.level_db)
        if settings.calibration:
            self._check(settings.calibration)

    def _rounding(self, bits: int) -> str:
        return f"rounding to {bits} bits at {self.level_db:.1f} dBFS: use more bits, or more level"

    def _spend(self, asked: float | str, dac: Dac | None) -> None:
        settings = self._settings
        cfr_db = _native.evm_budget_db(settings.mcs) if asked == "auto" else float(asked)
        self._leveller = _native.LevellerKernel(settings.smoother, settings.level_db)
        if dac:
            self.cfr_evm_db = cfr_db = self._share_with(dac, cfr_db, asked == "auto")
        else:
            self.max_evm_db, self.cfr_evm_db = cfr_db, asked  # "auto" follows each burst's scheme
        self.level_db = self._leveller.level_db(cfr_db)
        self._clips_above_db = _native.LevellerKernel(settings.smoother, None).level_db(cfr_db)
        cause = f"the EVM budget of {self.max_evm_db:.3g} dB: allow less"
        self.errors[cause] = 10 ** (cfr_db / 10)
        if dac:
            cause = self._rounding(dac.bits) if asked == "auto" else cause
            self.errors[cause] = self.errors.get(cause, 0) + 10 ** (self._noise_db / 10)
        self._peak_db = 2 * _db(_native.peak_threshold(cfr_db))

    def _share_with(self, dac: Dac, budget_db: float, may_grow: bool) -> float:
        """Make the quantizer, and return what it leaves for CFR."""
        bits, mask = dac.bits, self._settings.mask
        limits = partial(limits_on_grid, mask, self._place.grid) if mask else None
        shaper = NoiseShaper(self._place, limits)
        if may_grow:  # what plain rounding would have cost in any case is no loss
            budget_db = max(budget_db, min(shaper.plain_evm_db(bits, self.level_db) + 1, -10))
        for share in _CFR_SHARES:
            level_db = self._leveller.level_db(budget_db + _db(share))
            plain_db = shaper.plain_evm_db(bits, level_db)
            rise_db = budget_db + _db(1 - share) - _SPARE_DB - plain_db
            if rise_db >= 0:
                break
        shaping = shaper.design(rise_db)
        self._noise_db = noise_db = plain_db + shaping.rise_db
        if shaping.rise_db > rise_db and not may_grow:
            raise ValueError(
                f"{bits} bits at {level_db:.1f} dBFS leave an EVM of "
                f"{noise_db:.1f} dB at the least, so a budget of {budget_db:g} dB cannot hold: "
                "allow more error, or use more bits or a higher device rate"
            )
        if rise_db < 0:
            self.notes.append(
                f"plain rounding to {bits} bits would use up a budget of {budget_db:.3g} dB, "
                "so its noise is pushed off the carriers, and not away from the neighbours"
            )
        self.max_evm_db = budget_db
        self.quantizer = _native.quantizer(bits, shaping.taps, dac.full_scale)
        self._notch_taps = _NotchTaps(self._place, limits, plain_db, rise_db, shaping.rise_db)
        self.quantizer._set_designer(self._notch_taps)  # for the notches of a message or a PDU
        return budget_db + _db(max(1 - 10 ** ((noise_db + _SPARE_DB - budget_db) / 10), share))

    def keep_clear(self, notches: Notches, warn: _Warn = _log) -> None:
        """Give the quantizer its taps for these notches now, so that no burst waits for them."""
        if self.quantizer and len(notches):
            self.quantizer.set_taps(self._notch_taps(notches, warn), notches)

    def _check(self, calibration: Calibration) -> None:
        grid, rate = self._place.grid, self._place.device_rate
        learnt_at = calibration.samp_rate or rate
        if calibration.inverse.terms and not math.isclose(rate, learnt_at, rel_tol=1e-3):
            raise ValueError(
                f"the calibration has memory, which holds only at its own {learnt_at:g} S/s, not "
                f"at {rate:g}: give --device-rate {learnt_at:g}, or calibrate at this rate"
            )
        width_hz = (max(grid.carriers) - min(grid.carriers) + 1) * grid.spacing_hz
        if (needed := _LEAST_WIDTHS * width_hz + 2 * abs(self._place.offset_hz)) > rate:
            self.notes.append(
                f"predistortion widens the signal, and needs a device rate of {needed:.3g} S/s "
                f"or more to do its best, not {rate:g}"
            )
        highest_db = 2 * _db(calibration.reach) - self._peak_db
        if self.level_db > highest_db + 0.5:
            self.notes.append(
                f"at {self.level_db:.1f} dBFS the peaks are beyond what the calibration can "
                f"correct: they are within it up to a level of {highest_db:.1f}"
            )
