# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets from tx's own blocks, through models of a DAC and an amplifier, against a requirement."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import analysis, masks
from .._antenna import Calibration
from .._device_rate import Placement
from .._native import preamble, safe_level_db
from .._radios.drivers import FLOAT_DAC, Dac
from .._transmitter import Transmitter, TxSettings
from .._types import ComplexArray
from ..analysis._waveform import random_waveform
from .requirements import Requirement
from .search import Trial

SHAPED_BITS = range(8, 17)  # that the transmitter can round to itself
_VALUES = 1 << 17  # carriers times symbols: the level in 1% of the channel then scatters by 0.1 dB
_PACKET_BYTES = 1500
_MOST_SAMPLES = 1 << 21


def rapp(samples: ComplexArray, backoff_db: float) -> ComplexArray:
    """Amplify with p = 3, and the RMS so far below saturation."""
    drive = abs(samples) ** 2 / np.var(samples) * 10 ** (-backoff_db / 10)
    return np.asarray(samples / (1 + drive**3) ** (1 / 6))


class Emission(NamedTuple):
    """What leaves the antenna with one smoother. The hardware has its level set."""

    trial: Trial
    hardware: "Hardware"
    level_db: float
    max_evm_db: float | None
    margin_db: float
    spectrum: analysis.Spectrum
    notes: list[str]


@dataclass(frozen=True)
class Hardware:
    """Some of TxSettings, a DAC's bits and a Rapp amplifier's back-off. None is ideal hardware."""

    placement: Placement
    requirement: Requirement
    mcs: str
    max_evm_db: float | str
    bits: int | None
    backoff_db: float | None
    calibration: Calibration | None
    level_db: float | None

    def emit(self, trial: Trial) -> Emission:
        """Judge packets as inspect does, or raise ValueError if the EVM budget cannot hold."""
        where, grid, mask = self.placement, self.placement.grid, self.requirement.mask
        settings = TxSettings(
            grid,
            trial.smoother,
            self.mcs,
            level_db=self.level_db,
            max_evm_db=self.max_evm_db,
            device_rate=where.device_rate,
            offset_hz=where.offset_hz,
            bits=self.bits if self.bits in SHAPED_BITS else None,
            calibration=self.calibration,
            mask=mask,
        )
        tx = Transmitter(settings) if self._holds_packets() else None
        if self.level_db is None:
            level_db = math.floor(10 * (tx.level_db if tx else safe_level_db(trial.smoother))) / 10
            if self.backoff_db is not None and self.bits is None:
                level_db = min(level_db, -self.backoff_db)  # it saturates at full scale
            return replace(self, level_db=level_db).emit(trial)
        symbol_len = (grid.fft_len + max(grid.cp_pattern)) * where.device_rate / grid.samp_rate
        count = min(round(_VALUES / len(grid.carriers) * symbol_len), _MOST_SAMPLES)
        if tx:
            burst_len = round(tx.burst_s(_PACKET_BYTES) * where.device_rate)
            # One that is cut short would splatter.
            samples = tx.samples(math.ceil(count / burst_len) * burst_len, _PACKET_BYTES)
        else:
            samples = random_waveform(grid, trial.smoother, math.ceil(count / symbol_len))
            samples = 10 ** (self.level_db / 20) * (
                samples if where.direct else where.to_device(samples)
            )
        if not (samples := (Dac(self.bits) if self.bits else FLOAT_DAC).rounded(samples)).any():
            raise ValueError(f"at {self.level_db:g} dBFS every sample rounds to zero")
        if self.calibration:
            samples = self.calibration.amplify(samples)
        if self.backoff_db is not None:
            samples = rapp(samples, self.backoff_db)
        spectrum = analysis.Meter(grid, where.device_rate, where.offset_hz).add(samples).spectrum()
        if mask:
            margin_db = masks.check(mask, samples, where.device_rate, where.offset_hz).margin_db
        else:
            margin_db = self.requirement.margin_db(spectrum, worse_side=True)
        max_evm_db, notes = (tx.max_evm_db, tx.notes) if tx else (None, [])
        return Emission(trial, self, self.level_db, max_evm_db, margin_db, spectrum, notes)

    def _holds_packets(self) -> bool:
        """A grid that is too narrow for them gets random symbols, unless tx's stages are needed."""
        try:
            preamble(self.placement.grid)
        except ValueError:
            return self.max_evm_db != "off" or self.calibration is not None
        return True
