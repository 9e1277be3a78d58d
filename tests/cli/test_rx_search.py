# SPDX-License-Identifier: GPL-3.0-or-later
"""rx finds a signal that SciPy has moved, and says what it saw where there is none."""

import fcntl
import json
import os
import re
import select
import signal as signals
import struct
import termios
import threading
from fractions import Fraction
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from command import DATA, Command, finish
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._cli import main
from impairments import noise, power
from in_process import run_here
from scipy import signal
from waiting import wait_for

CONTENT = DATA[:4000]
further = partial(pytest.param, marks=pytest.mark.many_trials)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capfd):
    def fresh(words, status=0):
        capfd.readouterr()
        return run_here(capfd, words, status)

    return fresh


@cache
def sent(options="", content=CONTENT):
    Path("in").write_bytes(content)
    assert main(f"tx in -o sent.cf32 {options}".split()) == 0
    samples = np.fromfile("sent.cf32", np.complex64)
    return samples / np.sqrt(power(samples))


def moved(samples, rate, offset_hz=0, grid_rate=2e6):
    up, down = Fraction(rate / grid_rate).limit_denominator(2000).as_integer_ratio()
    samples = signal.resample_poly(np.pad(samples, 3000), up, down, window=("kaiser", 9))
    return samples * np.exp(2j * np.pi * offset_hz / rate * np.arange(len(samples)))


def hiss(count, level_db, seed=0):
    return noise(np.random.default_rng(seed), count, 10 ** (level_db / 10))


def band(count, rate, centre_hz, width_hz, level_db):
    """Return noise that fills one band and no other."""
    inside = abs(np.fft.fftfreq(count, 1 / rate) - centre_hz) < width_hz / 2
    return np.fft.ifft(np.fft.fft(hiss(count, level_db, 1)) * inside) * np.sqrt(rate / width_hz)


def save(samples, rate=None, noise_db=-25, frequency_hz=433e6):
    """Write SigMF as another program would, or with no rate a raw file. Return its name."""
    samples = (0.05 * (samples + hiss(len(samples), noise_db))).astype(np.complex64)
    if rate is None:
        samples.tofile("a.cf32")
        return "a.cf32"
    samples.tofile("a.sigmf-data")
    fields = {"core:version": "1.0.0", "core:datatype": "cf32_le", "core:sample_rate": rate}
    captures = [{"core:sample_start": 0, "core:frequency": frequency_hz}]
    Path("a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    return "a.sigmf-meta"


def piped(samples):
    content = np.asarray(samples, np.complex64).tobytes()
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[content], daemon=True).start()
    return "pipe"


def swapped(samples):
    return samples.imag + 1j * samples.real


def found(run, name, options=""):
    """Receive, and check that the options which rx prints need no search."""
    result = run(f"rx {name} -o out --json {options}")
    assert Path("out").read_bytes() == CONTENT
    if better := result.json["found_options"]:
        assert f"use {better}" in result.stderr
        again = run(f"rx {name} -o out --json {options} {better}")
        assert again.json == result.json | {"found_options": None} and not again.stderr
    return result.json


@pytest.mark.parametrize(
    ("rate", "offset_hz", "swap", "stated"),
    [
        (2.048e6, 0, False, True),
        (2.5e6, 0, True, True),
        (2e6, 0, True, True),
        (2e6, -4.5e5, True, False),
        (4e6, 1.234e6, False, True),
        further(3.21e6, -7e5, True, True),
        further(30.72e6, 9e6, True, True),
        (2.4e6, 3e5, False, False),
        further(10e6, -2e6, True, False),
    ],
)
def test_rate_offset_and_swap_are_found(run, rate, offset_hz, swap, stated):
    samples = moved(sent(), rate, offset_hz) + 0.3
    result = found(run, save(swapped(samples) if swap else samples, rate if stated else None))
    assert (result["device_rate"], result["grid_rate"], result["swap_iq"]) == (rate, 2e6, swap)
    assert result["offset_hz"] + result["cfo_hz"] == pytest.approx(offset_hz, abs=100)


@pytest.mark.parametrize(
    ("preset", "rate"), [("wifi", 25e6), further("lte20", 40e6), further("paper", 10e6)]
)
def test_other_grids_are_found(run, preset, rate):
    options, grid_rate = f"--preset {preset}", nc.Numerology.preset(preset).samp_rate
    samples = swapped(moved(sent(options), rate, 0.11 * rate, grid_rate))
    assert found(run, save(samples, rate), options)["grid_rate"] == grid_rate


