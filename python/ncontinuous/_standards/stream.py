# SPDX-License-Identifier: GPL-3.0-or-later
"""A standard's signal from its first sample to the report: found, cleaned and measured."""

import math
from dataclasses import dataclass

import numpy as np

from .._recordings import Recording
from .._types import ComplexArray, Rounding
from . import table
from .choice import CARRIER_DBR, choose
from .cleaner import Cleaner, Plan
from .emissions import EmissionMeter, Emissions
from .evm import EvmMeter
from .layout import Layout
from .opening import Opening

_MAX_ENERGY = 1e30  # float32 must hold the sums of spectra too
_LEAD = 1 << 13  # zeros before the signal that are held back, since they may get part of its edge


@dataclass(frozen=True)
class Report:
    """What was found, done and measured.

    Attributes:
        mode: in words, with the channel's width.
        symbols, first_symbol: how many were found that are not empty, and where the first begins.
        cfo_hz: the frequency offset, within half a spacing.
        method: "smoother", "filter" or "none".
        filtered_share: of the samples. Beside the smoother, the filter takes what is no symbol.
        edge_hz: from the centre, beyond which highest_dbr is taken.
        evm_before_db, evm_after_db: at the worst FFT window.
        evm_added_db: the same of the change alone.
        meets_limits: whether highest_dbr and the added EVM do. None if the rate cannot show it.
        notes: sentences on what limits the result.
    """

    standard: str
    mode: str
    channel_width_hz: float
    spacing_hz: float
    samp_rate: float
    samples: int
    symbols: int
    first_symbol: int | None
    cfo_hz: float
    method: str
    filtered_share: float
    edge_hz: float
    mask: str | None
    before: Emissions
    after: Emissions
    evm_before_db: float
    evm_after_db: float
    evm_added_db: float
    meets_limits: bool | None
    notes: tuple[str, ...]


def rate_of(recording: Recording, name: str, samp_rate: float | None) -> float:
    """Return the rate that is given, or else the recording's, or else the standard's usual one."""
    usual = table.modes_of(name)[0].standard.usual_rate
    if (rate := samp_rate if samp_rate is not None else recording.samp_rate or usual) is None:
        raise ValueError(f"{recording.name} does not tell its sample rate: give --samp-rate")
    return rate


class _Meters:
    """Measure the input, and the output as it is stored."""

    def __init__(self, layout: Layout, rounded: Rounding, is_changed: bool) -> None:
        self.evm, self.after = EvmMeter(layout, rounded), EmissionMeter(layout)
        self.before = EmissionMeter(layout, thinned=True) if is_changed else self.after
        self._rounded = rounded

    def add(self, plain: ComplexArray, out: ComplexArray, symbols: np.ndarray, new: slice) -> None:
        self.evm.add(plain, out, symbols)
        self.after.add(self._rounded(out[new]))
        if self.before is not self.after:
            self.before.add(plain[new])


