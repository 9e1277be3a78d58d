# SPDX-License-Identifier: GPL-3.0-or-later
"""`ncontinuous link` between two network namespaces: the kernel's TCP and ping, in real time.

It needs root, or user namespaces: it starts itself again inside `unshare -rn`.
"""

import ctypes
import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._inspection.narrow_signals import PIECE_LEN, NarrowSignals
from gnuradio.ncontinuous._link.adaptation import THRESHOLDS_DB
from gnuradio.ncontinuous._link.channel import Channel, _Way, air_options, carrying
from gnuradio.ncontinuous._plot import picture
from tables import header, row

GRID = nc.Numerology.preset("sdr")
MCS = "16qam-ldpc-3/4"
ADDRESSES = ("10.77.0.1", "10.77.0.2")
_WINDOW = np.kaiser(2048, 10)
_NEW_NET = 0x40000000
_LIBC = ctypes.CDLL(None, use_errno=True)


def phy_rate(mcs):
    """Return the bits a second of 1500-byte packets, back to back."""
    return 12000 * GRID.samp_rate / nc.packet_tx(GRID, nc.design.none(GRID), mcs).burst_len(1500)


class Namespace:
    """A new network namespace. Sockets and processes that are made inside it stay there."""

    def __init__(self):
        self._outer = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self._check(_LIBC.unshare(_NEW_NET))
        self._inner = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self.__exit__()

    def __enter__(self):
        self._check(_LIBC.setns(self._inner, _NEW_NET))

    def __exit__(self, *_):
        self._check(_LIBC.setns(self._outer, _NEW_NET))

    @staticmethod
    def _check(result):
        if result:
            raise OSError(ctypes.get_errno(), "cannot change the network namespace")


class Link:
    """Two running stations, and traffic from the first to the second."""

    def __init__(self, channel, spaces):
        self.channel, self.spaces, self.arrived = channel, spaces, 0

    def socket(self, station, kind=socket.SOCK_STREAM):
        with self.spaces[station]:
            made = socket.socket(socket.AF_INET, kind)
        made.settimeout(10)
        return made

    def ping(self, seconds, interval_s=0.1):
        """Return the round trips in ms, from the second station, and infinity for each lost."""
        count = round(seconds / interval_s)
        words = f"ping -n -c {count} -i {interval_s} -W 2 {ADDRESSES[0]}".split()
        with self.spaces[1]:
            text = subprocess.run(words, capture_output=True, text=True, check=False).stdout
        times = [float(ms) for ms in re.findall(r"time=([\d.]+)", text)]
        return times + [np.inf] * (count - len(times))

    @contextmanager
    def _beside(self, *works):
        stop = threading.Event()

        def repeat(work):
            while not stop.is_set():
                with suppress(TimeoutError):
                    work()

        threads = [threading.Thread(target=repeat, args=(work,)) for work in works]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stop.set()
            for thread in threads:
                thread.join()

    def _count(self, receiver):
        size = len(receiver.recv(1 << 16))
        self.arrived += size

    @contextmanager
    def download(self):
        with self.socket(1) as listener, self.socket(0) as sender:
            sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
            listener.bind((ADDRESSES[1], 0))
            listener.listen()
            sender.connect(listener.getsockname())
            with listener.accept()[0] as receiver:
                for end in (sender, receiver):
                    end.settimeout(0.2)
                with self._beside(
                    lambda: sender.send(bytes(1 << 16)), lambda: self._count(receiver)
                ):
                    yield

    @contextmanager
    def flood(self):
        """Send about five times what the link carries."""
        with self.socket(0, socket.SOCK_DGRAM) as sender, self.socket(1, socket.SOCK_DGRAM) as sink:
            sink.bind((ADDRESSES[1], 0))
            sink.settimeout(0.2)

            def send():
                for _ in range(9):
                    sender.sendto(bytes(1400), sink.getsockname())
                time.sleep(0.01)

            with self._beside(send, lambda: self._count(sink)):
                yield

    def measure(self, seconds, ping=False):
        """Return the bits a second that arrive, by the computer's clock, and the round trips."""
        arrived, start = self.arrived, time.monotonic()
        times = self.ping(seconds) if ping else []
        time.sleep(max(start + seconds - time.monotonic(), 0))
        return 8 * (self.arrived - arrived) / (time.monotonic() - start), times


