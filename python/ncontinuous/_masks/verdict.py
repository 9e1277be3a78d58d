# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a signal against a mask. It knows nothing of OFDM.

Two things must be under the mask: the mean spectrum of the main bursts, and every gate. A gate is
allowed the scatter of what is usual at each frequency, and the noise floor, and nothing else.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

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
    channel_hz,
    hz,
    in_band_slack_db,
    power_hint,
    rough_hz,
)

_FLOOR_DB = 3  # within this of the floor, noise is at least half of what is seen
_FLOOR_DOUBT = 1.5  # the floor may be so much higher in a gate than it was measured
_MAIN_RANGE = 4  # 6 dB below the bursts that hold most of the energy
_BURST_RANGE = 1e8  # what is weaker still is the rounding of a gap
_ABOVE_NOISE = 10
_SETTLED_LOOKS = 256  # of a mean that counts as usual


@dataclass(frozen=True, eq=False)
class Verdict:
    """How a signal stands against a mask. Offsets are from the signal's centre.

    Attributes:
        margin_db: the least distance under the mask, which is negative if it does not pass.
        worst_hz: where that is.
        checked_to_hz: how far the samples reach on both sides. The mask may reach further.
        resolution_hz: the bandwidth in which the worst place was measured.
        on_share: the share of the time that the signal was on.
        noise_limited: whether the worst place is at the noise floor of the samples.
        warnings: sentences on what limits the trust in this result.
        offsets_hz, levels_db, limits_db: the spectrum and the mask, against the in-band PSD.
        samples: how many were judged.
        result: "passes", "fails", or "cannot be judged" if only the floor is over the mask.
        worst_s: when the worst place was at its highest, from the first sample.
        steady: whether the margin is that of the whole signal, and not of a moment.
        unjudged_hz: the bands in which the floor hides the mask, for some bursts or for all.
        worst_levels_db: the highest levels of the gates that are like the worst.
        trace: rows of a time in s, and the level in the channel in dB against its highest.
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
    result: str = ""
    worst_s: float = math.nan
    steady: bool = True
    unjudged_hz: tuple[tuple[float, float], ...] = ()
    worst_levels_db: FloatArray = field(repr=False, default_factory=lambda: np.zeros(0))
    trace: FloatArray = field(repr=False, default_factory=lambda: np.zeros((0, 2)))

    @property
    def passes(self) -> bool:
        """Whether the signal is under the mask as far as checked_to_hz."""
        return self.margin_db >= 0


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
        return one.level if one.kind is Kind.BURST else one.whole.total.sum() / one.whole.count

    bursts = [one for one in held if one.kind is Kind.BURST]
    files = sorted(bursts or (one for one in held if one.kind is Kind.OTHER), key=power)
    energies = np.cumsum([power(one) * one.whole.count for one in files])
    middle = power(files[np.searchsorted(energies, energies[-1] / 2)])
    return [one for one in files if power(one) >= middle / _MAIN_RANGE]


class _Judgement:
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
            mean = np.maximum(mean - spare * noise, total.total / total.count)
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
        mean = held.whole.total / count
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


def _bands(analyzer: Analyzer, chosen: BoolArray) -> tuple[tuple[float, float], ...]:
    """Return the bands that some bins make up, with the narrow spaces between them closed."""
    at = analyzer.offsets_hz[chosen]
    parts = np.split(at, 1 + np.flatnonzero(np.diff(at) > 4 * analyzer.widths_hz.max()))
    return tuple((float(part[0]), float(part[-1])) for part in parts if part.size)


def _in_words(bands: Sequence[tuple[float, float]]) -> str:
    words = [" to ".join(map(rough_hz, band)) for band in bands]
    return "from " + " and ".join(words[:3]) + " and more" * (len(words) > 3)


def _doubts(judgement: _Judgement, margin_db: float, worst: int) -> Iterator[str]:
    """Yield sentences on the settings and the signal that make a result doubtful."""
    hold, whole = judgement.hold, judgement.whole
    analyzer, signal = hold.analyzer, whole.signal
    mask, offsets, (low, high) = analyzer.mask, analyzer.offsets_hz, channel_hz(analyzer.mask)
    if margin_db < 0 and (hint := power_hint(mask)):
        if (whole.margins_db[signal.occupied] < 0).mean() > 0.5:
            raise ValueError(f"the mask lies below the signal itself: {hint}")
        yield f"the mask was read as dBr, but {hint}"
    checked_hz = analyzer.samp_rate / 2 - abs(analyzer.offset_hz)
    if checked_hz < mask.reach_hz * (1 - 1e-9):
        yield (
            f"checked only to {hz(checked_hz)} of the mask's {hz(mask.reach_hz)}: the rest takes "
            f"a sample rate of {hz(2 * (mask.reach_hz + abs(analyzer.offset_hz)))}"
        )
    if margin_db < 0 and analyzer.at_dc[worst]:
        yield "the worst place is the recording's centre, where a receiver has its own DC offset"
    elif whole.margins_db[worst] < 0 and (
        whole.mean[analyzer.inside].sum() < whole.mean.sum() / 2
        or (margin_db < -10 and signal.occupied[worst])
    ):
        yield (
            f"the signal does not fit the mask's channel, {hz(low)} to {hz(high)}, and its power "
            f"centres on {hz(np.average(offsets, weights=whole.mean))}: check the sample rate, the "
            "offset and the mask's unit"
        )
    if margin_db < 0 and (share := signal.lines / (signal.lines + signal.power)) > 0.2:
        yield (
            f"lines, such as a DC offset, hold {share:.0%} of the power in the channel, and are "
            "left out of the reference level"
        )
    if mask.bandwidth_hz and (analyzer.widths_hz > 1.01 * analyzer.wanted_hz).any():
        yield (
            f"these samples resolve {hz(analyzer.widths_hz.min())}, not the mask's "
            f"{hz(analyzer.wanted_hz.min())}, so a narrow spur reads too low"
        )
    scatter_db = 10 / math.log(10) / math.sqrt(hold.looks(judgement.on)[worst])
    if scatter_db > 0.25 and abs(margin_db) < 3 * scatter_db:
        yield (
            f"the signal is on for only {1e3 * judgement.on * hold.hop_s:.3g} ms, so levels "
            f"scatter by {scatter_db:.1f} dB: record more to be sure"
        )


def _verdict(hold: Hold) -> Verdict:
    judgement, analyzer = _Judgement(hold), hold.analyzer
    whole, offsets = judgement.whole, analyzer.offsets_hz
    checked_hz = analyzer.samp_rate / 2 - abs(analyzer.offset_hz)
    files, gates_db = (
        [one for one, _ in judgement.gates],
        finite_db([one for _, one in judgement.gates]),
    )
    gate_margins = whole.gate_limits_db - gates_db.max(axis=0)
    margins = np.minimum(whole.margins_db, gate_margins)
    if math.isinf(margin_db := float(margins[worst := int(margins.argmin())])):
        raise ValueError(f"the mask sets no limit beside the signal within ±{hz(checked_hz)}")

    def when_s(index: int) -> float:
        return judgement.time_s(files[gates_db[:, index].argmax()], index)

    reach_db = finite_db(judgement.floor) + _FLOOR_DB + 13 / np.sqrt(hold.looks(judgement.on))
    at_floor = (np.maximum(whole.levels_db, whole.limits_db) < reach_db) & ~whole.signal.occupied
    above = np.minimum(np.where(at_floor, math.inf, whole.margins_db), gate_margins)
    unjudged, warnings = at_floor & (whole.margins_db < 0), []
    if noise_limited := bool(margin_db < min(0, above[worst])):
        real, floor_db = int(above.argmin()), finite_db(judgement.floor[worst])
        warnings.append(
            f"the recording's own noise floor, {floor_db:.0f} dB against the "
            + (
                f"in-band PSD, decides this result: it cannot be judged "
                f"{_in_words(_bands(analyzer, unjudged))}. The transmitter may pass, unless that "
                "noise is its own"
                if above[real] >= 0
                else f"in-band PSD, sets this margin; above the noise it fails by "
                f"{-above[real]:.1f} dB at {hz(offsets[real])}, {1e3 * when_s(real):.5g} ms in"
            )
        )
    if weak := judgement.weakest:
        centre, weaker_db = int(abs(offsets).argmin()), finite_db(whole.signal.level / weak.level)
        warnings.append(
            f"bursts up to {weaker_db:.0f} dB below the main ones, as "
            f"at {1e3 * judgement.time_s(weak, centre):.5g} ms, cannot be judged "
            f"{_in_words(_bands(analyzer, judgement.hidden))}: there the noise floor hides the mask"
        )
    on = sum(one.whole.on for one in files if judgement.is_burst(one)) or judgement.on
    trace_db = finite_db(np.divide(hold.gates.trace, max(hold.gates.trace) or 1))
    step_s = hold.hop_s * hold.gates.trace_step
    return Verdict(
        margin_db,
        float(offsets[worst]),
        checked_hz,
        float(analyzer.widths_hz[worst]),
        min(on * hold.hop_s * analyzer.samp_rate / hold.samples, 1),
        noise_limited,
        (*warnings, *_doubts(judgement, margin_db, worst)),
        offsets,
        whole.levels_db,
        whole.limits_db,
        hold.samples,
        "passes" if margin_db >= 0 else "fails" if above.min() < 0 else "cannot be judged",
        when_s(worst),
        bool(whole.margins_db[worst] <= gate_margins[worst]),
        _bands(analyzer, unjudged | judgement.hidden),
        gates_db[gates_db[:, worst].argmax()],
        np.column_stack([hold.start_s + step_s * np.arange(trace_db.size), trace_db]),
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
    top_db = math.inf if mask.against_power else 0
    if not (mask.density_db([*ends_hz, *inner], samp_rate) < top_db).any():
        raise ValueError(
            f"the mask is nowhere below 0 dB within ±{hz(samp_rate / 2)}: its levels must be "
            "negative, and the sample rate must reach its offsets"
        )
    blocks = samples if isinstance(samples, Iterator) else [samples]
    return _verdict(Hold(mask, blocks, samp_rate, offset_hz))
