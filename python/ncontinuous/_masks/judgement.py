# SPDX-License-Identifier: GPL-3.0-or-later
"""How far a stream lies under a mask at each frequency.

Two things must be under the mask: the mean spectrum of the main bursts, and every gate. A gate is
allowed the scatter of what is usual at each frequency, and the noise floor, and nothing else.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._levels import finite_db
from .._types import BoolArray, FloatArray
from .._welch import averaged
from . import floor
from .analyzer import Analyzer, by_chance
from .hold import Held, Hold, Kind
from .mask import (
    IN_BAND_DB,
    NOMINAL_DB,
    Mask,
    in_band_slack_db,
)

_FLOOR_DOUBT = 1.5  # the floor may be so much higher in a gate than it was measured
_MAIN_RANGE = 4  # 6 dB below the bursts that hold most of the energy
_BURST_RANGE = 1e8  # what is weaker still is the rounding of a gap
_ABOVE_NOISE = 10
_SETTLED_LOOKS = 256  # of a mean that counts as usual


class _Whole:
    """The whole signal's spectrum, and the mask where that puts it. `peaks` replace the mean."""

    def __init__(
        self, analyzer: Analyzer, mean: FloatArray, looks: float, peaks: FloatArray | None = None
    ) -> None:
        mask = analyzer.mask
        self.signal = signal = analyzer.in_band(mean, looks)
        if not signal.level > 0:
            raise ValueError("there is no signal in the mask's channel")
        self.reference = analyzer.reference(signal)
        self.mean = analyzer.resolved(mean) / signal.level
        self.levels_db = finite_db(
            self.mean if peaks is None else peaks * self.reference / signal.level
        )
        width_hz = signal.power / signal.level * analyzer.step_hz
        self.limits_db = limits = mask.density_db(analyzer.offsets_hz, width_hz)
        # The mask's top describes the signal, whose ripple about its own mean is no fault.
        slack = in_band_slack_db(mask)
        is_top = limits >= limits[np.isfinite(limits)].max(initial=-math.inf) - 1e-6
        nominal = (limits > -slack) & ((limits < slack) | (not mask.against_power))
        is_signal = signal.occupied & (finite_db(self.mean) < IN_BAND_DB)
        own = nominal & (is_top & (limits > -NOMINAL_DB) | is_signal)
        own |= analyzer.at_dc & ~analyzer.stop_band & (signal.lines > 0)
        self.margins_db = np.where(own, math.inf, limits - self.levels_db)
        # A short burst is wider than a long one, so a gate may fill the top of the slopes.
        is_near = (analyzer.shape_db > -2 * IN_BAND_DB) & (not mask.peak_hold)
        gate_limits = np.where(is_near, np.maximum(limits, 2 * IN_BAND_DB), limits)
        self.gate_limits_db = np.where(analyzer.stop_band, gate_limits, math.inf)


def mean_margin_db(mask: Mask, density: FloatArray, samp_rate: float, duration_s: float) -> float:
    """Return the margin of a mean PSD that was measured elsewhere, given by rising frequency."""
    analyzer = Analyzer(mask, samp_rate, 0, density.size)
    return float(_Whole(analyzer, density, 1 + duration_s * analyzer.step_hz).margins_db.min())


def _main(held: Sequence[Held]) -> list[Held]:
    """Return the files of the bursts that hold most of the energy, and of those nearly as loud."""

    def power(one: Held) -> float:
        return one.level if one.kind is Kind.BURST else one.whole.mean.sum()

    bursts = [one for one in held if one.kind is Kind.BURST]
    files = sorted(bursts or (one for one in held if one.kind is Kind.OTHER), key=power)
    energies = np.cumsum([power(one) * one.whole.count for one in files])
    middle = power(files[np.searchsorted(energies, energies[-1] / 2)])
    return [one for one in files if power(one) >= middle / _MAIN_RANGE]


