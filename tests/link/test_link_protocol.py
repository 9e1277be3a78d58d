# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's protocol with no clock and no samples, on seeded channels."""

import math
import random
import statistics
import struct

import pytest
import simulated_link
from gnuradio.ncontinuous._link import session
from gnuradio.ncontinuous._link.adaptation import THRESHOLDS_DB
from gnuradio.ncontinuous._link.sealing import Key
from simulated_link import Channel, Pair, numbered, phy_rate

KEY = Key(bytes(range(32)))
FLOOD = 4.5e6
HALF = {"half_duplex": True}
each_access = pytest.mark.parametrize("half", [False, True], ids=["full", "half"])


def pair_on(half, seed=0, options=None, **channel):
    return Pair(Channel(one_frequency=half, **channel), seed, half_duplex=half, **options or {})


def rising(numbers):
    return numbers == sorted(set(numbers))


@pytest.mark.parametrize(("half", "seed"), [(False, 0), (True, 1), (True, 2)])
def test_all_arrives_in_order_through_loss_duplicates_and_reordering(half, seed):
    faults = {"loss": 0.15, "duplicates": 0.2, "reordered": 0.1, "echo": True}
    pair, sizes = pair_on(half, seed, {"mcs": "auto", "key": KEY}, **faults), random.Random(seed)
    for index in range(150):
        for side in (0, 1):
            size = sizes.choice([4, 60, 1500, 9000] if index % 75 else [65535])
            pair.later(1 + index * 0.06, pair.offer, side, numbered(index, size))
    pair.run(13)
    assert pair.numbers(0) == pair.numbers(1) == list(range(150))
    status = pair.status(0)
    assert status.counts["retries"] > 10 and status.refused["replayed"] > 10
    assert status.refused["echo"] >= status.counts["frames_sent"] - 2
    assert status.counts["bytes_sent"] == pair.status(1).counts["bytes_received"]


def test_empty_datagrams_keep_their_place():
    pair, sent = pair_on(False, loss=0.3).run(1), [b"", b"a", b"", b"", b"b"] * 20
    for index, data in enumerate(sent):
        pair.later(index * 0.01, pair.offer, 0, data)
    assert [data for _, data in pair.run(3).sides[1].received] == sent


@pytest.mark.parametrize(("half", "seed"), [(False, 0), (True, 1), (True, 2)])
def test_restarts_deliver_nothing_twice_and_the_link_comes_back(half, seed):
    pair = pair_on(half, seed, {"key": KEY}, loss=0.1, duplicates=0.1, reordered=0.1)
    for side in (0, 1):
        count = pair.stream(side, 16e3, 32, 500)
    for turn in range(4):
        pair.later(6 * turn + pair.random.uniform(1, 3), pair.restart, pair.random.getrandbits(1))
    pair.run(34)
    for side in (0, 1):
        numbers = pair.numbers(side)
        assert rising(numbers) and len(numbers) > count / 2
        assert numbers[-20:] == list(range(count - 20, count))
        nonces = [burst.data[3:19] for *_, burst in pair.sides[side].sent]
        assert len(set(nonces)) == len(nonces)


@each_access
def test_it_recovers_from_a_minute_with_no_path_and_sends_nothing_stale(half):
    pair = pair_on(half, loss=lambda now: 2 < now < 62)
    pair.stream(0, 8e3, 66, 100)
    assert not pair.run(30).status(0).connected
    assert pair.run(33).status(0).connected and pair.status(1).connected
    pair.run(4)
    late = [n for n in pair.numbers(1) if n >= 20]
    assert late == list(range(late[0], 660)) and late[0] >= 10 * (62 - 3)


def test_a_path_that_works_one_way_is_no_link():
    pair = Pair()
    hear = pair.hear
    pair.hear = lambda side, *rest: side == 0 and hear(side, *rest)
    status = pair.run(5).status(0)
    assert not status.connected and status.counts["calls_heard"] > 5


def test_a_datagram_that_never_gets_through_holds_the_rest_up_for_about_a_second():
    pair = Pair().run(1)
    hear = pair.hear
    pair.hear = lambda side, packet, snr: b"cursed" in packet or hear(side, packet, snr)
    pair.offer(0, b"cursed")
    pair.later(0.003, pair.offer, 0, b"next")
    pair.run(3)
    assert all(data != b"cursed" for _, data in pair.sides[1].received)
    pair.offer(0, b"last")
    (when, data) = pair.run(1).sides[1].received[-1]
    assert data == b"last" and when < 4.02
    assert pair.status(0).counts["datagrams_lost"] >= 1 and pair.status(0).counts["sessions"] == 1


