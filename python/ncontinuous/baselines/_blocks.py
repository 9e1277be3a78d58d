# SPDX-License-Identifier: GPL-3.0-or-later
"""The baselines as GNU Radio blocks."""

from itertools import cycle

import numpy as np
from gnuradio import gr

from .._constellation import Constellation
from .._numerology import Numerology
from .._types import ComplexArray
from ._kernels import IterativeReceiver, Precoder, TimeDomainModulator
from ._schemes import Conventional, TimeDomain


def _vectors(grid: Numerology) -> list[object]:
    count = len(grid.carriers)
    return [(np.complex64, count) if count > 1 else np.complex64]


class _VectorBlock(gr.sync_block):  # type: ignore[misc]
    def __init__(self, grid: Numerology, kernel: Precoder | IterativeReceiver) -> None:
        gr.sync_block.__init__(self, type(self).__name__, _vectors(grid), _vectors(grid))
        self._kernel = kernel

    def work(self, input_items: list[ComplexArray], output_items: list[ComplexArray]) -> int:
        out = output_items[0]
        vectors = input_items[0][: len(out)].reshape(len(out), -1)
        out[:] = self._kernel.process(vectors).reshape(out.shape)
        return len(out)


class precoder(_VectorBlock):
    """Conventional N-continuous precoder: vectors of carriers in and out.

    Follow it with a modulator whose smoother is design.none(grid).
    """

    def __init__(self, grid: Numerology, order: int = 4) -> None:
        super().__init__(grid, Precoder(Conventional(grid, order)))


class iterative_receiver(_VectorBlock):
    """Takes the precoder's distortion out of equalized vectors, ready for a last decision.

    The first vector must be the first of a CP pattern, and the constellation of unit power.
    """

    def __init__(
        self, grid: Numerology, order: int = 4, modulation: str = "16qam", iterations: int = 8
    ) -> None:
        scheme = Conventional(grid, order, iterations)
        super().__init__(grid, IterativeReceiver(scheme, Constellation.named(modulation)))


class td_modulator(gr.basic_block):  # type: ignore[misc]
    """TD-NC-OFDM transmitter: vectors of carriers in, an endless stream of samples out."""

    def __init__(self, grid: Numerology, order: int = 4) -> None:
        self._kernel = TimeDomainModulator(TimeDomain(grid, order))
        gr.basic_block.__init__(self, "td_modulator", _vectors(grid), [np.complex64])
        lengths = [grid.fft_len + cp for cp in grid.cp_pattern]
        self._lengths = cycle(lengths)
        self._longest = max(lengths)
        self.set_output_multiple(self._longest)
        self.set_relative_rate(sum(lengths) / len(lengths))
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(
        self, input_items: list[ComplexArray], output_items: list[ComplexArray]
    ) -> int:
        count = min(len(input_items[0]), len(output_items[0]) // self._longest)
        samples = self._kernel.process(input_items[0][:count].reshape(count, -1))
        output_items[0][: samples.size] = samples
        starts = np.cumsum([self.nitems_written(0)] + [next(self._lengths) for _ in range(count)])
        for tag in self.get_tags_in_window(0, 0, count):
            self.add_item_tag(0, int(starts[tag.offset - self.nitems_read(0)]), tag.key, tag.value)
        self.consume(0, count)
        return samples.size
