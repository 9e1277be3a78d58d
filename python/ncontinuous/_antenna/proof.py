# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks on samples that no fit has seen that DPD will do good beside the signal.

DPD takes off the distortion d that the model predicts. If the amplifier really makes e, then e - d
is left, so it does good just where |e - d| is less than |e|. The recording's noise is in both.
"""

import numpy as np
from scipy import fft

from .. import _native
from .._types import ComplexArray, FloatArray, IntArray
from .._welch import mean_periodogram
from .blocks import BLOCK, Blocks
from .calibration import Calibration

_SIGMAS = 4
_STRETCHES = 4  # of time, in none of which it may do harm
_BESIDE = 1e-3  # of the highest PSD that was sent


def predistorted(calibration: Calibration, rows: ComplexArray) -> tuple[float, ComplexArray]:
    """Return a factor that brings the peaks within reach, and the model's output with DPD."""
    kernel = _native.PredistorterKernel(calibration)
    lower = min(1.0, calibration.inverse.top / float(np.abs(rows).max()))
    return lower, calibration.amplify(np.array([kernel.burst(lower * row) for row in rows]))


class Proof:
    """Takes blocks in the order of time, and what a linear model and the full one predict."""

    def __init__(self, blocks: Blocks, linear: ComplexArray, predicted: ComplexArray) -> None:
        self._sent, self._window = blocks.sent, np.kaiser(BLOCK, 10)
        density = mean_periodogram(blocks.sent, self._window)
        self._bins = density < max(_BESIDE * density.max(), np.quantile(density, 0.25))
        heard = blocks.filtered(blocks.heard)
        self._before, self._after, self._change = (
            self._beside(rows) for rows in (heard - linear, heard - predicted, predicted - linear)
        )
        self.removed_db = float(10 * np.log10(self._before.sum() / self._after.sum()))

    def _beside(self, rows: ComplexArray) -> FloatArray:
        """Return the power in each row and each bin beside the signal."""
        return np.asarray(abs(fft.fft(rows * self._window)[:, self._bins]) ** 2 + 1e-60)

    def _sigmas(self, rows: IntArray) -> float:
        """Return the good that it does, against what noise alone would make of it."""
        before, after, change = (one[rows] for one in (self._before, self._after, self._change))
        # Noise n adds 2 Re(n d*), and the window ties each bin to about three others.
        noise = np.median(after, axis=0) / np.log(2)
        return float((before - after).sum() / np.sqrt(2 * 3 * (change * noise).sum()))

    def shows_distortion(self) -> bool:
        """Tell whether the model is borne out, or raise ValueError if it is so only at times."""
        rows = np.arange(len(self._sent))
        parts = [self._sigmas(x) for x in np.array_split(rows, min(_STRETCHES, len(rows)))]
        if min(parts) < -_SIGMAS and max(parts) > _SIGMAS:
            raise ValueError(
                "the amplifier's distortion changes during HEARD, so no one DPD fits it: "
                "keep the transmitter's gain steady, and record again"
            )
        return self._sigmas(rows) > _SIGMAS

    def require_gain(self, calibration: Calibration) -> None:
        """Raise ValueError if the inverse fails to undo even the model."""
        lower, undone = predistorted(calibration, self._sent)
        plain = calibration.amplify(lower * self._sent)
        before, after = (self._beside(x - lower * self._sent).sum() for x in (plain, undone))
        if after > before:
            raise ValueError(
                f"DPD would raise the distortion by {10 * np.log10(after / before):.1f} dB, since "
                "the model has no good inverse: drive the amplifier less, and record again"
            )