@contextmanager
def linked(options, **impairments):
    channel, spaces = Channel(GRID, **impairments), [Namespace(), Namespace()]
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        (folder / "key").write_bytes(os.urandom(32))
        stack.enter_context(carrying(channel, folder))
        stations = []
        for index, space in enumerate(spaces):
            words = [sys.executable, "-m", "gnuradio.ncontinuous", "link", "--json", *options]
            words += ["--tun", "air0", "--address", f"{ADDRESSES[index]}/24", "--duration", "900"]
            words += ["--key", f"{folder}/key", *air_options(folder, index)]
            with space:
                station = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
            stack.enter_context(station)
            stack.callback(station.send_signal, signal.SIGINT)
            stations.append(station)
        for station in stations:
            said = station.stderr.readline()
            assert b"is up" in said, said
        link = Link(channel, spaces)
        yield link
        for station in stations:
            station.send_signal(signal.SIGINT)
        link.results = [json.loads(station.stdout.read()) for station in stations]


CASES = {
    "clean": ([], {}, Link.download),
    "dropouts": ([], {"dropouts_per_s": 12}, Link.download),
    "half duplex": (["--half-duplex"], {"one_frequency": True}, Link.download),
    "UDP flood": ([], {}, Link.flood),
}


def fixed(seconds=15):
    header("case", "Mb/s", "of the PHY rate", "ping beside it, median", "95th percentile")
    for name, (options, impairments, traffic) in CASES.items():
        with linked(["--mcs", MCS, *options], **impairments) as link, traffic(link):
            time.sleep(2)
            rate, times = link.measure(seconds, ping=True)
        pings = (f"{ms:.0f} ms" for ms in np.percentile(times, [50, 95], method="higher"))
        row(name, f"{rate / 1e6:.2f}", f"{rate / phy_rate(MCS):.0%}", *pings)


def adaptive(snrs_db=(16, 4, 28, 7, 22, 10, 25, 13, 19), seconds=3):
    """Each SNR follows the last at a stroke. The fixed schemes are the two that could be best."""
    rates = {}
    with linked([], snr_db=snrs_db[0]) as link, link.download():
        for snr_db in snrs_db:
            link.channel.snr_db = snr_db
            time.sleep(3)
            rates[snr_db] = link.measure(seconds)[0]
    header("Es/N0", "auto, Mb/s", "best fixed scheme", "Mb/s", "share")
    for snr_db, rate in sorted(rates.items()):
        rivals = {}
        for mcs in [name for name, least in THRESHOLDS_DB.items() if least <= snr_db + 0.3][-2:]:
            with linked(["--mcs", mcs], snr_db=snr_db) as link, link.download():
                time.sleep(1.5)
                rivals[mcs] = link.measure(seconds)[0]
        best = max(rivals, key=rivals.get)
        figures = (f"{rate / 1e6:.2f}", f"`{best}`", f"{rivals[best] / 1e6:.2f}")
        row(f"{snr_db} dB", *figures, f"{rate / rivals[best]:.0%}")


def draw(path, snrs_db=(26, 18, 11, 4, 14, 22), seconds=4):
    """Plot a download, and a ping beside it, while the SNR steps."""
    rates, times, schemes = [], [], []
    with (
        tempfile.NamedTemporaryFile("r") as log,
        linked(["--status", log.name], snr_db=snrs_db[0]) as link,
        link.download(),
    ):
        time.sleep(1)
        for link.channel.snr_db in snrs_db:
            for _ in range(2 * seconds):
                rate, pings = link.measure(0.5, ping=True)
                rates, times = [*rates, rate / 1e6], times + pings
            lines = (json.loads(line) for line in log.readlines())
            schemes.append([one["mcs"] for one in lines if one["sent_bps"] > 2e5][-1])
    with picture(path, (8, 4)) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        end = seconds * len(snrs_db)
        top.stairs(rates, np.linspace(0, end, len(rates) + 1), baseline=None, linewidth=2)
        for index, (snr_db, mcs) in enumerate(zip(snrs_db, schemes, strict=True)):
            top.text(
                (index + 0.5) * seconds, 6.4, f"{snr_db} dB\n{mcs}", ha="center", va="top", size=9
            )
        top.set(
            ylabel="TCP, Mb/s",
            ylim=(0, 6.6),
            title="A link that follows the SNR (simulated channel)",
        )
        bottom.plot(np.linspace(0, end, len(times)), times, ".", markersize=4)
        bottom.set(ylabel="ping, ms", xlabel="seconds", xlim=(0, end), ylim=(0, None))
        bottom.set_xticks(range(0, end + 1, seconds))


