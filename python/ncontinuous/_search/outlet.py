# SPDX-License-Identifier: GPL-3.0-or-later
"""The exact spectrum of a smoother's signal at a device's rate and offset."""

import math

import numpy as np

from .. import analysis
from .._carriers import symbol_ends
from .._constellation import Constellation
from .._device_rate import Placement
from .._levels import db
from .._modulate import modulate
from .._smoother import Smoother
from .._types import FloatArray

_POINTS = 8  # in a spacing, as analysis.psd has
_EVM_SAMPLES = 1 << 16
_EVM_WINDOWS = 17


class Outlet:
    """What the rate converter makes of a signal, from the impulse response of its own kernel.

    Its images and spurs count as a floor at the level of its worst image.

    Attributes:
        checked_hz: how far the device's band reaches on both sides of the signal's centre.
        band: the part of that band that is worked out, in spacings. The floor fills the rest.
    """

    def __init__(self, placement: Placement, reach_hz: float = 0) -> None:
        self.placement, self.grid = placement, placement.grid
        grid, rate, offset_hz = self.grid, placement.device_rate, placement.offset_hz
        self.checked_hz = rate / 2 - abs(offset_hz)
        most_hz = max(2 * grid.samp_rate, 1.01 * reach_hz)
        low, high = (
            math.trunc(_POINTS * min(rate / 2 - side * offset_hz, most_hz) / grid.spacing_hz)
            for side in (-1, 1)
        )
        self.band = (-low / _POINTS, high / _POINTS)
        self._steps = np.arange(-low, high)
        self._at: FloatArray = np.zeros(1)
        self._gains: FloatArray = np.ones(1)
        if not placement.direct:
            response = placement.to_device(np.ones(1, np.complex64)).astype(complex)
            size = 16 << math.ceil(math.log2(response.size))
            self._at = (np.fft.fftshift(np.fft.fftfreq(size)) * rate - offset_hz) / grid.spacing_hz
            self._gains = abs(np.fft.fftshift(np.fft.fft(response, size))) ** 2
            self._gains /= self.gain(np.array(grid.carriers, float)).mean()
        self._floor = self._gains[abs(self._at) > grid.fft_len - max(map(abs, grid.carriers))].max(
            initial=1e-11
        )

    def gain(self, frequencies: FloatArray) -> FloatArray:
        """Return the filter's power gain at frequencies in spacings."""
        return np.asarray(np.interp(frequencies, self._at, self._gains))

    def spectrum(self, smoother: Smoother) -> analysis.Spectrum:
        own = analysis.psd(self.grid, smoother)
        if self.placement.direct:
            return own
        density = np.take(own.density, self._steps + own.density.size // 2, mode="wrap")
        floor = self._floor * own.density.sum() / (_POINTS * len(self.grid.carriers))
        density = np.maximum(density * self.gain(self._steps / _POINTS), floor)
        return analysis.Spectrum(self.grid, density, self.band)

    def evm_db(self, smoother: Smoother) -> float:
        """Return the error on the carriers after the filter, with the best FFT window and no echo.

        The filter outlasts the CP, so whatever skirts it cuts come back as interference.
        """
        grid, count = self.grid, len(self.grid.carriers)
        symbols = max(_EVM_SAMPLES // grid.fft_len, 8)
        data = Constellation.named("qpsk").random(np.random.default_rng(0), (symbols, count))
        sent = modulate(grid, smoother, data)
        gains = self.gain(np.fft.fftfreq(sent.size) * grid.fft_len)
        heard = np.fft.ifft(np.fft.fft(sent) * np.sqrt(gains))
        ends = symbol_ends(grid, symbols)[2:-2]
        errors = []
        for early in np.unique(np.linspace(0, min(grid.cp_pattern), _EVM_WINDOWS).astype(int)):
            windows = heard[np.add.outer(ends - early, np.arange(-grid.fft_len, 0))]
            bins = np.fft.fft(windows, norm="forward")[:, grid.carriers]
            bins *= np.exp(2j * np.pi * early * np.array(grid.carriers) / grid.fft_len)
            errors.append(np.mean(abs(bins - data[2:-2]) ** 2))
        return float(db(min(errors)))
