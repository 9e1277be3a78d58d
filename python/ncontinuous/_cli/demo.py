# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous demo: send a file through a fading channel and show the result."""

import argparse
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, channels, gr

from .. import _native, design
from .._numerology import Numerology
from .._receiver import Receiver, RxSettings
from .._recordings.formats import Samples
from .._smoother import Smoother
from .._transfer import FileSender, open_sender
from .._transfer.collector import Collector
from .._transmitter import Transmitter, TxSettings
from ..analysis import Meter, Spectrum
from ..simulation._neighbour import neighbour, neighbour_offset
from ._demo_picture import draw, draw_neighbours
from ._numbers import number, whole
from ._options import add_grid_options, add_smoother_options, grid_from, smoother_from
from ._output import FAILED, note, report
from ._sending import add_packet_options, send_file

_LEVEL_DB = -17.0
_ECHOES = ((0.0, 1.0), (0.07, 0.35j), (0.2, -0.2))  # delay as a share of the CP, and gain
_RICIAN_K = 20.0
_DOPPLER = 1e-4  # in carrier spacings
_SPECTRUM_SYMBOLS = 1000
_MAX_SPECTRUM_LEN = 1 << 21
_POINTS = 8000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        default=argparse.__file__,  # a real file that every installation has
        metavar="FILE",
        help="the file to send (default: Python's argparse.py)",
    )
    parser.add_argument(
        "--plot",
        default="ncontinuous-demo.png",
        metavar="PICTURE",
        help="(default: ncontinuous-demo.png)",
    )
    group = parser.add_argument_group("channel")
    group.add_argument(
        "--snr", type=number(-100, 200), default=28.0, metavar="DB", help="mean Es/N0 (default: 28)"
    )
    group.add_argument(
        "--cfo", type=number(-1000, 1000), default=1.3, metavar="SPACINGS", help="(default: 1.3)"
    )
    group.add_argument(
        "--seed", type=whole(1, 2**31 - 1), default=1, help="of noise and fading (default: 1)"
    )
    group.add_argument(
        "--neighbour",
        "--neighbor",
        type=number(-30, 90),
        metavar="DB",
        help="put OFDM that is so much stronger in the next channel, with the smoother and "
        "without (the default grid is then paper, which has room)",
    )
    add_packet_options(parser, "16qam-ldpc-1/2", endless=False)
    add_grid_options(parser)
    add_smoother_options(parser)


class _Points(gr.basic_block):  # type: ignore[misc]
    """Keeps the first equalized points that packet_rx publishes."""

    def __init__(self) -> None:
        super().__init__("points", None, None)
        self.points: Samples = np.zeros(0, np.complex64)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.keep)

    def keep(self, pdu: Any) -> None:
        if self.points.size < _POINTS:
            new = np.array(pmt.c32vector_elements(pmt.cdr(pdu)), np.complex64)
            self.points = np.concatenate([self.points, new])[:_POINTS]


def _channel(args: argparse.Namespace, grid: Numerology) -> list[Any]:
    """Return stock blocks for slow Rician fading, echoes, a frequency offset and noise."""
    cp_len = min(grid.cp_pattern)
    taps = np.zeros(cp_len + 1, complex)
    for delay, gain in _ECHOES:
        taps[round(delay * cp_len)] += gain
    taps = np.trim_zeros(taps / np.linalg.norm(taps))
    # The signal fills only its carriers, and the noise all bins of the FFT.
    noise_db = _LEVEL_DB - args.snr + 10 * math.log10(grid.fft_len / len(grid.carriers))
    return [
        channels.fading_model(4, _DOPPLER / grid.fft_len, True, _RICIAN_K, args.seed),
        channels.channel_model(
            10 ** (noise_db / 20), args.cfo / grid.fft_len, 1.0, taps, args.seed
        ),
    ]


def _spectrum(args: argparse.Namespace, smoother: Smoother) -> Spectrum:
    length = min(_SPECTRUM_SYMBOLS * smoother.grid.fft_len, _MAX_SPECTRUM_LEN)
    transmitter = Transmitter(TxSettings(smoother.grid, smoother, args.mcs))
    return Meter(smoother.grid).add(transmitter.samples(length, args.packet_size)).spectrum()


