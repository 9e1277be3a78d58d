# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the two recordings of a calibration, and refuses those that nothing can be learnt from."""

from fractions import Fraction
from itertools import islice

import numpy as np
from scipy import signal

from .._recordings import Recording
from .._types import ComplexArray

LEAST_LEN = 1 << 13
_BLOCK = 1 << 14
_SEARCHED_BLOCKS, _PIPED_BLOCKS = 1 << 14, 1 << 9  # a pipe cannot be read twice, so it is kept
_LEAST_WIDTHS = 2.5  # of the signal, that a recording's band must have


class Capture:
    """A recording that is read a stretch at a time. `onset` is where its signal comes on."""

    def __init__(self, recording: Recording) -> None:
        self.name, self._recording, self._kept = recording.name, recording, None
        blocks = islice(recording.blocks(_BLOCK), _SEARCHED_BLOCKS)
        if recording.length is None:
            self._kept = list(islice(blocks, _PIPED_BLOCKS))
        with np.errstate(all="ignore"):
            powers = np.array([np.var(block) for block in self._kept or blocks])
        self.length = recording.length or sum(map(len, self._kept or []))
        if self.length < LEAST_LEN:
            raise ValueError(f"{self.name}: it has {self.length} samples, and needs {LEAST_LEN}")
        if not (strongest := np.nan_to_num(powers, nan=np.inf).max()):
            raise ValueError(f"{self.name}: it holds no signal")
        self.onset = max(int(np.argmax(powers > strongest / 4)) - 1, 0) * _BLOCK

    def read(self, start: int, count: int) -> ComplexArray:
        """Return so many samples, or all that are left."""
        if self._kept:
            blocks = self._kept[start // _BLOCK : (start + count) // _BLOCK + 1]
            samples = np.concatenate(blocks)[start % _BLOCK :][:count]
        else:
            samples = next(self._recording.blocks(min(count, self.length - start), start))
        if not np.abs(samples).max() < 1e6:
            raise ValueError(f"{self.name}: it holds NaN, infinity or huge values: check --format")
        return samples


def refuse_clipped(name: str, samples: ComplexArray) -> None:
    """A tail thins out towards its end, unless something has cut it off."""
    for parts in (samples.real, samples.imag, -samples.real, -samples.imag):
        counts = np.unique(parts[parts >= np.quantile(parts, 0.9)], return_counts=True)[1]
        if counts[-1] > 2 * counts[-3:-1].max(initial=0) + 6:
            raise ValueError(
                f"{name}: it is clipped, with {counts[-1]} values at "
                f"{abs(parts.max()):.3g}: lower the receiver's gain, and record again"
            )


def require_width(sent: Capture, ratio: float, rate: float | None) -> None:
    """Refuse rates that cannot show the distortion. `ratio` is HEARD's over SENT's."""
    if not 1 / 64 <= ratio <= 64:
        raise ValueError(f"the sample rates may differ 64-fold, not by a factor of {ratio:.3g}")
    density = signal.welch(sent.read(sent.onset, 1 << 18), nperseg=1024, return_onesided=False)[1]
    width = float(np.mean(density > np.quantile(density, 0.99) / 10))
    for name, band in (("SENT", 1.0), ("HEARD", ratio)):
        if band < _LEAST_WIDTHS * width:
            advice = f"{3 * width * rate:.3g} S/s or more" if rate else "three times its width"
            raise ValueError(
                f"{name} is too narrow: its sample rate is {band / width:.1f} times the signal's "
                f"width, which leaves out the distortion beside it. Use {advice}"
            )


def at_rate(samples: ComplexArray, ratio: float) -> tuple[ComplexArray, float]:
    """Return samples at nearly 1 / ratio times their rate, and the ratio that was used."""
    down, up = Fraction(ratio).limit_denominator(1000).as_integer_ratio()
    if up == down:
        return samples, 1.0
    taps = signal.firwin(64 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 8))
    return signal.resample_poly(samples, up, down, window=taps.astype(np.float32)), down / up
