# SPDX-License-Identifier: GPL-3.0-or-later
"""Adds the smooth signal to the symbols in a stream, and leaves every other sample alone."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .. import _native, analysis, design
from .._carriers import carrier_distances
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray, FloatArray, IntArray, Rounding
from ..design._stop_band import default_guard
from .blind import lengths_found
from .symbols import Symbols

BLOCK_LEN = 1 << 18
WINDOWS = (0, 0.25, 0.5, 0.75, 1)
"""Where a receiver's FFT may start, in CPs before the CP's end."""
_ALL_UP_TO, _STRIDE = 1 << 19, 37  # samples, after which one symbol in so many is measured
_AVERAGING = 12  # short, so that each burst of a recording is found
_MAX_EMPTY = 140  # symbols that may be empty inside a run: a frame of LTE or NR
_LOOK_BACK = 16  # symbols before a mark that may belong to its run
_TRIAL = 48  # symbols at a run's start that show whether smoothing helps it
_CLEAR_FALL = 0.5  # of the leakage
_UNFILTERED = 0.3  # of plain OFDM's leakage


@dataclass
class _SymbolRun:
    """Symbols that follow one another with no break. `held` is what the kernel has not returned."""

    place: int
    cfo: float
    noise: float
    power: float
    held: ComplexArray
    helps: bool | None = None


class StreamSmoother:
    """Takes a stream in pieces, and returns it later with the same alignment.

    cp_sync's kernel proposes timings. Each symbol is then checked by itself, so that a preamble
    or a gap between symbols stays as it is. So does a run of symbols whose leakage would not fall:
    one that is filtered, smoothed already, or wrongly timed.

    Args:
        guard: spacings from the carriers, beyond which the leakage counts.
        rounded: what the output's format makes of samples.

    Attributes:
        symbols: how many were smoothed.
        unchanged: how many were found, and left as they are.
        first_symbol: the offset of the first that was found.
    """

    def __init__(
        self,
        smoother: Smoother,
        guard: float | None = None,
        rounded: Rounding = np.asarray,
    ) -> None:
        self.symbols = self.unchanged = 0
        self._guard = default_guard(smoother.grid) if guard is None else guard
        self._rounded = rounded
        self.first_symbol: int | None = None
        self._smoother, self._grid = smoother, smoother.grid
        self._carriers = np.array(self._grid.carriers)
        self._kernel = _native.AdderKernel(self._grid, smoother)
        self._tracker = _native.CpTracker(self._grid, None, _AVERAGING)
        self._marks: deque[int] = deque()
        self._run: _SymbolRun | None = None
        self._samples: ComplexArray = np.zeros(0, np.complex64)
        self._offset = 0  # of self._samples in the stream
        self._done = 0  # index in self._samples, before which nothing changes any more
        self._back = _LOOK_BACK + len(self._grid.cp_pattern)
        self._symbol_len = self._grid.fft_len + max(self._grid.cp_pattern)
        self._signal_energy = 0.0
        self._error_energies = np.zeros(len(WINDOWS))
        self._loudest: tuple[float, ComplexArray] = (0, self._samples)

    def run(self, blocks: Iterable[ComplexArray]) -> Iterator[ComplexArray]:
        """Yield the samples as they get ready. Raise ValueError at the end if none was a symbol."""
        for block in blocks:
            if not np.isfinite(energy := float(np.vdot(block, block).real)):
                raise ValueError("the samples hold a NaN or an infinity, or are far too large")
            if energy > 2 * self._loudest[0]:
                self._loudest = energy, block
            self._samples = np.concatenate([self._samples, block])
            self._advance(self._tracker.process(block), ended=False)
            if not self._run:
                mark = self._marks[0] if self._marks else self._tracker.settled
                self._done = max(self._done, mark - self._offset - self._back * self._symbol_len)
            count = max(self._done - self._symbol_len, 0)  # the next symbol is compared with these
            ready, self._samples = self._samples[:count], self._samples[count:]
            self._offset, self._done = self._offset + count, self._done - count
            yield ready
        self._advance(self._tracker.finish(), ended=True)
        if self.first_symbol is None:
            none = f"the signal has no symbols of {_native.describe(self._grid)}"
            raise ValueError(self.other_grid() or none)
        yield self._samples

    def error_shares(self) -> FloatArray:
        """Return the added power on the carriers against theirs, for each of WINDOWS."""
        return self._error_energies / (self._signal_energy or 1)

    def other_grid(self) -> str | None:
        """Return a sentence if the signal plainly has other lengths than the grid."""
        grid, found = self._grid, lengths_found(self._loudest[1], self._grid.fft_len)
        cps = range(min(grid.cp_pattern), max(grid.cp_pattern) + 1)
        if not found or (found[0] == grid.fft_len and found[1] in cps):
            return None
        return (
            f"the signal has no symbols of {_native.describe(grid)}: "
            f"its FFT is {found[0]} and its CP {found[1]}"
        )

    def _advance(self, marks: Iterable[tuple[int, float]], ended: bool) -> None:
        self._marks.extend(offset for offset, _ in marks)
        while True:
            while self._marks and self._marks[0] - self._offset < self._done - self._grid.fft_len:
                self._marks.popleft()
            if self._run:
                if self._extend(self._run, ended):
                    return
                self._run = None
            elif self._marks:
                self._begin(self._marks.popleft() - self._offset - self._done)
            else:
                return

    def _begin(self, mark: int) -> None:
        """Start a run at the earliest symbol that belongs with the marked pattern, if any fits."""
        grid, samples = self._grid, self._samples[self._done :]
        pattern = range(max(len(grid.cp_pattern), 4))  # in a preamble, one symbol fits anywhere

        def misfit(start: int) -> float:
            symbols = Symbols.at(grid, samples, start, 0, pattern)
            return symbols.misfits.sum() / symbols.powers.sum() if symbols.powers.any() else 1.0

        # The tracker smooths its timing, and so may lag behind a slip of a few samples.
        reach = 2 + min(grid.cp_pattern) // 8
        exact = min(range(mark - reach, mark + reach + 1), key=misfit)
        mark = exact if misfit(exact) < misfit(mark) / 4 else mark

        around = Symbols.at(grid, samples, mark, 0, range(-self._back, len(pattern)))
        ahead = around.fitting()[around.starts[around.fitting()] >= mark]
        if not ahead.size:
            return
        noise = max(float(np.median(around.misfits[ahead])), 0)
        power = float(around.powers[ahead].mean())
        fitting, breaks = around.fitting(noise), around.breaks(noise, power)
        anchor = np.intersect1d(ahead, fitting)[0]
        fitting = fitting[fitting > breaks[breaks < anchor].max(initial=-1)]
        cfo = float(np.angle(around.correlations[fitting].sum())) / (2 * np.pi)
        place = int(around.places[fitting[0]])

        # Silence leads the kernel to the run's place in the pattern.
        silence = (grid.cp_pattern * 2)[: len(grid.cp_pattern) + place]
        self._kernel.flush()
        self._kernel.process(np.zeros(sum(silence) + len(silence) * grid.fft_len, np.complex64))
        self._run = _SymbolRun(
            place, cfo, noise, power, np.zeros(self._smoother.before, np.complex64)
        )
        self._done += int(around.starts[fitting[0]])
        if self.first_symbol is None:
            self.first_symbol = self._offset + self._done

    def _extend(self, run: _SymbolRun, ended: bool) -> bool:
        """Smooth as much of the run as has come. Tell whether more may follow."""
        count = (self._samples.size - self._done) // self._grid.fft_len + 1
        symbols = Symbols.at(self._grid, self._samples, self._done, run.place, range(count))
        breaks, fitting = symbols.breaks(run.noise, run.power), symbols.fitting(run.noise)
        fitting = fitting[fitting < breaks.min(initial=count)]
        long_gaps = np.flatnonzero(np.diff(np.r_[-1, fitting, symbols.starts.size]) > _MAX_EMPTY)
        fitting = fitting[: long_gaps.min(initial=count)]
        goes_on = not (ended or breaks.size or long_gaps.size)
        # The last symbol waits for what follows it, and a new run for the symbols of its trial.
        count = fitting.max(initial=-1) + 1
        count = min(count, symbols.starts.size - 1) if goes_on else count
        if count > 0 and (run.helps is not None or count >= _TRIAL or not goes_on):
            self._add(run, symbols, count)
        return goes_on

    def _helps(self, plain: ComplexArray, added: ComplexArray) -> bool:
        """Tell whether the leakage falls well, or in a signal whose noise hides that, at all."""
        grid = self._grid
        ramp = np.hanning(2 * min(2 * grid.fft_len, plain.size // 2))  # hides the steps at the ends
        window = np.insert(ramp, ramp.size // 2, np.ones(plain.size - ramp.size))
        size = fft.next_fast_len(plain.size)
        powers = abs(fft.fft([plain * window, (plain + added) * window], size)) ** 2
        beyond = carrier_distances(grid, fft.fftfreq(size, 1 / grid.fft_len)) >= self._guard
        before, after = powers[:, beyond].sum(axis=1)
        if not _CLEAR_FALL * before < after <= before:
            return bool(after <= before)
        plain_db = analysis.psd(grid, design.none(grid)).leakage_db(self._guard)
        return bool(before > _UNFILTERED * 10 ** (plain_db / 10) * powers[0].sum())

    def _add(self, run: _SymbolRun, symbols: Symbols, count: int) -> None:
        grid, before = self._grid, self._smoother.before
        starts, ends = symbols.starts[:count] - self._done, symbols.ends[:count] - self._done
        plain = self._samples[self._done : self._done + ends[-1]]
        turn = None
        if abs(run.cfo) > 1e-7:  # the carriers are on the FFT's bins only once it is taken out
            times = self._offset + self._done + np.arange(-before, plain.size)
            turn = np.exp(2j * np.pi * run.cfo / grid.fft_len * times).astype(np.complex64)
            plain = plain * turn[before:].conj()
        # From here on all is `before` samples early, so that a symbol has its whole smooth signal.
        added = self._kernel.process(plain)
        plain, run.held = np.split(np.concatenate([run.held, plain]), [plain.size])
        added -= plain
        is_data = ~symbols.periodic(grid, self._samples)[:count]
        for start, end in zip(starts[~is_data], ends[~is_data], strict=True):
            added[start:end] = 0
        if run.helps is None:
            trial = slice(ends[:_TRIAL][-1])
            run.helps = count > 2 and self._helps(plain[trial], added[trial])
        if not run.helps:
            is_data[:], added[:] = False, 0
        cut = max(before - self._done, 0)  # the stream may begin with the symbol
        samples = self._samples[self._done - before + cut : self._done - before + plain.size]
        samples += added[cut:] if turn is None else (added * turn[: added.size])[cut:]
        if self._rounded is not np.asarray:
            rounding = self._rounded(samples) - samples
            added[cut:] += rounding if turn is None else rounding * turn[cut : added.size].conj()

        whole = slice(count - (before > 0))
        self._measure(plain, added, starts[whole] + before, ends[whole] + before)
        self.symbols += int(is_data.sum())
        self.unchanged += int((~is_data).sum())
        run.place = (run.place + count) % len(grid.cp_pattern)
        self._done += int(ends[-1])

    def _measure(
        self, plain: ComplexArray, added: ComplexArray, starts: IntArray, ends: IntArray
    ) -> None:
        grid = self._grid
        thinned = slice(None, None, 1 if self._offset < _ALL_UP_TO else _STRIDE)
        bodies = (ends[thinned] - grid.fft_len)[:, None] + np.arange(grid.fft_len)
        cps = (ends - starts)[thinned, None] - grid.fft_len
        self._signal_energy += grid.fft_len * float((abs(plain[bodies]).astype(float) ** 2).sum())
        for which, share in enumerate(WINDOWS):
            if (seen := added[bodies - (share * cps).astype(int)]).any():
                self._error_energies[which] += (abs(fft.fft(seen)[:, self._carriers]) ** 2).sum()


def smooth(grid: Numerology, smoother: Smoother, samples: ArrayLike) -> ComplexArray:
    """Find the symbols in plain CP-OFDM, and return as many samples with the smooth signal added.

    Preambles, gaps and symbols whose leakage would not fall stay as they are.
    """
    _native.require_grid(smoother, grid)
    if (plain := np.asarray(samples, np.complex64)).ndim != 1:
        raise ValueError(f"samples must have one dimension, not the shape {plain.shape}")
    blocks = np.split(plain, range(BLOCK_LEN, plain.size, BLOCK_LEN))
    return np.concatenate(list(StreamSmoother(smoother).run(blocks)))
