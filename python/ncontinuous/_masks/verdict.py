# SPDX-License-Identifier: GPL-3.0-or-later
"""The verdict on a signal under a mask, in figures and in words. It knows nothing of OFDM."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .._levels import finite_db
from .._types import BoolArray, FloatArray
from .analyzer import Analyzer
from .hold import Hold
from .judgement import Judgement
from .mask import (
    Mask,
    channel_hz,
    hz,
    power_hint,
    rough_hz,
)

_FLOOR_DB = 3  # within this of the floor, noise is at least half of what is seen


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


def _bands(analyzer: Analyzer, chosen: BoolArray) -> tuple[tuple[float, float], ...]:
    """Return the bands that some bins make up, with the narrow spaces between them closed."""
    at = analyzer.offsets_hz[chosen]
    parts = np.split(at, 1 + np.flatnonzero(np.diff(at) > 4 * analyzer.widths_hz.max()))
    return tuple((float(part[0]), float(part[-1])) for part in parts if part.size)


def _in_words(bands: Sequence[tuple[float, float]]) -> str:
    words = [" to ".join(map(rough_hz, band)) for band in bands]
    return "from " + " and ".join(words[:3]) + " and more" * (len(words) > 3)


def _doubts(judgement: Judgement, margin_db: float, worst: int) -> Iterator[str]:
    """Yield sentences on the settings and the signal that make a result doubtful."""
    hold, whole = judgement.hold, judgement.whole
    analyzer, signal = hold.analyzer, whole.signal
    mask, offsets, (low, high) = analyzer.mask, analyzer.offsets_hz, channel_hz(analyzer.mask)
    if margin_db < 0 and (hint := power_hint(mask)):
        if (whole.margins_db[signal.occupied] < 0).mean() > 0.5:
            raise ValueError(f"the mask lies below the signal itself: {hint}")
        yield f"the mask was read as dBr, but {hint}"
    if (checked_hz := analyzer.checked_hz) < mask.reach_hz * (1 - 1e-9):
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
    judgement, analyzer = Judgement(hold), hold.analyzer
    whole, offsets, checked_hz = judgement.whole, analyzer.offsets_hz, analyzer.checked_hz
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
