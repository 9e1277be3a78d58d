# SPDX-License-Identifier: GPL-3.0-or-later
"""Lays a recording of an amplifier's output over the samples that were sent.

The envelopes find the delay, since they are blind to CFO. Gauss-Newton steps then fit delay, clock
offset and CFO over a span that grows fourfold, so that each step starts well inside its range.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from .._types import ComplexArray, FloatArray
from .capture import LEAST_LEN, Capture

_PROBE_LEN, _PROBES = 1 << 13, 6
_MAX_LEN = 1 << 18  # of what is laid over, and of what is searched at a time
_STEADY_LEN = 1 << 10
_SEARCHED_LEN = 1 << 23
_LEAST_LIKENESS = 0.3  # of the envelopes, and of the samples: chance gives under 0.2
_REACH, _PHASES = 20, 1024  # of the interpolator: samples on each side, and places between two


@dataclass(frozen=True)
class Aligned:
    """Sent sample n was heard at n (1 + clock_offset) + delay, turning by cfo cycles a sample."""

    sent: ComplexArray
    heard: ComplexArray
    delay: float
    clock_offset: float
    cfo: float
    swapped: bool


def _envelope(samples: ComplexArray) -> FloatArray:
    """Return the power less its slow part, which bursts of any content have in common."""
    power = np.abs(samples) ** 2
    return np.asarray(power - ndimage.uniform_filter1d(power, 65))


def _find(sent: Capture, heard: ComplexArray) -> tuple[int, int, int]:
    """Return a probe's length, and where it starts in each. The longest overlap wins."""
    length = min(_PROBE_LEN, sent.length // 4, len(heard) // 2)
    theirs = _envelope(heard - heard.mean())
    powers = (theirs[: len(theirs) // length * length].reshape(-1, length) ** 2).sum(axis=1)
    strong = np.flatnonzero(powers > powers.max() / 4) * length
    starts = strong[np.unique(np.linspace(0, len(strong) - 1, _PROBES).astype(int))]
    found = [(0.0, 0, 0, 0)]
    for first in range(sent.onset, min(sent.length - length, sent.onset + _SEARCHED_LEN), _MAX_LEN):
        ours = _envelope(sent.read(first, _MAX_LEN + length))
        energies = ndimage.uniform_filter1d(ours.astype(float) ** 2, length)[length // 2 :] * length
        norms = np.sqrt(np.maximum(energies, 1e-3 * energies.max() + 1e-60))
        for start in starts:
            probe = theirs[start : start + length]
            likeness = signal.oaconvolve(ours, probe[::-1], "valid") / np.linalg.norm(probe)
            likeness /= norms[: len(likeness)]
            place = first + int(likeness.argmax())
            overlap = min(place, start) + min(sent.length - place, len(heard) - start)
            found.append((likeness.max(), min(overlap, _MAX_LEN), place, int(start)))
    best = max(found)[0]
    if not best > _LEAST_LIKENESS:
        raise ValueError(
            f"the recordings do not match: their envelopes correlate by {best:.2f} at most. "
            "Check that both hold the same transmission, and that their sample rates are right"
        )
    near = (one for one in found if one[0] > 0.9 * best)
    return length, *max(near, key=lambda one: one[1])[2:]


def _interpolated(samples: ComplexArray, times: FloatArray) -> ComplexArray:
    places = np.arange(-_REACH + 1, _REACH + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    window = np.i0(8 * np.sqrt(1 - (places / _REACH) ** 2)) / np.i0(8)
    taps = (np.sinc(places) * window).T.astype(np.float32)
    whole, phases = np.divmod(np.rint(times * _PHASES).astype(int), _PHASES)
    padded, result = np.pad(samples, _REACH).astype(np.complex64), np.zeros(len(times), "F")
    for index, weights in enumerate(taps):
        result += padded.take(whole + index + 1, mode="clip") * weights[phases]
    return result


def _rough_cfo(sent: ComplexArray, heard: ComplexArray) -> tuple[float, float]:
    """Return how alike they are at the best CFO, and that CFO."""
    spectrum = np.abs(fft.fft(heard * sent.conj(), 8 * len(sent)))
    likeness = spectrum.max() / np.linalg.norm(sent) / np.linalg.norm(heard)
    return float(likeness), float(fft.fftfreq(spectrum.size)[spectrum.argmax()])


def _step(sent: ComplexArray, heard: ComplexArray, times: FloatArray, cfo: float) -> FloatArray:
    """Return what is left of delay, clock offset and CFO."""
    slope = fft.ifft(fft.fft(sent) * 2j * np.pi * fft.fftfreq(len(sent)))
    span = np.abs(times).max()
    ramp, dc = times / span, np.exp(-2j * np.pi * cfo * times)
    columns = np.array([sent, slope, ramp * slope, ramp * sent, sent * np.abs(sent) ** 2, dc])
    gram, wanted = columns.conj() @ columns.T, columns.conj() @ heard
    fit = np.linalg.lstsq(gram, wanted, rcond=1e-12)[0]
    _, late, drift, turn = fit[:4] / (wanted[0] / gram[0, 0])
    return np.array([-late.real, -drift.real / span, turn.imag / (2 * np.pi * span)])


def _as_heard(sent: ComplexArray, heard: ComplexArray) -> ComplexArray:
    """Give each stretch the gain that it was heard with, so that a step is not taken for more."""
    starts = np.arange(0, len(sent), _STEADY_LEN)
    across, powers = (np.add.reduceat(x * sent.conj(), starts) for x in (heard, sent))
    gains = across / (powers.real + 1e-6 * powers.real.mean())
    return np.asarray(sent * np.repeat(gains, _STEADY_LEN)[: len(sent)])


def align(sent: Capture, heard: ComplexArray) -> Aligned:
    """Take two recordings at nearly the same rate, or raise ValueError if they do not match."""
    length, place, start = _find(sent, heard)
    ours, theirs = sent.read(place, length), heard[start : start + length] - heard.mean()
    (likeness, cfo), swapped = max(
        (_rough_cfo(ours, one), swapped)
        for swapped, one in ((False, theirs), (True, theirs.conj()))
    )
    if not likeness > _LEAST_LIKENESS:
        raise ValueError(f"the recordings do not match: they correlate by only {likeness:.2f}")
    heard = heard.conj() if swapped else heard

    # Time counts sent samples from the probe's middle.
    middle, delay, clock = place + length // 2, float(start + length // 2), 0.0
    spare = 2 * _REACH + round(2e-4 * min(len(heard), _MAX_LEN))
    before = min(middle, int(delay) - spare)
    after = min(sent.length - middle, len(heard) - int(delay) - spare)
    before = min(before, max(_MAX_LEN // 2, _MAX_LEN - after))
    after = min(after, _MAX_LEN - before)
    if before + after < LEAST_LEN:
        raise ValueError(
            f"the recordings share {before + after} samples, and {LEAST_LEN} are needed"
        )

    def laid_over(reach: int) -> tuple[ComplexArray, ComplexArray, FloatArray]:
        times = np.arange(-min(reach, before), min(reach, after))
        places = delay + times * (1 + clock)
        first, end = max(int(places[0]) - _REACH, 0), min(int(places[-1]) + _REACH + 1, len(heard))
        turns = cfo * (np.arange(first, end) - delay) / (1 + clock)
        part = _interpolated(heard[first:end] * np.exp(-2j * np.pi * turns), places - first)
        ours = sent.read(middle + int(times[0]), len(times))
        return ours.astype(complex), part.astype(complex), times.astype(float)

    reaches = [length // 2] * 3
    while reaches[-1] < max(before, after):
        reaches.append(4 * reaches[-1])
    for reach in reaches:
        delay, clock, cfo = (delay, clock, cfo) + _step(*laid_over(reach), cfo)
    ours, theirs, times = laid_over(_MAX_LEN)
    delay, clock = (delay, clock) + _step(_as_heard(ours, theirs), theirs, times, cfo)[:2]
    if not (abs(clock) < 2e-3 and 0 <= delay < len(heard)):
        raise ValueError("the recordings do not match: they agree in one place only")
    ours, theirs, times = laid_over(_MAX_LEN)

    # The receiver's DC offset and IQ image turn against the signal, and are not the amplifier's.
    turns, linear = np.exp(-2j * np.pi * cfo * times), _as_heard(ours, theirs)
    columns = np.array([turns, linear.conj() * turns**2, linear, linear * np.abs(ours) ** 2])
    fit = np.linalg.lstsq(columns.conj() @ columns.T, columns.conj() @ theirs, rcond=1e-12)[0]
    theirs = theirs - fit[:2] @ columns[:2]
    return Aligned(ours, theirs, delay - middle * (1 + clock), clock, cfo, swapped)
