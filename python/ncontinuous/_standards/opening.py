# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds back a stream's opening until it shows the mode."""

import numpy as np

from .._types import ComplexArray
from . import table
from .identify import MAX_BAND, MAX_FFT_LEN, OtherSignal, identify
from .layout import Layout

_TRIAL_S = 0.02  # two frames of LTE or NR, which may be nearly empty
_TRIAL_SYMBOLS = 18
_TRIAL_LENS = (1 << 17, 1 << 21)
_MAX_HELD = 1 << 23


class Opening:
    """Looks at one stretch after another, since noise may come before the signal.

    Attributes:
        layout: None until it is known.
        trial, trial_len: the stretch that showed it, and how long a stretch is.
    """

    def __init__(self, name: str, samp_rate: float, width_hz: float | None) -> None:
        modes = table.modes_of(name, width_hz)
        title, least_hz = modes[0].standard.title, min(mode.band_hz for mode in modes) / MAX_BAND
        most_hz = MAX_FFT_LEN * min(max(mode.spacing_hz for mode in modes), 8e3)
        if not least_hz < samp_rate <= most_hz:
            raise ValueError(
                f"{title} needs a sample rate of {least_hz / 1e6:.3g} to {most_hz / 1e6:.0f} MS/s, "
                f"not {samp_rate:g} S/s"
            )
        self.layout: Layout | None = None
        self.notes: list[str] = []
        self.trial: ComplexArray = np.zeros(0, np.complex64)
        self._asked = (name, samp_rate, width_hz)
        # A narrow channel is seldom sent at many times its rate, and half as many symbols will do.
        longest = max(min(samp_rate / mode.spacing_hz, 12 * mode.outer_carrier) for mode in modes)
        wanted = max(_TRIAL_S * samp_rate * modes[0].standard.scheduled, _TRIAL_SYMBOLS * longest)
        self.trial_len = int(np.clip(wanted, *_TRIAL_LENS))
        self._held: list[ComplexArray] = []
        self._count = self._tried = 0
        self._loudest = 0.0
        self._refusal = ValueError(f"the signal is not {title}: it is empty, or all zero")

    def add(self, samples: ComplexArray, ended: bool = False) -> list[ComplexArray]:
        """Take the next samples. Once the layout is known, return all that were held.

        Raises:
            ValueError: with what was found, if that is another signal, or no more can be held.
        """
        self._held.append(samples.copy())
        self._count += samples.size
        while self._count - self._tried >= (1 if ended else self.trial_len):
            self._try(self._stretch())
            if self.layout:
                held, self._held = self._held, []
                return held
            self._tried += self.trial_len // 2
            if self._tried >= _MAX_HELD:
                raise self._refusal
        if ended:
            raise self._refusal
        return []

    def _stretch(self) -> ComplexArray:
        parts, start = list[ComplexArray](), self._count
        for block in reversed(self._held):
            if start > self._tried:
                parts.insert(0, block)
                start -= block.size
        return np.concatenate(parts)[self._tried - start :][: self.trial_len]

    def _try(self, stretch: ComplexArray) -> None:
        energy = float(np.vdot(stretch, stretch).real)
        if energy <= 1.5 * self._loudest:  # more of what was refused
            return
        self._loudest = energy
        name, samp_rate, width_hz = self._asked
        try:
            self.layout, self.notes = identify(name, stretch, samp_rate, width_hz)
            self.trial = stretch
        except OtherSignal:
            raise
        except ValueError as error:
            self._refusal = error
