# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous link: IP packets or datagrams between two radios."""

import argparse
import time
from contextlib import ExitStack, closing

from .._flowgraph import POLL_S
from .._link.frame import KEY_PURPOSE
from .._link.medium import OwnMedium
from .._link.pipes import Pipes
from .._link.ports import Port, Tun, Udp
from .._link.radios import Radios, SwitchedRadio
from .._link.station import OPEN, QUIET_S, LinkSettings, Station
from .._native import MCS_NAMES
from .._radios.radio import APIS, Tuning
from .._receiver import Receiver, RxSettings
from ._link_status import Display
from ._numbers import number
from ._output import FAILED, INTERRUPTED, note, report
from ._radio import add_radio_options, opened, stream_result, tuning_from
from ._sending import add_transmitter_options, transmitter_from, tx_settings
from ._stream import key_from

_QUEUE_BYTES = 1 << 20  # more than a whole turn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what is carried")
    group.add_argument("--tun", metavar="NAME", help="IP packets, through this interface")
    group.add_argument("--address", metavar="CIDR", help="of that interface, as in 10.0.0.1/24")
    group.add_argument(
        "--udp",
        metavar="LISTEN:PEER",
        help="datagrams: those that come to the port LISTEN go out, and the far station's go to "
        "the port PEER. Each is on loopback, unless HOST: stands before it",
    )
    group = parser.add_argument_group("link")
    group.add_argument(
        "--mcs",
        type=str.lower,
        choices=("auto", *MCS_NAMES),
        default="auto",
        metavar="NAME",
        help="a scheme, as for tx (default: auto, which follows the far station's reports)",
    )
    group.add_argument("--half-duplex", action="store_true", help="take turns on one frequency")
    group.add_argument("--key", metavar="FILE", help="encrypt, with 32 or more secret bytes")
    group.add_argument(
        "--avoid",
        nargs="?",
        type=number(0, 86400),
        const=QUIET_S,
        metavar="S",
        help="notch the narrow signals that are heard, until each has been quiet for S "
        f"(default: {QUIET_S:g}). This is no certified DFS",
    )
    group.add_argument(
        "--duration", type=number(above=0), metavar="S", help="end after S (default: at Ctrl-C)"
    )
    group.add_argument("--status", metavar="FILE", help="add a line of JSON to it every second")
    group = parser.add_argument_group("another program, in place of a radio")
    group.add_argument("--to-air", dest="output", metavar="PATH", help="gets the bursts, as cf32")
    group.add_argument(
        "--from-air", dest="recording", metavar="PATH", help="gives a steady stream of cf32"
    )
    add_transmitter_options(parser)
    group = add_radio_options(parser)
    group.add_argument(
        "--rx-soapy", metavar="ARGS", help="a second radio, for receiving, as in driver=rtlsdr"
    )
    for way, verb in (("tx", "sending"), ("rx", "receiving")):
        for name, kind, unit in (
            ("freq", number(above=0), "HZ"),
            ("gain", number(), "DB"),
            ("antenna", str, "NAME"),
        ):
            group.add_argument(
                f"--{way}-{name}", type=kind, metavar=unit, help=f"--{name} for {verb} alone"
            )


def _tuning(args: argparse.Namespace, way: str) -> Tuning | None:
    own = {name: getattr(args, f"{way}_{name}") for name in ("freq", "gain", "antenna")}
    own = {name: value for name, value in own.items() if value is not None}
    if way == "rx" and args.rx_soapy is not None:
        own |= dict.fromkeys(APIS) | {"soapy": args.rx_soapy}
    return tuning_from(argparse.Namespace(**vars(args) | own), args.output, "--to-air")


def _tunings(args: argparse.Namespace) -> tuple[Tuning | None, Tuning | None]:
    """Return those for sending and for receiving, if the two can work at once or need not."""
    out, back = _tuning(args, "tx"), _tuning(args, "rx")
    if not (out and back) or args.half_duplex:
        return out, back
    if out.frequency_hz == back.frequency_hz:
        raise ValueError(
            f"both directions are on {out.frequency_hz / 1e6:.9g} MHz: give --half-duplex, "
            "or --tx-freq and --rx-freq"
        )
    if args.rx_soapy is None and (back.antenna or "").startswith("TX/RX"):  # a USRP's
        raise ValueError(
            f"the port {back.antenna} cannot receive while it sends: give --half-duplex, "
            "or another --rx-antenna, such as RX2"
        )
    return out, back


def _port(args: argparse.Namespace) -> Port:
    if (args.tun is None) == (args.udp is None):
        raise ValueError("give one of --tun NAME and --udp LISTEN:PEER")
    if args.tun is None and args.address is not None:
        raise ValueError("--address applies only to --tun")
    return Udp(args.udp) if args.tun is None else Tun(args.tun, args.address)


def _medium(args: argparse.Namespace, settings: LinkSettings, stack: ExitStack) -> OwnMedium:
    out, back = _tunings(args)
    sending = tx_settings(args, out, mcs=settings.fastest_mcs, live=True, queue_bytes=_QUEUE_BYTES)
    transmitter = stack.enter_context(transmitter_from(sending))
    both = None if args.rx_soapy is not None else transmitter.radio  # one that also receives
    switches = both and both.driver.half_duplex
    if switches and not args.half_duplex:
        raise ValueError(
            "this radio cannot send and receive at once: give --half-duplex, or --rx-soapy"
        )
    # Most radios have one clock for both directions.
    rate = both.nominal_rate if both else None if out else sending.device_rate
    hearing = RxSettings(sending.grid, rate, sending.offset_hz, radio=back)
    receiver = stack.enter_context(opened(Receiver, hearing))
    if not out:
        return Pipes(transmitter, receiver, args.output, args.recording)
    return (SwitchedRadio if switches else Radios)(transmitter, receiver)


def run(args: argparse.Namespace) -> int:
    if (args.output is None) != (args.recording is None):
        raise ValueError("--to-air and --from-air go together")
    _tunings(args)  # for its refusals, before anything is opened
    key = key_from(args, KEY_PURPOSE)
    settings, interrupted = LinkSettings(args.mcs, args.half_duplex, key, args.avoid), False
    with ExitStack() as stack:
        port = stack.enter_context(closing(_port(args)))
        medium = _medium(args, settings, stack)
        station = Station(settings, medium, port)
        log = None if args.status is None else stack.enter_context(open(args.status, "a"))
        if not key:
            note(f"{OPEN} (see --key)")
        display = stack.enter_context(closing(Display(station, medium.receiver, log)))
        end = time.monotonic() + (args.duration or float("inf"))
        with medium.running(), station.running():
            try:
                while time.monotonic() < end and not station.error:
                    if medium.ended():
                        note(f"{args.recording} has ended")
                        break
                    time.sleep(POLL_S)
                    display.update()
            except KeyboardInterrupt:
                interrupted = True
        if station.error:
            raise station.error
        result, text = display.summary()
    streams = {"tx": stream_result(medium.transmitter), "rx": stream_result(medium.receiver)}
    report(args, result | streams | {"interrupted": interrupted}, text)
    return INTERRUPTED if interrupted else 0 if display.was_connected else FAILED
