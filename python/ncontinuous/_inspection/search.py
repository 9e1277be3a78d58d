# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a signal in a recording that gave no packet, by decoding a little at each guess."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from .._device_rate import Placement
from .._flowgraph import SAMPLE, running
from .._numerology import PRESETS, Numerology
from .._receiver import Receiver, RxSettings
from .._recordings import Recording
from .._recordings.blocks import RecordingSource
from . import guesses
from .survey import ROW_LEN, Survey

_STRETCH_ROWS = 256
# Symbols that a probe decodes: the longest frame of the default grid, and two of the usual kind.
_LONG_PROBE, _SHORT_PROBE = 2600, 300
_MAX_PROBE_LEN = 1 << 23  # of a long probe
_PROBE_OVERHEAD = 1 << 20  # what a flowgraph costs, in samples
_BUDGET = 1 << 29  # samples, which is some seconds
_SKEWED_GUESSES = 12  # the likeliest, which are also tried with I and Q a sample apart
_CLEAN_DB, _BETTER_DB = -40, 2  # an EVM that no skew can have harmed, and a gain that proves one
_TRIES = 2  # of one guess, in different stretches


@dataclass(frozen=True)
class Finding:
    """Where frames were found.

    Attributes:
        swapped: whether I and Q must change places, against how they were read.
        decodes: whether a whole packet came, and not only a header.
        skew: the sample by which Q must then be delayed, or for -1, I.
        evm_db: of the packets.
    """

    place: Placement
    swapped: bool
    decodes: bool
    skew: int = 0
    evm_db: float = math.inf

    def apply(self, recording: Recording) -> None:
        """Have the recording read so."""
        recording.swap_iq ^= self.swapped
        recording.iq_skew = self.skew

    @property
    def repair(self) -> str | None:
        """What is wrong with I and Q, where no option mends it."""
        if self.swapped and self.skew < 0:
            return "the samples start on Q"
        late, early = "IQ" if self.skew > 0 else "QI"
        swap = ", and they are swapped" * self.swapped
        return f"{late} lags {early} by a sample{swap}" if self.skew else None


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

    def find(
        self, report: Callable[[int], object] = lambda _: None, thorough: bool = True
    ) -> Finding | None:
        """Return where the grid's frames are. `report` is told of each stretch's first sample."""
        self._budget = _BUDGET if thorough else _BUDGET // 4
        for start in range(0, self._recording.length or 0, _STRETCH_ROWS * ROW_LEN):
            report(start)
            survey = Survey(islice(self._recording.blocks(ROW_LEN, start), _STRETCH_ROWS), True)
            if start == 0 or survey.activity > self.survey.activity:
                self.survey, self._start = survey, start
            if start == 0 or survey.any_bands:
                likely = guesses.likely(self._places, survey, self._rate_is_known)
                if found := self._try(likely, survey, start, _LONG_PROBE):
                    return found
            if time.monotonic() > self._deadline:
                break
        self._budget = _BUDGET // 4
        if self.survey.any_bands and not self._recording.meta.real:
            distinct = dict.fromkeys(guesses.likely(self._places, self.survey, self._rate_is_known))
            tries = list(islice((one for one in distinct if _fits(one[0])), _SKEWED_GUESSES))
            for one, skew in product(tries, (-1, 1)):
                if found := self._try([one], self.survey, self._start, _LONG_PROBE, skew):
                    return found
        self._budget = _BUDGET // 2 * thorough
        everywhere = guesses.thorough(self._places, self.survey)
        return self._try(everywhere, self.survey, self._start, _SHORT_PROBE) or self._header_only

    def skewed(self) -> Finding | None:
        """Return the first place, if its packets come better with I and Q a sample apart."""
        for start in range(0, self._recording.length or 0, _STRETCH_ROWS * ROW_LEN):
            survey = Survey(islice(self._recording.blocks(ROW_LEN, start), _STRETCH_ROWS))
            if survey.any_bands:
                found = self._try([(self._places[0], False)], survey, start, _LONG_PROBE)
                return found if found and found.skew else None
        return None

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
        self,
        trials: Iterable[tuple[Placement, bool]],
        survey: Survey,
        start: int,
        symbols: int,
        skew: int = 0,
    ) -> Finding | None:
        for place, swapped in trials:
            if self._budget <= 0 or time.monotonic() > self._deadline:
                break
            grid, ratio = place.grid, place.device_rate / place.grid.samp_rate
            key = (grid.fft_len, ratio, round(place.offset_hz / grid.spacing_hz / 4), swapped, skew)
            centre_hz, width_hz = guesses.carrier_band(grid)
            centre = (centre_hz + place.offset_hz) / place.device_rate * (-1 if swapped else 1)
            if self._tried[key, start] or not _fits(place):
                continue
            # Silence must not use up the tries, so they count for each level of the band.
            first, level = survey.onset(centre, width_hz / place.device_rate)
            if self._tried[key, "at", level] == _TRIES:
                continue
            self._tried.update([(key, start), (key, "at", level)])
            symbol_len = (grid.fft_len + max(grid.cp_pattern)) * ratio
            most = max(_MAX_PROBE_LEN, _SHORT_PROBE * symbol_len)
            length = int(min(symbols * symbol_len, most)) + 2 * ROW_LEN
            guess = Finding(place, swapped, False, skew)
            found = self._probe(guess, start + first, length)
            if found and not skew and found.evm_db > _CLEAN_DB and not self._recording.meta.real:
                # A strong code gets some packets through a skew, and the header always.
                others = (
                    self._probe(replace(guess, skew=by), start + first, length) for by in (-1, 1)
                )
                better = [one for one in others if one and one.evm_db < found.evm_db - _BETTER_DB]
                found = min(better, key=lambda one: one.evm_db, default=found)
            if found and found.decodes:
                return found
            self._header_only = self._header_only or found
        return None

    def _probe(self, guess: Finding, first: int, length: int) -> Finding | None:
        recording, place, packets = self._recording, guess.place, []
        receiver = Receiver(RxSettings(place.grid, place.device_rate, place.offset_hz))
        receiver.on_packet(lambda _, meta: packets.append((meta["cfo_hz"], meta["evm_db"])))
        graph, source = gr.top_block(), RecordingSource(recording, first + length)
        graph.connect(source, receiver)
        for port in range(1, recording.channels):  # the search listens to the first
            graph.connect((source, port), _native._Watcher(SAMPLE))
        recording.seek(first)
        as_given = recording.swap_iq, recording.iq_skew
        guess.apply(recording)
        try:
            with running(graph) as ended:
                ended.wait()
        finally:
            recording.swap_iq, recording.iq_skew = as_given
        self._budget -= recording.position - first + _PROBE_OVERHEAD
        if not packets:
            return replace(guess, place=_centred(place, 0)) if receiver.crc_failures() else None
        cfo_hz, evm_db = np.mean(packets, axis=0).tolist()
        return replace(guess, place=_centred(place, cfo_hz), decodes=True, evm_db=evm_db)
