# SPDX-License-Identifier: GPL-3.0-or-later
"""design.for_mask: searches each family of smoothers, and chooses."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace

from .. import analysis, masks
from .._antenna import Calibration
from .._carriers import mean_symbol_len
from .._channels import Channel, default_channel, paths
from .._device_rate import Placement
from .._masks.mask import Mask, hz, power_hint
from .._masks.notches import notches_hz
from .._numerology import Numerology
from ..analysis._meter import Peaks
from ..analysis._waveform import random_waveform
from ..design._least_leakage import MAX_LENGTH, checked_cap_db, window_offsets
from .at_antenna import AIM_DB, AntennaSearch
from .hardware import Emission, Hardware
from .obstacles import Obstacle, around_notches, obstacles
from .outlet import Outlet
from .requirements import Aclr, Guard, Requirement, UnderMask
from .result import Candidate, Design
from .search import FAMILIES, SmootherSearch, Trial

DAC_BACKOFF_DB, DEFAULT_MCS = 15, "qpsk-ldpc-1/2"
_MAX_CARRIERS = 8192  # a design's matrices have a column for each
_MOST_RATIO = 16  # of a device rate that is chosen here, to the grid's
_PAPR_SAMPLES = 1 << 22


def for_mask(
    grid: Numerology,
    mask: Mask | str | os.PathLike[str] | None = None,
    *,
    aclr_db: float | None = None,
    guard: float | None = None,
    level_db: float = -60,
    channel: Channel | None = None,
    max_interference_db: float = -80,
    fft_windows: tuple[int, int] | None = None,
    family: str | None = None,
    max_length: int | None = None,
    device_rate: float | None = None,
    offset_hz: float = 0,
    bits: int | None = None,
    converter_backoff_db: float | None = None,
    backoff_db: float | None = None,
    at_antenna: bool = False,
    calibration: Calibration | str | os.PathLike[str] | None = None,
    max_evm_db: float | str | None = None,
    mcs: str | None = None,
    progress: Callable[[], object] = lambda: None,
) -> Design:
    """Return the shortest smoother that meets a mask, or an ACLR, or a level beyond a guard.

    The mask is a Mask, a name or a path. The other arguments are the options of
    `ncontinuous design`, in docs/masks.md. `progress` is called for each spectrum that is tried.
    Carriers in and beside a mask's notches fall silent, so the smoother's grid may have fewer.
    """
    if sum(one is not None for one in (mask, aclr_db, guard)) != 1:
        raise ValueError("give one requirement: a mask, aclr_db or guard")
    if len(grid.carriers) > _MAX_CARRIERS:
        raise ValueError(
            f"it searches grids of up to {_MAX_CARRIERS} carriers, not {len(grid.carriers)}: "
            "write a signal with tx or smooth, and check that with inspect --mask"
        )
    if family not in (None, *FAMILIES):
        raise ValueError(f"the family must be one of {', '.join(FAMILIES)}, not {family!r}")
    for name, value in (("predistort", calibration), ("max-evm", max_evm_db), ("mcs", mcs)):
        if value is not None and not at_antenna:
            raise ValueError(f"--{name} needs --at-antenna")
    if calibration is not None and backoff_db is not None:
        raise ValueError(
            "--backoff and --predistort each describe the amplifier: give one. "
            "--converter-backoff sets how hard a calibrated one is driven"
        )
    if bits is not None and not 2 <= bits <= 24:
        raise ValueError(f"a DAC must have 2 to 24 bits, not {bits}")
    for db in (converter_backoff_db, backoff_db):
        if db is not None and not 0 <= db <= 60:
            raise ValueError(f"a back-off must be 0 to 60 dB, not {db:g}")
    channel = default_channel(grid) if channel is None else channel
    paths(channel, grid)
    window_offsets(grid, fft_windows)
    wanted = mask if isinstance(mask, Mask | None) else masks.load(mask)
    learnt = (
        calibration
        if isinstance(calibration, Calibration | None)
        else Calibration.load(calibration)
    )

    def require(outlet: Outlet) -> Requirement:
        if guard is not None:
            return Guard(outlet.grid, guard, level_db)
        return UnderMask(outlet, wanted) if wanted else Aclr(outlet.grid, aclr_db or 0)

    reach_hz = wanted.reach_hz if wanted else 0
    ratio = math.ceil(2 * (reach_hz + abs(offset_hz)) / grid.samp_rate - 1e-9)
    if device_rate is None and learnt:
        device_rate = learnt.samp_rate
    elif device_rate is None and at_antenna and wanted and ratio <= _MOST_RATIO:
        device_rate = ratio * grid.samp_rate
    placement = Placement(grid, grid.samp_rate if device_rate is None else device_rate, offset_hz)
    placement.check()
    cap_db, longest = checked_cap_db(max_interference_db), _longest(grid, max_length)
    search = SmootherSearch(
        placement, require, reach_hz, channel, cap_db, longest, fft_windows, progress
    )
    search = around_notches(search, wanted, family) if wanted else search

    has_hardware = (bits, backoff_db, learnt) != (None, None, None)
    if converter_backoff_db is None and has_hardware and not at_antenna:
        converter_backoff_db = DAC_BACKOFF_DB
    if max_evm_db is None:
        max_evm_db = "auto" if at_antenna and has_hardware else "off"
    drive_db = None if converter_backoff_db is None else 0 - converter_backoff_db
    parts = (bits, backoff_db, learnt, drive_db)
    hardware = Hardware(
        search.placement, search.requirement, mcs or DEFAULT_MCS, max_evm_db, *parts
    )
    # In a notch, and by peak hold, a burst's training and edges decide, which only packets show.
    by_packets = wanted and (wanted.peak_hold or notches_hz(wanted)) and not has_hardware
    if at_antenna or by_packets:
        return _at_antenna(search, family, hardware, at_antenna)
    found = [
        _candidate(search, trial, hardware.emit(trial) if has_hardware else None)
        for trial in filter(None, map(search.best, _families(family)))
    ]
    best = min(found, key=lambda one: _cost(one, min(one.margin_db, 0)))
    return _design(search, family, found, best, best.margin_db)


def _longest(grid: Numerology, max_length: int | None) -> int:
    cp = min(grid.cp_pattern)
    limit = min(grid.fft_len + cp, MAX_LENGTH)
    if max_length is not None and not 1 <= max_length <= limit:
        raise ValueError(f"--max-length must be 1 to {limit}, not {max_length}")
    return max_length or min(2 * cp or grid.fft_len, limit)


def _families(family: str | None) -> list[str]:
    return [one for one in FAMILIES if family in (None, one) or one == "none"]


def _cost(candidate: Candidate, margin_db: float) -> tuple[float, int, int]:
    return -margin_db, candidate.smoother.length, candidate.multiplications


def _candidate(search: SmootherSearch, trial: Trial, sent: Emission | None) -> Candidate:
    smoother, grid = trial.smoother, trial.smoother.grid
    samples = random_waveform(grid, smoother, min(_PAPR_SAMPLES // grid.fft_len, 20_000))
    peaks = Peaks(round(mean_symbol_len(grid)))
    peaks.add(samples.astype(complex))
    return Candidate(
        smoother,
        trial.recipe.family,
        trial.recipe.order,
        trial.passes,
        trial.margin_db,
        trial.spectrum.aclr_db(),
        search.interference_db(smoother),
        peaks.papr_db(),
        analysis.multiplications(grid, smoother),
        None if search.placement.direct else search.outlet.evm_db(smoother),
        trial.spectrum,
        antenna_margin_db=sent.margin_db if sent else None,
        antenna_aclr_db=sent.spectrum.aclr_db(worse_side=True) if sent else None,
        antenna_spectrum=sent.spectrum if sent else None,
    )


def _at_antenna(
    search: SmootherSearch, family: str | None, hardware: Hardware, has_drive: bool
) -> Design:
    antenna = AntennaSearch(search, hardware, _families(family))
    found = {
        replace(_candidate(search, x.trial, x), passes=x.margin_db >= 0, level_db=x.level_db): x
        for x in filter(None, map(antenna.best, _families(family)))
    }
    best = min(found, key=lambda one: _cost(one, min(found[one].margin_db, AIM_DB)))
    sent = found[best]
    notes = list(sent.notes)
    if 0 <= sent.margin_db < AIM_DB:
        notes.append(f"A margin of {sent.margin_db:.1f} dB is thin: other data may fail.")
    by_hardware = antenna.obstacles() if not best.passes and antenna.cleanest.passes else []
    design = _design(search, family, list(found), best, sent.margin_db, by_hardware)
    return replace(
        design,
        warnings=(*design.warnings, *notes),
        max_evm_db=sent.max_evm_db,
        highest_level_db=antenna.highest_level_db(sent) if has_drive else None,
        least_backoff_db=antenna.least_backoff_db(sent),
    )


def _design(
    search: SmootherSearch,
    family: str | None,
    found: list[Candidate],
    best: Candidate,
    margin_db: float,
    in_the_way: Sequence[Obstacle] = (),
) -> Design:
    """Add what stands in the way, and what limits the trust in the result."""
    wanted, checked_hz = search.requirement, search.outlet.checked_hz
    cap_db = search.max_interference_db
    notes = [
        f"{one}: every length causes over {cap_db:g} dB of interference"
        for one in _families(family)
        if all(candidate.family != one for candidate in found)
    ]
    if checked_hz < search.reach_hz * (1 - 1e-9):
        rate = math.ceil(2 * (search.reach_hz + abs(search.placement.offset_hz)) * (1 - 1e-9))
        notes.append(
            f"Checked only to {hz(checked_hz)} of the mask's {hz(search.reach_hz)}: "
            f"--device-rate {rate:.10g} or more judges the rest."
        )
    if not best.passes:
        in_the_way = in_the_way or obstacles(search, best.spectrum, family)
        if wanted.mask and (hint := power_hint(wanted.mask)):
            notes.append(f"The mask was read as dBr, but {hint}.")
    if best.filter_evm_db is not None and best.filter_evm_db > max(cap_db, -60):
        notes.append(
            "The rate converter's filter cuts the skirts too. That leaves an EVM of "
            f"{best.filter_evm_db:.0f} dB, which --max-interference does not cap."
        )
    rate_hz = search.placement.device_rate
    return Design(
        best, margin_db, tuple(found), tuple(in_the_way), tuple(notes), rate_hz, checked_hz, wanted
    )
