# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing, CFO, spectrum and PAPR of a CP-OFDM recording, or its verdict under a mask."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import overload

import numpy as np

from .._device_rate import Placement
from .._masks.mask import Mask
from .._numerology import Numerology
from .._recordings import Recording
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray
from ..analysis import Meter, Spectrum
from ..masks import Verdict, check
from .search import Finding, Search
from .skew import likeliest_skew
from .source import Source, opened, shown_to
from .timing import Timing, whole_cfo
from .which_smoother import candidates, is_smoothed

Progress = Callable[[int], object]


@dataclass(frozen=True, eq=False)
class Inspection:
    """What inspect() found. With no symbols, the timing is None and the CFO is NaN.

    Attributes:
        symbol_start: the first CP sample of the first whole CP pattern.
        patterns: how many CP patterns were found; with a single CP length, symbols.
        smoother, smoother_guessed: the label of the one that the timing assumes, and whether
            that is a guess.
        aclr_db, papr_db, spectrum: of the samples as they are, noise included.
        warnings: sentences on what is wrong with the samples.
        samp_rate, offset_hz: where the signal was measured. Its grid is the spectrum's.
        iq_skew: the sample by which Q was delayed to mend the recording, or for -1, I.
        track: rows of time in s, timing drift in the grid's samples, and CFO in Hz.
    """

    samples: int
    symbol_start: int | None
    patterns: int
    smoother: str | None
    smoother_guessed: bool
    cfo_hz: float
    aclr_db: float
    papr_db: float
    warnings: tuple[str, ...]
    samp_rate: float
    offset_hz: float
    iq_skew: int
    spectrum: Spectrum = field(repr=False)
    track: FloatArray = field(repr=False)


def _finite(
    recording: Recording, progress: Progress, warnings: list[str]
) -> Iterator[ComplexArray]:
    """Yield the blocks, with zeros for what is not a number."""
    broken = 0
    for block in recording.blocks():
        bad = ~np.isfinite(block)
        block[bad], broken = 0, broken + int(bad.sum())
        progress(block.size)
        yield block
    if broken:
        warnings.append(f"{broken} samples are NaN or infinite, and count as zero")


