# SPDX-License-Identifier: GPL-3.0-or-later
"""The error on the carriers, at the worst FFT window that a standard allows.

The data are unknown, so the reference is the input's own symbol, taken from the centre of its CP
and continued periodically. Noise in that window is told by the CP's copy. It counts where the
CP's centre shows about as much as its ends do, since a filter's ringing dies away from them.
"""

import math

import numpy as np
from scipy import fft

from .._levels import db, energies
from .._types import ComplexArray, Rounding
from .layout import Layout, first_samples, rows

_INSETS = (0, 1, 2.5)  # in periods of the outer carrier
# Of each further so many samples fewer symbols are measured: all, a half, and down to one in 40.
_ALL_UP_TO, _MOST_STEP = 1 << 17, 40
_BATCH_SAMPLES = 1 << 16


class EvmMeter:
    """Sums the errors of an input and of the output made from it, as `rounded` stores that."""

    def __init__(self, layout: Layout, rounded: Rounding = np.asarray) -> None:
        self._rounded = rounded
        self._layout, self._size = layout, round(layout.fft_len)
        self._samples = self._waiting = 0
        self._signal = 0.0
        self._unlike = np.zeros(2)  # the noise, if the CP's centre or all of it shows noise alone
        # 3GPP names two windows. Elsewhere any counts, and the worst is near an end of the range.
        (earliest, latest), insets = layout.windows, (0,) if layout.mode.aclr_band_hz else _INSETS
        steps = {min(round(inset / layout.band), (earliest - latest) // 2) for inset in insets}
        self._windows = [
            early_by for step in steps for early_by in (earliest - step, latest + step)
        ]
        self._errors = np.zeros((3, len(self._windows)))  # before, after and added

    def _on_carriers(self, windows: ComplexArray) -> ComplexArray:
        outer, spectra = self._layout.mode.outer_carrier, fft.fft(windows)
        return np.hstack([spectra[:, -outer:], spectra[:, : outer + 1]])

    def add(self, plain: ComplexArray, out: ComplexArray, symbols: np.ndarray, *_: slice) -> None:
        """Measure symbols whose times are indices into both. It serves as a cleaner's Watcher."""
        layout, size = self._layout, self._size
        count, step = symbols.size, 1 + min(self._samples // _ALL_UP_TO, _MOST_STEP - 1)
        self._samples += count * size
        self._waiting += count
        if not count or self._waiting < step * min(count, _BATCH_SAMPLES // size + 1):
            return
        # Each symbol that is measured stands for those that were passed over.
        symbols = symbols[np.linspace(0, count - 1, min(self._waiting // step, count), dtype=int)]
        weight, self._waiting = self._waiting / symbols.size, 0
        bodies, turns = first_samples(symbols["end"] - layout.fft_len), symbols["turn"][:, None]
        centre = int(layout.cps[-1] // 2)
        reference = self._on_carriers(rows(plain, bodies - centre, size))
        self._signal += weight * energies(reference).sum()

        def surplus(firsts: np.ndarray, length: int, by: int) -> ComplexArray:
            copies = layout.shifted(plain, firsts, length, by)
            return np.asarray(rows(plain, firsts, length) - copies * turns**-by)

        for which, length in enumerate((max(centre // 4, 1), 2 * centre)):
            unlike = energies(surplus(bodies - centre - length // 2, length, 1)).sum()
            self._unlike[which] += weight * unlike / (2 * length) * size * reference.shape[1]
        for which, early_by in enumerate(self._windows):
            own, firsts = np.zeros((symbols.size, size), np.complex64), bodies - early_by
            if (count := early_by - centre) > 0:
                own[:, :count] = surplus(firsts, count, 1)
            elif count < 0:
                own[:, count:] = surplus(firsts + size + count, -count, -1)
            before = self._on_carriers(own)
            stored = self._rounded(rows(out, firsts, size).ravel()).reshape(-1, size)
            added = self._on_carriers(stored - rows(plain, firsts, size))
            sums = [energies(error).sum() for error in (before, before + added, added)]
            self._errors[:, which] += weight * np.array(sums)

    def worst_db(self) -> tuple[float, float, float]:
        """Return the EVM before, after, and of the change alone. Each is at its worst window."""
        if not self._signal:
            return math.nan, math.nan, math.nan
        errors, (centre, whole) = self._errors.max(axis=1), self._unlike
        errors[:2] += centre if centre > whole / 4 else 0
        before, after, added = db(errors / self._signal)
        return float(before), float(after), float(added)
