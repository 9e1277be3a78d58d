# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream's packets, with no air and no clock."""

import random
from pathlib import Path

import pytest
import zfec
from gnuradio.ncontinuous._link.sealing import Key, Sealer
from gnuradio.ncontinuous._stream.decoder import Decoder
from gnuradio.ncontinuous._stream.encoder import Encoder

STORED = Path(__file__).parents[1] / "formats" / "v3" / "stream-packets.txt"
KEY = Key(bytes(32))


def encoded(datagrams, repair=0, key=None, size=1500, window=None):
    encoder, packets = Encoder(Sealer(key, b"S\x01"), size, repair), []
    for number, datagram in enumerate(datagrams, 1):
        packets += encoder.add([datagram])
        packets += encoder.close() if window and number % window == 0 else []
    return [*packets, *encoder.end()]


def decoded(packets, key=None):
    decoder = Decoder(key, (found := []).append)
    for packet in packets:
        decoder.add(packet)
    decoder.flush()
    return found, decoder


def numbered(count, start=0):
    return [b"%d" % number for number in range(start, start + count)]


def stored(kind):
    lines = map(str.split, STORED.read_text().splitlines())
    return [bytes.fromhex(words[1]) for words in lines if words[0] == kind]


def test_the_layout_is_the_manual_s():
    packets = encoded([b"abc", b"defgh"], repair=10)
    assert {packet[:3] for packet in packets} == {b"S\x01\x00"}
    data = [b"\xc0\x03abc", b"\xc0\x05defgh"]
    [share] = zfec.Encoder(2, 256).encode([one.ljust(7, b"\0") for one in data], [2])
    assert [packet[19:] for packet in packets] == [
        bytes([1, 0, 0, 0, 0, 0, 0, 0]) + data[0],
        bytes([1, 0, 0, 0, 0, 0, 1, 0]) + data[1],
        bytes([2, 0, 0, 0, 0, 0, 2, 2]) + share,
        *[bytes([3, 0, 0, 0, 0, 2, 0, 0])] * 3,
    ]


@pytest.mark.parametrize("kind", ["open", "keyed"])
@pytest.mark.parametrize("lost", [0, 2])
def test_stored_packets_open(tmp_path, kind, lost):
    (tmp_path / "key").write_bytes(bytes(range(32)))
    key = Key.load(tmp_path / "key", "stream") if kind == "keyed" else None
    found, decoder = decoded(stored(kind)[lost:], key)
    assert found == [b"one", b"", b"two", bytes(range(100))]
    assert decoder.counts["repaired"] == lost


@pytest.mark.parametrize(("window", "count"), [(None, 20_000), (1, 5000), (5, 10_000)])
def test_30_percent_of_repair_leaves_under_one_in_1000_of_5_percent_lost(window, count):
    sent, chance = numbered(count), random.Random(0)
    packets = encoded(sent, 30, window=window)
    found, decoder = decoded(one for one in packets if chance.random() > 0.05)
    assert count - len(found) == decoder.counts["lost"] < count / 1000
    assert decoder.counts["repaired"] == pytest.approx(0.05 * count, rel=0.2)
    assert window or len(packets) == 1.3 * count + 3


@pytest.mark.parametrize("seed", range(12))
def test_datagrams_come_whole_in_order_and_once_or_not_at_all(seed):
    chance, key = random.Random(seed), KEY if seed % 2 else None
    sent = [chance.randbytes(chance.choice([8, 50, 171, 172, 173, 900])) for _ in range(200)]
    encoder = Encoder(Sealer(key, b"S\x01"), 200, chance.choice([0, 10, 100]))
    packets = [one for at in range(0, 200, 5) for one in encoder.add(sent[at : at + 5])]
    packets += encoder.end()
    assert max(map(len, packets)) <= 200 and decoded(packets, key)[0] == sent
    heard = [one for one in packets for _ in range(chance.choice([0, 1, 1, 1, 2]))]
    for at in chance.sample(range(len(heard) - 1), 9):
        heard[at : at + 2] = heard[at + 1], heard[at]
    places = [sent.index(one) for one in decoded(heard, key)[0]]
    assert len(places) > 50 and places == sorted(set(places))


def test_only_what_follows_a_loss_waits_and_only_for_its_window():
    decoder, packets = Decoder(None, (found := []).append), encoded(numbered(40), 10)
    counts = []
    for packet in packets[:3] + packets[4:22] + packets[25:]:  # the second window loses three
        decoder.add(packet)
        counts.append(len(found))
    assert counts == [1, 2, 3, *[3] * 16, 20, *[20] * 20, 37, 37, 37]
    assert (decoder.counts["repaired"], decoder.counts["lost"]) == (1, 3)


def test_the_longest_datagram_keeps_its_bounds():
    sent = [random.Random(0).randbytes(65507), b"x"]
    assert decoded(encoded(sent, 5)[1:])[0] == sent


@pytest.mark.parametrize("ended", [True, False])
def test_a_sender_that_starts_again_is_followed_with_no_loss(ended):
    first, second = encoded(numbered(30), 30), encoded(numbered(12, 30))
    decoder = Decoder(None, (found := []).append)
    for packet in first[: None if ended else -3] + second[: 1 if ended else 8]:
        decoder.add(packet)
    assert found == numbered(31 if ended else 38)


def test_a_second_sender_does_not_mix_in():
    ours, theirs = encoded(numbered(30)), encoded(numbered(30, 100))
    found, decoder = decoded(one for pair in zip(ours[:30], theirs, strict=False) for one in pair)
    assert found[:30] == numbered(30) and decoder.counts["other"] == 29


def test_a_key_hides_the_data_and_keeps_out_all_else():
    packets = encoded([b"a secret"] * 3, 30, KEY)
    assert not any(b"secret" in packet for packet in packets)
    damaged = packets[1][:-1] + bytes([packets[1][-1] ^ 1])
    others = [damaged, encoded([b"open"])[0], encoded([b"no"], key=Key(b"1" * 32))[0], b"F\x01"]
    found, decoder = decoded([packets[0], *others, packets[0], *packets[2:]], KEY)
    assert found == [b"a secret"] * 3
    assert decoder.refused == {"forged": 3, "foreign": 1, "replayed": 1}


def test_any_header_is_taken_or_counted():
    chance, sealer = random.Random(0), Sealer(None, b"S\x01")
    bodies = [
        bytes([chance.randrange(5), 0, 0, 0, at >> 12, at >> 4 & 255])
        + bytes(chance.choice([0, 1, 2, 3, 255]) for _ in range(chance.choice([1, 2, 6, 6, 7])))
        for at in range(20_000)
    ]
    decoder = decoded(map(sealer.seal, bodies))[1]
    assert decoder.counts["taken"] + decoder.refused["malformed"] == len(bodies)
    assert decoder.counts["repaired"] > 0
