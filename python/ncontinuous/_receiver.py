# SPDX-License-Identifier: GPL-3.0-or-later
"""The one receiving chain, from a device's stream or a radio to packets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import gr

from . import _native
from ._device_rate import Placement
from ._flowgraph import SAMPLE, Composite
from ._numerology import Numerology
from ._radios import Signal, Tuning, open_radio
from ._threads import keep_thread_state
from ._types import whole_within

MAX_ANTENNAS = 64


@dataclass(frozen=True)
class RxSettings:
    """A receiver's settings. A device rate of None is the grid's, or is left to the radio."""

    grid: Numerology
    device_rate: float | None = None
    offset_hz: float = 0.0
    swap_iq: bool = False
    radio: Tuning | None = None
    antennas: int = 1

    def __post_init__(self) -> None:
        whole_within("antennas", self.antennas, 1, MAX_ANTENNAS)


class Tap(gr.sync_block):  # type: ignore[misc]
    """Shows a stream to a function, in whole pieces."""

    def __init__(self, watch: Callable[[Any], object], piece_len: int) -> None:
        super().__init__("tap", [np.complex64], None)
        self.set_output_multiple(piece_len)  # few calls, since each enters Python
        self._watch = watch

    def work(self, inputs: list[Any], _: object) -> int:
        keep_thread_state()
        self._watch(inputs[0])
        return len(inputs[0])


class Receiver(Composite):
    """Has its packet_rx's counters, and a radio or each antenna's input.

    Attributes:
        placement: where the signal lies in the stream.
        gate: reads the first antenna's stream, and can end it.
    """

    def __init__(
        self, settings: RxSettings, name: str = "receiver", gives_bytes: bool = False
    ) -> None:
        grid, rate, offset_hz = settings.grid, settings.device_rate, settings.offset_hz
        signal = Signal(grid, rate, offset_hz, channels=settings.antennas)
        radio = open_radio(settings.radio, signal, transmit=False) if settings.radio else None
        place = radio.placement if radio else Placement(grid, rate or grid.samp_rate, offset_hz)
        place.check()
        inputs = [] if radio else [SAMPLE] * settings.antennas
        super().__init__(name, inputs, [1] * gives_bytes, _native.packet_rx(grid, signal.channels))
        self.settings, self.radio, self.placement = settings, radio, place
        self.gate = _native._Watcher(SAMPLE)
        if radio:
            radio.connect(self, self.gate)
        else:
            self.connect(self, self.gate)
        for antenna in reversed(range(settings.antennas)):
            stages: list[Any] = []
            if not place.direct:
                stages.append(_native.from_device(grid, place.device_rate, place.offset_hz))
            if settings.swap_iq:
                from gnuradio import blocks  # slow to load

                stages.append(blocks.conjugate_cc())
            self.connect((radio.block if radio else self, antenna), *stages, (self.inner, antenna))
            self._last_stage = stages[-1] if stages else None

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


def frame_counts(receiver: Any) -> dict[str, int]:
    """Return a receiver's counters by their JSON keys."""
    names = ("packets_ok", "frames_seen", "header_failures", "crc_failures")
    return {name: getattr(receiver, name)() for name in names}