def _transfer(
    args: argparse.Namespace, smoother: Smoother, sender: FileSender, other: Samples | None = None
) -> tuple[dict[str, Any], Samples]:
    """Run the link beside another signal, and return its figures and some equalized points."""
    grid = smoother.grid
    # The padding pushes the end of the last burst through the channel's filters.
    pad_len = min(grid.cp_pattern) + 16
    sending = Transmitter(TxSettings(grid, smoother, args.mcs, level_db=_LEVEL_DB, pad_len=pad_len))
    graph, receiver, points = gr.top_block(), Receiver(RxSettings(grid)), _Points()
    stages = _channel(args, grid)
    if other is not None:
        stages.append(blocks.add_cc())
        graph.connect(blocks.vector_source_c(other, True), (stages[-1], 1))
    graph.connect(sending, *stages, receiver)
    receiver.offer_constellation()
    graph.msg_connect(receiver, "constellation", points, "in")
    with tempfile.TemporaryDirectory() as folder:
        with Collector(f"{folder}/file") as collector:
            receiver.on_packet(collector.take)
            send_file(graph, sending, sender, args.repeat)
        identical = collector.outcome.complete and sender.equals(Path(folder, "file"))
    for line in collector.remarks() if other is None else []:
        note(line)
    result = {"identical": identical, "packets": sending.packets_sent()}
    return result | collector.result(receiver) | {"bytes": sender.size}, points.points


def _summary(args: argparse.Namespace, smoother: Smoother, result: dict[str, Any]) -> str:
    grid = smoother.grid
    rows = {
        "File": f"{result['file']}, {result['bytes']} bytes",
        "Grid": f"{_native.describe(grid)}, {grid.samp_rate / 1e6:g} MS/s",
        "Smoother": smoother.label,
        "Channel": f"Rician fading, {len(_ECHOES)} paths, Es/N0 {args.snr:g} dB, "
        f"CFO {args.cfo * grid.spacing_hz:.0f} Hz",
        "Packets": f"{result['packets_ok']} of {result['packets']} delivered, {args.mcs}",
        "Received": "identical, byte for byte" if result["identical"] else "INCOMPLETE",
        "SNR": f"{result['snr_db']:.1f} dB",
        "EVM": f"{result['evm_db']:.1f} dB",
        "CFO": f"{result['cfo_hz']:.0f} Hz",
        "ACLR": f"{result['aclr_db']:.1f} dB, against {result['plain_aclr_db']:.1f} dB "
        "for plain OFDM",
        "Picture": args.plot,
    }
    if math.isnan(result["aclr_db"]):
        rows["ACLR"] = "none: the carriers fill the sampled band"
    unknown = () if result["packets_ok"] else ("SNR", "EVM", "CFO")
    return "\n".join(f"{name:<9} {text}" for name, text in rows.items() if name not in unknown)


def _beside_neighbour(args: argparse.Namespace, smoother: Smoother, sender: FileSender) -> int:
    grid, results, spectra = smoother.grid, {}, {}
    offset_hz = neighbour_offset(grid) * grid.spacing_hz
    lines = [
        f"{sender.name}, {sender.size} bytes in {args.mcs}, beside OFDM that is "
        f"{args.neighbour:g} dB stronger and {offset_hz / 1e6:.4g} MHz higher"
    ]
    for key, theirs in (("smoothed", smoother), ("plain", design.none(grid))):
        other = (neighbour(theirs) * 10 ** ((_LEVEL_DB + args.neighbour) / 20)).astype("F")
        result = results[key] = _transfer(args, smoother, sender, other)[0]
        text = f"{theirs.label}: {result['packets_ok']} of {result['packets']} packets arrive"
        lines.append(f"Neighbour with {text}")
        level_db = 10 * math.log10(np.var(other)) - _LEVEL_DB  # of the part that is sampled
        spectra[text] = Meter(grid).add(other).spectrum(), level_db
    result = {"file": sender.name, "plot": args.plot, "neighbour_db": args.neighbour}
    result |= results["smoothed"] | {"beside_plain": results["plain"]}
    report(args, result, "\n".join([*lines, f"Picture: {args.plot}"]))
    draw_neighbours(args.plot, _spectrum(args, smoother), spectra, args.neighbour)
    return 0 if result["identical"] else FAILED


def run(args: argparse.Namespace) -> int:
    grid = grid_from(args, None if args.neighbour is None else Numerology.preset("paper"))
    smoother = smoother_from(args, grid)
    with open_sender(args.file, args.packet_size, args.repair) as sender:
        if args.neighbour is not None:
            return _beside_neighbour(args, smoother, sender)
        result, points = _transfer(args, smoother, sender)
        smooth, plain = (_spectrum(args, each) for each in (smoother, design.none(grid)))
    result |= {
        "file": sender.name,
        "aclr_db": smooth.aclr_db(),
        "plain_aclr_db": plain.aclr_db(),
        "plot": args.plot,
    }
    report(args, result, _summary(args, smoother, result))
    draw(args.plot, smooth, plain, smoother.label, points, args.mcs, result)
    return 0 if result["identical"] else FAILED
