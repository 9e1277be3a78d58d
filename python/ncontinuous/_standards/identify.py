# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells which mode of which standard a stretch of samples holds.

The CP gives spacing and guard interval, and the outermost carrier the channel's width. Standards
that share a grid are told apart by their pilots, or by the carrier at DC.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._inspection.blind import lengths_found
from .._levels import energies
from .._types import ComplexArray, FloatArray
from . import table
from .layout import Layout, first_samples, rows
from .table import Mode, Standard

MAX_FFT_LEN = 1 << 18
MAX_BAND = 0.49  # of the sample rate, on each side
_LEAST_SYMBOLS = 2
_LEAST_PAIRS = 12  # whose pilots DVB-T2 would hardly leave all with one sign
_MOST_MISFIT = 0.3  # of a CP, which noise reaches at an SNR of 4 dB
_USED = 0.01  # of a typical carrier's power


class OtherSignal(ValueError):
    """The samples hold OFDM, but not the standard that was named."""


@dataclass(frozen=True)
class _Seen:
    """The symbols that were found, with times in `samples`, and the power on each FFT bin."""

    layout: Layout
    samples: ComplexArray
    symbols: np.ndarray
    powers: FloatArray
    cfo: float

    def outer_carrier(self) -> int:
        """Return the last one that stands out of noise, and of its neighbours' skirts."""
        powers, symbols = self.powers, self.symbols
        noise = np.median(symbols["misfit"] * symbols["power"]) / self.layout.cps[-1]
        typical = np.sort(powers)[-12]
        used = np.flatnonzero(powers > min(max(_USED * typical, 4 * noise), typical / 4))
        return int(np.minimum(used, powers.size - used).max(initial=0))