class Judgement:
    """The margins of one stream. Levels are against the in-band PSD of its main bursts.

    Attributes:
        floor: the noise floor.
        gates: for each file that counts, the levels that are surely the transmitter's.
        hidden: where the floor hides the mask from bursts that are weaker than the main ones.
    """

    def __init__(self, hold: Hold) -> None:
        self.hold, analyzer, main = hold, hold.analyzer, _main(hold.held)
        self._peak_hold, total = analyzer.mask.peak_hold, floor.joined(main)
        self.on = max(total.on, 1)
        mean, noise = total.total / self.on, floor.of_gaps(hold, main)
        wide = max((~analyzer.inside).sum() / 32, 1)
        if noise is not None:
            # The segments at a burst's ends also hold some of the gap, whose noise is taken out.
            spare, noise = total.count / self.on - 1, hold.always_there(noise)
            mean = np.maximum(mean - spare * noise, total.mean)
        elif (noise := floor.of_flat_stretch(hold, total)) is None:
            weaker = [one for one in hold.held if one not in main and self._is_settled(one)]
            if weakest := min(weaker, key=lambda one: one.level, default=None):
                noise = floor.of_flat_stretch(hold, weakest.whole)
        noise = np.zeros(mean.size) if noise is None else hold.always_there(noise)
        self._noise_level = float(np.median(noise[analyzer.inside]))
        looks = hold.bin_looks(self.on)
        self.whole = whole = _Whole(analyzer, mean, looks)
        if self._peak_hold:
            peaks = np.max([self._over_reference(one, one.highest) for one in main], axis=0)
            self.whole = whole = _Whole(analyzer, mean, looks, peaks)
        broad = averaged(analyzer.without_lines(noise), wide) / whole.signal.level
        lines = np.minimum(analyzer.resolved(noise) / whole.signal.level, 2 * whole.mean)
        self._with_lines = np.maximum(lines, broad)
        # The highest of many looks at noise is their number's logarithm above the mean.
        self._crest = math.log(hold.samples) + 1 if self._peak_hold else 1
        self.floor = broad * self._crest
        self._own = np.maximum(whole.mean - self._with_lines, 0)
        self.hidden: BoolArray = np.zeros(mean.size, bool)
        self.weakest: Held | None = None
        self.gates = [(one, self._sure(one, one in main)) for one in hold.held if self._counts(one)]

    def _over_reference(self, held: Held, levels: FloatArray) -> FloatArray:
        return levels / self.whole.reference if held.kind is Kind.OTHER else levels

    def is_burst(self, held: Held) -> bool:
        """Tell whether its gates are held against their own level."""
        return held.kind is not Kind.OTHER and held.level * _BURST_RANGE > self.whole.signal.level

    def _is_settled(self, held: Held) -> bool:
        return bool(self.hold.looks(held.whole.count).min() >= _SETTLED_LOOKS)

    def _counts(self, held: Held) -> bool:
        # A wide gate is also filed as Kind.OTHER.
        if held.kind is Kind.WIDE:
            return self.is_burst(held) and held.level > _ABOVE_NOISE * self._noise_level
        return True

    def _sure(self, held: Held, is_main: bool) -> FloatArray:
        hold, whole = self.hold, self.whole
        weakness = whole.reference / held.reference if self.is_burst(held) else 1
        scale = whole.reference / whole.signal.level
        if held.kind is not Kind.OTHER and not self.is_burst(held):
            scale *= held.reference / whole.reference
        highest = self._over_reference(held, held.highest) * scale
        noise = self._with_lines * weakness * self._crest
        if self.is_burst(held) and not is_main:
            hidden = finite_db(noise) > whole.gate_limits_db
            self.hidden |= hidden
            if hidden.any() and (self.weakest is None or held.level < self.weakest.level):
                self.weakest = held
        noise = noise * _FLOOR_DOUBT
        if self._peak_hold:
            return np.asarray(highest - noise)

        def less_chance(levels: FloatArray, usual: FloatArray, segments: int) -> FloatArray:
            most = by_chance(hold.looks(segments) * hold.steadiness)
            return np.asarray(
                levels - (most - 1) * np.minimum(usual + noise, levels / most) - noise
            )

        count = held.whole.count
        if not self.is_burst(held) or not self._is_settled(held):
            return less_chance(highest, self._own, held.length)
        # Many bursts that are alike have a usual level of their own, which must itself pass.
        mean = held.whole.mean
        reference = hold.analyzer.reference(hold.analyzer.in_band(mean, hold.bin_looks(count)))
        levels = hold.analyzer.resolved(mean) / reference * scale
        usual = np.maximum(self._own, levels - noise)
        return np.maximum(
            less_chance(highest, usual, held.length), less_chance(levels, self._own, count)
        )

    def time_s(self, held: Held, index: int) -> float:
        """Return when a file's gates were highest at a bin."""
        hold = self.hold
        time_s = hold.start_s + float(held.when[index]) * hold.hop_s
        return min(max(time_s, 0), hold.samples / hold.analyzer.samp_rate)
