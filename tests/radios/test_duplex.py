# SPDX-License-Identifier: GPL-3.0-or-later
"""link on both directions of one radio. Mocks and stand-ins serve, and no device is opened."""

import json
import random
import signal
import socket
from contextlib import ExitStack
from itertools import accumulate

import mock_iio
import mock_uhd
import pytest
from command import Command, finish
from gnuradio.ncontinuous._link.radios import _are_told_apart
from gnuradio.ncontinuous._radios import Tuning
from stand_ins import (
    ONLY_FILE_DRIVER,
    OnMockUsrp,
    needs_file_driver,
    needs_real_drivers,
    on_real_drivers,
)
from waiting import wait_for

LINK = "link --samp-rate 250e3 --json --duration 100"  # slow, for a busy computer
FREQUENCIES = 2.41e9, 2.47e9


def bound():
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", 0))
    made.settimeout(60)
    return made


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(bound()).getsockname()[1] for _ in range(count)]


def udp():
    return "--udp {}:{}".format(*free_ports(2))


def exchange(runs, radios):
    """Run two stations until datagrams have crossed both ways, and return their results."""
    sent = [[random.Random(way + n).randbytes(n) for n in (4, 1400, 3000)] for way in (0, 1)]
    with ExitStack() as stack:
        users, entries, ends = [stack.enter_context(bound()) for _ in runs], free_ports(2), []
        for i, (run, radio) in enumerate(zip(runs, radios, strict=True)):
            ports = f"--udp {entries[i]}:{users[i].getsockname()[1]}"
            tuning = f"--tx-freq {FREQUENCIES[i]} --rx-freq {FREQUENCIES[1 - i]}"
            ends.append(run.start(f"{LINK} {ports} {radio} {tuning} --tx-gain 20 --rx-gain 30"))
            stack.callback(ends[-1].kill)
        for end in ends:
            assert any(b"the link is up" in line for line in end.stderr)
        for user, entry, datagrams in zip(users, entries, sent, strict=True):
            for data in datagrams:
                user.sendto(data, ("127.0.0.1", entry))
        for user, datagrams in zip(users, reversed(sent), strict=True):
            assert [user.recv(65535) for _ in datagrams] == datagrams
        for end in ends:
            end.send_signal(signal.SIGINT)
        return [finish(end, 130).json for end in ends]


def test_datagrams_cross_two_usrps_both_ways_in_whole_bursts(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    runs = [Command(tmp_path / name, [mock_uhd.__file__]) for name in "ab"]
    results = exchange(runs, ["--uhd product=B210,live=.. --tx-antenna TX/RX"] * 2)
    for run, result in zip(runs, results, strict=True):
        seen = json.loads(run.read("usrp.json"))
        for way, gain_db in (("tx", 20), ("rx", 30)):
            channel, said = seen[way][0], result[way]
            assert channel["gain"] == gain_db and channel["bandwidth"] == said["bandwidth_hz"] < 3e5
        tags = {key: {} for key in (seen["length_tag"], "tx_sob", "tx_eob")}  # and no others
        for offset, key, value in seen["tags"]:
            tags[key][offset] = value
        lengths, starts, lasts = tags.values()
        edges, taken = [0, *accumulate(lengths.values())], len(run.read("air.cf32")) // 8
        assert len(lengths) > 2 and edges[-2] < taken <= edges[-1]
        assert list(lengths) == list(starts) == edges[:-1]
        assert list(lasts) == [edge - 1 for edge in edges[1:] if edge <= taken]


@needs_file_driver
def test_datagrams_cross_two_soapy_radios_both_ways(tmp_path):
    run = Command(tmp_path, **ONLY_FILE_DRIVER)
    for name in "ab":
        (tmp_path / name).touch()
    radios = [f"--soapy driver=ncontinuous_file,path={a},hears={b}" for a, b in ("ab", "ba")]
    exchange([run, run], radios)
    assert {"RF 2410000000", "gain 20"} <= set(run.read("a.tx").decode().splitlines())
    assert {"RF 2470000000", "gain 30"} <= set(run.read("a.rx").decode().splitlines())


def test_each_direction_of_a_pluto_keeps_its_settings(tmp_path):
    run = Command(tmp_path, [mock_iio.__file__])
    (tmp_path / "air.cf32").touch()
    radio = "--iio= --tx-freq 2.41e9 --rx-freq 2.47e9 --tx-gain 70 --rx-gain 30"
    result = run(f"{LINK} {udp()} {radio} --duration 0.1", 1).json
    pluto = json.loads(run.read("pluto.json"))
    assert tuple(pluto[f"out altvoltage{n} frequency"] for n in (1, 0)) == FREQUENCIES
    assert [pluto[f"{way} voltage0 hardwaregain"] for way in ("out", "in")] == [-19, 30]
    assert result["tx"]["device_rate"] == result["rx"]["device_rate"] == 750e3


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ("--antenna TX/RX", 2),
        ("--rx-antenna TX/RX", 2),
        ("--antenna TX/RX --tx-antenna TX/RX", 2),
        ("--antenna TX/RX --rx-antenna RX2", 1),
        ("--antenna TX/RX --half-duplex", 1),
    ],
)
def test_a_usrp_cannot_hear_on_the_port_on_which_it_sends(tmp_path, options, status):
    radio = "--uhd product=B210,live=. --tx-freq 2.41e9 --rx-freq 2.47e9 --duration 0.1"
    stderr = OnMockUsrp(tmp_path)(f"{LINK} {udp()} {radio} {options}", status).stderr
    assert ("TX/RX cannot receive while it sends" in stderr) == (status == 2)


@needs_real_drivers
def test_a_hackrf_has_each_directions_frequency_and_amplifier_in_its_turn(tmp_path):
    run, log = on_real_drivers(tmp_path), tmp_path / "hackrf.log"
    radio = "--soapy driver=hackrf --device-rate 1e6 --tx-freq 433e6 --rx-freq 435e6 --tx-gain 30"
    log.touch()
    process = run.start(f"{LINK} {udp()} {radio} --half-duplex")

    def turns():
        return [line for line in log.read_text().split("\n")[:-1] if line[:3] in ("tx_", "rx_")]

    try:
        wait_for(lambda: len(turns()) >= 6 or process.poll() is not None)
    finally:
        process.send_signal(signal.SIGINT)
    finish(process, 130)
    listening = ["rx_amp 0", "rx_frequency 435000000"]
    assert turns()[:6] == [*listening, "tx_amp 14", "tx_frequency 433000000", *listening]


@needs_real_drivers
def test_one_hackrf_is_not_taken_for_two(tmp_path):
    radios = f"--soapy driver=hackrf --rx-soapy driver=hackrf,serial={0:032}"
    words = f"{LINK} {udp()} {radios} --tx-freq 433e6 --rx-freq 435e6 --duration 1"
    assert "may be one radio" in on_real_drivers(tmp_path)(words, 2).stderr
    assert not (tmp_path / "air.ci8").exists()


@pytest.mark.parametrize(
    ("one", "other", "are_two"),
    [
        ("serial=1", "serial=2", True),
        ("hackrf=0", "hackrf=1", True),
        ("remote=roof", "", True),
        ("serial=1", "serial=1,bias_tx=true", False),
    ],
)
def test_two_hackrfs_are_told_apart_by_name_or_place(one, other, are_two):
    assert _are_told_apart(Tuning("soapy", one, 1e9), Tuning("soapy", other, 2e9)) == are_two
