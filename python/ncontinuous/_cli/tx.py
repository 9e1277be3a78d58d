# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous tx: send a file to a recording or a radio."""

import argparse
from dataclasses import asdict
from typing import Any

from gnuradio import gr

from .._atomic import is_streamed
from .._recordings import audio, output_format, write_recording
from .._recordings.blocks import RecordingSink
from .._recordings.formats import AUDIO
from .._stream.sender import StreamSender
from .._transfer import HEADER_SIZE, FileSender, open_sender
from .._transmitter import Transmitter
from ._numbers import number
from ._output import INTERRUPTED, note, report
from ._radio import add_radio_options, stream_result, tuning_from
from ._recording import RECORDING_HELP, add_format_option
from ._sending import (
    add_packet_options,
    add_transmitter_options,
    send_file,
    transmitter_from,
    tx_settings,
)
from ._stream import add_stream_options, is_stream, stream_sender


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to send, or - for standard input")
    parser.add_argument("-o", "--output", metavar="REC", help=RECORDING_HELP)
    add_format_option(parser)
    add_packet_options(parser, "qpsk-ldpc-1/2", endless=True)
    add_stream_options(parser, "FILE")
    add_transmitter_options(parser)
    radio = add_radio_options(parser)
    seconds = number(0, 86400)
    radio.add_argument(
        "--start-in", type=seconds, metavar="S", help="time the bursts: the first is S from now"
    )
    radio.add_argument(
        "--interval", type=seconds, metavar="S", help="time the bursts: one starts every S"
    )


def _fill_in_audio(args: argparse.Namespace) -> None:
    """Give the usual grid, rate and subcarrier for audio, which `voice` to a WAV file means."""
    if args.preset == audio.PRESET and (args.output or "").lower().endswith(".wav"):
        args.format = args.format or AUDIO
    if args.format == AUDIO:
        args.preset = args.preset or audio.PRESET
        args.device_rate = args.device_rate or audio.USUAL_RATE
        args.offset = audio.SUBCARRIER_HZ if args.offset is None else args.offset


def _to_recording(
    args: argparse.Namespace, transmitter: Transmitter, sender: FileSender | StreamSender
) -> dict[str, Any]:
    place, label = transmitter.placement, transmitter.settings.smoother.label
    try:
        with write_recording(
            args.output,
            note,
            place.grid,
            f"A {'stream' if args.stream else 'file'} in {args.mcs} packets; smoother: {label}",
            args.format,
            args.freq,
            device_rate=place.device_rate,
            offset_hz=place.offset_hz,
            smoother=label,
        ) as file:
            graph, sink = gr.top_block(), RecordingSink(file)
            graph.connect(transmitter, sink)
            send_file(graph, transmitter, sender, args.repeat)
            if sink.error:
                raise sink.error
    except BrokenPipeError:
        # A receiver that has the whole file need not wait for the repeats.
        if transmitter.packets_sent() <= sender.own_packets:
            raise
    return {"samples": file.length, "clipped": file.clipped, "interrupted": False}


def _to_radio(
    args: argparse.Namespace, transmitter: Transmitter, sender: FileSender | StreamSender
) -> dict[str, Any]:
    assert transmitter.sink
    graph = gr.top_block()
    graph.connect(transmitter)
    interrupted = send_file(graph, transmitter, sender, args.repeat)
    return {"samples": transmitter.sink.samples, "clipped": 0, "interrupted": interrupted}


def run(args: argparse.Namespace) -> int:
    _fill_in_audio(args)
    radio, bits = tuning_from(args, args.output, "-o REC"), None
    if not radio:
        if args.repeat == 0 and not is_streamed(args.output):
            raise ValueError("--repeat 0 would fill the disk: it is for radios and pipes")
        bits = output_format(args.output, args.format).bits
    timing = {"start_in_s": args.start_in, "interval_s": args.interval}
    live, sink_bits = is_stream(args, args.file), bits if bits and bits <= 16 else None
    settings = tx_settings(args, radio, sink_bits=sink_bits, live=live, **timing)
    with (
        stream_sender(args)
        if args.stream
        else open_sender(args.file, args.packet_size, args.repair) as sender,
        transmitter_from(settings, min(args.packet_size, HEADER_SIZE + sender.size)) as transmitter,
    ):
        sent = (_to_radio if radio else _to_recording)(args, transmitter, sender)
    rate, lead_len = transmitter.placement.device_rate, transmitter.lead_len
    sent |= stream_result(transmitter) | {
        "bytes": sender.size,
        "packets": transmitter.packets_sent(),
        "duration_s": sent["samples"] / rate,
        "lead": lead_len,
        "doppler_hz": args.doppler,
        "notches_hz": settings.notches,
        **asdict(transmitter.review),
        "level_db": transmitter.level_db,
        "max_evm_db": transmitter.max_evm_db,
        "clipped": sent["clipped"] + transmitter.clipped(),
    }
    if isinstance(sender, StreamSender):
        sent["datagrams"] = sender.datagrams
        sent["interrupted"] |= sender.interrupted
    report(
        args,
        sent,
        f"sent {sender.name} ({sender.size} bytes): {sent['packets']} {args.mcs} packets, "
        f"{sent['samples']} samples, {sent['duration_s']:.3g} s at {rate / 1e6:g} MS/s"
        + f", with {lead_len} zeros before each burst"
        * (lead_len > 0),
    )
    return INTERRUPTED if sent["interrupted"] else 0
