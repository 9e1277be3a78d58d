# SPDX-License-Identifier: GPL-3.0-or-later
"""The mean and the highest of a stream's gates, from one pass in bounded memory.

What a gate may show depends on the noise floor, which is known only at the end. So gates are filed
by their kind, level and length, and each file keeps its highest level at each frequency.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .._types import ComplexArray, FloatArray
from .._welch import Welch, averaged
from .analyzer import BINS, KAISER_BETA, NOISE_BINS, Analyzer, finest_hz
from .bursts import Gates, Stretch
from .ends import continuation
from .mask import Mask

_GATE_LOOKS = 32  # a gate's length times the resolution
_HOPS = 6  # in a window: then every sample weighs alike, to 0.04 dB
_PEAK_HOPS = 12  # then a click between two segments reads 0.5 dB low
_LEAST_HOP, _MOST_HOP = 8, 1 << 17
_CHUNK = 1 << 16
_MOST_AMPLITUDE = 1e12  # and its inverse the least, for spectra in single precision
_GAUSSIAN_STEP = 2 / math.sqrt(math.pi)  # the mean distance of two normal values
_BANDS = 32  # in which the lowest level is kept
_MOST_STEP = math.log(4)


class Kind(Enum):
    """What a gate's spectrum looks like."""

    BURST = "a signal that fits the channel"
    WIDE = "a wider signal, or noise behind a receiver's filter"
    OTHER = "noise, a click, a carrier, or nothing"


@dataclass(eq=False)
class Held:
    """Gates of one kind that are alike in level and length.

    Attributes:
        level, reference: their lowest in-band level, and what the mask is against in that gate.
        length: the segments in the shortest.
        highest: at each frequency, over each gate's own reference; for Kind.OTHER, as it is.
        when: the segment on which that level centres.
        whole: all of their segments, each once.
    """

    kind: Kind
    level: float
    reference: float
    length: int
    highest: FloatArray
    when: FloatArray
    whole: Stretch