class StandardStream:
    """Takes a stream in pieces, and returns it later with every sample in its place.

    Args:
        cleans: False only measures.
        measures: False only cleans, which is several times faster.
        rounded: what the output's format makes of samples.

    Raises:
        ValueError: from any method, if the signal is not that standard's.
    """

    def __init__(
        self,
        name: str,
        samp_rate: float,
        width_hz: float | None = None,
        *,
        cleans: bool = True,
        measures: bool = True,
        rounded: Rounding = np.asarray,
    ) -> None:
        self.opening = Opening(name, samp_rate, width_hz)
        self.plan = Plan()
        self._cleans, self._measures, self._rounded = cleans, measures, rounded
        self._cleaner: Cleaner | None = None
        self._meters: _Meters | None = None
        self._samples = self._passed = 0  # those passed are the zeros before the lead
        self._is_silent = True

    def process(self, samples: ComplexArray) -> list[ComplexArray]:
        """Take the next samples, as complex64, and return those that are ready."""
        if not np.vdot(samples, samples).real < _MAX_ENERGY:
            raise ValueError("the samples hold a NaN, or are far too large: check the format")
        self._samples += samples.size
        if not self._is_silent:
            return self._pass_on(samples, ended=False)
        self._is_silent = not samples.any()
        samples = samples[:0] if self._is_silent else samples[np.argmax(samples != 0) :]
        zeros = np.zeros(self._samples - samples.size - self._passed, np.complex64)
        passed, lead = zeros[:-_LEAD], zeros[-_LEAD:]
        self._passed += passed.size
        if self._is_silent:
            return [passed]
        return [passed, *self._pass_on(np.concatenate([lead, samples]), ended=False)]

    def finish(self) -> list[ComplexArray]:
        """Return the rest."""
        return self._pass_on(np.zeros(0, np.complex64), ended=True)

    def _pass_on(self, samples: ComplexArray, ended: bool) -> list[ComplexArray]:
        blocks = [samples]
        if not self._cleaner:
            blocks = self.opening.add(samples, ended)
            if not (layout := self.opening.layout):
                return []
            if self._cleans:
                self.plan = choose(layout, self.opening.trial, self._rounded)
            if self._measures:
                self._meters = _Meters(layout, self._rounded, self._cleans)
            self._cleaner = Cleaner(layout, self.plan, self._meters.add if self._meters else None)
        ready = [out for block in blocks for out in self._cleaner.process(block)]
        return ready + (self._cleaner.process(samples[:0], ended=True) if ended else [])

    def report(self) -> Report:
        """Return it after finish(). Raise ValueError if carriers came later that the mode lacks."""
        layout, cleaner, meters = self.opening.layout, self._cleaner, self._meters
        assert layout and cleaner and meters
        mode, standard = layout.mode, layout.mode.standard
        before, after = meters.before.result(), meters.after.result()
        evms_db = meters.evm.worst_db()
        if self.plan.method != "none" and before.highest_dbr > CARRIER_DBR:
            raise ValueError(
                f"the signal begins as {mode.label}, but has {before.highest_dbr:.0f} dBr outside "
                "that channel, which cleaning would cut off: check the channel's width"
            )
        meets = after.highest_dbr <= standard.limit_dbr and not evms_db[2] > standard.evm_limit_db
        totals = cleaner.totals()
        return Report(
            standard.name,
            mode.label,
            mode.width_hz,
            mode.spacing_hz,
            layout.samp_rate,
            self._samples,
            totals.symbols,
            totals.first_symbol + self._passed if totals.symbols else None,
            float(np.angle(totals.turn)) / (2 * math.pi) * mode.spacing_hz,
            self.plan.method,
            totals.filtered / self._samples,
            layout.edge * layout.samp_rate,
            mode.mask,
            before,
            after,
            *evms_db,
            meets if layout.holds_edge else None,
            (*self.opening.notes, *self._notes(layout, after, meets)),
        )

    def _notes(self, layout: Layout, after: Emissions, meets: bool) -> list[str]:
        mode, standard, notes = layout.mode, layout.mode.standard, []
        limits = (
            f"{standard.limit_dbr:g} dBr beyond {mode.edge_hz / 1e6:g} MHz "
            f"with an EVM of {standard.evm_limit_db:g} dB"
        )
        if not layout.holds_edge:
            notes.append(
                f"{layout.samp_rate / 1e6:g} MS/s does not reach {mode.edge_hz / 1e6:g} MHz from "
                "the centre, where the level counts: the radio's interpolation decides it. "
                "Oversample first"
            )
        elif self._cleans and self.plan.method == "filter":
            notes.append(
                f"a low-pass filter was used, since the smoother cannot reach {limits} here: "
                "the signal has noise, distortion or a resampler's images, or too high a rate"
            )
        if self._cleans and self.plan.method == "none":
            why = "it is clean already" if meets else "cleaning would gain nothing, or do harm"
            notes.append(f"the signal is left as it is: {why}")
        if self.plan.method != "none" and layout.holds_edge and not meets:
            cause = "the signal may change after its opening"
            if self._rounded is not np.asarray:
                cause = "the output's format may be too coarse, so try cf32"
            notes.append(f"the output misses {limits}: {cause}")
        reach_hz = mode.width_hz + (mode.aclr_band_hz or 0) / 2
        if not math.isnan(after.aclr_db) and layout.samp_rate < 2 * reach_hz:
            notes.append(
                f"the ACLR counts the adjacent channel up to {layout.samp_rate / 2e6:g} MHz of "
                f"{reach_hz / 1e6:g}, as far as the sample rate reaches"
            )
        return notes