def test_a_session_ends_before_its_numbers_do(monkeypatch):
    monkeypatch.setattr(session, "_LAST_NUMBER", 100)
    pair = Pair()
    count = pair.stream(0, 8e4, 10, 500)
    assert pair.run(13).status(0).counts["sessions"] > 1
    assert rising(pair.numbers(1)) and pair.numbers(1)[-1] == count - 1


@pytest.mark.parametrize(
    ("half", "channel", "share"),
    [
        (False, {}, 0.98),
        (False, {"dropouts_per_s": 12}, 0.84),
        (False, {"delay_s": 0.15, "loss": 0.05}, 0.9),
        (True, {}, 0.76),
        (True, {"dropouts_per_s": 12}, 0.62),
        (True, {"delay_s": 0.12, "deaf_s": 0.1}, 0.45),  # as between two HackRFs
    ],
)
def test_share_of_the_phy_rate(half, channel, share):
    pair = pair_on(half, **channel)
    pair.flood(0, 2.2e6, 7)
    assert pair.run(7).rate(1, since=2.5) > share * phy_rate()
    assert pair.collisions < 10


def test_both_ways_share_one_frequency():
    pair = pair_on(True)
    for side in (0, 1):
        pair.flood(side, 2e6, 4)
    pair.run(4)
    assert min(pair.rate(side, since=1) for side in (0, 1)) > 0.42 * phy_rate()


def test_one_station_asking_for_turns_is_enough():
    pair = pair_on(True)
    pair.restart(0, half_duplex=False)
    pair.flood(0, 2.2e6, 3)
    assert pair.run(3).rate(1, since=1) > 0.75 * phy_rate()


def test_small_datagrams_share_frames():
    pair = Pair().run(1)
    count = pair.stream(0, 1.2e6, 1, 50)
    assert pair.run(1.2).numbers(1) == list(range(count))
    assert pair.status(0).counts["data_frames"] < count / 5


@each_access
def test_a_ping_goes_ahead_of_a_flood_whose_own_queue_is_cut(half):
    pair, round_trips = pair_on(half), []

    def answer(side, data):
        if len(data) == 8 and side == 1:
            pair.offer(1, data, "ping")
        elif len(data) == 8:
            round_trips.append(pair.now - struct.unpack("d", data)[0])

    pair.on_datagram = answer
    pair.stream(0, FLOOD, 5, flow="flood")
    for index in range(10, 45):
        pair.later(index * 0.103, pair.offer, 0, struct.pack("d", index * 0.103), "ping")
    pair.run(5)
    assert len(round_trips) == 35 and statistics.mean(round_trips) < (0.1 if half else 0.055)
    when, data = [one for one in pair.sides[1].received if len(one[1]) > 8][-1]
    assert when - int.from_bytes(data[:4], "big") * 12000 / FLOOD < 0.12


def test_a_burst_is_kept_whole():
    pair = Pair().run(1)
    for index in range(150):  # most of a second on the air
        pair.offer(0, numbered(index, 1400))
    assert pair.run(2).numbers(1) == list(range(150))


def test_a_sender_that_slows_down_on_loss_keeps_the_air_full_and_its_queue_short():
    pair, waits = Pair().run(1), []
    state = {"window": 40.0, "sent": 0, "next": 0}

    def fill():
        while state["sent"] - state["next"] < state["window"]:
            data = struct.pack("Id", state["sent"], pair.now).ljust(1500)
            pair.offer(0, data, "tcp", responsive=True)
            state["sent"] += 1

    def acknowledged(index):
        window = state["window"]
        state["window"] = window * 0.7 if index > state["next"] else window + 1 / window
        state["next"] = index + 1
        fill()

    def arrived(_, data):
        index, left = struct.unpack_from("Id", data)
        waits.append(pair.now - left)
        pair.later(0.01, acknowledged, index)

    pair.on_datagram = arrived
    fill()
    assert pair.run(8).rate(1, since=3) > 0.98 * phy_rate()
    assert max(waits[500:]) < 0.13 and pair.status(0).counts["datagrams_dropped"] < 20


def rate_at(mcs, **channel):
    pair = Pair(Channel(**channel), mcs=mcs)
    pair.flood(0, FLOOD, 1.5)
    return pair.run(1.5).rate(1, since=0.5)


