# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's frames against docs/link-format.md, and against those that were stored."""

import hashlib
import random
import struct
from pathlib import Path

import pytest
from gnuradio.ncontinuous._link import arq, sealing
from gnuradio.ncontinuous._link.air import Air
from gnuradio.ncontinuous._link.fair_queue import Datagram, FairQueue
from gnuradio.ncontinuous._link.frame import Fragment, Frame, LinkReport
from gnuradio.ncontinuous._link.protocol import Protocol
from gnuradio.ncontinuous._link.sealing import Key, Opener, Refused, Sealer, Window
from nacl.secret import Aead
from simulated_link import SYMBOL_S, burst_s

STORED = Path(__file__).resolve().parents[1] / "formats/v3/link-frames.txt"
SECRET = b"a test key, and no secret at all\n"
NEAR, FAR = bytes(range(12)), bytes(range(100, 112))


@pytest.fixture
def key(tmp_path):
    (tmp_path / "key").write_bytes(SECRET)
    return Key.load(tmp_path / "key", "link")


def by_the_page(number, records, keyed=False, flags=2, floor=0):
    """A frame from FAR to NEAR, made from the page alone."""
    head = b"L\x01" + bytes([keyed]) + FAR + number.to_bytes(4, "big")
    body = NEAR[:8] + struct.pack(">BIQHHbHI", flags, 1, 1, 2, 0, 35, 0, floor)
    body += b"".join(struct.pack(">BH", kind, len(value)) + value for kind, value in records)
    if not keyed:
        return head + body
    secret = hashlib.blake2b(SECRET, digest_size=32, person=b"link").digest()
    return head + Aead(secret).encrypt(body, head, head[3:] + bytes(8)).ciphertext


def piece(sequence, size, offset, data):
    return 1, struct.pack(">IHH", sequence, size, offset) + data


def station(key):
    made = Protocol(Air(burst_s, SYMBOL_S), key=key, entropy=lambda n: NEAR.ljust(n))
    made.poll(0)
    return made


def conversation(keyed):
    """Pieces out of order, a flag and a record of the future, and a floor past a lost datagram."""
    return [
        by_the_page(1, [piece(0, 11, 6, b"world"), piece(1, 0, 0, b"")], keyed),
        by_the_page(2, [(99, b"later"), piece(0, 11, 0, b"hello w")], keyed, flags=0x82),
        by_the_page(4, [piece(3, 3, 0, b"end"), (2, struct.pack(">ii", -9000, 16000))], keyed),
        by_the_page(5, [], keyed, floor=3),
    ]


@pytest.mark.parametrize("keyed", [False, True])
def test_stored_frames_are_those_of_the_page_and_are_read(key, keyed):
    lines = [line for line in STORED.read_text().splitlines() if line[0] != "#"]
    packets = [bytes.fromhex(line) for line in lines[4 * keyed :][:4]]
    assert packets == conversation(keyed)
    near = station(key if keyed else None)
    for packet in packets:
        near.receive(packet, LinkReport(21.0), 0.1)
    assert near.delivered == [b"hello world", b"", b"end"]

    answer = near.poll(0.15)[0].data
    assert answer[:19] == b"L\x01" + bytes([keyed]) + NEAR + bytes([0, 0, 0, 2])
    body = answer[19:]
    if keyed:
        body = Aead(key.secret).decrypt(body, answer[:19], answer[3:19] + bytes(8))
    assert body == FAR[:8] + struct.pack(">BIQHHbHI", 2, 5, 0b11011, 50, 0, 42, 0, 0)


