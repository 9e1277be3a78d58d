# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets from the blocks that tx runs, through models of the hardware, against a requirement."""

import math
from dataclasses import dataclass

import numpy as np
from gnuradio import gr

from .._antenna import Calibration, Chain, Converter
from .._device_rate import Placement
from .._flowgraph import POLL_S, running
from .._smoother import Smoother
from .._threads import keep_thread_state
from .._types import ComplexArray
from ..analysis import Meter, Spectrum
from .hardware import Hardware
from .mask import limits_on_grid
from .requirements import Requirement, UnderMask
from .verdict import check

_VALUES = 1 << 17  # carriers times symbols: the level in 1% of the channel then scatters by 0.1 dB
_MOST_SAMPLES = 1 << 21
_PACKET_BYTES = 1500
_TAG = "packet_len"
_FLOAT_BITS = 24  # a radio clips floats at full scale too
_SHAPED_BITS = range(8, 17)


@dataclass(frozen=True)
class Outcome:
    """What leaves the antenna, by how much it passes, and what the user should know of it."""

    margin_db: float
    spectrum: Spectrum
    max_evm_db: float | None
    notes: tuple[str, ...]


class _Collector(gr.sync_block):  # type: ignore[misc]
    """Keeps so many samples, and then ends the flowgraph."""

    def __init__(self, count: int) -> None:
        super().__init__("collector", [np.complex64], None)
        self.samples, self.filled = np.empty(count, np.complex64), 0

    def work(self, inputs: list[ComplexArray], _: list[ComplexArray]) -> int:
        keep_thread_state()
        taken = inputs[0][: self.samples.size - self.filled]
        self.samples[self.filled :][: taken.size] = taken
        self.filled += taken.size
        return taken.size if self.filled < self.samples.size else -1


@dataclass(frozen=True)
class Station:
    """A transmitter's settings and its hardware, but for the smoother.

    Attributes:
        max_evm_db, calibration, level_db: as Chain takes them.
        bits: of the converter, or None for an ideal one.
        backoff_db: the RMS below the saturation of a Rapp amplifier, or None for no such one.
    """

    placement: Placement
    requirement: Requirement
    mcs: str
    max_evm_db: float | str | None
    bits: int | None
    backoff_db: float | None
    calibration: Calibration | None
    level_db: float | None = None

    @property
    def knows_bits(self) -> bool:
        """Whether the transmitter can round to the converter's bits itself."""
        return self.bits in _SHAPED_BITS

    def chain(self, smoother: Smoother) -> Chain:
        """Return what tx would run, or raise ValueError if the budget of error cannot hold."""
        where, wanted = self.placement, self.requirement
        return Chain(
            where.grid,
            smoother,
            self.mcs,
            self.max_evm_db,
            self.level_db,
            where.device_rate,
            where.offset_hz,
            Converter(self.bits) if self.bits and self.knows_bits else None,
            self.calibration,
            (lambda offsets_hz: limits_on_grid(wanted.mask, where.grid, offsets_hz))
            if isinstance(wanted, UnderMask)
            else None,
        )

    def measure(self, chain: Chain) -> Outcome:
        """Judge the chain's packets. Against a mask, this is the check of inspect --mask."""
        samples = Hardware(self.bits or _FLOAT_BITS, 0, None).apply(self._packets(chain))
        if self.calibration:
            samples = self.calibration.amplify(samples)
        if not (rms := float(np.std(samples))):
            raise ValueError(f"at {chain.level_db:g} dBFS every sample rounds to zero")
        samples = Hardware(None, 0, self.backoff_db).apply(samples / rms)

        where, wanted = self.placement, self.requirement
        spectrum = Meter(where.grid, where.device_rate, where.offset_hz).add(samples).spectrum()
        if isinstance(wanted, UnderMask):
            margin_db = check(wanted.mask, samples, where.device_rate, where.offset_hz).margin_db
        else:
            margin_db = wanted.measured_margin_db(spectrum)
        return Outcome(margin_db, spectrum, chain.max_evm_db, tuple(chain.notes))

    def _packets(self, chain: Chain) -> ComplexArray:
        grid = self.placement.grid
        ratio = self.placement.device_rate / grid.samp_rate
        symbol_len = grid.fft_len + max(grid.cp_pattern)
        count = min(round(_VALUES / len(grid.carriers) * symbol_len * ratio), _MOST_SAMPLES)
        transmitter, sink = chain.transmitter(_TAG, queue_bytes=4 * _VALUES), _Collector(count)
        random = np.random.default_rng(0)
        for _ in range(math.ceil(count / ratio / transmitter.burst_len(_PACKET_BYTES))):
            transmitter.send(random.bytes(_PACKET_BYTES))
        transmitter.finish()
        graph, stages = gr.top_block(), chain.blocks(_TAG)
        graph.connect(transmitter, *stages, sink)
        with running(graph) as ended:
            while not ended.wait(POLL_S):
                pass
        return sink.samples[: sink.filled]
