# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file together from packets that may be lost, repeated, reordered or foreign."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from .._atomic import errors_named
from . import erasure, header, record, salvage
from .destination import Destination
from .draft import MAX_RANGES, Draft

_MAX_FILES = 8  # files that are collected at once
_LOOK_EVERY = 256  # packets between two looks at the disk's free space
_LOW_BYTES = 1 << 26
_CHECKPOINT_SPARE_BYTES = 1 << 23  # more repair packets than this are saved only at the end


@dataclass(frozen=True)
class Outcome:
    """What came of a transfer.

    Attributes:
        size: bytes in the file, or None if none of its packets arrived.
        missing: half-open byte ranges.
        path: where the file, or the part of it that arrived, was put.
        resumed_bytes: what a .partial gave.
        repaired_packets: lost packets that repair packets made up.
        spare_packets: repair packets that are kept until their groups have enough.
        salvaged: a .partial with no record that made the file whole.
        passed_over: the .partial that holds another file, which came whole during this one.
    """

    complete: bool = False
    size: int | None = None
    missing: list[tuple[int, int]] = field(default_factory=list)
    path: str | None = None
    foreign_packets: int = 0
    resumed_bytes: int = 0
    repaired_packets: int = 0
    spare_packets: int = 0
    salvaged: str | None = None
    passed_over: str | None = None


