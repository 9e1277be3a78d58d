# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous rx: receive a file from a recording or a radio."""

import argparse
import math
import sys
import time
from contextlib import ExitStack
from typing import Any

from gnuradio import gr

from .._device_rate import Placement
from .._flowgraph import POLL_S, running
from .._inspection.monitor import Monitor, Tap
from .._inspection.search import connect
from .._numerology import Numerology
from .._recordings import Recording
from .._recordings.blocks import RecordingSource
from .._transfer import FileReceiver
from .._transfer.reception import Reception, describe_missing, describe_recovery
from ._finding import NO_PACKET, explain, options_for, other_stored_grid, search_in
from ._meter import Meter
from ._numbers import number
from ._options import add_grid_options, grid_from
from ._output import FAILED, INTERRUPTED, note, progress, report
from ._radio import add_radio_options, radio_from, radio_result, uses_radio
from ._recording import (
    add_device_options,
    add_recording_argument,
    placement_from,
    recording_from,
    refuse_overwriting,
)

_PIPE_LINGER_S = 1.0  # lets the writer of a pipe finish once the file is whole
_PATIENT_S, _HURRIED_S = 20.0, 1.5  # to explain a radio or a pipe, and to do so after Ctrl-C


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_argument(parser, optional=True)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="the file to write, or -"
    )
    parser.add_argument(
        "--timeout",
        type=number(above=0),
        default=math.inf,
        metavar="S",
        help="give up after S seconds with no packet of a file (default: never)",
    )
    add_device_options(parser)
    add_grid_options(parser)
    add_radio_options(parser)


class _Listener:
    """One run of a receiver, on a recording or, for None, on a radio."""

    def __init__(self, grid: Numerology, file: FileReceiver, recording: Recording | None) -> None:
        self.graph, self.reception = gr.top_block(), Reception(grid, file)
        self.receiver = receiver = self.reception.block
        self.length = length = recording.length if recording else None
        self.monitor = Monitor(sys.stderr.isatty(), lambda: not (length or receiver.packets_ok()))
        self.interrupted = False
        self._recording = recording

    def listen(self, timeout_s: float, waited_s: float = 0.0) -> None:
        """Run until the input ends, or the file is whole and the input is live."""
        # A file is read to its end, so that the counts do not depend on timing.
        linger_s = math.inf if self.length else _PIPE_LINGER_S if self._recording else 0
        reception, meter = self.reception, Meter(self.monitor, self.reception)
        heard, last_heard, deadline = 0, time.monotonic() - waited_s, math.inf
        try:
            with progress("receiving", None, "B") as bar, running(self.graph) as ended:
                bar.bar_format = "{desc}"
                while not ended.wait(POLL_S) and not reception.error:
                    now = time.monotonic()
                    if reception.file_packets > heard:
                        heard, last_heard = reception.file_packets, now
                    if reception.file.complete:
                        deadline = min(deadline, now + linger_s)
                    if now >= deadline:
                        break
                    if now - last_heard > timeout_s:
                        note(f"no packet came for {timeout_s:g} s")
                        break
                    if not bar.disable and (line := meter.line() + self._share()) != bar.desc:
                        bar.set_description_str(line)
        except KeyboardInterrupt:
            self.interrupted = True

    def _share(self) -> str:
        done, total = self.reception.file.progress()
        if self._recording and self.length:
            done, total = self._recording.position, self.length
        return f" | {100 * done // total}%" if total else ""


def _finish(args: argparse.Namespace, listener: _Listener, more: dict[str, Any]) -> int:
    reception = listener.reception
    if reception.error:
        raise reception.error
    outcome = reception.file.finish()
    result: dict[str, Any] = {**reception.result(outcome), "output": outcome.path, **more}
    result["interrupted"] = listener.interrupted
    lines = [
        f"packets: {result['packets_ok']} good of {result['frames_seen']} seen, "
        f"{result['header_failures']} header failures, {result['crc_failures']} CRC failures"
    ]
    if reception.file_packets:
        lines.append(
            "SNR {snr_db:.1f} dB, EVM {evm_db:.1f} dB, CFO {cfo_hz:.0f} Hz".format(**result)
        )
    if outcome.complete:
        lines.append(f"received {args.output}: {outcome.size} bytes, whole-file check passed")
    report(args, result, "\n".join(lines))
    if outcome.foreign_packets:
        note(f"{outcome.foreign_packets} packets were not part of this file")
    for line in describe_recovery(outcome):
        note(line)
    if outcome.complete:
        return 0
    for problem in reception.file.problems.values():
        note(problem)
    if outcome.size is not None:
        note(f"the file is incomplete: {describe_missing(outcome)}")
    if outcome.path:
        note(
            f"what arrived is in {outcome.path}, with zeros in the gaps: "
            "receive to the same name again to fill them"
        )
    return INTERRUPTED if listener.interrupted else FAILED


