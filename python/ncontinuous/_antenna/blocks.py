# SPDX-License-Identifier: GPL-3.0-or-later
"""Aligned samples in short blocks, within each of which a receiver's gain and phase are steady."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from .._types import ComplexArray, FloatArray

BLOCK, _MARGIN = 1024, 40  # samples that count, and those on each side that the delays reach
_MOST_BLOCKS = 64  # in each of the three sets
_PARTS = 8  # of a block, in which a step of the gain is looked for


@dataclass(frozen=True)
class Blocks:
    """Rows of samples. `band` is 1 at the frequencies of a row's FFT that the receiver saw."""

    sent: ComplexArray
    heard: ComplexArray
    band: FloatArray

    def filtered(self, values: ComplexArray, response: ComplexArray | float = 1) -> ComplexArray:
        return np.asarray(
            fft.ifft(fft.fft(values.astype("F")) * (self.band * response).astype("F"))
        )

    def nmse_db(self, predicted: ComplexArray) -> float:
        heard = inner(self.filtered(self.heard))
        error = np.linalg.norm(heard - inner(predicted)) / np.linalg.norm(heard)
        return float(20 * np.log10(error + 1e-9))

    def without_wander(self, predicted: ComplexArray) -> "Blocks":
        """Take a phase and its slope off each row: two oscillators drift apart."""
        ramp = np.linspace(-1, 1, self.sent.shape[1])
        powers, across = np.abs(predicted) ** 2, self.heard * predicted.conj()
        phases = np.angle(across.sum(axis=1, keepdims=True))
        lever = ramp - (powers @ ramp / powers.sum(axis=1))[:, None]
        turned = (across * np.exp(-1j * phases)).imag
        slopes = (turned * lever).sum(axis=1) / (powers * (lever**2 + 1e-3)).sum(axis=1)
        return replace(self, heard=self.heard * np.exp(-1j * (phases + slopes[:, None] * lever)))

    def levelled(self, predicted: ComplexArray) -> "Blocks":
        """Take its own gain off each row too, and drop those inside which that steps."""
        heard = self.without_wander(predicted).heard
        across, powers = (
            (rows * predicted.conj()).reshape(len(rows), _PARTS, -1).sum(axis=2)
            for rows in (heard, predicted)
        )
        gains = (across.sum(axis=1) / powers.sum(axis=1)).real.clip(1e-3)[:, None]
        unrest = (abs(across / gains - powers) / powers.real.mean(axis=1, keepdims=True)).max(
            axis=1
        )
        steady = unrest <= 4 * np.median(unrest)
        return replace(self, sent=self.sent[steady], heard=(heard / gains)[steady])


def inner(rows: ComplexArray) -> ComplexArray:
    return rows[:, _MARGIN:-_MARGIN].ravel()


def split(sent: ComplexArray, heard: ComplexArray, band: float) -> list[Blocks]:
    """Return blocks to fit, to choose by, and to test on. The first have the highest peaks."""
    starts = np.arange(0, len(sent) - BLOCK + 1, BLOCK - 2 * _MARGIN)
    places = starts[:, None] + np.arange(BLOCK)
    powers = np.abs(sent[places][:, _MARGIN:-_MARGIN]) ** 2
    on = powers.mean(axis=1) > powers.mean() / 10
    places, peaks = places[on], powers.max(axis=1)[on]
    if len(places) < 8:
        raise ValueError(f"the recordings share only about {places.size} samples with a signal")
    turn = np.arange(len(places)) % 5
    by_peak = np.argsort(-peaks)
    fitted = by_peak[turn[by_peak] % 2 == 0][:_MOST_BLOCKS]
    others = (np.flatnonzero(turn == one) for one in (1, 3))
    sets = [fitted, *(rows[:: 1 + len(rows) // _MOST_BLOCKS] for rows in others)]
    # The edge is soft, so that the filter's reach stays within a block's margin.
    room = (band / 2 - np.abs(fft.fftfreq(BLOCK))) / 0.06 if band < 1 else np.ones(BLOCK)
    passed = np.sin(np.pi / 2 * room.clip(0, 1)) ** 2
    return [Blocks(sent[places[rows]], heard[places[rows]], passed) for rows in sets]