def test_a_grid_that_was_sent_at_another_rate_is_found(run):
    result = found(run, save(moved(sent(), 2.4e6, 5e5, grid_rate=1e6), 2.4e6))
    assert "--samp-rate 1000000" in result["found_options"]


def test_a_recording_at_its_own_rate_is_not_searched(run):
    result = found(run, save(moved(sent(), 2e6, 1e4), 5e6))
    assert (result["found_options"], result["grid_rate"]) == (None, 5e6)
    assert result["cfo_hz"] == pytest.approx(2.5e4, abs=100)


@pytest.mark.parametrize("gap_hz", [2e6, 1.5e5])
def test_a_signal_is_found_beside_a_stronger_one(run, gap_hz):
    samples = moved(sent(), 8e6, -1e6)
    samples += band(len(samples), 8e6, -1e6 + 9.5e5 + gap_hz, 9.5e5, 30)
    assert found(run, save(samples, 8e6))["offset_hz"] == pytest.approx(-1e6, abs=2e3)


def test_a_faint_signal_is_found(run):
    samples = moved(sent("--mcs bpsk-ldpc-1/2 --repeat 3"), 4e6, 1e6)
    esn0_db = 0.5
    assert found(run, save(samples, 4e6, 10 * np.log10(4e6 / 9.375e5) - esn0_db))["snr_db"] < 3


@pytest.mark.many_trials
def test_a_signal_is_found_in_noise_that_a_filter_has_shaped(run):
    samples = moved(sent(), 3.2e6, 6e5)
    samples += band(len(samples), 3.2e6, 0, 2.8e6, -4)
    assert found(run, save(samples, noise_db=-35))["device_rate"] == 3.2e6


def test_a_signal_is_found_late_in_a_recording(run):
    samples = np.concatenate([np.zeros(4_500_000), moved(sent(), 2.4e6, 5e5)])
    assert found(run, save(samples, 2.4e6))["packets_ok"] == 3


def test_freq_chooses_between_two_signals(run):
    samples = moved(sent(), 8e6, 2e6) + 3 * moved(sent("", CONTENT[::-1]), 8e6, -1e6)
    assert found(run, save(samples, 8e6), "--freq 435e6")["offset_hz"] == 2e6


def apart(samples, how):
    values = np.pad(samples, 2).astype(np.complex64).view(np.float32)
    if how == "the samples start on Q":
        return values[1:-1].view(np.complex64)
    i, q = values[::2], values[1::2]
    return i[1:] + 1j * q[:-1] if how == "Q lags I by a sample" else i[:-1] + 1j * q[1:]


@pytest.mark.parametrize(
    ("how", "mcs", "rate", "offset_hz"),
    [
        further("the samples start on Q", "qpsk-1/2", 2e6, 0),
        ("the samples start on Q", "qpsk-ldpc-1/3", 2e6, 0),
        ("the samples start on Q", "16qam-ldpc-3/4", 2.4e6, 2e5),
        ("Q lags I by a sample", "64qam", 2e6, 0),
        ("I lags Q by a sample", "qpsk-ldpc-1/3", 2e6, 0),
        further("I lags Q by a sample", "256qam-ldpc-5/6", 4e6, 0),
    ],
)
def test_i_and_q_that_are_apart_are_mended_and_named(run, how, mcs, rate, offset_hz):
    samples = apart(moved(sent(f"--mcs {mcs}"), rate, offset_hz), how)
    words = f"{save(samples, noise_db=-40)} --device-rate {rate} --offset {offset_hz}"
    result = run(f"rx {words} -o out --json")
    assert Path("out").read_bytes() == CONTENT and result.json["crc_failures"] == 0
    assert f"{how}, which was mended" in result.stderr and result.json["found_options"] is None
    result = run(f"inspect {words} --json")
    assert f"{how}, which was mended" in result.stderr
    assert result.json["symbol_start"] == pytest.approx(3000 * rate / 2e6, abs=3 * rate / 2e6)


@pytest.mark.parametrize(
    ("grid_rate", "offset_hz", "options"),
    [
        (2e4, 3.13e5, ""),
        further(2e4, -7e5, "--samp-rate 2e4 --device-rate 2e6"),
        further(5e4, 0, ""),
    ],
)
def test_a_narrow_signal_is_found_in_a_wide_recording(run, grid_rate, offset_hz, options):
    samples = moved(sent("--mcs 16qam-ldpc-1/2", CONTENT[:300]), 2e6, offset_hz, grid_rate)
    name = save(samples + 0.3, 2e6, noise_db=3)
    result = run(f"rx {name} -o out --json {options}").json
    assert Path("out").read_bytes() == CONTENT[:300] and result["grid_rate"] == grid_rate
    assert result["offset_hz"] + result["cfo_hz"] == pytest.approx(offset_hz, abs=5)
    result = run(f"inspect {name} --json {options}").json
    assert result["offset_hz"] + result["cfo_hz"] == pytest.approx(offset_hz, abs=5)
    assert f"found on a grid of {grid_rate:.0f} S/s" in result["warnings"][0]


