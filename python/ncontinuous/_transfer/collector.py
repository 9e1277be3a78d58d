# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a receiver's packets into a file, and says what came of it."""

import math
import threading
import time
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from .._receiver import frame_counts
from .receiver import FileReceiver, Outcome

_RANGES_SHOWN = 10
_MEASURES = ("snr_db", "evm_db", "cfo_hz", "power_db", "doppler_hz", "delay_spread_s")
_CHECKPOINT_S = 0.5
_QUIET_S = 3.0  # after which a file that began earlier is no longer waited for


class Collector:
    """Takes packets in the decoder's thread. After finish(), those that come wait for start().

    Args:
        on_end: is called when there is nothing more to wait for.

    Attributes:
        outcome: of the last finish().
        error: the fault of the disk. No packet is taken after it.
        packets: those so far that belong to a file.
        is_done: whether the file is whole, and no other can be the wanted one.
    """

    def __init__(self, path: str, on_end: Callable[[], object] = lambda: None) -> None:
        self.file, self.outcome = FileReceiver(path), Outcome()
        self.error: Exception | None = None
        self.packets, self.is_done, self._last_new = 0, False, 0.0
        self._timer: threading.Timer | None = None
        self._path, self._on_end = path, on_end
        self._sums = dict.fromkeys(_MEASURES, 0.0)
        self._snr_sums: list[float] = []
        self._late: list[tuple[bytes, dict[str, Any]]] | None = None
        self._lock = threading.RLock()

    def __enter__(self) -> "Collector":
        return self

    def __exit__(self, *_: object) -> None:
        self.finish()
        if self.error:
            raise self.error

    def take(self, packet: bytes, meta: dict[str, Any]) -> None:
        """Take a packet and its metadata."""
        with self._lock:
            if self.error or self.outcome.complete:
                return
            if self._late is not None:
                self._late.append((packet, meta))
                return
            useful = self.file.useful_packets
            try:
                if self.file.add(packet):
                    self.packets += 1
                    for name in _MEASURES:
                        self._sums[name] += meta[name]
                    pairs = zip_longest(self._snr_sums, meta["antenna_snr_db"], fillvalue=0.0)
                    self._snr_sums = [total + snr_db for total, snr_db in pairs]
            except OSError as error:
                self.error = error
            if self.file.useful_packets > useful or not self._last_new:
                self._last_new = time.monotonic()
            self._look()

    def _look(self, again: bool = True) -> None:
        """End if it is time, and else see that a checkpoint follows, though no packet may."""
        file, was_done = self.file, self.is_done
        is_quiet = time.monotonic() - self._last_new > _QUIET_S
        self.is_done = file.settled or (file.complete and is_quiet)
        if self.error or self.is_done > was_done:
            self._on_end()
        if not self._timer and (again or file.complete > self.is_done):
            self._timer = threading.Timer(_CHECKPOINT_S, self._tick)
            self._timer.daemon = True
            self._timer.start()

    def _tick(self) -> None:
        with self._lock:
            self._timer = None
            if self._late is None and not self.error:
                self.file.checkpoint()
                self._look(again=False)

    def start(self) -> None:
        """Go on from what the last finish() has saved."""
        with self._lock:
            if self._late is None or self.error or self.outcome.complete:
                return
            try:
                self.file = FileReceiver(self._path)
            except (OSError, ValueError) as error:
                self.error = error
            late, self._late = self._late, None
            if self.error:
                self._on_end()
            for each in late:
                self.take(*each)

    def finish(self) -> bool:
        """Give a whole file its name, or save a part. Tell whether that was still to do."""
        with self._lock:
            if self._late is not None or self.outcome.complete:
                return False
            self._late = []
            try:
                with self.file:
                    outcome = self.file.finish(deliver=not self.error)
                if outcome.size is not None or self.outcome.size is None:
                    self.outcome = outcome
            except OSError as error:
                self.error = self.error or error
            return True

    def progress(self) -> float:
        """Return the share of the file that has arrived."""
        done, size = self.file.progress()
        return 1.0 if self.outcome.complete else done / (size or 1)

    def result(self, receiver: Any) -> dict[str, Any]:
        """Return the JSON keys of a finished reception, with the counts of that receiver."""
        outcome = self.outcome
        return {
            "complete": outcome.complete,
            "bytes": outcome.size,
            "missing": outcome.missing,
            **frame_counts(receiver),
            "foreign_packets": outcome.foreign_packets,
            "resumed_bytes": outcome.resumed_bytes,
            "repaired_packets": outcome.repaired_packets,
            **{name: total / (self.packets or math.nan) for name, total in self._sums.items()},
            "antenna_snr_db": [total / self.packets for total in self._snr_sums],
        }

    def remarks(self, hint: str = " (--json lists all)") -> list[str]:
        """Return what earlier runs and repair packets have added, and what is still missing."""
        outcome, lines = self.outcome, []
        if outcome.foreign_packets:
            lines.append(f"{outcome.foreign_packets} packets were not part of this file")
        if outcome.salvaged:
            lines.append(f"{outcome.salvaged} filled the gaps; it is unchanged, and can be removed")
        elif outcome.resumed_bytes:
            lines.append(f"resumed with {outcome.resumed_bytes} bytes from an earlier reception")
        if outcome.repaired_packets:
            lines.append(f"repair packets made up for {outcome.repaired_packets} lost packets")
        if outcome.complete:
            return lines
        if outcome.spare_packets:
            lines.append(f"{outcome.spare_packets} repair packets are kept for the next reception")
        lines += self.file.problems.values()
        if outcome.size is not None:
            gaps, total = outcome.missing, sum(stop - start for start, stop in outcome.missing)
            shown = ", ".join(f"{start}-{stop - 1}" for start, stop in gaps[:_RANGES_SHOWN])
            more = len(gaps) - _RANGES_SHOWN
            lines.append(
                f"the file is incomplete: {total} of {outcome.size} bytes are missing: {shown}"
                + f" and {more} more ranges{hint}" * (more > 0)
            )
        return lines

    def advice(self) -> list[str]:
        """Return where a part of the file is, and any other file that was kept."""
        outcome, lines = self.outcome, []
        if outcome.path and not outcome.complete:
            lines.append(
                f"what arrived is in {outcome.path}, with zeros in the gaps: "
                "receive to the same name again to fill them"
            )
        if outcome.passed_over:
            lines.append(f"another file came whole meanwhile, and is in {outcome.passed_over}")
        return lines
