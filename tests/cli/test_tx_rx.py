# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous tx and rx, on recordings and pipes."""

import json
import os
import resource
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from command import DATA, Command, finish
from in_process import InProcess
from waiting import wait_for

STEP = 1480  # bytes of the file in a packet of the default size


@pytest.fixture
def run(tmp_path):
    return Command(tmp_path)


@pytest.fixture
def here(tmp_path):
    return InProcess(tmp_path)


def samples_of(data, options=""):
    with tempfile.TemporaryDirectory() as folder:
        here = InProcess(Path(folder))
        (here.folder / "in").write_bytes(data)
        here(f"tx in -o a.cf32 {options}")
        return np.frombuffer(here.read("a.cf32"), np.complex64)


@pytest.fixture(scope="module")
def sent():
    """The samples of DATA with default options, and how many a full packet takes."""
    return samples_of(DATA), len(samples_of(DATA[:STEP]))


def without(sent, *lost):
    samples, burst_len = sent[0].copy(), sent[1]
    for index in lost:
        samples[index * burst_len + burst_len // 2 : (index + 1) * burst_len - 100] = 0
    return samples


def limit_files_to(size):
    """Make writes fail as on a full disk."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize(
    ("name", "options", "receiver_options"),
    [
        ("a.cf32", "--mcs 256qam --packet-size 16384 --preset paper", "--preset paper"),
        ("a.ci16", "--preset wifi --smoother none --pad 7", "--preset wifi"),
        ("a.cu8", "--mcs 16qam-3/4", ""),
        ("a.iq", "--format ci8", "--format ci8"),
        ("a.sigmf-meta", "--preset lte20 --order 2 --length 100", ""),
        ("a.sigmf", "--fft-len 128 --cp-len 10,9,9 --carriers -36..-1,1..36 --format ci16", ""),
    ],
)
def test_a_file_arrives_whole(here, name, options, receiver_options):
    sent = here(f"tx in -o {name} {options} --json").json
    received = here(f"rx {name} -o out {receiver_options} --json").json
    assert here.read("out") == DATA
    assert received["complete"] and received["packets_ok"] == sent["packets"]
    assert received["bytes"] == sent["bytes"] == len(DATA)


def test_the_default_code_is_ldpc(here):
    assert "qpsk-ldpc-1/2 packets" in here("tx in -o a.cf32").stdout.decode()


def test_the_packet_size_counts_the_header(here):
    assert here("tx in -o a.cf32 --packet-size 120 --json").json["packets"] == len(DATA) / 100


def test_level_padding_and_frequency_reach_the_recording(here, sent):
    result = here("tx in -o a.sigmf-data --level -30 --pad 100 --freq 915e6 --json").json
    samples = np.frombuffer(here.read("a.sigmf-data"), np.complex64)
    assert result["samples"] == len(samples) == len(sent[0]) + 14 * 100
    assert 10 * np.log10(np.mean(abs(samples) ** 2)) == pytest.approx(-30, abs=0.3)
    assert json.loads(here.read("a.sigmf-meta"))["captures"][0]["core:frequency"] == 915e6


def test_an_empty_file_arrives(run, here):
    run("tx - -o a.cf32", stdin=b"")
    here("rx a.cf32 -o out")
    assert run.read("out") == b""


@pytest.mark.parametrize("repeat", [1, 0])
def test_a_pipeline_carries_only_the_file(run, repeat):
    with open(run.folder / "in") as file:
        sender = run.start(f"tx - -o - --format ci16 --repeat {repeat}", stdin=file)
    receiver = run.start("rx - -o - --format ci16 --json", stdin=sender.stdout)
    sender.stdout.close()
    result = finish(receiver)
    assert result.stdout == DATA and json.loads(result.stderr)["complete"]
    finish(sender)


def test_the_measurements_match_the_channel(here, sent):
    samples = sent[0] * np.exp(2j * np.pi * 12_345 / 2e6 * np.arange(len(sent[0])))
    noise_power = np.mean(abs(samples) ** 2) * 256 / 120 / 100
    noise = np.random.default_rng(1).normal(0, np.sqrt(noise_power / 2), 2 * len(samples))
    (samples + noise.view(complex)).astype(np.complex64).tofile(here.folder / "a.cf32")
    result = here("rx a.cf32 -o out --json").json
    assert result["cfo_hz"] == pytest.approx(12_345, abs=50)
    assert result["snr_db"] == pytest.approx(20, abs=1.5)
    assert result["evm_db"] == pytest.approx(-20, abs=1.5)


def test_lost_packets_are_named_and_the_file_does_not_look_whole(run, here, sent):
    without(sent, 2, 3, 9).tofile(run.folder / "a.cf32")
    result = here("rx a.cf32 -o out --json", status=1)
    assert result.json["missing"] == [[2 * STEP, 4 * STEP], [9 * STEP, 10 * STEP]]
    assert (result.json["packets_ok"], result.json["complete"]) == (11, False)
    assert "2960-5919, 13320-14799" in result.stderr
    assert run.files() == ["a.cf32", "in", "out.partial"]
    assert run.read("out.partial")[4 * STEP : 9 * STEP] == DATA[4 * STEP : 9 * STEP]
    assert run("rx a.cf32 -o -", status=1).stdout == b""


def test_a_repeat_fills_the_gaps_past_another_transfer(here, sent):
    other = samples_of(DATA[::-1])
    parts = [other[: 3 * sent[1]], without(sent, 0, 5), other[-3 * sent[1] :], without(sent, 6)]
    np.concatenate(parts).tofile(here.folder / "a.cf32")
    assert here("rx a.cf32 -o out --json").json["foreign_packets"] == 6
    assert here.read("out") == DATA and here.files() == ["a.cf32", "in", "out"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_keeps_what_was_received(run, sent, number):
    process = run.start("rx - -o out --json")
    # Once this much silence is taken too, no buffer still holds the packets.
    process.stdin.write(sent[0][: 5 * sent[1]].tobytes() + bytes(8 << 20))
    process.stdin.flush()
    process.send_signal(number)
    process.wait(30)  # with the pipe open and silent
    assert finish(process, status=130).json["missing"] == [[5 * STEP, len(DATA)]]
    assert run.files() == ["in", "out.partial"] and run.read("out.partial") == DATA[: 5 * STEP]


@pytest.mark.parametrize("repair", ["", "--repair 100"])
def test_a_kill_keeps_what_was_received(run, repair):
    samples = samples_of(DATA, repair).tobytes()
    cut = len(samples) // 8 * 2 // 3 * 8  # with repair, the end alone holds only repair packets
    process = run.start("rx - -o out")
    process.stdin.write(samples[cut:] + bytes(8 << 20))
    process.stdin.flush()
    time.sleep(2)
    process.kill()
    finish(process, status=-signal.SIGKILL)
    assert not [name for name in run.files() if name.startswith(".")]
    run("rx - -o out", stdin=samples[: len(samples) // 32 * 8 if repair else cut + 800_000])
    assert run.read("out") == DATA and run.files() == ["in", "out"]


def test_a_small_file_does_not_end_the_wait_for_a_large_one(run, sent):
    small = samples_of(b"small" * 999).tobytes()
    process = run.start("rx - -o out")
    process.stdin.write(sent[0][: 2 * sent[1]].tobytes() + small + bytes(8 << 20))
    process.stdin.flush()
    time.sleep(1.2)  # longer than a whole file keeps a pipe open
    finish(process, stdin=sent[0][2 * sent[1] :].tobytes())
    assert run.read("out") == DATA and run.files() == ["in", "out"]


def test_a_stray_packet_does_not_keep_a_live_receiver_for_ever(run, sent):
    stray = samples_of(DATA * 2)[: sent[1]].tobytes()
    process = run.start("rx - -o out")
    process.stdin.write(stray + sent[0].tobytes() + bytes(1 << 18))
    process.stdin.flush()
    process.wait(60)
    assert "1 packets were not part" in finish(process).stderr
    assert run.read("out") == DATA and run.files() == ["in", "out"]


def test_a_silent_pipe_times_out(run):
    process = run.start("rx - -o out --timeout 0.2")
    process.wait(30)
    assert "no packet came for 0.2 s" in finish(process, status=1).stderr


def test_ctrl_c_leaves_no_half_recording(run):
    process = run.start("tx in -o a.sigmf-meta --repeat 100000 --format ci8")
    wait_for(lambda: any(path.stat().st_size for path in run.folder.glob(".*-data*")))
    process.send_signal(signal.SIGINT)
    assert "interrupted" in finish(process, status=130).stderr and run.files() == ["in"]


def test_a_full_disk_is_named_and_loses_nothing(run, here, sent):
    sent[0].tofile(run.folder / "a.cf32")
    full = {"status": 2, "preexec_fn": limit_files_to(10_000)}
    assert "b.sigmf-data: File too large" in run("tx in -o b.sigmf-meta", **full).stderr
    stderr = run("rx a.cf32 -o out", **full).stderr
    assert "out: File too large" in stderr and "is in out.partial" in stderr
    assert run.files() == ["a.cf32", "in", "out.partial"]
    rest = sent[0][6 * sent[1] :].tobytes()
    assert run("rx - -o out --json", stdin=rest).json["resumed_bytes"] == 6 * STEP
    assert run.read("out") == DATA and run.files() == ["a.cf32", "in", "out"]
    for words in ("tx in -o /dev/full --repeat 0", "rx a.cf32 -o /dev/full"):
        assert "/dev/full: No space left on device" in here(words, status=2).stderr


def test_a_truncated_last_sample_costs_nothing(here, sent):
    (here.folder / "a.cf32").write_bytes(sent[0].tobytes() + b"abc")
    assert "truncated" in here("rx a.cf32 -o out").stderr and here.read("out") == DATA


def test_a_terminal_gets_a_progress_bar(run):
    screen, terminal = os.openpty()
    process = run.start("tx in -o a.cf32", stderr=terminal, stdout=subprocess.DEVNULL)
    assert process.wait(30) == 0 and b"sending" in os.read(screen, 1 << 16)


def test_neither_scipy_nor_matplotlib_slows_the_start(tmp_path):
    run = Command(tmp_path, PYTHONPROFILEIMPORTTIME="1")
    imports = run("tx in -o a.cf32").stderr + run("rx a.cf32 -o out").stderr
    assert "numpy" in imports and "scipy" not in imports and "matplotlib" not in imports
