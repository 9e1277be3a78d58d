# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the scheme from the peer's reports and from what it acknowledges.

A frame of a scheme with the threshold T, sent when the peer reported S, is taken to arrive with

    P = (1 - q) / (1 + exp(-(S - T - m) / w))

The margin m is what multipath and the radios cost, the width w grows with fading, and q is the loss
that no scheme would avoid, as from dropouts. Each frame's fate updates their joint probability by
Bayes's rule. The usual outer loop has only m, and so answers dropouts with ever slower schemes.
"""

import numpy as np

from .._types import FloatArray

THRESHOLDS_DB = {
    "qpsk-ldpc-1/3": -1.4,
    "qpsk-ldpc-1/2": 0.9,
    "qpsk-ldpc-2/3": 2.9,
    "qpsk-ldpc-3/4": 4.0,
    "16qam-ldpc-1/2": 6.1,
    "16qam-ldpc-2/3": 8.6,
    "16qam-ldpc-3/4": 10.0,
    "64qam-ldpc-2/3": 13.5,
    "64qam-ldpc-3/4": 15.2,
    "64qam-ldpc-5/6": 16.5,
    "256qam-ldpc-3/4": 20.1,
    "256qam-ldpc-5/6": 21.3,
}
"""The Es/N0 at which 90% of long packets arrive in white noise, from the slowest scheme up."""

_MARGIN_DB, _WIDTH_DB, _LOSS = (
    axis.ravel()
    for axis in np.meshgrid(np.arange(-1.0, 16, 0.75), [0.25, 1.0, 2.5], [0.005, 0.07, 0.15, 0.3])
)
_PRIOR = np.exp(-_MARGIN_DB / 3 - _WIDTH_DB - 3 * _LOSS)
_PRIOR /= _PRIOR.sum()
_FORGETTING = 0.01  # for each frame: the chance that the channel has become another
_OPTIMISM = 0.4  # standard deviations
_MAX_LOST_IN_A_ROW = 4  # then the reports are stale, since the peer hears nothing to measure
_STEP_DOWN_DB = 4.0  # a loss in such a fall says nothing about the margin

_STEP_DB = 0.25
_EXCESS_DB = np.arange(-10, 30, _STEP_DB)
_ARRIVES = (1 - _LOSS) / (1 + np.exp((_MARGIN_DB - _EXCESS_DB[:, None]) / _WIDTH_DB))
_THRESHOLDS_DB = np.array(list(THRESHOLDS_DB.values()))


def _arrives(snr_db: float) -> FloatArray:
    """Return P for each scheme and each (m, w, q)."""
    rows = np.rint((snr_db - _THRESHOLDS_DB - _EXCESS_DB[0]) / _STEP_DB).astype(int)
    return np.asarray(_ARRIVES.take(rows, axis=0, mode="clip"))


class Adaptation:
    """Schemes are given by their place in THRESHOLDS_DB."""

    def __init__(self) -> None:
        self._belief = _PRIOR
        self._lost_in_a_row = 0

    def choose(self, snr_db: float | None, capacities: FloatArray, waiting: int) -> int:
        """Return the scheme for a frame, given the bytes that each holds and those that wait."""
        if snr_db is None or self._lost_in_a_row >= _MAX_LOST_IN_A_ROW:
            return 0
        chances = _arrives(snr_db)
        mean, square = (np.einsum("sh,h", one, self._belief) for one in (chances, chances**2))
        # A scheme in doubt gets the benefit of it, since only trying it can settle that.
        arrives = np.minimum(mean + _OPTIMISM * np.sqrt(np.abs(square - mean**2)), 1)
        # Bytes for each frame's time. A short frame that is lost costs more than its own time.
        filled = np.minimum(waiting / capacities, 1)
        return int(np.argmax(arrives * filled * capacities / (1 - arrives * (1 - filled))))

    def learn(
        self, scheme: int, snr_db: float | None, since_db: float | None, arrived: bool
    ) -> None:
        """Take the fate of a frame that was sent on one report, and the report since then."""
        self._lost_in_a_row = 0 if arrived else self._lost_in_a_row + 1
        if snr_db is not None and since_db is not None and since_db > snr_db - _STEP_DOWN_DB:
            arrives = _arrives(snr_db)[scheme]
            belief = self._belief * (arrives if arrived else 1 - arrives)
            self._belief = (1 - _FORGETTING) * belief / belief.sum() + _FORGETTING * _PRIOR
