# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a receiver's packets into a stream, and says what came of it."""

import math
import threading
from collections.abc import Callable
from typing import Any

from .._link.sealing import Key
from .._numerology import Numerology
from .._receiver import frame_counts
from .._threads import Worker
from .decoder import Decoder

_PATIENCE_S, _SLOW_PACKET_BITS = 0.5, 36_000  # 1500 bytes at a rate of 1/3
_MEASURES = ("snr_db", "evm_db", "cfo_hz")
_REFUSALS = {
    "foreign": "were not of a stream that this release reads: a file needs rx with no --stream",
    "keyed": "were encrypted: give --key",
    "forged": "were not sealed with this key",
    "replayed": "had been heard before",
    "malformed": "were malformed",
}


def patience_s(grid: Numerology) -> float:
    """Return how long a live input may be silent between two packets of a stream."""
    symbol_s = (grid.fft_len + max(grid.cp_pattern)) / grid.samp_rate
    return _PATIENCE_S + _SLOW_PACKET_BITS / len(grid.carriers) * symbol_s


class StreamCollector(Worker):
    """Stands in for a Collector, with no end. It takes packets in the decoder's thread.

    Args:
        patience_s: of silence, after which what waits behind a loss is delivered, once started.
    """

    is_done = False

    def __init__(self, write: Callable[[bytes], object], key: Key | None, patience_s: float):
        super().__init__()
        self.error: Exception | None = None
        self.size = self.datagrams = 0
        self._write, self._decoder = write, Decoder(key, self._deliver)
        self._sums = dict.fromkeys(_MEASURES, 0.0)
        self._heard, self._lock, self._patience_s = 0, threading.Lock(), patience_s

    @property
    def packets(self) -> int:
        """How many packets were the stream's."""
        return self._decoder.counts["taken"]

    def _deliver(self, data: bytes) -> None:
        if self.error:
            return
        try:
            self._write(data)
        except OSError as error:
            self.error = error
            return
        self.size += len(data)
        self.datagrams += 1

    def _run(self) -> None:
        before = 0
        while self._patience_s < math.inf and not self._stopping.wait(self._patience_s):
            with self._lock:
                if self._heard == before:
                    self._decoder.flush()
                before = self._heard

    def take(self, packet: bytes, meta: dict[str, Any]) -> None:
        """Take a packet and its metadata."""
        with self._lock:
            try:
                if not self._stopping.is_set() and self._decoder.add(packet):
                    self._heard += 1
                    for name in _MEASURES:
                        self._sums[name] += meta[name]
            except ValueError as error:  # zfec is missing
                self.error = error

    def finish(self) -> None:
        """Deliver what waits, unless a reader that has stopped holds up the output."""
        self._stopping.set()
        if self._lock.acquire(timeout=1):
            try:
                self._decoder.flush()
            finally:
                self._lock.release()

    def progress(self) -> float:
        return 0.0

    def advice(self) -> list[str]:
        return []

    def result(self, receiver: Any) -> dict[str, Any]:
        """Return the JSON keys, with the counts of that receiver."""
        counts = self._decoder.counts
        return {
            "bytes": self.size,
            "datagrams": self.datagrams,
            **{f"{name}_packets": counts[name] for name in ("lost", "repaired", "missed", "other")},
            "refused": dict(self._decoder.refused),
            **frame_counts(receiver),
            **{name: total / (self._heard or math.nan) for name, total in self._sums.items()},
        }

    def remarks(self) -> list[str]:
        """Return what did not reach the output, and why."""
        counts = self._decoder.counts
        lines = [
            f"{count} packets {_REFUSALS[why]}" for why, count in self._decoder.refused.items()
        ]
        lines += [f"{counts['missed']} packets were sent before the first that came"] * (
            counts["missed"] > 0
        )
        return lines + [f"{counts['other']} packets were another sender's"] * (counts["other"] > 0)
