# SPDX-License-Identifier: GPL-3.0-or-later
"""tx --stream and rx --stream, on pipes, files and loopback ports."""

import json
import os
import select
import signal
import socket
import threading

import numpy as np
import pytest
from command import DATA, TIMEOUT_S, Command, finish
from gnuradio.ncontinuous._link.sealing import Sealer
from gnuradio.ncontinuous._stream import ports
from gnuradio.ncontinuous._stream.collector import StreamCollector
from gnuradio.ncontinuous._stream.encoder import Encoder
from gnuradio.ncontinuous._stream.sender import StreamSender
from in_process import InProcess


@pytest.fixture
def run(tmp_path):
    (tmp_path / "key").write_bytes(bytes(range(32)))
    return InProcess(tmp_path)


@pytest.fixture
def port():
    with socket.socket(type=socket.SOCK_DGRAM) as made:
        made.bind(("127.0.0.1", 0))
        made.settimeout(TIMEOUT_S)
        yield made


def read(pipe, count):
    found = b""
    while len(found) < count and select.select([pipe], [], [], TIMEOUT_S)[0]:
        found += os.read(pipe.fileno(), count) or b"?" * count
    return found


def test_bytes_arrive_while_the_pipe_is_still_open(tmp_path):
    command = Command(tmp_path)
    tx = command.start("tx --stream - -o -", bufsize=0)
    rx = command.start("rx --stream - -o - --json", stdin=tx.stdout)
    try:
        for piece in (b"x", DATA[:5000], b"end"):
            tx.stdin.write(piece)
            assert read(rx.stdout, len(piece)) == piece
        tx.stdin.close()
        assert tx.wait(TIMEOUT_S) == 0
        result = json.loads(finish(rx).stderr)
    finally:
        tx.kill()
        rx.kill()
    assert (result["bytes"], result["lost_packets"]) == (5004, 0)


def test_datagrams_keep_their_bounds_and_ctrl_c_keeps_the_recording(run, port):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    sent, command = [DATA[:1316], b"", b"a", DATA[:9000]], Command(run.folder)
    words = f"tx --stream udp://:{address[1]} -o - --key key --repair 30 --level -20 --max-evm -30"
    tx = command.start(words)
    try:
        assert b"EVM budget" in tx.stderr.readline()  # it is listening by then
        for datagram in sent:
            port.sendto(datagram, address)
        first = read(tx.stdout, 8)
        tx.send_signal(signal.SIGINT)
        (run.folder / "air.cf32").write_bytes(first + finish(tx, 130).stdout)
    finally:
        tx.kill()
    url = f"udp://127.0.0.1:{port.getsockname()[1]}?pkt_size=1316"
    assert run(f"rx --stream air.cf32 -o {url} --key key --json").json["datagrams"] == 4
    assert [port.recv(65535) for _ in sent] == sent


def test_lost_bursts_are_repaired_or_counted(run):
    for repair, is_whole in ((30, True), (0, False)):
        run(f"tx --stream in -o air.cf32 --repair {repair} --mcs 16qam-1/2")
        samples = np.frombuffer(run.read("air.cf32"), "F").copy()
        samples[40_000:50_000] = 0
        samples.tofile(run.folder / "air.cf32")
        result = run("rx --stream air.cf32 -o got --json").json
        assert (run.read("got") == DATA) == is_whole == (result["lost_packets"] == 0)
        assert 1 <= result["lost_packets"] + result["repaired_packets"] <= 2


def test_a_wrong_key_or_none_leaves_the_output_as_it_was(run):
    run("tx --stream in -o air.cf32 --key key --mcs 64qam")
    (run.folder / "got").write_bytes(b"old")
    assert "give --key" in run("rx --stream air.cf32 -o got", 1).stderr
    assert "not sealed with this key" in run("rx --stream air.cf32 -o got --key in", 1).stderr
    assert run.read("got") == b"old"


def test_a_key_may_come_by_standard_input(run):
    Command(run.folder)("tx --stream in -o air.cf32 --key - --mcs 64qam", stdin=run.read("key"))
    run("rx --stream air.cf32 -o got --key key")
    assert run.read("got") == DATA


def test_mpeg_ts_is_cut_between_its_own_packets(tmp_path):
    (tmp_path / "video").write_bytes((b"\x47" + bytes(187)) * 20)
    with ports.source(str(tmp_path / "video")) as take:
        assert [len(take(0, 1471)[0]) for _ in range(3)] == [1316, 1316, 1128]


def test_a_pause_brings_the_repair():
    inputs = iter([[b"a"], [b"b"]])
    sender = StreamSender("", lambda *_: next(inputs, []), Encoder(Sealer(None, b"S"), 99, 30))
    packets = filter(None, sender.packets())
    assert [next(packets)[18] for _ in range(4)] == [1, 1, 2, 2]


def test_a_silence_releases_what_waits_behind_a_loss():
    encoder, came = Encoder(Sealer(None, b"S\x01"), 99, 30), threading.Event()
    collector = StreamCollector(lambda _: came.set(), None, 0.01)
    collector.start()
    packet = [*encoder.add([b"a"]), *encoder.add([b"b"])][1]
    collector.take(packet, dict.fromkeys(("snr_db", "evm_db", "cfo_hz"), 0))
    assert came.wait(TIMEOUT_S)
    collector.finish()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("tx in -o x.cf32 --key key", "--key needs --stream"),
        ("tx udp://:5000 -o x.cf32", "needs --stream"),
        ("tx --stream udp://:99999 -o x.cf32", "port from 1 to 65535"),
        ("tx --stream udp://:PORT -o x.cf32", "it is in use"),
        ("tx --stream in -o x.cf32 --repeat 2", "not --repeat"),
        ("tx --stream in -o x.cf32 --packet-size 25", "over 29 bytes, not 25"),
        ("rx --stream in -o key --key key", "both input and output"),
        ("rx --stream absent.cf32 -o got", "No such file"),
    ],
)
def test_bad_options_are_named(run, port, words, message):
    assert message in run(words.replace("PORT", str(port.getsockname()[1])), 2).stderr
    assert run.files() == ["in", "key"]
