# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a signal in a recording that gave no packet, by decoding a little at each guess."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from gnuradio import gr

from .. import _native
from .._device_rate import Placement
from .._flowgraph import running
from .._numerology import PRESETS, Numerology
from .._receiver import Receiver, RxSettings
from .._recordings import Recording
from .._recordings.blocks import RecordingSource
from . import guesses
from .survey import ROW_LEN, Survey

_STRETCH_ROWS = 256
# Symbols that a probe decodes: the longest frame of the default grid, and two of the usual kind.
_LONG_PROBE, _SHORT_PROBE = 2600, 300
_MAX_PROBE_LEN = 1 << 23
_PROBE_OVERHEAD = 1 << 20  # what a flowgraph costs, in samples
_BUDGET = 1 << 29  # samples, which is some seconds
_TRIES = 2  # of one guess, in different stretches


@dataclass(frozen=True)
class Finding:
    """Where frames were found.

    Attributes:
        swapped: whether I and Q must change places, against how they were read.
        decodes: whether a whole packet came, and not only a header.
    """

    place: Placement
    swapped: bool
    decodes: bool


def _fits(place: Placement) -> bool:
    try:
        place.check()
    except ValueError:
        return False
    return True


def _centred(place: Placement, cfo_hz: float) -> Placement:
    """Take a measured CFO into the offset, as a round number. A small one stays a CFO."""
    offset_hz, spacing = place.offset_hz + cfo_hz, place.grid.spacing_hz
    rounded = round(offset_hz, -math.floor(math.log10(spacing))) * (abs(offset_hz) > 2 * spacing)
    return better if _fits(better := replace(place, offset_hz=rounded + 0.0)) else place


class Search:
    """Goes through a recording, one stretch at a time, and keeps the busiest in `survey`.

    Args:
        places: the rates to try first, the likeliest in front. All have the same carriers.
        rate_is_known: whether the stream's rate is a fact, and not just taken from the grid.
        timeout_s: to give up after.
    """

    def __init__(
        self,
        recording: Recording,
        places: Sequence[Placement],
        rate_is_known: bool,
        timeout_s: float = math.inf,
    ) -> None:
        self.survey = Survey([])
        self._start = 0  # of the busiest stretch
        self._recording, self._rate_is_known = recording, rate_is_known
        self._places = list(dict.fromkeys(places))
        self._deadline = time.monotonic() + timeout_s
        self._budget = _BUDGET
        self._tried: Counter[tuple[Any, ...]] = Counter()
        self._header_only: Finding | None = None

    def find(self, report: Callable[[int], object] = lambda _: None) -> Finding | None:
        """Return where the grid's frames are. `report` is told of each stretch's first sample."""
        for start in range(0, self._recording.length or 0, _STRETCH_ROWS * ROW_LEN):
            report(start)
            survey = Survey(islice(self._recording.blocks(ROW_LEN, start), _STRETCH_ROWS))
            if start == 0 or survey.activity > self.survey.activity:
                self.survey, self._start = survey, start
            if start == 0 or survey.bands or survey.wide_bands:
                likely = guesses.likely(self._places, survey, self._rate_is_known)
                if found := self._try(likely, survey, start, _LONG_PROBE):
                    return found
            if time.monotonic() > self._deadline:
                break
        self._budget = _BUDGET // 2
        thorough = guesses.thorough(self._places, self.survey)
        return self._try(thorough, self.survey, self._start, _SHORT_PROBE) or self._header_only

    def other_preset(self) -> tuple[str, Finding] | None:
        """Return a preset whose frames are in the busiest stretch, and where. Call find first."""
        given = self._places[0]
        for name in PRESETS:
            preset = Numerology.preset(name)
            if _native.describe(preset) == _native.describe(given.grid):
                continue
            rate = given.device_rate if self._rate_is_known else preset.samp_rate
            places = [Placement(replace(preset, samp_rate=rate), rate), Placement(preset, rate)]
            likely = guesses.likely([*dict.fromkeys(places)], self.survey, self._rate_is_known)
            self._budget, self._header_only = _BUDGET // 16, None
            if found := self._try(likely, self.survey, self._start, _SHORT_PROBE):
                return name, found
            if self._header_only:
                return name, self._header_only
        return None

    def _try(
        self, trials: Iterable[tuple[Placement, bool]], survey: Survey, start: int, symbols: int
    ) -> Finding | None:
        for place, swapped in trials:
            if self._budget <= 0 or time.monotonic() > self._deadline:
                break
            grid, ratio = place.grid, place.device_rate / place.grid.samp_rate
            key = (grid.fft_len, ratio, round(place.offset_hz / grid.spacing_hz / 4), swapped)
            centre_hz, width_hz = guesses.carrier_band(grid)
            centre = (centre_hz + place.offset_hz) / place.device_rate * (-1 if swapped else 1)
            if self._tried[key, start] or not _fits(place):
                continue
            # Silence must not use up the tries, so they count for each level of the band.
            first, level = survey.onset(centre, width_hz / place.device_rate)
            if self._tried[key, "at", level] == _TRIES:
                continue
            self._tried.update([(key, start), (key, "at", level)])
            length = int(symbols * (grid.fft_len + max(grid.cp_pattern)) * ratio) + 2 * ROW_LEN
            found = self._probe(place, swapped, start + first, min(length, _MAX_PROBE_LEN))
            if found and found.decodes:
                return found
            self._header_only = self._header_only or found
        return None

    def _probe(self, place: Placement, swapped: bool, first: int, length: int) -> Finding | None:
        recording, cfos_hz = self._recording, []
        receiver = Receiver(RxSettings(place.grid, place.device_rate, place.offset_hz))
        receiver.on_packet(lambda _, meta: cfos_hz.append(meta["cfo_hz"]))
        graph, source = gr.top_block(), RecordingSource(recording, first + length)
        graph.connect(source, receiver)
        recording.seek(first)
        recording.swap_iq ^= swapped
        try:
            with running(graph) as ended:
                ended.wait()
        finally:
            recording.swap_iq ^= swapped
        self._budget -= recording.position - first + _PROBE_OVERHEAD
        if cfos_hz:
            return Finding(_centred(place, sum(cfos_hz) / len(cfos_hz)), swapped, True)
        return Finding(_centred(place, 0), swapped, False) if receiver.crc_failures() else None
