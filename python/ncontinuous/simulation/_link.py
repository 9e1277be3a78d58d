# SPDX-License-Identifier: GPL-3.0-or-later
"""One batch of symbols through transmitter, block-fading channel and receiver."""

from dataclasses import replace

import numpy as np
from scipy import fft

from .. import _native
from .._carriers import symbol_ends
from .._constellation import Constellation
from .._modulate import modulate
from .._numerology import Numerology
from .._types import ComplexArray, FloatArray, IntArray
from ..analysis._scenario import Scenario
from ..baselines._kernels import IterativeReceiver
from ..baselines._schemes import Baseline
from ..design import none

_LEAD_SYMBOLS = 8  # sent and not counted, while the transmitter forgets the silence before
_ONES = np.array([bin(value).count("1") for value in range(256)], np.uint8)


def gaussian(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """Draw circular Gaussian values of unit power."""
    pairs = rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return pairs.view(np.complex64)[..., 0]


def path_gains(scenario: Scenario, rng: np.random.Generator, count: int) -> ComplexArray:
    """Draw independent channels, shape (count, paths)."""
    shape = (count, scenario.powers.size)
    fades = gaussian(rng, *shape) if scenario.fades else np.ones(shape)
    return np.asarray(fades * np.sqrt(scenario.powers), np.complex64)


class Batch:
    """Random symbols as they reach the receiver's FFT.

    The channel is drawn anew for each symbol. Unless it is known ideally, every second symbol is
    known QPSK, and the channel holds from there through the data symbol after it.

    Attributes:
        windows: the samples of each FFT window without noise, shape (symbols, fft_len).
        wanted: H x for each symbol and carrier.
        errors: what the FFT gives without noise, less that.
        noise: of unit power, for each symbol and carrier.
    """

    def __init__(
        self,
        scenario: Scenario,
        constellation: Constellation,
        rng: np.random.Generator,
        symbols: int,
        knowledge: str = "ideal",
    ) -> None:
        grid = scenario.grid
        self._scheme, self._constellation = scenario.scheme, constellation
        self._knowledge, self._hold = knowledge, 1 if knowledge == "ideal" else 2
        # Whole CP patterns lead, so that the counted symbols begin one.
        lead = -(-_LEAD_SYMBOLS // len(grid.cp_pattern)) * len(grid.cp_pattern)
        counted = slice(lead, lead + symbols)
        shape = (lead + symbols + 1, len(grid.carriers))
        labels = rng.integers(1 << constellation.bits, size=shape, dtype=np.int16)
        sent = constellation.points.astype(np.complex64)[labels]
        if self._hold == 2:
            sent[counted][::2] = Constellation.named("qpsk").random(rng, sent[counted][::2].shape)
        self._labels, self._sent = labels[counted][self._hold - 1 :: self._hold], sent[counted]

        starts = symbol_ends(grid, len(sent))[counted] - grid.fft_len
        gains = np.repeat(path_gains(scenario, rng, symbols // self._hold), self._hold, axis=0)
        # The frequency offset turns the phase from one symbol to the next.
        gains *= np.exp(2j * np.pi * scenario.cfo * starts / grid.fft_len)[:, None]
        samples = modulate(grid, scenario.scheme, sent)
        self.windows = through_paths(samples, starts, scenario.shifts, gains, grid.fft_len)
        if scenario.cfo:
            self.windows *= scenario.drift.astype(np.complex64)
        self._received = fft.fft(self.windows)[:, list(grid.carriers)] / np.float32(grid.fft_len)
        self._response = np.einsum("sp,pk->sk", gains, scenario.responses.astype(np.complex64))
        self.wanted = self._response * self._sent
        self.errors = self._received - self.wanted
        self.noise = gaussian(rng, *self.wanted.shape)

    def _equalize(self, received: ComplexArray) -> ComplexArray:
        if self._knowledge == "ideal":
            return np.asarray(received / self._response)
        received[::2] /= self._sent[::2]
        if self._knowledge == "ls":
            received[1::2] /= received[::2]
        else:
            received[1::2] = _zf_receiver(self._scheme.grid, received)
        return received

    def bit_errors(self, noise_power: float) -> IntArray:
        """Return the wrong bits in each data symbol after zero forcing."""
        equalized = self._equalize(self._received + np.float32(noise_power**0.5) * self.noise)
        if isinstance(self._scheme, Baseline):
            equalized = IterativeReceiver(self._scheme, self._constellation).process(equalized)
        decided = self._constellation.decide(equalized[self._hold - 1 :: self._hold])
        return np.asarray(_ONES[decided ^ self._labels].sum(axis=1, dtype=np.int64))

    def powers(self, noise_power: float) -> FloatArray:
        """Return the wanted energy on each carrier, and all other energy: shape (2, K)."""
        unwanted = self.errors + np.float32(noise_power**0.5) * self.noise
        return np.array([(x.real**2 + x.imag**2).sum(axis=0) for x in (self.wanted, unwanted)])


def _zf_receiver(grid: Numerology, pairs: ComplexArray) -> ComplexArray:
    """Equalize with the block's kernel, given estimates and data symbols in turn."""
    # The kernel takes samples and places its own FFT window. Plain symbols made of the received
    # carriers give it exactly those, with the timing that the simulation chose.
    grid = replace(grid, cp_len=min(grid.cp_pattern))
    bursts = modulate(grid, none(grid), pairs).reshape(len(pairs) // 2, -1)
    return _native.zf_equalize(grid, np.ones(len(grid.carriers), complex), 2, bursts)


def through_paths(
    samples: ComplexArray, starts: IntArray, shifts: IntArray, gains: ComplexArray, length: int
) -> ComplexArray:
    """Return the sum over the paths for the window at each start."""
    views = np.lib.stride_tricks.sliding_window_view(samples, length)
    windows = np.zeros((starts.size, length), np.complex64)
    step = max((1 << 16) // length, 1)  # windows that fit the cache
    for first in range(0, starts.size, step):
        rows = slice(first, first + step)
        for shift, gain in zip(shifts, gains[rows].T, strict=True):
            delayed = views[starts[rows] + shift]
            delayed *= gain[:, None]
            windows[rows] += delayed
    return windows