def _loud_start(samples: ComplexArray) -> int:
    """Return where the first strong part begins."""
    length = min(64, samples.size)
    levels = energies(samples[: samples.size // length * length].reshape(-1, length))
    return length * int(np.argmax(levels >= np.sort(levels)[-1 - levels.size // 500] / 8))


def _padded(layout: Layout, samples: ComplexArray) -> ComplexArray:
    before, after = 3 * layout.symbol_len, layout.native.search_len()
    return np.pad(samples, (before, after))


def _held_by(samp_rate: float) -> list[Mode]:
    return [mode for mode in table.modes() if mode.band_hz < MAX_BAND * samp_rate]


def _likeliest(named: Standard, samples: ComplexArray, samp_rate: float) -> Layout | None:
    """Return the widest mode with the spacing and the CPs that fit best."""
    held = sorted(_held_by(samp_rate), key=lambda mode: mode.band_hz)
    grids = {(m.spacing_hz, m.cps, m.standard is named): m for m in held}
    start, samples = _loud_start(samples), samples - samples.mean()
    energy, far = np.vdot(samples, samples).real, samples.size // 17 + 1
    if abs(np.vdot(samples[:-far], samples[far:])) >= 0.4 * energy:
        return None  # a tone, which would have every grid searched
    likeness: dict[int, float] = {}
    best, found = 0.0, None
    for (spacing_hz, cps, is_named), mode in grids.items():
        if not 32 <= samp_rate / spacing_hz <= min(samples.size / _LEAST_SYMBOLS, MAX_FFT_LEN):
            continue
        layout = Layout(mode, samp_rate)
        if (lag := round(layout.fft_len)) not in likeness:
            likeness[lag] = abs(np.vdot(samples[:-lag], samples[lag:])) / energy
        if likeness[lag] < max(0.25 * cps[-1], 0 if is_named else 4 / math.sqrt(samples.size)):
            continue
        around = _padded(layout, samples[start : start + layout.native.search_len()])
        score = layout.native.evidence(around, 3 * layout.symbol_len - int(layout.cps[-1]))
        if (score := score / (layout.band * layout.symbol_len)) > best:
            best, found = score, layout
    return found


def _seen(layout: Layout, samples: ComplexArray) -> _Seen | None:
    """Return the symbols, if they follow one another as the mode has it and hold the energy."""
    padded, size, cp = _padded(layout, samples), round(layout.fft_len), int(layout.cps[-1])
    symbols = layout.native.symbols(padded)
    gaps = abs(symbols["start"][1:] - symbols["end"][:-1])
    slips = np.count_nonzero((gaps > 2 + cp / 16) & (gaps < size / 2))
    symbols = symbols[symbols["power"] > 1e-3 * symbols["power"].max(initial=0)]
    if symbols.size < _LEAST_SYMBOLS or slips > symbols.size / 4:
        return None
    if np.average(symbols["misfit"], weights=symbols["power"]) > _MOST_MISFIT * cp:
        return None
    cfo = float(np.angle(symbols["turn"] @ symbols["power"])) / (2 * np.pi)
    firsts = first_samples(symbols["end"] - layout.fft_len) - cp // 2
    bodies = rows(padded, firsts, size)
    if energies(bodies).sum() < 0.3 * np.vdot(samples, samples).real:
        return None
    # A tone fits every CP, and so it fits where there is none too.
    early, late = (layout.shifted(padded, firsts + size // 2, cp, by) for by in (0, 1))
    likeness = abs((late * early.conj()).sum(axis=1)).sum()
    if likeness > 0.85 * np.sqrt(energies(early) * energies(late)).sum():
        return None
    bodies -= bodies.mean() * (symbols.size >= 2 * _LEAST_PAIRS)  # a receiver's own DC
    bodies *= np.exp(-2j * np.pi * cfo / size * np.arange(size)).astype(np.complex64)
    return _Seen(layout, padded, symbols, (abs(fft.fft(bodies)) ** 2).mean(axis=0) / size, cfo)


def _by_pilots(seen: _Seen) -> Standard | None:
    """Pilots come again every fourth symbol. DVB-T2 gives each symbol's a sign of their own."""
    layout, starts = seen.layout, seen.symbols["start"]
    lag = round(4 * (layout.fft_len + layout.cps[0]))
    firsts = first_samples(starts[:-4][abs(starts[4:] - starts[:-4] - lag) < 3])
    if firsts.size < 2:
        return None
    early, late = (rows(seen.samples, firsts + by, round(layout.fft_len)) for by in (0, lag))
    pairs = (late * early.conj()).sum(axis=1) / np.sqrt(energies(early) * energies(late))
    if np.mean(abs(pairs) ** 2) < 3 / (2 * seen.outer_carrier()):
        return None
    if abs(pairs.sum()) < 0.9 * abs(pairs).sum():
        return table.DVB_T2
    return table.DVB_T if firsts.size >= _LEAST_PAIRS else None


def _by_dc(seen: _Seen) -> Standard | None:
    """LTE's downlink leaves the carrier at DC empty, and its uplink lies between the bins."""
    middle = np.r_[seen.powers[-30:], seen.powers[:31]]
    if abs(seen.cfo) > 0.45 or (usual := np.median(middle)) < _USED * seen.powers.max():
        return None
    weak = np.flatnonzero(middle < 0.4 * usual)
    if not weak.size:
        return table.NR
    is_hole = weak.size == 1 and abs(weak[0] - 30) <= 3  # a receiver may be tuned some carriers off
    return table.LTE if is_hole and middle.min() < 0.1 * usual else None


_TWINS = {table.DVB_T: _by_pilots, table.DVB_T2: _by_pilots, table.LTE: _by_dc, table.NR: _by_dc}


def _filled(modes: list[Mode], outer: int) -> Mode | None:
    """Return the mode whose outer carrier that is, but for a small error in tuning."""
    near = [m for m in modes if abs(outer - m.outer_carrier) <= 8 + m.outer_carrier / 200]
    return min(near, key=lambda mode: abs(outer - mode.outer_carrier), default=None)


def _described(samples: ComplexArray, samp_rate: float) -> str:
    if not (lengths := lengths_found(samples[_loud_start(samples) :][: 1 << 18])):
        return "no OFDM symbols"
    return (
        f"OFDM with a spacing of {samp_rate / lengths[0] / 1e3:.4g} kHz "
        f"(FFT {lengths[0]}, CP about {lengths[1]})"
    )


def identify(
    name: str, samples: ComplexArray, samp_rate: float, width_hz: float | None
) -> tuple[Layout, list[str]]:
    """Return the mode, and notes for the user. Raise ValueError with what was found instead."""
    allowed, named = table.modes_of(name, width_hz), table.STANDARDS[name]
    title = named.title if width_hz is None else f"{named.title} of {width_hz / 1e6:g} MHz"
    refusal = f"the signal is not {title}: at {samp_rate / 1e6:.6g} MS/s it has"
    layout = _likeliest(named, samples, samp_rate)
    if not layout or not (seen := _seen(layout, samples)):
        raise ValueError(f"{refusal} {_described(samples, samp_rate)}")

    grid, outer = (layout.mode.spacing_hz, layout.mode.cps), seen.outer_carrier()
    alike = [
        m for m in _held_by(samp_rate) if math.isclose(m.spacing_hz, grid[0]) and m.cps == grid[1]
    ]
    if len({mode.standard for mode in alike}) > 1:
        told = _TWINS[alike[0].standard](seen)
        those = [mode for mode in alike if mode.standard is told]
        if those and (_filled(those, outer) or not _filled(alike, outer)):
            alike = those
    own = [mode for mode in alike if mode in allowed]
    if mode := _filled(own, outer):
        return Layout(mode, samp_rate), []
    # Users may be given fewer carriers now, and more later: none of those may be cut off.
    roomy = [mode for mode in own if named.scheduled and mode.outer_carrier > outer]
    if roomy:
        usual = [
            m
            for m in roomy
            if m.band_hz < 0.42 * samp_rate and m.width_hz not in table.RARE_WIDTHS_HZ
        ]
        mode = max(usual or roomy, key=lambda mode: mode.width_hz)
        note = (
            f"the carriers in use reach {outer * mode.spacing_hz / 1e6:.3g} MHz from the centre, "
            f"so the channel's width is a guess: give it unless it is {mode.width_hz / 1e6:g} MHz"
        )
        return Layout(mode, samp_rate), [note] * (width_hz is None)
    if own and named.scheduled and outer > 0.45 * layout.fft_len:
        note = "the carriers fill the sampled band: this is the middle of a wider channel"
        return Layout(max(own, key=lambda mode: mode.width_hz), samp_rate), [note]
    if other := _filled(alike, outer):
        raise OtherSignal(f"{refusal} {other.label}")
    raise OtherSignal(
        f"{refusal} {alike[0].standard.title}'s symbols, a spacing of {grid[0] / 1e3:.4g} kHz, "
        f"and carriers up to {outer * grid[0] / 1e6:.3g} MHz from the centre"
    )
