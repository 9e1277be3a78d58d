# SPDX-License-Identifier: GPL-3.0-or-later
"""The pictures of inspect."""

import math

import numpy as np

from .._levels import db
from .._masks.mask import Mask, hz
from .._masks.verdict import Verdict
from .._plot import literal, picture
from .._types import FloatArray
from .inspection import Inspection

LEVEL_LABEL = "PSD against the in-band mean (dB)"
_MOST_POINTS = 4000


def peaks(offsets: FloatArray, levels_db: FloatArray, run: int) -> tuple[FloatArray, FloatArray]:
    """Return the middle and the highest level of each run of points."""
    starts = np.arange(0, offsets.size, run)
    counts = np.diff(starts, append=offsets.size)
    return np.add.reduceat(offsets, starts) / counts, np.maximum.reduceat(levels_db, starts)


def draw_verdict(path: str, title: str, verdict: Verdict, mask: Mask) -> None:
    """Draw the spectrum under its mask, the level over time, and the worst place in both."""
    offsets, reach_hz = verdict.offsets_hz, max(1.15 * mask.reach_hz, 1.05 * abs(verdict.worst_hz))
    unit, scale = ("MHz", 1e-6) if reach_hz >= 1e6 else ("kHz", 1e-3)
    shown, worst = abs(offsets) <= reach_hz, abs(offsets - verdict.worst_hz).argmin()
    wide = np.linspace(-reach_hz, reach_hz, _MOST_POINTS + 1)
    gain_db = verdict.limits_db[worst] - mask.density_db(offsets[worst], 1)
    limits_db = mask.density_db(wide, 1) + gain_db
    worst_ms, colour = 1e3 * verdict.worst_s, "g" if verdict.passes else "r"
    kind = "peaks" if mask.peak_hold else "mean"
    curves = [(verdict.levels_db, f"{kind} in {hz(verdict.resolution_hz)}")]
    if not verdict.steady:
        curves.append((verdict.worst_levels_db, "worst moments, less noise and scatter"))
    with picture(path, (8, 6)) as figure:
        axes, timeline = figure.subplots(2, gridspec_kw={"height_ratios": (3, 1)})
        run = math.ceil(shown.sum() / _MOST_POINTS)
        for levels_db, label in curves:
            axes.plot(*peaks(scale * offsets[shown], levels_db[shown], run), lw=0.8, label=label)
        axes.plot(scale * wide, limits_db, "k", label=literal(mask.name))
        place = f"margin {verdict.margin_db:+.1f} dB at {hz(verdict.worst_hz)}, {worst_ms:.3f} ms"
        worst_db = curves[-1][0][worst]
        axes.plot(scale * verdict.worst_hz, worst_db, colour + "o", fillstyle="none", label=place)
        unseen = (wide < offsets[0]) | (wide > offsets[-1])
        hidden = np.any([(low <= wide) & (wide <= high) for low, high in verdict.unjudged_hz], 0)
        for where, shade, label in (
            (unseen & (verdict.checked_to_hz < mask.reach_hz), "0.9", "not checked"),
            (hidden, "lemonchiffon", "noise hides the mask"),
        ):
            if where.any():
                axes.fill_between(scale * wide, -400, 400, where, color=shade, lw=0, label=label)
        axes.set(title=f"{literal(title)} {verdict.result}")
        axes.set(xlabel=f"offset ({unit})", xlim=(-scale * reach_hz, scale * reach_hz))
        top_db = max(verdict.levels_db.max(), limits_db[np.isfinite(limits_db)].max()) + 5
        axes.set(ylabel=LEVEL_LABEL, ylim=(limits_db.min() - 30, top_db))
        axes.legend(loc="lower center")
        times_s, trace_db = verdict.trace.T
        timeline.plot(1e3 * times_s, trace_db.clip(-80), lw=0.8)
        timeline.axvline(worst_ms, color=colour, lw=0.8)
        timeline.set(xlabel="time (ms)", ylabel="in the channel (dB)")
        timeline.set(ylim=(min(timeline.get_ylim()[0], -20), 3))


def draw_inspection(path: str, title: str, found: Inspection) -> None:
    """Draw the spectrum, and the timing and the CFO over time."""
    spectrum, (times_s, drift, cfos_hz) = found.spectrum, found.track.T
    with picture(path, (8, 6)) as figure:
        axes = figure.subplot_mosaic("SS;TC", gridspec_kw={"height_ratios": (3, 2)})
        levels = (10 ** (spectrum.density_db / 10)).reshape(-1, 16).mean(axis=1)
        centres = spectrum.frequencies.reshape(-1, 16).mean(axis=1)
        axes["S"].plot(centres * spectrum.grid.spacing_hz / 1e6, db(levels), linewidth=0.8)
        axes["S"].set(title=literal(title), xlabel="offset (MHz)", ylabel=LEVEL_LABEL)
        axes["T"].plot(1e3 * times_s, drift, ".", markersize=3)
        axes["T"].set(xlabel="time (ms)", ylabel="timing drift (samples)")
        axes["T"].set(ylim=(drift.min(initial=0) - 2, drift.max(initial=0) + 2))
        axes["C"].plot(1e3 * times_s, cfos_hz, ".", markersize=3)
        axes["C"].set(xlabel="time (ms)", ylabel="CFO (Hz)")
