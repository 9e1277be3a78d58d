# SPDX-License-Identifier: GPL-3.0-or-later
"""Shares one budget of EVM between peak reduction (CFR) and the DAC's rounding."""

import math
from typing import Any

from .. import _native
from .._antenna import Calibration
from .._device_rate import Placement
from .._radios.drivers import Dac
from ..design._noise_shaping import NoiseShaper
from .settings import TxSettings

_CFR_SHARES = (0.5, 0.25, 0.1, 0.01)  # of the budget: the first that leaves rounding enough
_SPARE_DB = 0.2  # a short signal's rounding noise varies
_UNREDUCED_PEAK_DB = 9.5  # one sample in 10,000
_LEAST_WIDTHS = 3  # third-order distortion is that much wider than the signal


def _db(power: float) -> float:
    return 10 * math.log10(power)


class Budget:
    """What the settings come to, in a stream that ends in this DAC, or for None stays floats.

    Attributes:
        level_db, max_evm_db: as numbers. With no budget there is neither CFR nor a quantizer.
        cfr_evm_db: the share of CFR, as packet_tx takes it.
        quantizer: the block, if there is one.
        notes: what the user should be told.
    """

    def __init__(self, settings: TxSettings, place: Placement, dac: Dac | None) -> None:
        self._settings, self._place = settings, place
        self.notes: list[str] = []
        self.max_evm_db: float | None = None
        self.cfr_evm_db: float | str | None = None
        self.quantizer: Any = None
        smoother, level_db, bits = settings.smoother, settings.level_db, settings.bits
        self.level_db: float = _native.safe_level_db(smoother) if level_db is None else level_db
        self._peak_db = _UNREDUCED_PEAK_DB

        asked = settings.max_evm_db or ("auto" if settings.radio and dac == Dac(8) else "off")
        if bits and dac and bits > dac.bits:
            raise ValueError(f"--bits {bits} is more than the {dac.bits} that the output holds")
        dac = Dac(bits, dac.full_scale if dac else None) if bits else dac
        if asked != "off":
            self._spend(asked, dac)
        elif bits and settings.max_evm_db is None:
            self.notes.append("--bits does nothing without --max-evm")
        if settings.calibration:
            self._check(settings.calibration)

    def _spend(self, asked: float | str, dac: Dac | None) -> None:
        settings = self._settings
        cfr_db = _native.evm_budget_db(settings.mcs) if asked == "auto" else float(asked)
        self._leveller = _native.LevellerKernel(settings.smoother, settings.level_db)
        if dac:
            self.cfr_evm_db = cfr_db = self._share_with(dac, cfr_db, asked == "auto")
        else:
            self.max_evm_db, self.cfr_evm_db = cfr_db, asked  # "auto" follows each burst's scheme
        self.level_db = self._leveller.level_db(cfr_db)
        self._peak_db = 2 * _db(_native.peak_threshold(cfr_db))

    def _share_with(self, dac: Dac, budget_db: float, may_grow: bool) -> float:
        """Make the quantizer, and return what it leaves for CFR."""
        bits, shaper = dac.bits, NoiseShaper(self._place, self._settings.limits)
        if may_grow:  # what plain rounding would have cost in any case is no loss
            budget_db = max(budget_db, min(shaper.plain_evm_db(bits, self.level_db) + 1, -10))
        for share in _CFR_SHARES:
            level_db = self._leveller.level_db(budget_db + _db(share))
            plain_db = shaper.plain_evm_db(bits, level_db)
            rise_db = budget_db + _db(1 - share) - _SPARE_DB - plain_db
            if rise_db >= 0:
                break
        shaping = shaper.design(rise_db)
        noise_db = plain_db + shaping.rise_db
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
        return budget_db + _db(max(1 - 10 ** ((noise_db + _SPARE_DB - budget_db) / 10), share))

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
