# SPDX-License-Identifier: GPL-3.0-or-later
"""Real samples, as a sound card has them, read as the analytic signal.

Without its mirror image below 0 Hz, audio is a complex stream like any other, with the signal at
an offset. Writing is the reverse: the real part.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._numerology import Numerology
from .formats import Samples
from .metadata import Metadata
from .reader import Recording

PRESET = "voice"
SUBCARRIER_HZ = 1650.0  # the middle of 300 to 3000 Hz
USUAL_RATE = 48_000.0
_REACH_S, _MOST_REACH = 0.04, 1 << 14  # with the window, images are 100 dB down from 50 Hz
_KAISER_BETA = 11


def with_defaults(meta: Metadata) -> Metadata:
    """Return the metadata with the voice grid on its subcarrier, if the rate holds that."""
    grid = Numerology.preset(PRESET)
    if (meta.samp_rate or 0) < 2 * SUBCARRIER_HZ + grid.samp_rate:
        return meta
    return replace(meta, grid=grid, grid_rate=grid.samp_rate, offset_hz=SUBCARRIER_HZ)


class AudioRecording(Recording):
    """Adds the Hilbert transform as Q, with no delay."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._reach = int(np.clip(_REACH_S * (self.samp_rate or USUAL_RATE), 256, _MOST_REACH))
        lags = np.arange(-self._reach, self._reach + 1)
        window = np.kaiser(len(lags), _KAISER_BETA)
        self._taps = window * (lags % 2) * 2 / (np.pi * np.where(lags, lags, 1))
        self._restart(0)

    def _restart(self, earlier: int) -> None:
        """Start with zeros, but for so many earlier samples that will be read."""
        self._held = np.zeros((self.channels, self._reach - earlier), np.float32)
        self._ended = False

    def _ready_count(self) -> int:
        return int(self._held.shape[1]) - 2 * self._reach

    def ready(self, timeout_s: float) -> bool:
        return self._ended or self._ready_count() > 0 or super().ready(timeout_s)

    def seek(self, sample: int) -> None:
        if self.length is not None:
            sample = min(max(sample, 0), self.length)
            super().seek(sample - self._reach)
            self._restart(sample - self.position)
            self.position = sample

    def _read(self, outs: list[Samples]) -> int | None:
        if self._ready_count() <= 0 and not self._ended:
            fresh = np.zeros((self.channels, max(len(outs[0]), 2 * self._reach)), np.complex64)
            count = super()._read(list(fresh))
            self._ended = count is None
            kept = fresh.real[:, : self._reach if count is None else count]
            self._held = np.hstack([self._held, np.nan_to_num(kept, posinf=0, neginf=0)])
        count = min(len(outs[0]), self._ready_count())
        if count <= 0:
            return None if self._ended else 0
        span = count + 2 * self._reach
        size = 1 << (span - 1).bit_length()
        spectrum = np.fft.rfft(self._held[:, :span], size) * np.fft.rfft(self._taps, size)
        turned = np.fft.irfft(spectrum, size)[:, 2 * self._reach : span]
        for out, real, imag in zip(outs, self._held, turned, strict=False):
            out.real[:count], out.imag[:count] = real[self._reach : self._reach + count], imag
        self._held = self._held[:, count:]
        return count
