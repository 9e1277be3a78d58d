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
from .._inspection.monitor import Monitor
from .._inspection.survey import ROW_LEN
from .._radios import Tuning
from .._receiver import MAX_ANTENNAS, Receiver, RxSettings, Tap
from .._recordings import Recording
from .._recordings.blocks import RecordingSource
from .._stream.collector import StreamCollector
from .._threads import keep_thread_state
from .._transfer.collector import Collector
from ._finding import NO_PACKET, adopt, explain, other_stored_grid, search_in
from ._live_lines import LiveLines, channel_words
from ._numbers import number, whole
from ._options import add_grid_options, grid_from
from ._output import FAILED, INTERRUPTED, note, progress, report
from ._radio import add_radio_options, opened, stream_result, tuning_from
from ._recording import (
    add_device_options,
    add_recording_argument,
    placement_from,
    recording_from,
)
from ._stream import add_stream_options, is_stream, stream_collector

_AnyCollector = Collector | StreamCollector
_PIPE_LINGER_S = 1.0  # lets the writer of a pipe finish once the file is whole
_PATIENT_S, _HURRIED_S = 20.0, 1.5  # to explain a radio or a pipe, and to do so after Ctrl-C
_SKEWED_EVM_DB = -15
_STEADY_S = 0.3  # between changes of the live lines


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
    add_stream_options(parser, "-o")
    add_device_options(parser)
    add_grid_options(parser)
    add_radio_options(parser).add_argument(
        "--antennas",
        type=whole(1, MAX_ANTENNAS),
        metavar="N",
        help="receive channels to combine (default: 1; a recording gives all that it has)",
    )


class _Reception:
    """One run of a receiver, on a recording or, for None, on its radio."""

    def __init__(
        self, receiver: Receiver, collector: _AnyCollector, recording: Recording | None
    ) -> None:
        self.receiver, self.collector, self._recording = receiver, collector, recording
        self.length = length = recording.length if recording else None
        self.monitor = Monitor(sys.stderr.isatty(), lambda: not (length or receiver.packets_ok()))
        self.interrupted = False
        self._live = LiveLines()

    @property
    def evm_db(self) -> float:
        """That of the last packet."""
        return float(self._live.latest.get("evm_db", -math.inf))

    def _take(self, packet: bytes, meta: dict[str, Any]) -> None:
        keep_thread_state()
        self._live.take(meta)
        self.collector.take(packet, meta)

    def listen(self, timeout_s: float, waited_s: float = 0.0) -> None:
        """Run until the input ends, or the file is whole and the input is live."""
        graph, receiver = gr.top_block(), self.receiver
        receiver.on_packet(self._take)
        if self._recording:
            self._recording.rewind()
            source = RecordingSource(self._recording, watch=self.monitor.watch)
            for channel in range(self._recording.channels):
                graph.connect((source, channel), (receiver, channel))
        else:
            receiver.tap(Tap(self.monitor.watch, ROW_LEN))
            graph.connect(receiver)
        try:
            with (
                progress("receiving", None, "B") as first,
                progress(" ", None, "B") as second,
                running(graph, receiver.radio) as ended,
            ):
                first.bar_format = second.bar_format = "{desc}"
                self._wait(ended, [] if first.disable else [first, second], timeout_s, waited_s)
        except KeyboardInterrupt:
            self.interrupted = True
        receiver.on_packet(lambda *_: None)  # so that a large grid's receiver can be freed
        if self._recording and source.error:
            if not self.collector.packets:
                raise source.error
            note(str(source.error))

    def _wait(self, ended: Any, bars: list[Any], timeout_s: float, waited_s: float) -> None:
        # A file is read to its end, so that the counts do not depend on timing.
        linger_s = math.inf if self.length else _PIPE_LINGER_S if self._recording else 0
        heard, last_heard, deadline, shown = 0, time.monotonic() - waited_s, math.inf, 0.0
        while not ended.wait(POLL_S) and not self.collector.error:
            now = time.monotonic()
            if self.collector.packets > heard:
                heard, last_heard = self.collector.packets, now
            if self.collector.is_done:
                deadline = min(deadline, now + linger_s)
            if now >= deadline:
                return
            if now - last_heard > timeout_s:
                note(f"no packet came for {timeout_s:g} s")
                return
            if bars and now - shown > _STEADY_S:
                shown, share = now, self.collector.progress()
                if self._recording and self.length:
                    share = self._recording.position / self.length
                lines = self._live.lines(self.receiver, self.monitor.level(), share)
                for bar, line in zip(bars, lines, strict=True):
                    bar.set_description_str(line)


