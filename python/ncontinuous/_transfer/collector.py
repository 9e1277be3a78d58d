# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a receiver's packets into a file, and says what came of it."""

import math
import threading
from collections.abc import Callable
from typing import Any

from .receiver import FileReceiver, Outcome

_RANGES_SHOWN = 10
_MEASURES = ("snr_db", "evm_db", "cfo_hz")


class Collector:
    """Takes packets in the decoder's thread. After finish(), those that come wait for start().

    Args:
        on_end: is called when the file is whole, or the disk has failed.

    Attributes:
        outcome: of the last finish().
        error: the fault of the disk. No packet is taken after it.
        file_packets: packets so far that belong to a file.
    """

    def __init__(self, path: str, on_end: Callable[[], object] = lambda: None) -> None:
        self.file, self.outcome = FileReceiver(path), Outcome()
        self.error: Exception | None = None
        self.file_packets = 0
        self._path, self._on_end = path, on_end
        self._sums = dict.fromkeys(_MEASURES, 0.0)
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
            was_whole = self.file.complete
            try:
                if self.file.add(packet):
                    self.file_packets += 1
                    for name in _MEASURES:
                        self._sums[name] += meta[name]
            except OSError as error:
                self.error = error
            if self.error or self.file.complete > was_whole:
                self._on_end()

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
                    outcome = Outcome() if self.error else self.file.finish()
                if outcome.size is not None or self.outcome.size is None:
                    self.outcome = outcome
            except OSError as error:
                self.error = error
            return True

    def progress(self) -> float:
        """Return the share of the file that has arrived."""
        done, size = self.file.progress()
        return 1.0 if self.outcome.complete else done / (size or 1)

    def result(self, receiver: Any) -> dict[str, Any]:
        """Return the JSON keys of a finished reception, with the counts of that receiver."""
        outcome, counts = self.outcome, ("packets_ok", "frames_seen", "header_failures")
        return {
            "complete": outcome.complete,
            "bytes": outcome.size,
            "missing": outcome.missing,
            **{name: getattr(receiver, name)() for name in (*counts, "crc_failures")},
            "foreign_packets": outcome.foreign_packets,
            "resumed_bytes": outcome.resumed_bytes,
            "repaired_packets": outcome.repaired_packets,
            **{name: total / (self.file_packets or math.nan) for name, total in self._sums.items()},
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
        """Return where a part of the file is."""
        path = not self.outcome.complete and self.outcome.path
        more = "with zeros in the gaps: receive to the same name again to fill them"
        return [f"what arrived is in {path}, {more}"] if path else []
