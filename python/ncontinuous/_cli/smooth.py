# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous smooth: add the smooth signal to a CP-OFDM recording."""

import argparse
import math
from contextlib import suppress

from .. import analysis, design
from .._carriers import carrier_distances
from .._inspection.mean_spectrum import MeanSpectrum
from .._inspection.smoothing import BLOCK_LEN, WINDOWS, StreamSmoother
from .._inspection.source import shown_to
from .._levels import db
from .._recordings import output_format, write_recording
from .._smoother import Smoother
from .._standards.emissions import aclr_db
from .._standards.table import modes_on
from ..design._stop_band import StopBand
from . import _options, _output, _standard
from ._recording import add_recording_argument, grid_of, recording_from

_CARRIER_LEVEL_DB = -10  # 2 to 4 spacings from a carrier, its skirt is near -18 dB
_FAR_MORE_DB = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_argument(parser)
    parser.add_argument("-o", "--output", required=True, metavar="REC", help="where to write it")
    _standard.add_options(parser)
    _options.add_grid_options(parser)
    _options.add_smoother_options(parser, default_length="half the shortest CP")


def _level(value_db: float) -> str:
    return "none" if value_db == -math.inf else f"{value_db:.1f} dB"


def _least_leakage_gain_db(applied: Smoother, length: int, guard: float, now_db: float) -> float:
    """Return what least leakage would gain, over the noise that the leakage of `applied` leaves."""
    grid, now = applied.grid, 10 ** (now_db / 10)
    with suppress(ValueError):  # the grid may be too large for it
        own = 10 ** (analysis.psd(grid, applied).leakage_db(guard) / 10)
        if own / 2 < now < 2 * own:  # else it is filtered, or noise decides
            best = analysis.psd(grid, design.least_leakage(grid, length, guard, "flat"))
            return now_db - float(db(max(now - own, 0) + 10 ** (best.leakage_db(guard) / 10)))
    return 0


def run(args: argparse.Namespace) -> int:
    if args.standard:
        return _standard.smooth(args)
    if args.channel_width:
        raise ValueError("--channel-width needs --standard")
    with recording_from(args) as recording:
        grid = grid_of(args, recording)
        if recording.grid_rate:
            raise ValueError(
                f"{recording.name} is not at its grid's own rate and centre: "
                "smooth it before it is resampled"
            )
        if args.length is None and args.smoother != "centred":
            # Many receivers start their FFT in the middle of the CP.
            args.length = max(min(grid.cp_pattern) // 2, 1)
        guard = StopBand(grid, args.guard).guard  # which refuses one with nothing beyond it
        smoother = _options.smoother_from(args, grid)
        rounded = output_format(args.output, like=recording).rounding
        stream = StreamSmoother(smoother, guard, rounded)
        before, after = (MeanSpectrum(16 * grid.fft_len, 20, 4, thinned=True) for _ in range(2))
        target = write_recording(
            args.output, _output.note, grid, f"CP-OFDM, smoothed: {smoother.label}", like=recording
        )
        with target as writer, _output.progress("smoothing", recording.length, "S") as bar:
            for ready in stream.run(shown_to(before.add, recording.blocks(BLOCK_LEN))):
                writer.write(ready)
                after.add(rounded(ready))
                bar.update(ready.size)
            writer.smoother = smoother.label if stream.symbols else recording.smoother

    old, new = (analysis.Spectrum(grid, meter.density()) for meter in (before, after))
    old_db, new_db = old.leakage_db(guard), new.leakage_db(guard)
    evms_db = dict(zip(WINDOWS, db(stream.error_shares()), strict=True))
    worst = max(evms_db, key=evms_db.__getitem__)
    modes, aclrs_db, whose = modes_on(grid), [old.aclr_db(), new.aclr_db()], ""
    if modes and modes[0].aclr_band_hz:
        offsets_hz = old.frequencies * modes[0].spacing_hz
        whose = f", as 3GPP takes it for {modes[0].label}"
        aclrs_db = [aclr_db(modes[0], offsets_hz, one.density) for one in (old, new)]
    result = {
        "smoother": smoother.label,
        "samples": writer.length,
        "symbols": stream.symbols,
        "unchanged_symbols": stream.unchanged,
        "first_symbol": stream.first_symbol,
        "guard": guard,
        "leakage_before_db": old_db,
        "leakage_after_db": new_db,
        "aclr_before_db": aclrs_db[0],
        "aclr_after_db": aclrs_db[1],
        "evm_db": evms_db[0],
        "evm_mid_cp_db": evms_db[0.5],
        "evm_worst_db": evms_db[worst],
    }
    beside = abs(carrier_distances(grid, old.frequencies) - 3) <= 1
    is_poor = smoother.rank and (new_db > old_db - 1 or stream.unchanged > stream.symbols)
    if other := is_poor and stream.other_grid():
        _output.note(other)
    elif beside.any() and old.density_db[beside].mean() > _CARRIER_LEVEL_DB:
        _output.note("the recording has carriers that the grid lacks: check --carriers")
    elif smoother.rank and new_db > old_db - 1:
        _output.note(
            "the leakage did not fall: the recording may be noisy, filtered or smoothed already, "
            "or the smoother may be too short"
        )
    if stream.unchanged and not other:
        _output.note(
            f"{stream.unchanged} symbols are left as they are: "
            "they are preambles, or smoothing would not lower their leakage"
        )
    if modes:
        names = " or ".join(dict.fromkeys(mode.standard.name for mode in modes))
        harm = f", whose receivers may see an EVM of {evms_db[worst]:.0f} dB or lose the timing"
        harm *= bool(evms_db[worst] > modes[0].standard.evm_limit_db)
        _output.note(f"this is a standard's grid{harm}: --standard {names} keeps to its limits")
    elif args.smoother == _options.DEFAULT_FAMILY and not other:
        applied = smoother if stream.symbols else design.none(grid)
        if (gain_db := _least_leakage_gain_db(applied, args.length, guard, new_db)) > _FAR_MORE_DB:
            _output.note(f"--smoother least-leakage would leak about {gain_db:.0f} dB less")
    text = (
        f"Smoother   {smoother.label}\n"
        f"Symbols    {stream.symbols}, from sample {stream.first_symbol}\n"
        f"Leakage    {old_db:.1f} dB before, {new_db:.1f} dB after, beyond {guard:g} spacings\n"
        f"ACLR       {aclrs_db[0]:.1f} dB before, {aclrs_db[1]:.1f} dB after{whose}\n"
        f"EVM added  {_level(evms_db[worst])} at the worst FFT window in the CP; "
        f"{_level(evms_db[0.5])} from its middle, {_level(evms_db[0])} from its end"
    )
    _output.report(args, result, text)
    return 0