@pytest.mark.parametrize(
    "faults",
    [
        {"dropouts_per_s": 12},
        *(pytest.param(one, marks=pytest.mark.many_trials) for one in ({}, {"cost_db": 4})),
    ],
    ids=str,
)
def test_auto_follows_steps_of_the_snr(faults):
    snrs_db, cost_db = (28, 4, 14), faults.get("cost_db", 0)
    pair = Pair(Channel(snr_db=lambda now: snrs_db[min(int(now / 3), 2)], **faults), mcs="auto")
    pair.flood(0, FLOOD, 9)
    for snr_db in snrs_db:
        rate = pair.run(3).rate(1, since=pair.now - 2)
        rivals = [name for name, least in THRESHOLDS_DB.items() if least + cost_db <= snr_db][-2:]
        assert rate > 0.8 * max(rate_at(mcs, snr_db=snr_db, **faults) for mcs in rivals), snr_db
        assert pair.status(0).far_snr_db == pytest.approx(snr_db, abs=1)
    assert pair.status(0).counts["sessions"] == 1


@each_access
def test_auto_outlasts_deep_fades(half):
    pair = pair_on(half, 1, {"mcs": "auto"}, snr_db=lambda now: 14 + 14 * math.sin(4 * now))
    count = pair.stream(0, 4e5, 8)
    assert pair.run(10).numbers(1) == list(range(count))


@pytest.mark.parametrize("seed", [0, 1])  # either station leads
def test_in_turns_auto_comes_down_when_nothing_is_heard_to_report(seed):
    pair = pair_on(True, seed, {"mcs": "auto"}, snr_db=lambda now: 30 if now < 2 else 1)
    for side in (0, 1):
        pair.flood(side, 3e6, 5)
    pair.run(5)
    assert min(pair.rate(side, since=3) for side in (0, 1)) > 0.3 * phy_rate("qpsk-ldpc-1/3")
    assert pair.status(0).counts["sessions"] == 1


def test_the_round_trip_is_measured():
    pair = Pair(Channel(delay_s=0.04)).run(5)
    assert pair.status(0).rtt_s == pytest.approx(0.082, abs=0.003)


def story(pair):
    """All that a station has done, and all that it shows but its refusals."""
    status = pair.status(1).flat()
    del status["refused"]
    return pair.sides[1].sent, pair.sides[1].received, status


@each_access
def test_forged_replayed_and_wrongly_keyed_frames_change_nothing(half):
    def session_with(options, seed=0):
        pair = pair_on(half, seed, options)
        pair.stream(0, 1e5, 2)
        return pair.run(1)

    def recorded(pair):
        return [burst.data for *_, burst in pair.sides[0].sent[:-2]]

    calm, attacked = (session_with({"key": KEY}) for _ in range(2))
    own = recorded(attacked)
    changed = [own[-1][:i] + bytes([own[-1][i] ^ 1]) + own[-1][i + 1 :] for i in range(2, 60)]
    attacks = {
        "forged": changed
        + [own[-1][:cut] for cut in range(19, 60)]
        + recorded(session_with({"key": Key(bytes(32))}))
        + recorded(session_with({})),
        "foreign": [b"", b"F\x01" + bytes(99), *recorded(session_with({"key": KEY}, 5))],
        "replayed": own[-5:] * 2,
    }
    for reason, packets in attacks.items():
        before = attacked.status(1).refused[reason]
        for packet in packets:
            attacked.hear(1, packet, snr_db=3)
        assert attacked.status(1).refused[reason] == before + len(packets)
    assert story(attacked.run(2)) == story(calm.run(2))
    assert len(calm.numbers(1)) == 16


@pytest.mark.parametrize("options", [{}, {"key": KEY}], ids=["open", "keyed"])
def test_a_recording_gives_a_restarted_station_nothing(options):
    pair = Pair(**options)
    pair.stream(0, 1e5, 1)
    pair.run(2).channel.loss = 1
    pair.restart(1)
    pair.sides[1].received.clear()
    for start, _, burst in list(pair.sides[0].sent):
        pair.later(start, pair.hear, 1, burst.data)
    status = pair.run(3).status(1)
    assert not pair.sides[1].received and not status.counts["sessions"]
    assert status.refused["foreign"] >= 8


def test_a_grid_of_audio_rate_is_waited_for(monkeypatch):
    monkeypatch.setattr(simulated_link, "SYMBOL_S", 0.045)
    pair = pair_on(True, options={"mcs": "auto"}, delay_s=0.3, loss=0.1).run(120)
    count = pair.stream(0, 1000, 200, 500)
    assert pair.run(400).numbers(1) == list(range(count))
    assert pair.status(0).counts["sessions"] == 1
