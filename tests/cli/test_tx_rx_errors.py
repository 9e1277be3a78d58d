# SPDX-License-Identifier: GPL-3.0-or-later
"""What ncontinuous tx and rx say to bad input."""

import os

import pytest
from command import DATA, Command
from in_process import InProcess


@pytest.fixture
def run(tmp_path):
    return InProcess(tmp_path)


@pytest.mark.parametrize(
    ("name", "advice"), [("a.cf32", "use --preset wifi"), ("a.sigmf", "gives the grid FFT 64")]
)
def test_the_wrong_grid_is_named(run, name, advice):
    run(f"tx in -o {name} --preset wifi")
    result = run(f"rx {name} -o out --preset sdr --json", status=1)
    assert "grid FFT 256" in result.stderr and advice in result.stderr
    assert result.json["packets_ok"] == 0 and run.files() == [name, "in"]


# The parser exits on these, or they read standard input.
NEED_A_PROCESS = (
    "21 to 16384, not '20'",
    "32qam",
    "such as -50k..100k, not '100k'",
    "the name after -o is empty",
    "standard input: the recording is empty",
)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tx in", "one of -o REC, --uhd, --soapy and --iio"),
        ("tx absent -o a.cf32", "absent: No such file"),
        ("tx . -o a.cf32", ".: Is a directory"),
        ("tx /dev/zero -o a.cf32", "no end"),
        ("tx in -o absent/a.cf32", "absent/a.cf32: No such file"),
        ("tx in -o a.xyz", "a.xyz: its ending"),
        ("tx in -o ./in --format cf32", "both input and output"),
        ("tx in -o a.cf32 --packet-size 20", "21 to 16384, not '20'"),
        ("tx in -o a.cf32 --mcs 32qam", "32qam"),
        ("tx in -o a.cf32 --length 999", "999"),
        ("tx in -o a.cf32 --carriers 1..60,7", "7"),
        ("tx in -o a.cf32 --notch 100k", "such as -50k..100k, not '100k'"),
        ("tx in -o a.cf32 --repeat 0", "would fill the disk"),
        ("tx in -o a.cf32 --gain 3", "--gain applies only to a radio"),
        ("tx in -o a.cf32 --ppm 3", "--ppm applies only to a radio"),
        ("rx \x1b[2J.cf32 -o out", r"\x1b[2J.cf32: No such file"),
        ("rx in --output=", "the name after -o is empty"),
        ("rx - -o out", "standard input: the recording is empty"),
        ("rx in --format cf32 -o .", "is a folder"),
        ("rx in --format cf32 -o absent/out", "absent/out: No such file"),
        ("rx in --format cf32 -o in", "both input and output"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(run, words, cause):
    if cause in NEED_A_PROCESS:
        run = Command(run.folder)
    assert cause in run(words, status=2).stderr
    assert run.files() == ["in"] and run.read("in") == DATA


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--mcs 256qam --max-evm -25", "the EVM budget of -25 dB"),
        ("--mcs 256qam --format ci8 --level -30", "rounding to 8 bits at -30.0 dBFS"),
        ("--format ci8 --level -60", "rounding to 8 bits at -60.0 dBFS"),
        ("--mcs 64qam --format ci16 --level -3", "clipping at -3.0 dBFS"),
        ("--mcs 256qam --length 200", "the smoother"),
    ],
)
def test_a_signal_that_no_receiver_decodes_is_warned_of(tmp_path, options, cause):
    run = InProcess(tmp_path)
    (warning,) = run(f"tx in -o a.sigmf {options} --json").json["warnings"]
    assert cause in warning and "no receiver" in warning and "needs an SNR of" in warning
    run("rx a.sigmf -o out --timeout 0.5", status=1)


@pytest.mark.parametrize(
    "options", ["--format ci8 --level -37", "--format ci16 --level -4", "--length 150"]
)
def test_the_evm_that_is_warned_of_is_the_one_that_is_measured(tmp_path, options):
    run = InProcess(tmp_path)
    (warning,) = run(f"tx in -o a.sigmf {options} --mcs 256qam --json").json["warnings"]
    assert not run(f"tx in -o a.sigmf {options} --mcs bpsk-1/2 --json").json["warnings"]
    measured_db = run("rx a.sigmf -o out --json").json["evm_db"]
    assert float(warning.split("about ")[1].split()[0]) == pytest.approx(measured_db, abs=3)


@pytest.mark.parametrize(
    ("options", "misses"),
    [("", False), ("--smoother none", True), ("--format ci8 --level -25", True)],
)
def test_a_missed_mask_is_warned_of_as_inspect_would(tmp_path, options, misses):
    run = InProcess(tmp_path)
    (tmp_path / "m.csv").write_text("kHz,dBr\n0,0\n490,0\n650,-20\n800,-42\n1000,-42\n")
    assert (
        "misses the mask by" in run(f"tx in -o a.sigmf --mask m.csv {options}").stderr
    ) == misses
    run("inspect a.sigmf --mask m.csv", status=int(misses))


SIGNAL_AT_THE_FIRST_WRITE = """
import os, signal, sys
from gnuradio.ncontinuous._cli import main
class Terminal:
    encoding, writes, isatty, flush = "utf8", 0, lambda _: True, lambda _: None
    def write(self, text):
        os.write(2, text.encode())
        self.writes += 1
        if self.writes == 1:
            os.kill(os.getpid(), signal.SIGTERM)
sys.stderr = Terminal()
sys.exit(main())
"""


def test_a_signal_while_a_progress_bar_appears_is_no_traceback(tmp_path):
    run = Command(tmp_path, ["-c", SIGNAL_AT_THE_FIRST_WRITE])
    assert "sending" in run("tx in -o a.cf32", status=130).stderr and run.files() == ["in"]


def test_a_closed_standard_output_does_no_harm(tmp_path):
    run = Command(tmp_path)
    for words in ("tx in -o a.cf32", "rx a.cf32 -o out"):
        run(words, preexec_fn=lambda: os.close(1))
    assert run.read("out") == DATA