class Incumbent:
    """Narrowband FM that one station hears, and how much of each one's signal is in its band."""

    def __init__(self, level_db, hz=150e3):
        self.on, self.shares_db, self._hz = False, ([], []), hz
        time_s = np.arange(40_000) / GRID.samp_rate
        phase = 2 * np.pi * hz * time_s + 2.5 * np.sin(2 * np.pi * 1e3 * time_s)
        self._samples = (10 ** (level_db / 20) * np.exp(1j * phase)).astype(np.complex64)

    def heard(self, station, start, count):
        return self._samples[start % 20_000 :][:count] if self.on and station == 1 else 0.0

    def judge(self, station, samples):
        share_db = np.nan
        if np.count_nonzero(samples) > 2048:
            power = np.abs(np.fft.fft(samples[:2048] * _WINDOW)) ** 2
            at = round(self._hz / GRID.samp_rate * 2048)
            share_db = 10 * np.log10(power[at - 4 : at + 5].mean() / (power.mean() + 1e-30) + 1e-30)
        self.shares_db[station].append(share_db)


def avoiding():
    header("case", "cleared in", "Mb/s before", "beside it", "after")
    for name, level_db, options in (
        ("FM as strong as the link", 0, []),
        ("FM 30 dB stronger", 30, []),
        ("the same, half duplex", 30, ["--half-duplex"]),
    ):
        other = Incumbent(level_db)
        impairments = {"other": other.heard, "on_air": other.judge, "one_frequency": bool(options)}
        with (
            linked(["--mcs", MCS, "--avoid", "1", *options], **impairments) as link,
            link.download(),
        ):
            rates = []
            for other.on in (False, True, False):
                first = len(other.shares_db[0])
                time.sleep(2)
                rates.append(link.measure(4)[0] / 1e6)
                if other.on:
                    loud = (
                        np.array([one[first : len(other.shares_db[1])] for one in other.shares_db])
                        > -12
                    )
        step_s = link.channel.time_s / len(other.shares_db[0])
        cleared_s = (np.flatnonzero(loud.any(axis=0))[-1] + 1) * step_s
        row(name, f"{1e3 * cleared_s:.0f} ms", *(f"{rate:.2f}" for rate in rates))


def false_alarms(minutes=60):
    """Run the detector on real bursts, in simulated time. The channel is new every 2 s."""
    random, detector, alarms = np.random.default_rng(0), NarrowSignals(GRID), 0
    bursts = nc.transmitter(GRID, nc.design.low_interference(GRID), MCS).samples(1 << 20)
    for seed in range(round(30 * minutes)):
        # A station looks at a quarter of its stream, so the fading is that much faster here.
        doppler_hz = 4 * random.choice([0.01, 1, 10, 100])
        channel = Channel(GRID, random.uniform(0, 40), 0, doppler_hz, seed=seed)
        way, duty = _Way(channel, -1, 0), random.choice([0, 0.2, 0.7, 1])
        for start in random.integers(len(bursts) - PIECE_LEN, size=250):
            sent = bursts[start:][:PIECE_LEN] * np.float32(random.random() < duty)
            alarms += bool(detector.feed(way.heard(sent, sent)))
    print(f"{alarms} detections in {minutes:g} minutes of noise and fading")


def report():
    subprocess.run(["unshare", "-rn", sys.executable, __file__], check=True)


if __name__ == "__main__":
    draw(Path(__file__).parents[1] / "docs/images/link.png")
    fixed()
    print()
    adaptive()
    print()
    avoiding()
    print()
    false_alarms()
