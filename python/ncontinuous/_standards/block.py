# SPDX-License-Identifier: GPL-3.0-or-later
"""The work of `smooth --standard` in a flowgraph."""

from collections import deque

import numpy as np
from gnuradio import gr

from .. import _native
from .._flowgraph import WORK_DONE
from .._types import ComplexArray
from .stream import StandardStream

_BUFFER_ITEMS = 1 << 17


class standard_smoother(gr.basic_block):  # type: ignore[misc]
    """Cleans a standard's signal. Samples and tags keep their places, but leave some ms later.

    Another signal ends the output, with a logged error that says what was found.

    Args:
        standard: one of standards.NAMES.
        channel_width_hz: None or 0 to find it from the signal.
    """

    def __init__(
        self, standard: str, samp_rate: float, channel_width_hz: float | None = None
    ) -> None:
        super().__init__("standard_smoother", [np.complex64], [np.complex64])
        self._asked = (standard, samp_rate, channel_width_hz or None)
        self._begin()
        self.set_min_output_buffer(_BUFFER_ITEMS)
        self.stop()

    def _begin(self) -> None:
        self._stream = StandardStream(*self._asked, measures=False)
        self._ready: deque[ComplexArray] = deque()
        self._ended = False
        self._error: ValueError | None = None

    def mode(self) -> str | None:
        """Return the mode in words, once it is found."""
        layout = self._stream.opening.layout
        return layout.mode.label if layout else None

    def method(self) -> str:
        """Return "smoother", "filter" or "none"."""
        return self._stream.plan.method

    def error(self) -> ValueError | None:
        """Return what ended the output early, if anything did."""
        return self._error

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        if self._ended or not self.nitems_read(0):  # else it goes on after lock()
            self._begin()
        return True

    def stop(self) -> bool:
        # A decimator is given a large input buffer. With one that holds the whole delay, a path
        # beside this block, as to a display of before and after, cannot stall the flowgraph.
        self.set_relative_rate(1, self._stream.opening.trial_len + _BUFFER_ITEMS)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._ready or _native._input_ended(self.to_basic_block()) else 1]

    def general_work(self, inputs: list[ComplexArray], outputs: list[ComplexArray]) -> int:
        if not self._ready and not self._ended:
            self._take(inputs[0][:_BUFFER_ITEMS])
        if not self._ready:
            return WORK_DONE if self._ended else 0
        first = self._ready.popleft()
        count = min(first.size, outputs[0].size)
        outputs[0][:count] = first[:count]
        if count < first.size:
            self._ready.appendleft(first[count:])
        return int(count)

    def _take(self, samples: ComplexArray) -> None:
        was_known = self.mode()
        try:
            self._ended = not samples.size and _native._input_ended(self.to_basic_block())
            ready = self._stream.finish() if self._ended else self._stream.process(samples)
        except ValueError as error:
            self._error, self._ended = error, True
            gr.logger(self.alias()).error(str(error))
            return
        self._ready.extend(part for part in ready if part.size)
        self.consume(0, samples.size)
        if self.mode() and not was_known:
            gr.logger(self.alias()).info(
                "; ".join([f"{self.mode()}: {self.method()}", *self._stream.opening.notes])
            )
