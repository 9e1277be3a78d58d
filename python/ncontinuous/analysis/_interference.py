# SPDX-License-Identifier: GPL-3.0-or-later
"""Interference and SINR after a multipath channel, with timing and frequency offset."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._carriers import cp_shares, tones
from .._channels import Channel
from .._levels import db, energies, noise_powers
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray
from ..baselines._schemes import Baseline, Scheme
from ._pulses import both_edges, carrier_chunks, pulses, smooth_shapes, window
from ._scenario import Scenario


class _Errors(NamedTuple):
    """What some white sources add to the FFT windows of a share of the symbols."""

    share: float
    by_path: Iterator[ComplexArray]
    own: ComplexArray  # the sources' correlation with the window's own data, (K, sources)


class Distortion(NamedTuple):
    """Mean powers against the data's, for each carrier."""

    total: FloatArray
    fading: FloatArray  # the part of the total that fades as |H|² does
    gain: FloatArray  # on the wanted data; (gain - 1)² is a part of `fading`


def _smooth_signal_errors(scenario: Scenario) -> Iterator[_Errors]:
    """Yield the smooth signals alone that the FFT window sees: its symbol's, and the next one's."""
    grid, scheme, shifts = scenario.grid, scenario.scheme, scenario.shifts
    for cp, share in cp_shares(grid):
        shapes, own = smooth_shapes(scheme, cp)
        if scheme.before + shifts.max() > 0 and isinstance(scheme, Smoother):
            shapes, own = both_edges(scheme, cp)
        seen = partial(window, shapes, length=grid.fft_len)
        yield _Errors(share, map(seen, scheme.before + cp + shifts), own)


def _all_errors(scenario: Scenario) -> Iterator[_Errors]:
    """Yield all by which the FFT window differs from one period of its own symbol's tones."""
    grid, scheme, shifts = scenario.grid, scenario.scheme, scenario.shifts
    if scenario.stays_orthogonal:
        yield from _smooth_signal_errors(scenario)
        return
    if isinstance(scheme, Baseline):
        raise ValueError(
            f"there is no theory for {scheme.label} with a frequency offset, or with an FFT window "
            "that leaves its symbol: simulate it"
        )

    def errors(pulse: ComplexArray, start: int, own: slice | None) -> Iterator[ComplexArray]:
        period = tones(grid, np.arange(grid.fft_len), own) if own else None
        for shift in shifts:
            seen = (
                window(pulse, scheme.before + start + shift, grid.fft_len) * scenario.drift[:, None]
            )
            yield seen if period is None else seen - np.roll(period, -shift, axis=0)

    # Count how often a symbol with each CP begins at each distance before an FFT window.
    pattern, neighbours = grid.cp_pattern, Counter[tuple[int, int, bool]]()
    for place, cp in enumerate(pattern):
        neighbours[pattern[(place + 1) % len(pattern)], -grid.fft_len, False] += 1
        start = cp
        for back in range(4):
            earlier_cp = pattern[(place - back) % len(pattern)]
            start += grid.fft_len + earlier_cp if back else 0
            neighbours[earlier_cp, start, back == 0] += 1
    for (cp, start, is_own), count in neighbours.items():
        end = grid.fft_len + cp + scheme.length - scheme.before
        if start + shifts.min() < end and start + shifts.max() > -grid.fft_len - scheme.before:
            for chunk in carrier_chunks(grid):
                pulse = pulses(scheme, cp, chunk)
                own = np.eye(len(grid.carriers), pulse.shape[1], -chunk.start, complex) * is_own
                by_path = errors(pulse, start, chunk if is_own else None)
                yield _Errors(count / len(pattern), by_path, own)


def _on_carriers(scenario: Scenario, errors: Iterator[_Errors]) -> Distortion:
    grid = scenario.grid
    total, fading, bias = np.zeros((3, len(grid.carriers)))
    for share, by_path, own in errors:
        mean = np.zeros_like(own)
        for error, power, tone in zip(by_path, scenario.powers, scenario.responses, strict=True):
            if error.any():
                bins = np.fft.fft(error.T, norm="forward").T[list(grid.carriers)]
                total += share * power * energies(bins)
                mean += power * tone.conj()[:, None] * bins
        fading += share * energies(mean)
        bias += share * (mean * own).real.sum(axis=1)
    return Distortion(total, fading, 1 + bias)


def distortion(scenario: Scenario) -> Distortion:
    """Return all interference on the carriers."""
    return _on_carriers(scenario, _all_errors(scenario))


def interference(
    grid: Numerology, smoother: Scheme, channel: Channel = "EVA", timing_offset: int = 0
) -> FloatArray:
    """Return the smooth signal's power on each carrier against the data's, shape (K,).

    The FFT window begins timing_offset samples after the end of the CP at zero delay. The paths
    fade independently, so the powers of their tails add, each weighted by its path's power; Eqn39
    adds the amplitudes, with no weights.
    """
    scenario = Scenario(grid, smoother, channel, timing_offset)
    if timing_offset and not scenario.stays_orthogonal:
        raise ValueError(
            f"with timing_offset {timing_offset} a path's FFT window leaves its symbol, and plain "
            "OFDM has interference too: use sinr_db"
        )
    return _on_carriers(scenario, _smooth_signal_errors(scenario)).total


def interference_db(
    grid: Numerology, smoother: Scheme, channel: Channel = "EVA", timing_offset: int = 0
) -> float:
    """Return the mean of interference() in dB, which is -inf if the CP hides it all."""
    return float(db(interference(grid, smoother, channel, timing_offset).mean()))


def sinr_db(
    grid: Numerology,
    smoother: Scheme,
    esn0_db: ArrayLike,
    channel: Channel = "EVA",
    timing_offset: int = 0,
    cfo: float = 0,
) -> FloatArray:
    """Return each carrier's SINR, 1 / (I + N0), with the shape of esn0_db and then K.

    It is the ratio of the mean powers in Eqn37. I holds the smooth signal and what leaks between
    symbols and between carriers; the receiver knows the phase that the offsets cause.

    Args:
        timing_offset: samples by which the FFT window is late, or early if negative.
        cfo: carrier frequency offset in spacings.
    """
    noise = noise_powers(esn0_db)
    total = distortion(Scenario(grid, smoother, channel, timing_offset, cfo)).total
    return -db(total + noise[..., None])


def window_sinr_db(
    grid: Numerology,
    smoother: Scheme,
    esn0_db: ArrayLike,
    channel: Channel = "EVA",
    timing_offset: int = 0,
) -> FloatArray:
    """Return the SINR of the samples in the FFT window, with the shape of esn0_db.

    This is Eqn57 for a late window (case I), Eqn60 for an early one that the CP covers (case II)
    and Eqn66 for an earlier one (case III). They count noise and interference over the whole
    sampled band, and count the frequency-shifted signal as wanted, so a CFO changes nothing.
    """
    noise = noise_powers(esn0_db) * grid.fft_len
    scenario = Scenario(grid, smoother, channel, timing_offset)
    error = sum(
        share * power * energies(shapes).mean()
        for share, by_path, _ in _all_errors(scenario)
        for shapes, power in zip(by_path, scenario.powers, strict=True)
    )
    return db(len(grid.carriers) / (error + noise))
