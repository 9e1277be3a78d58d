# SPDX-License-Identifier: GPL-3.0-or-later
"""What a converter and an amplifier do to a signal of unit power."""

from dataclasses import dataclass

import numpy as np

from .._types import ComplexArray

_RAPP_SMOOTHNESS = 3


@dataclass(frozen=True)
class Hardware:
    """A converter and an amplifier, either of which is ideal where its setting is None.

    Attributes:
        bits: of a converter that rounds I and Q and clips them at full scale.
        converter_backoff_db: the RMS below that full scale.
        amplifier_backoff_db: the RMS below the saturation of a Rapp amplifier.
    """

    bits: int | None
    converter_backoff_db: float
    amplifier_backoff_db: float | None

    def __post_init__(self) -> None:
        if self.bits is not None and not 2 <= self.bits <= 24:
            raise ValueError(f"a converter must have 2 to 24 bits, not {self.bits}")
        for backoff_db in (self.converter_backoff_db, self.amplifier_backoff_db or 0):
            if not 0 <= backoff_db <= 60:
                raise ValueError(f"a back-off must be 0 to 60 dB, not {backoff_db:g}")

    @property
    def is_ideal(self) -> bool:
        return self.bits is None and self.amplifier_backoff_db is None

    def apply(self, samples: ComplexArray) -> ComplexArray:
        """Return the samples at the antenna, at about their old scale."""
        samples = samples.astype(complex)
        if self.bits is not None:
            steps = 2 ** (self.bits - 1)
            gain = steps * 10 ** (-self.converter_backoff_db / 20)
            parts = np.rint(samples.view(float) * gain).clip(-steps, steps - 1)
            samples = (parts / gain).view(complex)
        if self.amplifier_backoff_db is not None:
            drive = abs(samples) ** 2 * 10 ** (-self.amplifier_backoff_db / 10)
            samples = samples / (1 + drive**_RAPP_SMOOTHNESS) ** (0.5 / _RAPP_SMOOTHNESS)
        return samples
