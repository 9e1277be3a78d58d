# SPDX-License-Identifier: GPL-3.0-or-later
"""The link command as users run it: on FIFOs, loopback ports, namespaces and stand-in radios."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import mock_uhd
import numpy as np
import pytest
import stand_ins
from command import Command, finish
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._link.channel import Channel, air_options, carrying
from gnuradio.ncontinuous._link.ports import ip_datagram
from in_process import InProcess
from simulated_link import numbered
from waiting import wait_for

SLOW = "--samp-rate 250e3"  # an eighth of the work, and eight times the patience
GRID = nc.Numerology(256, 32, nc.Numerology.preset("sdr").carriers, 250e3)
FILES = "--to-air out.cf32 --from-air air.cf32"


def bound():
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", 0))
    made.settimeout(60)
    return made


def free_port():
    with bound() as probe:
        return probe.getsockname()[1]


def udp():
    return f"--udp {free_port()}:{free_port()}"


@pytest.fixture
def run(tmp_path):
    return Command(tmp_path)


class Stations:
    def __init__(self, run, stack, options):
        self.run, self.stack, self.options = run, stack, options
        self.users = [stack.enter_context(bound()) for _ in range(2)]
        self.entries = [("127.0.0.1", free_port()) for _ in range(2)]
        self.processes = [None, None]

    def start(self, index):
        ports = f"{self.entries[index][1]}:{self.users[index].getsockname()[1]}"
        air = " ".join(air_options(Path(), index))
        usual = f"{SLOW} --json --duration 100 --status log{index}"
        process = self.run.start(f"link --udp {ports} {air} {usual} {self.options}")
        self.stack.callback(process.kill)
        self.processes[index] = process

    def wait_to_read(self, index, text):
        lines = iter(self.processes[index].stderr.readline, b"")
        assert any(text in line.decode() for line in lines)

    def exchange(self, first):
        sent = [numbered(first + i, size) for i, size in enumerate([4, 1400, 30, 9000, 200] * 2)]
        for data in sent:
            for user, entry in zip(self.users, self.entries, strict=True):
                user.sendto(data, entry)
        for user, entry in zip(self.users, self.entries, strict=True):
            assert [user.recvfrom(65535) for _ in sent] == [(data, entry) for data in sent]

    def stop(self, index):
        self.processes[index].send_signal(signal.SIGTERM)
        return finish(self.processes[index], 130)


@contextmanager
def stations(run, options="", **channel):
    with ExitStack() as stack:
        stack.enter_context(carrying(Channel(GRID, **channel), run.folder))
        made = Stations(run, stack, options)
        for index in (0, 1):
            made.start(index)
        for index in (0, 1):
            made.wait_to_read(index, "the link is up")
        yield made


def test_datagrams_go_both_ways_with_a_key_and_again_after_a_kill(run):
    with stations(run, "--key in", snr_db=15, dropouts_per_s=2) as link:
        link.exchange(0)
        link.processes[1].kill()
        link.processes[1].communicate()
        link.start(1)
        link.wait_to_read(0, "fallen silent")
        link.wait_to_read(0, "the link is up")
        link.exchange(100)
        result = link.stop(0)
    table = result.json
    assert table["sessions"] == 2 and table["bytes_received"] == 4 * 10634
    assert table["snr_db"] == pytest.approx(15, abs=2) == table["far_snr_db"]
    assert table["rtt_s"] > 0.01 and table["received_bps"] > 0 and table["interrupted"]
    lines = [json.loads(line) for line in run.read("log0").splitlines()]
    assert any("qam" in (line["mcs"] or "") and line["sent_bps"] > 0 for line in lines)
    assert "open" not in result.stderr


@pytest.mark.many_trials
def test_turns_on_one_frequency_keep_the_spectrum_of_tx(run):
    sent, options = [], "--mcs qpsk-ldpc-3/4 --smoother least-leakage --level -20"

    def keep(station, samples):
        if station == 0 and samples.any():
            sent.append(samples)

    with stations(run, f"--half-duplex {options}", one_frequency=True, on_air=keep) as link:
        link.exchange(0)
        assert link.stop(0).json["mcs"] == "qpsk-ldpc-3/4"
    run(f"tx in -o tx.cf32 {SLOW} {options}")
    ours, theirs = np.concatenate([*sent, np.zeros(999)]), np.fromfile(run.folder / "tx.cf32", "F")
    assert 10 * np.log10(np.mean(np.abs(ours[ours != 0]) ** 2)) == pytest.approx(-20, abs=0.5)

    def leakage_db(samples):
        power = np.abs(np.fft.fft(samples, 1 << 22)) ** 2
        return 10 * np.log10(power[np.abs(np.fft.fftfreq(1 << 22)) > 0.3].sum() / power.sum())

    assert leakage_db(ours) < min(leakage_db(theirs) + 3, -55)


def last_status(run, index):
    lines = run.read(f"log{index}").split(b"\n")[:-1]
    return json.loads(lines[-1]) if lines else {"notches": [], "doppler_hz": 0}


@pytest.mark.many_trials
def test_both_clear_a_carrier_that_one_hears_and_take_its_band_back(run):
    on, sent = [False], ([], [])

    def carrier(station, start, count):
        return (on[0] and station) * np.exp(0.16j * np.pi * (start + np.arange(count)))

    def share_db(station):
        """Return what a station's next bursts have about the carrier, against their mean."""
        sent[station].clear()
        link.exchange(0)
        power = np.abs(np.fft.fft(np.concatenate(sent[station]), 1 << 20)) ** 2
        return 10 * np.log10(power[round(0.08 * 2**20) - 999 :][:1999].mean() / power.mean())

    channel = {"other": carrier, "on_air": lambda station, samples: sent[station].append(samples)}
    with stations(run, "--avoid 0.5 --mcs 16qam-ldpc-1/2", **channel) as link:
        for on[0] in (False, True, False):
            wait_for(lambda: all(bool(last_status(run, i)["notches"]) == on[0] for i in (0, 1)))
            for station in (0, 1):
                assert share_db(station) < -25 if on[0] else share_db(station) > -3
        assert link.stop(0).json["sessions"] == 1


