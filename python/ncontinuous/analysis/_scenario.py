# SPDX-License-Identifier: GPL-3.0-or-later
"""The conditions that theory and simulation both start from."""

import numpy as np

from .._carriers import tones
from .._channels import Channel, paths
from .._numerology import Numerology
from .._types import whole_number
from ..baselines._schemes import Scheme, require_grid


class Scenario:
    """A scheme, a channel and a receiver's offsets, all checked.

    Attributes:
        fades: false for the channel "awgn", which is one path of gain 1.
        powers: of the paths, with a sum of 1.
        shifts: where the FFT window begins in each path's symbol, from the end of its CP.
        responses: what each path does to each carrier, shape (paths, K).
        drift: what the frequency offset does to the window, about its middle.
    """

    def __init__(
        self,
        grid: Numerology,
        scheme: Scheme,
        channel: Channel,
        timing_offset: int = 0,
        cfo: float = 0,
    ) -> None:
        require_grid(scheme, grid)
        timing_offset = whole_number("timing_offset", timing_offset)
        half = grid.fft_len // 2
        if abs(timing_offset) > half:
            raise ValueError(
                f"timing_offset must be -{half} to {half} samples, not {timing_offset}"
            )
        if not abs(cfo) <= 0.5:
            raise ValueError(f"cfo must be -0.5 to 0.5 carrier spacings, not {cfo}")
        self.grid, self.scheme, self.cfo = grid, scheme, cfo
        self.fades = not (isinstance(channel, str) and channel.lower() == "awgn")
        delays, self.powers = paths(channel if self.fades else "flat", grid)
        self.shifts = timing_offset - delays
        self.responses = tones(grid, self.shifts)
        times = np.arange(grid.fft_len) - (grid.fft_len - 1) / 2
        self.drift = np.exp(2j * np.pi * cfo * times / grid.fft_len)

    @property
    def stays_orthogonal(self) -> bool:
        """Whether plain OFDM would be free of interference."""
        inside = -min(self.grid.cp_pattern) <= self.shifts.min() and self.shifts.max() <= 0
        return bool(inside and not self.cfo)