def _finish(args: argparse.Namespace, reception: _Reception, **more: Any) -> int:
    collector = reception.collector
    collector.finish()
    if collector.error:
        for line in collector.advice():
            note(line)
        raise collector.error
    result = collector.result(reception.receiver) | stream_result(reception.receiver)
    result |= {"interrupted": reception.interrupted}
    result |= {"swap_iq": args.swap_iq, "found_options": None} | more
    text = "packets: {packets_ok} good of {frames_seen} seen, "
    quality = "\nSNR {snr_db:.1f} dB, EVM {evm_db:.1f} dB, CFO {cfo_hz:.0f} Hz"
    if isinstance(collector, StreamCollector):
        result["output"], is_good = args.output, collector.packets and not reception.interrupted
        text += "{repaired_packets} repaired, {lost_packets} lost"
        text += quality * bool(collector.packets)
        text += "\npassed on {bytes} bytes, in {datagrams} datagrams"
    else:
        result["output"], is_good = collector.outcome.path, result["complete"]
        text += "{header_failures} header failures, {crc_failures} CRC failures"
        if collector.packets:
            text += f"{quality}\n{', '.join(channel_words(result))}"
        if is_good:
            text += "\nreceived {output}: {bytes} bytes, whole-file check passed"
    report(args, result, text.format(**result))
    for line in collector.remarks() + collector.advice():
        note(line)
    return 0 if is_good else INTERRUPTED if reception.interrupted else FAILED


def _explain_live(args: argparse.Namespace, reception: _Reception, pipe: Recording | None) -> None:
    with reception.monitor.kept("the samples") as samples:
        if samples is None:
            note(f"{NO_PACKET}: no samples came")
        else:
            patience_s = _HURRIED_S if reception.interrupted else _PATIENT_S
            place = reception.receiver.placement
            search = search_in(args, samples, place, pipe, patience_s)
            note("\n".join(explain(args, reception.receiver, search, search.find(), place, pipe)))


def _reception_of(place: Placement, collector: _AnyCollector, recording: Recording) -> _Reception:
    settings = RxSettings(
        place.grid, place.device_rate, place.offset_hz, antennas=recording.channels
    )
    return _Reception(Receiver(settings), collector, recording)


def _from_recording(
    args: argparse.Namespace, recording: Recording, collector: _AnyCollector, waited_s: float
) -> int:
    place, search, found, options = placement_from(args, recording), None, None, None
    reception = _reception_of(place, collector, recording)
    reception.listen(args.timeout, 0 if recording.length else waited_s)
    mismatch = other_stored_grid(place, recording)
    heard = reception.receiver.packets_ok()
    # I and Q a sample apart leave so much error that only the strongest codes get through.
    is_poor = reception.receiver.crc_failures() or reception.evm_db > _SKEWED_EVM_DB
    if recording.length and (is_poor or not heard) and not (reception.interrupted or mismatch):
        search = search_in(args, recording, place, recording, args.timeout)
        try:
            with progress("searching", recording.length, "S") as bar:
                found = search.skewed() if heard else search.find(lambda at: bar.update(at - bar.n))
        except KeyboardInterrupt:
            reception.interrupted = True
        if found and (found.decodes or not reception.receiver.crc_failures()):
            place, options = found.place, adopt(args, found, recording)
            del reception  # before the next is made, since a large grid's receiver is large
            reception = _reception_of(place, collector, recording)
            reception.listen(args.timeout)
    status = _finish(
        args, reception, swap_iq=recording.swap_iq, iq_skew=recording.iq_skew, found_options=options
    )
    if reception.receiver.packets_ok() or (reception.interrupted and recording.length):
        return status
    if mismatch:
        note(mismatch)
    elif search:
        note("\n".join(explain(args, reception.receiver, search, None, place, recording)))
    else:
        _explain_live(args, reception, recording)
    return status


def _from_radio(args: argparse.Namespace, radio: Tuning, collector: _AnyCollector) -> int:
    grid, offset_hz = grid_from(args), args.offset or 0.0
    settings = RxSettings(
        grid, args.device_rate, offset_hz, args.swap_iq, radio, args.antennas or 1
    )
    with opened(Receiver, settings) as rx:
        reception = _Reception(rx, collector, None)
        reception.listen(args.timeout)
    status = _finish(args, reception)
    if not rx.packets_ok():
        _explain_live(args, reception, None)
    return status


def run(args: argparse.Namespace) -> int:
    radio = tuning_from(args, args.recording, "REC")
    sink = stream_collector(args) if is_stream(args, args.output) else Collector(args.output)
    with sink as collector, ExitStack() as stack:
        if radio:
            return _from_radio(args, radio, collector)
        began = time.monotonic()
        try:
            recording = stack.enter_context(recording_from(args, args.timeout, all_channels=True))
        except KeyboardInterrupt:  # while a pipe was still silent
            reception = _Reception(Receiver(RxSettings(grid_from(args))), collector, None)
            reception.interrupted = True
            return _finish(args, reception)
        return _from_recording(args, recording, collector, time.monotonic() - began)