@pytest.mark.many_trials
def test_the_pilots_follow_a_fast_channel(run):
    with stations(run, "--mcs qpsk-ldpc-1/2", doppler_hz=0.06 * GRID.spacing_hz) as link:
        link.exchange(0)
        wait_for(lambda: last_status(run, 0)["doppler_hz"] >= 0.05 * GRID.spacing_hz)


@pytest.mark.parametrize("order", [("to", "from"), ("from", "to")])
def test_fifos_open_in_either_order_and_the_samples_are_the_clock(run, order):
    for name in order:
        os.mkfifo(run.folder / name)
    process = run.start(f"link {udp()} --to-air to --from-air from {SLOW} --json --duration 100")
    with ExitStack() as stack:
        ends = {
            name: stack.enter_context(open(run.folder / name, "rb" if name == "to" else "wb", 0))
            for name in order
        }
        written = 0
        while not select.select([ends["to"]], [], [], 0.01)[0]:
            written += ends["from"].write(bytes(8003))  # which cuts samples in two
        assert np.abs(np.frombuffer(ends["to"].read(4096), np.complex64)).max() > 0.01
        ends["from"].close()
        result = finish(process, 1)
    assert result.json["duration_s"] == written // 8 / 250e3
    assert result.stderr.count("the link is open") == 1 and "from has ended" in result.stderr


def test_a_silent_peer_is_explained_by_what_is_heard(run):
    def verdict(options, air):
        (run.folder / "out.cf32").write_bytes(b"")
        process = run.start(f"link {udp()} --to-air out.cf32 --from-air - {options}")
        wait_for(lambda: run.read("out.cf32"))  # its first call
        return finish(process, 1, air + bytes(80_000)).stdout.decode()

    assert "never answered: nothing is heard" in verdict("--key in", b"")
    keyed = run.read("out.cf32")
    assert "does not hear this station" in verdict("--key in", keyed)
    assert "has a key; give --key" in verdict("", keyed)
    assert "has another key, or none" in verdict("--key in", run.read("out.cf32"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (FILES, "give one of --tun NAME and --udp"),
        ("--udp 1:2", "give one of --to-air, --uhd"),
        ("--udp 1:2 --to-air out.cf32", "go together"),
        (f"--udp 5000 {FILES}", "two ports"),
        (f"--udp 5000:70000 {FILES}", "'5000:70000'"),
        (f"--udp 5000:localhost:5000 {FILES}", "straight back"),
        (f"--udp BUSY:9 {FILES}", "of 127.0.0.1: it is in use"),
        (f"--udp FREE:9 {FILES} --key short", "short has 5 bytes"),
        ("--udp FREE:9 --to-air in --from-air in", "in is both input and output"),
        (f"--udp FREE:9 {FILES} --key in --status in", "in is both input and output"),
        (f"--udp FREE:9 {FILES}", "air.cf32: No such file"),
        (f"--tun air0 --address 10.0.0.1 {FILES}", "its prefix's length"),
        (f"--tun a/b --address 10.0.0.1/24 {FILES}", "not 'a/b'"),
        ("--udp FREE:9 --soapy driver=none --freq 1e9", "on 1000 MHz: give --half-duplex"),
    ],
)
def test_bad_input_is_named(tmp_path, options, words):
    has_radio = "--soapy" in options  # whose drivers only a new process can restrict
    run = Command(tmp_path, **stand_ins.ONLY_FILE_DRIVER) if has_radio else InProcess(tmp_path)
    (run.folder / "short").write_text("hello")
    with bound() as busy:
        options = options.replace("BUSY", str(busy.getsockname()[1]))
        assert words in run(f"link {options.replace('FREE', str(free_port()))}", 2).stderr
    assert run.files() == ["in", "short"]


