# SPDX-License-Identifier: GPL-3.0-or-later
"""nc.calibrate: learns an amplifier from what was sent and what came out."""

import cmath
import math
import os
from dataclasses import dataclass, field

from .._inspection.source import Source, opened
from . import capture
from .alignment import align
from .calibration import Calibration
from .learning import Learnt, learn

_HEARD_LEN, _MOST_RATIO = 1 << 20, 4  # of what is read, at SENT's rate
_RESAMPLED_SHARE = 0.9  # of a band, that the filters on the way leave flat


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A calibration, and what was found on the way. docs/antenna.md explains each figure."""

    calibration: Calibration
    nmse_db: float
    linear_nmse_db: float
    memory_terms: int
    delay: float
    clock_ppm: float
    cfo: float
    cfo_hz: float | None
    gain_db: float
    phase_deg: float
    swap_iq: bool
    top_db: float
    reach_db: float
    samp_rate: float | None
    regrowth_removed_db: float
    warnings: tuple[str, ...]
    _learnt: Learnt = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the calibration, for the predistorter block and tx --predistort."""
        self.calibration.save(path)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw AM/AM, AM/PM and the spectra."""
        from .picture import draw

        draw(os.fspath(path), self._learnt)


def calibrate(
    sent: Source,
    heard: Source,
    samp_rate: float | None = None,
    heard_rate: float | None = None,
) -> Calibrated:
    """Learn an amplifier and its DPD, or raise ValueError if these samples cannot teach them.

    Args:
        sent, heard: what went to the radio and what came out, as arrays or recordings' paths.
        samp_rate, heard_rate: their sample rates. By default a recording's own, or the other's.
    """
    for given in (samp_rate, heard_rate):
        if given is not None and not 0 < given < math.inf:
            raise ValueError(f"a sample rate must be above 0, not {given:g}")
    notes: list[str] = []
    with (
        opened(sent, notes.append, "sent") as drive,
        opened(heard, notes.append, "heard") as output,
    ):
        ours, theirs = capture.Capture(drive), capture.Capture(output)
        rate, heard_rate = samp_rate or drive.samp_rate, heard_rate or output.samp_rate
        rate = rate or heard_rate
        ratio = heard_rate / rate if rate and heard_rate else 1.0
        capture.require_width(ours, ratio, rate)
        samples = theirs.read(theirs.onset, round(_HEARD_LEN * min(ratio, _MOST_RATIO)))
        capture.refuse_clipped(theirs.name, samples)
        samples, used = capture.at_rate(samples, ratio)
        aligned = align(ours, samples)
    band = 1.0 if used == 1 else _RESAMPLED_SHARE * min(used, 1)
    learnt = learn(aligned.sent, aligned.heard, band, rate)
    if aligned.swapped:
        notes.append("HEARD has I and Q swapped")
    notes += learnt.notes
    return Calibrated(
        learnt.calibration,
        learnt.nmse_db,
        learnt.linear_nmse_db,
        len(learnt.calibration.model.terms),
        theirs.onset + aligned.delay * used,
        1e6 * ((1 + aligned.clock_offset) * used / ratio - 1),
        aligned.cfo,
        aligned.cfo * rate if rate else None,
        20 * math.log10(abs(learnt.gain)),
        math.degrees(cmath.phase(learnt.gain)),
        aligned.swapped,
        20 * math.log10(learnt.calibration.top),
        20 * math.log10(learnt.calibration.reach),
        rate,
        learnt.removed_db,
        tuple(notes),
        learnt,
    )