@pytest.mark.parametrize(
    "records",
    [
        [piece(0, 3, 1, b"abc")],
        [(1, b"short")],
        [(2, bytes(7))],
        [(2, struct.pack(">ii", 5, 5))],
        [(2, 5 * struct.pack(">ii", 1, 2))],
    ],
)
def test_a_malformed_frame_is_refused_whole(records):
    near = station(None)
    near.receive(by_the_page(1, [piece(0, 1, 0, b"a"), *records]), LinkReport(), 0)
    near.receive(by_the_page(1, [piece(0, 1, 0, b"a")])[:-1], LinkReport(), 0)
    status = near.status(0)
    assert status.refused["malformed"] == 2 and not status.counts["sessions"]


def test_any_frame_survives_packing():
    frame = Frame(b"12345678", True, False, True, Window(7, 5), 0.012, 0.3)
    frame.report, frame.floor = LinkReport(-3.5, 120, ((-5, 5), (70, 90))), 2**32 - 1
    frame.pieces = (Fragment(9, 5, 2, b"abc"), Fragment(10, 0, 0, b""))
    assert Frame.parse(frame.pack()) == frame


def test_damaged_frames_never_stop_an_open_station():
    rng = random.Random(1)
    for _ in range(300):
        near = station(None)
        for now, packet in enumerate(map(bytearray, conversation(False))):
            for _ in range(rng.randrange(4)):
                packet[rng.randrange(15, len(packet))] = rng.choice([0, 255, rng.randrange(256)])
            near.offer(Datagram(bytes(3000)), now / 8)
            near.receive(bytes(packet), LinkReport(rng.choice([float("nan"), 1e9, 5])), now / 8)
            assert len(near.poll(now / 8)) < 50 and near.deadline > now / 8


def test_memory_is_bounded_on_both_sides():
    receiver, queue = arq.Reassembler(), FairQueue()
    receiver.add(0, [Fragment(sequence, 65535, 0, bytes(65535)) for sequence in range(1, 200)])
    assert 64 <= len(receiver.skip_to(10**6)) <= 130
    for index in range(5000):
        queue.put(Datagram(bytes(1500), "flood" if index else "quiet"), 0)
    assert queue.size <= 2 << 20 and queue.dropped > 3000
    assert queue.get(1, 0) == bytes(1500) and queue.size > 1 << 20


def test_a_key_is_all_of_a_file_for_one_purpose(tmp_path, key):
    assert Key.load(tmp_path / "key", "stream") != key and str(key.secret) not in repr(key)
    keys = set()
    for last in b"ab":
        (tmp_path / "key").write_bytes(bytes(3 << 20) + bytes([last]))
        keys.add(Key.load(tmp_path / "key", "link"))
    assert len(keys) == 2
    (tmp_path / "key").write_bytes(bytes(31))
    with pytest.raises(ValueError, match="has 31 bytes, and needs 32"):
        Key.load(tmp_path / "key", "link")
    with pytest.raises(ValueError, match="has no end"):
        Key.load("/dev/zero", "link")


def test_one_way_packets_open_once_across_restarts_of_the_sender(key):
    opener, packets = Opener(key, b"S"), []
    for _ in range(3):
        sealer = Sealer(key, b"S")
        packets += [sealer.seal(b"the same text") for _ in range(100)]
    assert len({packet[-29:] for packet in packets}) == 300 and b"same" not in b"".join(packets)
    assert len(packets[0]) == 13 + sealer.overhead
    packets[5], packets[50] = packets[50], packets[5]
    assert {opener.open(packet).body for packet in packets} == {b"the same text"}
    strangers = [Sealer(*one).seal(b"x") for one in ((None, b"S"), (key, b"T"))]
    assert {opener.open(packet) for packet in packets + strangers} == {None}
    assert opener.refused == {"replayed": 300, "forged": 1, "foreign": 1}
    with pytest.raises(Refused, match="keyed"):
        sealing.unseal(None, b"S", packets[0])


def test_a_sender_takes_a_new_id_when_its_numbers_run_out(key):
    sealer = Sealer(key, b"S")
    sealer.number, first = sealing.MAX_NUMBER, sealer.id
    sealer.seal(b"")
    assert sealer.id != first and sealer.number == 1