def can_unshare():
    with suppress(OSError):
        words = ["unshare", "-rn", "ip", "tuntap", "add", "air0", "mode", "tun"]
        return subprocess.run(words, capture_output=True).returncode == 0
    return False


needs_namespaces = pytest.mark.skipif(not can_unshare(), reason="no TUN in a new namespace")

FETCH = """
import socket, sys
family = socket.AF_INET6 if ":" in sys.argv[2] else socket.AF_INET
data = bytes(range(256)) * 100
if sys.argv[1] == "serve":
    server = socket.create_server((sys.argv[2], 8000), family=family)
    print(flush=True)
    server.accept()[0].sendall(data)
else:
    assert socket.create_connection((sys.argv[2], 8000), 60).makefile("rb").read() == data
"""


@needs_namespaces
@pytest.mark.parametrize(
    ("network", "length"),
    [("10.77.0.", 24), pytest.param("fd77::", 64, marks=pytest.mark.many_trials)],
)
def test_tcp_crosses_between_two_namespaces(run, network, length):
    with ExitStack() as stack:
        stack.enter_context(carrying(Channel(GRID), run.folder))

        def start(*words):
            process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        ends = [
            start(
                *("unshare", "-rn", sys.executable, "-m", "gnuradio.ncontinuous", "link"),
                *f"--tun air0 --address {network}{index + 1}/{length} {SLOW}".split(),
                *("--duration", "100"),
                *air_options(run.folder, index),
            )
            for index in (0, 1)
        ]
        for end in ends:
            assert any(b"is up" in line for line in end.stderr)

        def beside(end, role):
            enter = f"nsenter -t {end.pid} -U -n --preserve-credentials".split()
            return start(*enter, sys.executable, "-c", FETCH, role, f"{network}1")

        assert beside(ends[0], "serve").stdout.readline()
        finish(beside(ends[1], "fetch"))


FLOOD = """
import socket, subprocess, pytest
from gnuradio.ncontinuous._link.ports import Tun
tun, sender = Tun("air0", "10.77.0.1/24"), socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
for port in [9] * 2000 + list(range(10, 30)):
    sender.sendto(b"", ("10.77.0.2", port))
flows = set()
with pytest.raises(BlockingIOError):
    for _ in range(3000):
        flows.add(tun.read().flow)
assert len(flows) > 15
with pytest.raises(ValueError, match="in use"):
    Tun("air0", "10.77.0.1/24")
subprocess.run("ip tuntap add kept mode tun".split(), check=True)
Tun("kept", None).close()
with pytest.raises(ValueError, match="needs an --address"):
    Tun("new", None)
"""


@needs_namespaces
def test_a_flood_overflows_only_its_own_queue_and_a_kept_interface_is_joined():
    subprocess.run(["unshare", "-rn", sys.executable, "-c", FLOOD], check=True, timeout=60)