def _explain_live(
    args: argparse.Namespace, listener: _Listener, place: Placement, pipe: Recording | None
) -> None:
    with listener.monitor.kept("the samples") as samples:
        if samples is None:
            note(f"{NO_PACKET}: no samples came")
        else:
            patience_s = _HURRIED_S if listener.interrupted else _PATIENT_S
            search = search_in(args, samples, place, pipe, patience_s)
            note("\n".join(explain(args, listener.receiver, search, search.find(), place, pipe)))


def _play(
    args: argparse.Namespace,
    recording: Recording,
    place: Placement,
    file: FileReceiver,
    waited_s: float = 0.0,
) -> _Listener:
    recording.rewind()
    listener = _Listener(place.grid, file, recording)
    source = RecordingSource(recording, watch=listener.monitor.watch)
    connect(listener.graph, source, place, listener.receiver)
    listener.listen(args.timeout, waited_s)
    if source.error and not listener.reception.file_packets:
        raise source.error
    if source.error:
        note(str(source.error))
    return listener


def _from_recording(
    args: argparse.Namespace, recording: Recording, file: FileReceiver, waited_s: float
) -> int:
    place, search, found, options = placement_from(args, recording), None, None, None
    listener = _play(args, recording, place, file, 0 if recording.length else waited_s)
    mismatch = other_stored_grid(place, recording)
    if recording.length and not (
        listener.receiver.packets_ok() or listener.interrupted or mismatch
    ):
        search = search_in(args, recording, place, recording, args.timeout)
        try:
            with progress("searching", recording.length, "S") as bar:
                found = search.find(lambda start: bar.update(start - bar.n))
        except KeyboardInterrupt:
            listener.interrupted = True
        if found and (found.decodes or not listener.receiver.crc_failures()):
            place, options = found.place, options_for(args, found, recording)
            note(f"the signal was found with other options: use {options}")
            recording.swap_iq ^= found.swapped
            del listener  # before the next is made, since a large grid's receiver is large
            listener = _play(args, recording, place, file)
    more = {
        "samp_rate": place.device_rate,
        "device_rate": place.device_rate,
        "grid_rate": place.grid.samp_rate,
        "offset_hz": place.offset_hz,
        "swap_iq": recording.swap_iq,
        "found_options": options,
    }
    status = _finish(args, listener, more)
    if listener.receiver.packets_ok() or (listener.interrupted and recording.length):
        return status
    if mismatch:
        note(mismatch)
    elif search:
        note("\n".join(explain(args, listener.receiver, search, None, place, recording)))
    else:
        _explain_live(args, listener, place, recording)
    return status


def _from_radio(args: argparse.Namespace, file: FileReceiver) -> int:
    if args.iq_channel is not None:
        raise ValueError("--iq-channel applies only to a recording")
    grid = grid_from(args)
    with radio_from(args, grid, transmit=False) as radio:
        listener = _Listener(grid, file, None)
        graph, first, tap = listener.graph, listener.receiver, Tap(listener.monitor)
        if args.swap_iq:
            from gnuradio import blocks  # slow to load, and a recording does without

            graph.connect(first := blocks.conjugate_cc(), listener.receiver)
        radio.connect(graph, first)
        graph.connect(radio.block, tap)
        listener.listen(args.timeout)
    more = {**radio_result(radio), "swap_iq": args.swap_iq, "found_options": None}
    status = _finish(args, listener, more)
    if not listener.receiver.packets_ok():
        _explain_live(args, listener, radio.placement, None)
    return status


def run(args: argparse.Namespace) -> int:
    on_air = uses_radio(args, args.recording, "REC")
    if not on_air:
        refuse_overwriting(args.recording, args.output)
    with FileReceiver(args.output) as file, ExitStack() as stack:
        if on_air:
            return _from_radio(args, file)
        opened = time.monotonic()
        try:
            recording = stack.enter_context(recording_from(args, args.timeout))
        except KeyboardInterrupt:  # while a pipe was still silent
            listener = _Listener(grid_from(args), file, None)
            listener.interrupted = True
            return _finish(args, listener, {})
        return _from_recording(args, recording, file, time.monotonic() - opened)