class Hold:
    """Reads a stream to its end. One that is shorter than a window gets a shorter one.

    Attributes:
        held: the files of gates.
        samples, silent: how many samples there were, and how many segments held only zeros.
        hop_s, start_s: the time between segments, and that of the first one's centre.
    """

    def __init__(
        self, mask: Mask, blocks: Iterable[ArrayLike], samp_rate: float, offset_hz: float
    ) -> None:
        hop = np.clip(BINS * samp_rate / finest_hz(mask) / _HOPS, _LEAST_HOP, _MOST_HOP)
        bins = _HOPS * fft.next_fast_len(math.ceil(hop))
        # To hold peaks the window itself must have the mask's bandwidth.
        padding, hops = (BINS / NOISE_BINS, _PEAK_HOPS) if mask.peak_hold else (1, _HOPS)
        length = bins if padding == 1 else max(round(hop * _HOPS / padding), _HOPS * _LEAST_HOP)
        self.samples = self.silent = 0
        rest, start = self._counted(blocks), list[ComplexArray]()
        while self.samples < 2 * length and (block := next(rest, None)) is not None:
            start.append(block)
        if self.samples < (least := 2 * _HOPS * _LEAST_HOP):
            raise ValueError(f"a spectrum needs {least} samples, not {self.samples}")
        if self.samples < 2 * length:
            length = self.samples // (2 * _HOPS) * _HOPS
            bins = round(length * padding)
        welch = Welch(length, KAISER_BETA, hops, bins, fast=True)
        self.analyzer = Analyzer(mask, samp_rate, offset_hz, bins, bins / length)
        self.hop_s, self._window_looks = welch.hop / samp_rate, NOISE_BINS * welch.hop / length
        half = _GATE_LOOKS / 2 / (BINS * self.analyzer.step_hz * self.hop_s)
        self.gates = Gates(self.analyzer.levels, hops, math.ceil(half))
        beyond = length // 2 + length // 3
        self.start_s = (length / 2 - beyond) / samp_rate
        self._half_window_s = length / 2 / samp_rate
        self._files: dict[tuple[Kind, int, int], Held] = {}
        self._recent: list[FloatArray] = []
        self._steps, self._pairs = np.zeros(bins), 0
        self._bands = np.arange(bins) * min(_BANDS, bins // 24) // bins
        self._lowest = np.full(self._bands[-1] + 1, math.inf)
        for piece in self._continued(chain([np.concatenate(start)], rest), length, beyond):
            for spectra in welch.add(piece):
                for gate, new in self.gates.add(fft.fftshift(spectra, axes=1)):
                    self._file(gate, new)
        for gate, new in self.gates.finish():
            self._file(gate, new)
        self.held = list(self._files.values())
        if max((one.level for one in self.held), default=0) < _MOST_AMPLITUDE**-2:
            raise ValueError("there is no signal: the samples are zero, or below 1e-12")

    def _counted(self, blocks: Iterable[ArrayLike]) -> Iterator[ComplexArray]:
        for flat in map(np.ravel, blocks):
            for block in np.split(flat, range(_CHUNK, flat.size, _CHUNK)):
                if not abs(block).max(initial=0) <= _MOST_AMPLITUDE:
                    raise ValueError("the samples hold a NaN, an infinity or a value above 1e12")
                self.samples += block.size
                yield block.astype(np.complex64)

    def _continued(
        self, blocks: Iterator[ComplexArray], length: int, beyond: int
    ) -> Iterator[ComplexArray]:
        last = next(blocks)
        # Reversed and conjugated, a signal has the same spectrum.
        yield continuation(self.analyzer, last[length - 1 :: -1].conj(), beyond)[::-1].conj()
        yield last
        for block in blocks:
            last = np.concatenate([last[-length:], block[-length:]])
            yield block
        yield continuation(self.analyzer, last[-length:], beyond)

    def bin_looks(self, segments: float) -> float:
        """Return how many independent looks so many segments give at one bin."""
        return 1 + (segments - 1) * self._window_looks

    def looks(self, segments: float) -> FloatArray:
        """Return the same for the measurement bandwidth around each bin."""
        return 1 + (segments - 1) * self.hop_s * self.analyzer.widths_hz

    @property
    def steadiness(self) -> FloatArray:
        """The share of those looks that the signal's own scatter bears out, from 1/8 to 1.

        Leakage comes in pulses, from the edges of long symbols and from peaks, and so scatters
        more than noise. The steps from gate to gate tell by how much, whatever a few of them do.
        """
        doubt = 2  # steps of twice the usual size, which decide until there are real ones
        steps = (averaged(self._steps, 4 * BINS) / _GAUSSIAN_STEP + 2 * doubt) / (
            self._pairs + doubt
        )
        return np.asarray(1 / (steps**2).clip(1, 8))

    def always_there(self, spectrum: FloatArray) -> FloatArray:
        """Return a spectrum, cut down to what the quietest gates leave room for."""
        sums = np.bincount(self._bands, spectrum) + 1e-300
        return np.asarray(spectrum * (np.minimum(3 * self._lowest, sums) / sums)[self._bands])

    def _file(self, gate: Stretch, new: Stretch) -> None:
        analyzer, mean = self.analyzer, gate.mean
        if not mean.any():
            self.silent += new.count
            return
        if gate.on >= _HOPS // 2:
            self._lowest = np.minimum(self._lowest, np.bincount(self._bands, mean))
        signal = analyzer.in_band(mean, self.bin_looks(gate.count))
        shown = analyzer.resolved(gate.peak if analyzer.mask.peak_hold else mean)
        # A peak is against the power while on. Of two means, the time that is off cancels.
        share = max(gate.on, 1) / gate.count if analyzer.mask.peak_hold else 1
        reference, when = analyzer.reference(signal) / share, gate.moment / (gate.total + 1e-300)
        level = max((signal.power + signal.lines * (not signal.fits)) / mean.size, 1e-300)
        kinds = [Kind.BURST] if signal.fits else [Kind.OTHER] + [Kind.WIDE] * signal.stands_out
        # A burst that the recording barely touches is mostly foretold, and has no level of its own.
        centre_s = self.start_s + self.hop_s * gate.moment.sum() / gate.total.sum()
        if min(centre_s, self.samples / analyzer.samp_rate - centre_s) < self._half_window_s:
            kinds = [Kind.OTHER]
        for kind in kinds:
            highest = shown if kind is Kind.OTHER else shown / reference
            key = (kind, math.floor(math.log2(level)), round(math.log2(gate.count)))
            fresh = Held(kind, signal.level, reference, gate.count, highest, when, new)
            if (held := self._files.setdefault(key, fresh)) is not fresh:
                held.when = np.where(highest > held.highest, when, held.when)
                held.highest, held.whole = np.maximum(held.highest, highest), held.whole + new
                held.level = min(held.level, signal.level)
                held.reference = min(held.reference, reference)
                held.length = min(held.length, gate.count)
        if signal.fits:
            self._recent.append(np.log(shown / reference + 1e-30))
            if len(self._recent) == 3:  # the first and the last do not overlap
                step = np.minimum(abs(self._recent[2] - self._recent.pop(0)), _MOST_STEP)
                self._steps += step * np.sqrt(self.looks(gate.count))
                self._pairs += 1