@needs_namespaces
def test_a_missing_privilege_is_named(run):
    words = f"-m gnuradio.ncontinuous link --tun air0 --address 10.77.0.1/24 {FILES}".split()
    # The inner user namespace has no say over the outer one's network.
    command = ["unshare", "-rn", "unshare", "-U", sys.executable, *words]
    result = subprocess.run(command, cwd=run.folder, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2 and "CAP_NET_ADMIN" in result.stderr and "--udp" in result.stderr


def test_ip_packets_are_told_apart_by_addresses_protocol_and_ports():
    def v4(protocol, ports, fragment=0, rest=b""):
        head = bytes([0x45, 0, 0, 0, 0, 0, fragment, 0, 64, protocol, 0, 0])
        return ip_datagram(head + bytes(8) + ports + rest)

    def v6(protocol, ports):
        return ip_datagram(bytes([0x60, 0, 0, 0, 0, 0, protocol, 64]) + bytes(32) + ports)

    flows = [v4(6, b"abcd"), v4(6, b"abce"), v4(17, b"abcd"), v4(1, b"abcd"), v6(6, b"abcd")]
    flows += [v6(6, b"abce"), ip_datagram(b"\x45")]
    assert len({one.flow for one in flows}) == 7
    assert [one.responsive for one in flows] == [True, True, False, False, True, True, False]
    assert (
        v4(6, b"abcd", 0x40, b"more").flow == flows[0].flow and v4(1, b"wxyz").flow == flows[3].flow
    )
    assert v4(17, b"abcd", 0x20).flow == v4(17, b"wxyz", 1).flow


def calls_in(samples, device_rate):
    graph, packets = gr.top_block(), []
    receiver = nc.packet_rx(grid := nc.Numerology.preset("sdr"))
    receiver._on_packet(lambda data, _: packets.append(data))
    source = blocks.vector_source_c(np.concatenate([samples, np.zeros(9999)]))
    graph.connect(source, nc.from_device(grid, device_rate), receiver)
    graph.run()
    return [packet for packet in packets if packet.startswith(b"L\x01")]


def test_a_usrp_gets_each_frame_as_a_burst(tmp_path):
    run = Command(tmp_path, [mock_uhd.__file__])
    options = "--uhd type=b200 --tx-freq 2.41e9 --rx-freq 2.45e9 --gain 20 --rx-gain 30"
    result = run(f"link {udp()} {options} --json --duration 1", 1).json
    assert [result[way]["frequency_hz"] for way in ("tx", "rx")] == [2.41e9, 2.45e9]
    assert [result[way]["gain_db"] for way in ("tx", "rx")] == [20, 30]
    assert calls_in(np.fromfile(tmp_path / "air.cf32", np.complex64), 2e6)


@stand_ins.needs_file_driver
def test_two_soapy_radios_stream_at_once(tmp_path):
    run = Command(tmp_path, **stand_ins.ONLY_FILE_DRIVER)
    (tmp_path / "air.cf32").write_bytes(b"")
    radio = "driver=ncontinuous_file,path="
    options = f"--soapy {radio}out.cf32 --rx-soapy {radio}air.cf32 --tx-freq 1e9 --rx-freq 2e9"
    run(f"link {udp()} {options} {SLOW} --duration 1.5", 1)
    (tmp_path / "out.cf32").rename(tmp_path / "air.cf32")
    assert run(f"link {udp()} {options} {SLOW} --duration 1.5 --json", 1).json["calls_heard"] > 0


@stand_ins.needs_real_drivers
def test_a_hackrf_sends_whole_calls_and_listens_between_them(tmp_path):
    """The stand-in's receiver hears what its transmitter sent last."""
    run = stand_ins.on_real_drivers(tmp_path)
    radio = f"link {udp()} --soapy driver=hackrf --gain 30 --duration 100"
    radio += f" {SLOW} --device-rate 1e6"  # for a busy computer
    assert "give --half-duplex" in run(f"{radio} --tx-freq 433e6 --rx-freq 435e6", 2).stderr
    (tmp_path / "log").touch()
    process = run.start(f"{radio} --freq 433e6 --half-duplex --status log --json")

    def echoes():
        lines = run.read("log").split(b"\n")[:-1]
        return lines and json.loads(lines[-1])["refused"]["echo"] >= 3

    try:
        wait_for(lambda: echoes() or process.poll() is not None)
    finally:
        process.send_signal(signal.SIGINT)
    assert finish(process, 130).json["refused"]["echo"] >= 3


def test_the_demo_delivers(run):
    launcher = Path(nc.__file__).parents[3] / "bin/ncontinuous"  # as ./run starts it
    result = Command(run.folder, [str(launcher)], PYTHONPATH="")("demo-link --duration 2 --json")
    assert result.json["datagrams"] > 10 and result.json["wrong"] == 0
    assert "kb/s" in result.stderr and "RTT" in result.stderr
