# SPDX-License-Identifier: GPL-3.0-or-later
"""The one receiving chain, from a device's stream or a radio to packets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import _native
from ._device_rate import Placement
from ._flowgraph import SAMPLE, Composite
from ._numerology import Numerology
from ._radios import Signal, Tuning, open_radio


@dataclass(frozen=True)
class RxSettings:
    """A receiver's settings. A device rate of None is the grid's, or is left to the radio."""

    grid: Numerology
    device_rate: float | None = None
    offset_hz: float = 0.0
    swap_iq: bool = False
    radio: Tuning | None = None


class Receiver(Composite):
    """Has the counters of its packet_rx, and an input unless it has a radio.

    Attributes:
        placement: where the signal lies in the stream.
        gate: reads that stream, and can end it.
    """

    def __init__(self, settings: RxSettings, name: str = "receiver", item_size: int = 0) -> None:
        grid, rate, offset_hz = settings.grid, settings.device_rate, settings.offset_hz
        radio = settings.radio and open_radio(settings.radio, Signal(grid, rate, offset_hz), False)
        place = radio.placement if radio else Placement(grid, rate or grid.samp_rate, offset_hz)
        stages: list[Any] = [_native.packet_rx(grid)]
        if settings.swap_iq:
            from gnuradio import blocks  # slow to load

            stages.insert(0, blocks.conjugate_cc())
        if not place.direct:
            stages.insert(0, _native.from_device(grid, place.device_rate, place.offset_hz))

        super().__init__(name, 0 if radio else SAMPLE, item_size, stages[-1])
        self.radio, self.placement, self.gate = radio, place, _native._Watcher(SAMPLE)
        if radio:
            radio.connect(self, self.gate)
        else:
            self.connect(self, self.gate)
        self.connect(radio.block if radio else self, *stages)
        self._last_stage = stages[-2] if stages[1:] else None

    def offer_constellation(self) -> None:
        """Add that message port. GNU Radio never frees a hierarchical block that has one."""
        self.message_port_register_hier_out("constellation")
        self.msg_connect(self.inner, "constellation", self, "constellation")

    def on_packet(self, callback: Callable[[bytes, dict[str, Any]], object]) -> None:
        """Have each good packet and its metadata handed over, in the decoder's thread."""
        self.inner._on_packet(callback)

    def tap(self, block: Any, at_grid_rate: bool = False) -> None:
        """Show the first antenna's stream to a block, and keep that alive."""
        raw = self.radio.block if self.radio else self
        self.connect(self._last_stage if at_grid_rate and self._last_stage else raw, block)
        self._tap = block

    def now(self) -> float:
        """Return the seconds of the stream that have come since the flowgraph started."""
        return float(self.gate.nitems_read(0) / self.placement.device_rate)
