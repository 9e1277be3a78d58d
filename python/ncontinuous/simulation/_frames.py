# SPDX-License-Identifier: GPL-3.0-or-later
"""One packet through the link's own encoder, modulator and decoder."""

from dataclasses import replace

import numpy as np
from scipy import fft

from .. import _native
from .._carriers import symbol_ends
from .._modulate import modulate
from .._types import ComplexArray, FloatArray
from ..analysis._scenario import Scenario
from ._link import gaussian, path_gains, through_paths


class HeardFrame:
    """A frame of random bytes after a channel that holds still for it."""

    def __init__(
        self, scenario: Scenario, mcs: str, size: int, rng: np.random.Generator, knowledge: str
    ) -> None:
        grid = self._grid = scenario.grid
        self._layout = _native._FrameLayout(grid)
        self._knowledge, self._payload = knowledge, rng.integers(256, size=size, dtype=np.uint8)
        self._sent = _native._FrameEncoder(grid).encode(mcs, self._payload)
        samples = modulate(grid, scenario.scheme, self._sent, scenario.scheme.before > 0)
        samples = samples[scenario.scheme.before :]

        reach = int(np.abs(scenario.shifts).max())
        length = len(samples) + grid.fft_len  # the equalizer's window may move
        padded = np.pad(samples, (reach, reach + grid.fft_len))
        gains = path_gains(scenario, rng, 1)[0]
        self._heard = through_paths(
            padded, np.array([reach]), scenario.shifts, gains[None], length
        )[0]
        self._heard *= np.exp(2j * np.pi * scenario.cfo / grid.fft_len * np.arange(length))
        self._noise = gaussian(rng, length) * np.float32(grid.fft_len**0.5)

        self._starts = symbol_ends(grid, len(self._sent)) - grid.fft_len
        turns = np.exp(2j * np.pi * scenario.cfo / grid.fft_len * self._starts)
        self._response = np.outer(turns, gains @ scenario.responses)
        self._errors = self._carriers(self._heard) - self._response * self._sent
        self._noise_on_carriers = self._carriers(self._noise)

    def _carriers(self, samples: ComplexArray) -> ComplexArray:
        windows = samples[self._starts[:, None] + np.arange(self._grid.fft_len)]
        return np.asarray(fft.fft(windows, norm="forward")[:, list(self._grid.carriers)])

    def _equalized(self, noise_power: float) -> tuple[ComplexArray, FloatArray]:
        """Return the data resource elements, with their carriers rising, and their variances."""
        grid, layout, amplitude = self._grid, self._layout, np.float32(noise_power**0.5)
        if self._knowledge == "zf-receiver":
            rising = replace(grid, carriers=tuple(sorted(grid.carriers)))
            equalizer = _native._ZfEqualizer(
                rising,
                layout.reference,
                layout.interval,
                layout.pilots,
                layout.training_len,
                layout.pilot_signs,
                layout.training,
            )
            equalizer.start_burst(0)
            symbols, variances = equalizer.push(self._heard + amplitude * self._noise)
            return symbols, variances.astype(float)
        received = self._response * self._sent + self._errors + amplitude * self._noise_on_carriers
        places = np.arange(len(received) - layout.training_len)
        rows = layout.training_len + places[places % layout.interval > 0]
        references = rows - (rows - layout.training_len) % layout.interval
        response = self._response[rows]
        if self._knowledge == "ls":
            response = received[references] / self._sent[references]
        unwanted = noise_power + np.mean(np.abs(self._errors) ** 2, axis=0) + 1e-12
        order = np.argsort(grid.carriers)
        data = order[np.isin(np.sort(grid.carriers), layout.data_carriers)]
        return (received[rows] / response)[:, data], (unwanted / np.abs(response) ** 2)[:, data]

    def bit_errors(self, noise_power: float) -> int:
        """Return the payload's wrong bits: 1 or more if it is lost, and half if its header is."""
        good, data = _native._FrameDecoder(self._layout).decode(*self._equalized(noise_power))
        if data.size != self._payload.size:
            return 4 * self._payload.size
        return max(int(np.unpackbits(data ^ self._payload).sum()), 0 if good else 1)

    def powers(self, noise_power: float) -> FloatArray:
        """Return the wanted energy on each carrier, and all other energy: shape (2, K)."""
        unwanted = self._errors + noise_power**0.5 * self._noise_on_carriers
        parts = (self._response * self._sent, unwanted)
        return np.array([(np.abs(part) ** 2).sum(axis=0) for part in parts])