def _symbols(
    recording: Recording, place: Placement, smoother: Smoother | None, progress: Progress
) -> tuple[Inspection, Timing]:
    grid, ratio, warnings = place.grid, place.device_rate / place.grid.samp_rate, list[str]()
    timings = [Timing(one) for one in ([smoother] if smoother else candidates(recording, grid))]
    meter = on_grid = Meter(grid, place.device_rate, place.offset_hz)
    blocks = shown_to(meter.add, _finite(recording, progress, warnings))
    if not place.direct:
        on_grid = Meter(grid)
        blocks = shown_to(on_grid.add, place.from_device(blocks))
    for block in blocks:
        for timing in timings:
            timing.add(block)
    if (samples := recording.position) < (grid.fft_len + 3 * (not place.direct)) * ratio:
        raise ValueError(f"{recording.name} has {samples} samples, which is less than one symbol")

    found, guessed = [(timing, timing.finish()) for timing in timings], len(timings) > 1
    timing, marks = found[guessed and is_smoothed(timings[0], timings[1], on_grid.spectrum())]
    start, label, cfo, track = None, None, math.nan, np.zeros((0, 3))
    if not (is_ofdm := timing.is_ofdm(marks)):
        warnings.append(
            "the signal is not OFDM on this grid: it repeats as a tone does, with no CP"
        )
    elif marks.count:
        offsets, cfos = np.transpose(marks.kept)
        start, label = round(offsets[0] * ratio), timing.smoother.label
        cfo = timing.fractional_cfo(marks)
        cfo += whole_cfo(grid, on_grid.spectrum(), cfo)
        drift = (offsets - offsets[0] + timing.period // 2) % timing.period - timing.period // 2
        cfos_hz = (cfos - np.rint(cfos - cfo)) * grid.spacing_hz
        track = np.column_stack([offsets / grid.samp_rate, drift, cfos_hz])
    spectrum = meter.spectrum()
    return Inspection(
        samples=samples,
        symbol_start=start,
        patterns=marks.count * is_ofdm,
        smoother=label,
        smoother_guessed=guessed,
        cfo_hz=cfo * grid.spacing_hz,
        aclr_db=spectrum.aclr_db(),
        papr_db=meter.papr_db(),
        warnings=tuple(warnings),
        samp_rate=place.device_rate,
        offset_hz=place.offset_hz,
        iq_skew=recording.iq_skew,
        spectrum=spectrum,
        track=track,
    ), timing


def _elsewhere(
    recording: Recording, place: Placement, timing: Timing, has_symbols: bool
) -> Finding | None:
    """Return a better way to read a file: with I and Q in step, or at the place of its frames."""
    skew = 0
    if has_symbols:
        if recording.meta.real or not timing.best[1]:
            return None
        if not (skew := likeliest_skew(recording, place, timing.smoother, *timing.best)):
            return None
    # Only frames can tell a mirrored spectrum, and a place to within a carrier.
    try:
        found = Search(recording, [place], True).find(thorough=False)
    except ValueError:  # a grid that no frame fits
        found = None
    if has_symbols and not (found and found.decodes):
        return Finding(place, False, False, skew)
    return found


def _inspection(
    recording: Recording, place: Placement, smoother: Smoother | None, progress: Progress
) -> Inspection:
    result, timing = _symbols(recording, place, smoother, progress)
    found = _elsewhere(recording, place, timing, result.patterns > 0) if recording.length else None
    if not found:
        return result
    found.apply(recording)
    grid, notes = found.place.grid, []
    if found.repair:
        notes.append(f"{found.repair}, which was mended in reading")
    elif found.swapped:
        notes.append("I and Q are swapped, which was mended in reading")
    if found.place != place:
        notes.append(
            f"the signal was found on a grid of {grid.samp_rate:.10g} S/s, at an offset of "
            f"{found.place.offset_hz:.10g} Hz"
        )
    smoother = smoother and replace(smoother, grid=grid)
    again, _ = _symbols(recording, found.place, smoother, lambda _: None)
    return replace(again, warnings=(*notes, *again.warnings)) if again.patterns else result


@overload
def inspect(
    source: Source,
    grid: Numerology | None = None,
    smoother: Smoother | None = None,
    *,
    samp_rate: float | None = None,
    offset_hz: float | None = None,
    progress: Progress = ...,
) -> Inspection: ...
@overload
def inspect(
    source: Source,
    *,
    mask: Mask | str,
    samp_rate: float | None = None,
    offset_hz: float | None = None,
    progress: Progress = ...,
) -> Verdict: ...
def inspect(
    source: Source,
    grid: Numerology | None = None,
    smoother: Smoother | None = None,
    *,
    mask: Mask | str | None = None,
    samp_rate: float | None = None,
    offset_hz: float | None = None,
    progress: Progress = lambda _: None,
) -> Inspection | Verdict:
    """Measure a CP-OFDM signal, or hold any signal against a mask.

    Args:
        source: an array of samples, or the path of a recording.
        grid: the smoother's if None, or else the recording's, or else the default preset.
        smoother: that the signal was sent with. If the recording names none, it is guessed.
        mask: a Mask, a name or a path. The result is then a Verdict.
        samp_rate, offset_hz: the samples' rate, and the signal's centre above theirs. They
            default to what the recording says, and else to the grid's rate and 0.
        progress: is told the number of samples in each block that is read.
    """
    with opened(source) as recording:
        grid = grid or (smoother.grid if smoother else None)
        rate = recording.samp_rate if samp_rate is None else samp_rate
        if grid is None:
            if rate is None and mask is not None:
                raise ValueError(f"{recording.name} does not tell its sample rate: give samp_rate")
            grid = recording.grid or Numerology.preset()
            grid = replace(grid, samp_rate=recording.grid_rate or rate or grid.samp_rate)
        offset_hz = recording.offset_hz if offset_hz is None else offset_hz
        place = Placement(grid, grid.samp_rate if rate is None else rate, offset_hz)
        if mask is not None:
            warnings: list[str] = []
            blocks = _finite(recording, progress, warnings)
            verdict = check(mask, blocks, place.device_rate, offset_hz)
            return replace(verdict, warnings=(*verdict.warnings, *warnings))
        if smoother and smoother.grid != grid:
            raise ValueError(f"the smoother is for the grid {smoother.grid}, not {grid}")
        place.check()
        return _inspection(recording, place, smoother, progress)