class FileReceiver:
    """Collects several files at once, and keeps the one that was being received.

    That is the first to have begun of those that become whole, unless one that began before it
    has brought more bytes. With none whole, it is the one of which most arrived. A file that an
    earlier run began counts as the first.

    Nothing in a packet chooses a path, and none may claim more than the disk has free. Use it as
    a context manager, so that the file is saved and the others are removed.

    Attributes:
        settled: whether the file is whole, and no further packet could change the choice.
        useful_packets: those so far that brought something new.
        problems: why packets were refused, each cause once.
    """

    def __init__(self, path: str) -> None:
        """Prepare to write to a file, a pipe, or standard output for "-"."""
        self.settled, self.useful_packets = False, 0
        self.problems: dict[str, str] = {}
        self.destination = Destination(path)
        self._drafts: dict[bytes, Draft] = {}
        self._best: Draft | None = None
        self._unsaved: set[bytes] = set()
        self._packets = 0
        self._disk_is_low = False

    def __enter__(self) -> "FileReceiver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def complete(self) -> bool:
        """Whether the chosen file has passed its check."""
        return bool(self._best and self._best.is_whole)

    def close(self) -> None:
        """Remove the other files, and save the chosen one as a .partial if it is still here."""
        self.destination.release()
        for draft in self._others():
            self._drop(draft)
        for draft in list(self._drafts.values()):
            self._drop(draft, keep=True)

    def progress(self) -> tuple[int, int | None]:
        """Return the bytes that have arrived, and the file's size if it is known."""
        return (best.known, best.size) if (best := self._best) else (0, None)

    def add(self, packet: bytes) -> bool:
        """Take a packet, and tell whether it belongs to a file that is being collected."""
        self._packets += 1
        try:
            part = header.parse(packet)
        except ValueError as error:
            self.problems["version"] = str(error)
            return False
        with errors_named(self.destination.name):
            draft = part and (self._drafts.get(part.identity) or self._begin(part.identity))
            if not part or not draft:
                return False
            draft.packets += 1
            if self.settled or draft.is_whole:
                return draft is self._best
            heard = draft.heard
            if isinstance(part, header.Piece) or self._can_repair():
                draft.add(part)
            self.useful_packets += draft.heard > heard
            self._unsaved.add(draft.identity)
            if draft.ranges.total == draft.size:
                self._check(draft)
            best = self._choose()
            if draft.packets == 1 and not self.settled:
                self.destination.reserve_for(draft)
                self.checkpoint()
            if draft.packets % _LOOK_EVERY == 0:
                self._make_room(best)
        return True

    def checkpoint(self) -> None:
        """Bring the records up to date, so that a crash loses nothing from before now."""
        while self._unsaved:
            if draft := self._drafts.get(self._unsaved.pop()):
                with suppress(OSError):  # the record that it has is still true
                    record.save(draft, _CHECKPOINT_SPARE_BYTES)

    def finish(self, deliver: bool = True) -> Outcome:
        """Give a whole file its name, and save an incomplete one as a .partial."""
        draft, destination = self._best, self.destination
        if draft is None:
            return Outcome(foreign_packets=self._packets)
        destination.release()
        salvaged = None
        for name in destination.unrecorded if deliver and not draft.is_whole else []:
            if whole := salvage.completed(draft, Path(name), destination.begin):
                record.discard(draft)
                self._best = self._drafts[draft.identity] = draft = whole
                salvaged = name
                break
        if deliver and draft.is_whole:
            outcome = self._outcome(draft, destination.deliver(draft))
            del self._drafts[draft.identity]
            return replace(outcome, complete=True, salvaged=salvaged)
        # Another that came whole may be the one that the user wanted after all.
        spared = next((other for other in self._others() if other.is_whole), None)
        for other in self._others():
            self._drop(other, keep=other is spared)
        destination.keep(draft)
        outcome = self._outcome(draft, draft.path)
        self._drafts.pop(draft.identity).close()
        return replace(outcome, passed_over=spared.path if spared else None)

    def _outcome(self, draft: Draft, path: str | None) -> Outcome:
        return Outcome(
            size=draft.size,
            missing=draft.ranges.gaps(0, draft.size),
            path=path,
            foreign_packets=self._packets - draft.packets,
            resumed_bytes=draft.resumed,
            repaired_packets=draft.repaired,
            spare_packets=len(draft.spares) if path else 0,
        )

    def _choose(self) -> Draft:
        drafts = sorted(self._drafts.values(), key=lambda draft: not draft.is_resumed)
        self._best = max(drafts, key=lambda draft: draft.heard)
        for place, whole in enumerate(drafts):
            if whole.is_whole:
                self._best = max([whole, *drafts[:place]], key=lambda draft: draft.known)
                awaited = set(self.destination.recorded.values()) - {whole.identity}
                self.settled = place == 0 and (whole.is_resumed or not awaited)
                break
        return self._best

    def _begin(self, identity: bytes) -> Draft | None:
        if self.settled:
            return None
        draft = self.destination.resume(identity)
        size, free = header.size_of(identity), self.destination.free()
        if size - (draft.resumed if draft else 0) > free:
            self.problems["space"] = (
                f"{self.destination.name}: no space on the disk for a file of {size} bytes: "
                f"{free} are free"
            )
            if draft:
                draft.close()
            return None
        if len(self._drafts) == _MAX_FILES:
            self._drop(min(self._others(), key=lambda other: (other.is_whole, other.heard)))
        self._drafts[identity] = draft or self.destination.begin(identity)
        return self._drafts[identity]

    def _others(self) -> list[Draft]:
        return [draft for draft in self._drafts.values() if draft is not self._best]

    def _drop(self, draft: Draft, keep: bool = False) -> None:
        del self._drafts[draft.identity]
        if keep or draft.is_resumed:
            with suppress(OSError):  # the record that it has is still true
                self.destination.keep(draft)
            draft.close()
        else:
            record.discard(draft)

    def _can_repair(self) -> bool:
        try:
            erasure.library()
        except ValueError as error:
            self.problems["repair"] = str(error)
            return False
        return not self._disk_is_low

    def _make_room(self, best: Draft) -> None:
        """Let other files and repair packets give way before the disk or the memory is full."""
        self._disk_is_low = self.destination.free() < min(_LOW_BYTES, best.size - best.ranges.total)
        if self._disk_is_low:
            self.problems["low"] = f"{self.destination.name}: the disk is nearly full"
        if len(best.ranges) >= MAX_RANGES:
            self.problems["gaps"] = f"packets were ignored: the limit is {MAX_RANGES} gaps"
        if self._disk_is_low or sum(len(other.ranges) for other in self._others()) > MAX_RANGES:
            for other in self._others():
                self._drop(other)

    def _check(self, draft: Draft) -> None:
        if draft.passes_check():
            draft.is_whole = True
        else:
            self.problems["check"] = "all bytes of a file arrived, but failed its whole-file check"
            draft.start_over()