def test_a_needless_swap_is_named(run):
    assert "use no --swap-iq" in run(f"rx {save(sent())} -o out --swap-iq").stderr


def test_a_pipe_is_told_the_band_and_the_options(run):
    samples = 0.1 * swapped(moved(sent(), 4e6, -1.2e6))
    words = run(f"rx {piped(samples)} -o out --device-rate 4e6", 1).stderr
    assert "use --device-rate 4000000 --offset -1200000 --swap-iq" in words
    assert re.search(r"a band 9[456]\d kHz wide at an offset of \+1.2 MHz", words)


TIMES = np.arange(100_000)
SIGHTS = {
    "zeros": (lambda: 0 * TIMES, "no signal: every sample is zero"),
    "noise": (lambda: hiss(len(TIMES), -40) + 0.01, "no signal was seen, only noise, at -37 dBFS"),
    "shaped": (
        lambda: band(len(TIMES), 2e6, 0, 1.7e6, -40) + hiss(len(TIMES), -60),
        r"no signal was seen(.|\n)*own noise: a band 1.7\d? MHz wide",
    ),
    "tone": (
        lambda: hiss(len(TIMES), -40) + 0.1 * np.exp(0.5j * np.pi * TIMES),
        r"only noise and a tone at an offset of \+500 kHz",
    ),
    "band": (
        lambda: band(len(TIMES), 2e6, -6e5, 2e5, -20) + hiss(len(TIMES), -40),
        r"a band 20\d kHz wide at an offset of -60\d kHz, (29|30|31) dB above",
    ),
    "clipped": (
        lambda: (30 * sent("--mcs 64qam")).view("f4").clip(-1, 127 / 128).view("c8"),
        r"clipping: 9\d.\d% of the values",
    ),
    "integers": (
        lambda: (hiss(len(TIMES), 60).view("f4").astype("i2")).view("c8"),
        "not numbers.*--format",
    ),
}


@pytest.mark.parametrize(
    "way", [further(piped), lambda x: x.astype("c8").tofile("a.cf32") or "a.cf32"]
)
@pytest.mark.parametrize("sight", SIGHTS)
def test_what_was_seen_is_named_and_the_grid_is_not_blamed(run, sight, way):
    make, wanted = SIGHTS[sight]
    words = run(f"rx {way(make())} -o out", 1).stderr
    assert re.search(wanted, words) and "grid" not in words, words


def test_frames_that_are_too_noisy_are_placed_all_the_same(run):
    words = run(f"rx {save(moved(sent('--mcs 256qam'), 4e6, 1e6), 4e6, -6)} -o out", 1).stderr
    assert "use --device-rate 4000000 --offset" in words and "failed its CRC" in words


def test_ctrl_c_on_a_pipe_still_says_what_was_seen(tmp_path):
    process = Command(tmp_path).start("rx - -o out")
    process.stdin.write(hiss(1 << 19, -30).tobytes())
    process.stdin.flush()
    process.send_signal(signals.SIGINT)
    process.wait(30)
    assert "only noise, at -30 dBFS" in finish(process, 130).stderr


def test_a_terminal_shows_level_snr_cfo_and_counts(tmp_path):
    samples = 0.1 * moved(sent("--mcs qpsk-1/2")[:-5000], 2e6, 12_000)
    samples = (samples + hiss(len(samples), -20 - 20 + 10 * np.log10(256 / 120))).astype("c8")
    screen, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    process, shown = Command(tmp_path).start("rx - -o out", stderr=terminal), bytearray()

    def shows(pattern, fed):
        process.stdin.write(fed.tobytes())
        process.stdin.flush()
        while select.select([screen], [], [], 0.05)[0]:
            shown.extend(os.read(screen, 1 << 16))
        return re.search(pattern, shown.decode())

    try:
        line = r"level -20 dBFS \| SNR (19|20)\.\d dB \| CFO \+12 kHz \| \d+ good, \d+ bad \| 74%"
        wait_for(lambda: shows(line, samples))
        wait_for(lambda: shows(r"level \+?3 dBFS CLIPS", np.full(9000, 1 - 1j, "c8")))
    finally:
        process.kill()
        process.wait()
