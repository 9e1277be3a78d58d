# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets from the blocks that tx runs, through models of the hardware, against a requirement."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._antenna import Calibration
from .._device_rate import Placement
from .._smoother import Smoother
from .._transmitter import Transmitter, TxSettings
from ..analysis import Meter, Spectrum
from .hardware import Hardware
from .mask import limits_on_grid
from .requirements import Requirement, UnderMask
from .verdict import check

_VALUES = 1 << 17  # carriers times symbols: the level in 1% of the channel then scatters by 0.1 dB
_MOST_SAMPLES = 1 << 21
_FLOAT_BITS = 24  # a radio clips floats at full scale too
_SHAPED_BITS = range(8, 17)


@dataclass(frozen=True)
class Outcome:
    """What leaves the antenna, by how much it passes, and what the user should know of it."""

    margin_db: float
    spectrum: Spectrum
    max_evm_db: float | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Station:
    """A transmitter's settings and its hardware, but for the smoother.

    Attributes:
        max_evm_db, calibration, level_db: as TxSettings takes them.
        bits: of the converter, or None for an ideal one.
        backoff_db: the RMS below the saturation of a Rapp amplifier, or None for no such one.
    """

    placement: Placement
    requirement: Requirement
    mcs: str
    max_evm_db: float | str | None
    bits: int | None
    backoff_db: float | None
    calibration: Calibration | None
    level_db: float | None = None

    @property
    def knows_bits(self) -> bool:
        """Whether the transmitter can round to the converter's bits itself."""
        return self.bits in _SHAPED_BITS

    def chain(self, smoother: Smoother) -> Transmitter:
        """Return what tx would run, or raise ValueError if the budget of error cannot hold."""
        where, wanted = self.placement, self.requirement
        mask = wanted.mask if isinstance(wanted, UnderMask) else None
        settings = TxSettings(
            where.grid,
            smoother,
            self.mcs,
            level_db=self.level_db,
            max_evm_db=self.max_evm_db or "off",
            device_rate=where.device_rate,
            offset_hz=where.offset_hz,
            bits=self.bits if self.knows_bits else None,
            calibration=self.calibration,
            limits=partial(limits_on_grid, mask, where.grid) if mask else None,
        )
        return Transmitter(settings)

    def measure(self, chain: Transmitter) -> Outcome:
        """Judge the chain's packets. Against a mask, this is the check of inspect --mask."""
        where, wanted, grid = self.placement, self.requirement, self.placement.grid
        symbol_s = (grid.fft_len + max(grid.cp_pattern)) / grid.samp_rate
        count = min(
            round(_VALUES / len(grid.carriers) * symbol_s * where.device_rate), _MOST_SAMPLES
        )
        samples = Hardware(self.bits or _FLOAT_BITS, 0, None).apply(chain.samples(count))
        if self.calibration:
            samples = self.calibration.amplify(samples)
        if not (rms := float(np.std(samples))):
            raise ValueError(f"at {chain.level_db:g} dBFS every sample rounds to zero")
        samples = Hardware(None, 0, self.backoff_db).apply(samples / rms)

        spectrum = Meter(grid, where.device_rate, where.offset_hz).add(samples).spectrum()
        if isinstance(wanted, UnderMask):
            margin_db = check(wanted.mask, samples, where.device_rate, where.offset_hz).margin_db
        else:
            margin_db = wanted.measured_margin_db(spectrum)
        return Outcome(margin_db, spectrum, chain.max_evm_db, tuple(chain.notes))
