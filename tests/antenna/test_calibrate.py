# SPDX-License-Identifier: GPL-3.0-or-later
"""calibrate and tx, on amplifiers of other forms than the one that is fitted."""

import json
import tracemalloc
from pathlib import Path

import hardware_models as hw
import impairments as channel
import numpy as np
import public_recordings
import pytest
from command import DATA
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._antenna import Calibration, learning
from in_process import InProcess
from scipy import signal

SDR = nc.Numerology.preset("sdr")
RATE = 8e6
STORED = Path(__file__).parents[1] / "formats" / "v2" / "calibration.json"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Return tx's options for least leakage at 8 MS/s, and a signal that saturates an amplifier."""
    folder = tmp_path_factory.mktemp("made")
    nc.design.least_leakage(SDR).save(folder / "clean.json")
    options = f"--smoother {folder}/clean.json --device-rate {RATE}"
    run = InProcess(folder)
    run(f"tx in -o sent.cf32 {options} --level -10")
    return options, np.fromfile(folder / "sent.cf32", "F", 100_000)


@pytest.fixture
def run(tmp_path, made):
    made[1].tofile(tmp_path / "sent.cf32")
    return InProcess(tmp_path)


def calibrate(run, heard, options="", status=0):
    np.asarray(heard, "F").tofile(run.folder / "heard.cf32")
    words = f"calibrate sent.cf32 heard.cf32 -o amp.json --device-rate {RATE} --json {options}"
    return run(words, status)


def sent(run, options, name="out.cf32"):
    assert run(f"tx in -o {name} --mcs 16qam {options} --json").json["clipped"] == 0
    if name.endswith("cf32"):
        return np.frombuffer(run.read(name), "F")
    return np.frombuffer(run.read(name), np.int8).astype("f").view("F") / 128


def capture(samples, **options):
    return hw.captured(np.random.default_rng(0), samples, **options)


@pytest.mark.parametrize(("rate", "least_db"), [(2e6, 62), (8e6, 68)])
def test_8_bits_keep_the_neighbours_clean_within_the_budget(run, made, rate, least_db):
    options = f"{made[0]} --device-rate {rate}"
    shaped, untouched = sent(run, f"{options} --max-evm -25", "out.ci8"), sent(run, options)
    assert hw.aclr_db(shaped, SDR, rate) > least_db
    factor = round(rate / SDR.samp_rate)
    start = nc._native.RateKernel.to_device(SDR, rate).delay
    carriers = (
        hw.carriers_of(x[: 8000 * factor], SDR, factor, round(start)) for x in (shaped, untouched)
    )
    assert hw.evm_db(*carriers) < -25
    assert run(f"rx out.ci8 -o got --device-rate {rate}") and run.read("got") == DATA


def test_it_finds_how_the_recordings_differ_and_60_db_needs_7_5_db_of_back_off(run, made):
    heard = capture(hw.rapp(made[1]), delay=40_000.37, ppm=-80, cfo=0.01, gain=0.1j) + 0.01
    found = calibrate(run, heard, "--plot amp.png").json
    assert (found["delay"], found["clock_ppm"]) == pytest.approx((40_000.37, -80), abs=0.05)
    assert (found["cfo_hz"], found["gain_db"]) == pytest.approx((8e4 * (1 - 8e-5), -20), abs=0.1)
    assert found["memory_terms"] == 0 and found["nmse_db"] == pytest.approx(-45, abs=1)
    assert run.read("amp.png").startswith(b"\x89PNG")

    level_db = 20 * np.log10(0.7) - 7.5
    options = f"{made[0]} --max-evm -25 --level {level_db}"
    out = hw.rapp(sent(run, f"{options} --predistort amp.json"))
    assert hw.aclr_db(out, SDR, RATE) > 60 > 50 > hw.aclr_db(hw.rapp(sent(run, options)), SDR, RATE)
    assert hw.db(channel.power(out)) == pytest.approx(level_db, abs=0.3)


@pytest.mark.parametrize(
    ("amplifier", "level_db", "has_memory"),
    [
        (hw.wiener_hammerstein, -13, True),
        pytest.param(hw.saleh, -16, False, marks=pytest.mark.many_trials),
        pytest.param(hw.sagging, -14, True, marks=pytest.mark.many_trials),
    ],
)
def test_other_amplifiers_gain_15_db(run, made, amplifier, level_db, has_memory):
    found = calibrate(run, capture(amplifier(made[1]), delay=3.5, cfo=-1e-3)).json
    assert (found["memory_terms"] > 0) == has_memory
    options = f"{made[0]} --max-evm -25 --level {level_db}"
    before, after = (
        amplifier(sent(run, options + more)) for more in ("", " --predistort amp.json")
    )
    assert hw.aclr_db(after, SDR, RATE) > hw.aclr_db(before, SDR, RATE) + 15


@pytest.mark.parametrize(
    ("up", "down"), [(5, 4), pytest.param(1, 2, marks=pytest.mark.many_trials)]
)
def test_a_receiver_at_another_rate_with_a_wandering_oscillator(run, made, up, down):
    heard = signal.resample_poly(hw.rapp(made[1])[20_000:], up, down, window=("kaiser", 8))
    wander = np.exp(0.5j * np.sin(np.arange(len(heard)) / 9000 * down / up))
    result = calibrate(run, capture(heard * wander).conj(), f"--heard-rate {RATE * up / down}")
    assert result.json["nmse_db"] < -40 and "swapped" in result.stderr
    drives = np.linspace(0, 0.8, 30)
    learnt = Calibration.load(run.folder / "amp.json").amplify(drives)
    np.testing.assert_allclose(learnt, hw.rapp(drives), atol=0.01)


@pytest.fixture
def short(run, made):
    made[1][:32_000].tofile(run.folder / "sent.cf32")
    return made[1][:32_000]


def test_a_script_calibrates_from_arrays_as_the_command_does_from_files(run, short):
    heard = capture(hw.rapp(short), delay=7.25, gain=0.3j).astype("F")
    found = nc.calibrate(short, heard, RATE)
    assert (found.delay, found.phase_deg) == pytest.approx((7.25, 90), abs=0.2)
    assert found.top_db == pytest.approx(hw.db(abs(short).max() ** 2), abs=0.01)
    found.save(run.folder / "script.json")
    assert calibrate(run, heard).json["nmse_db"] == found.nmse_db
    assert run.read("script.json") == run.read("amp.json")


def dpd_gain_db(found, amplifier, samples):
    """Return what DPD adds to the ACLR behind the amplifier itself."""
    drive = nc._native.PredistorterKernel(found.calibration).burst(samples)
    return hw.aclr_db(amplifier(drive), SDR, RATE) - hw.aclr_db(amplifier(samples), SDR, RATE)


def stepped(samples, *steps):
    gains = np.ones(len(samples), complex)
    for share, gain in steps:
        gains[int(share * len(samples)) :] = gain
    return samples * gains


@pytest.mark.parametrize("steps", [[(0.47, 0.7)], [(0.2, 2 + 1j), (0.71, 0.9)]])
def test_a_receiver_s_gain_is_followed_where_it_steps(short, steps):
    found = nc.calibrate(short, stepped(capture(hw.rapp(short), delay=9.5), *steps))
    assert found.nmse_db < -43 and "gain changes" in found.warnings[0]
    assert dpd_gain_db(found, hw.rapp, 0.55 * short) > 10


@pytest.mark.parametrize("steps", [[], [(0.5, 0.5)]])
def test_distortion_that_is_only_noise_is_not_corrected(short, steps):
    found = nc.calibrate(short, stepped(capture(short, snr_db=25), *steps))
    assert "corrects nothing" in found.warnings[-1] and abs(found.regrowth_removed_db) < 0.1
    assert dpd_gain_db(found, lambda x: x, 0.55 * short) == pytest.approx(0, abs=0.01)


def test_an_amplifier_whose_drive_steps_is_refused(run, made):
    heard = capture(hw.rapp(stepped(made[1], (0.5, 0.3))))
    assert "distortion changes during HEARD" in calibrate(run, heard, status=2).stderr
    assert "amp.json" not in run.files()


def test_an_inverse_that_does_harm_is_refused(made, monkeypatch):
    monkeypatch.setattr(learning, "_inverse", lambda model, *_: model.curve)
    with pytest.raises(ValueError, match="DPD would raise"):
        nc.calibrate(made[1][:20_000], capture(hw.rapp(made[1][:20_000])))


def test_a_stretch_is_found_in_a_long_recording_without_holding_it(tmp_path, made):
    part, other, peaks = made[1][:20_000], made[1][::-1], []
    for count in (3, 30):
        np.concatenate([*[other] * count, part, other]).tofile(tmp_path / "long.cf32")
        tracemalloc.start()
        found = nc.calibrate(tmp_path / "long.cf32", capture(hw.rapp(part)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert found.delay == pytest.approx(-count * len(other), abs=20) and found.nmse_db < -40
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.many_trials
def test_the_measured_amplifier(run):
    folder = public_recordings.shared("amplifier", "OpenDPD's APA_200MHz")
    found = run(f"calibrate {folder}/sent.cf32 {folder}/heard.cf32 --json").json
    assert found["nmse_db"] < -33 < found["linear_nmse_db"]


def low_passed(samples):
    return signal.oaconvolve(samples, signal.firwin(501, 5.2e5, fs=RATE), "same")


@pytest.mark.parametrize(
    ("fault", "options", "cause"),
    [
        (lambda x: x[::-1], "", "do not match"),
        (lambda x: channel.noise(np.random.default_rng(1), len(x)), "", "do not match"),
        (lambda x: x, "--heard-rate 10e6", "do not match"),
        (lambda x: channel.quantized(4 * x, 8), "", "is clipped"),
        (lambda x: x.astype("F").view("f").clip(-0.25, 0.25).view("F"), "", "is clipped"),
        (lambda x: signal.resample_poly(x, 1, 4), "--heard-rate 2e6", "too narrow"),
        (low_passed, "", "too narrow"),
        (lambda x: x[:999], "", "has 999 samples"),
        (np.zeros_like, "", "no signal"),
        (lambda x: np.r_[x, np.nan], "", "NaN"),
    ],
)
def test_recordings_that_teach_nothing_are_refused(run, made, fault, options, cause):
    assert cause in calibrate(run, fault(capture(hw.rapp(made[1]))), options, 2).stderr
    assert "amp.json" not in run.files()


def test_a_stored_calibration_opens_in_any_encoding(run, made):
    (run.folder / "saved.json").write_text(STORED.read_text().replace("\n", "\r\n"), "utf-16")
    options = f"{made[0]} --max-evm -25 --level -13 --predistort"
    drive = sent(run, f"{options} {STORED}")
    assert hw.aclr_db(hw.wiener_hammerstein(drive), SDR, RATE) > 55
    assert np.array_equal(drive, sent(run, f"{options} saved.json"))
    assert "holds only at its own" in run(f"tx in -o x.cf32 --predistort {STORED}", 2).stderr


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2"),
        ({"inverse": {}}, "lacks the field"),
        ({"samp_rate": -1}, "-1"),
    ],
)
def test_a_damaged_calibration_is_refused(run, change, cause):
    (run.folder / "bad.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    assert cause in run("tx in -o x.cf32 --predistort bad.json", 2).stderr


@pytest.mark.many_trials
def test_design_at_antenna_prints_options_that_pass(run):
    hardware = f"--aclr 60 --bits 8 --device-rate {RATE} --family least-leakage --json"
    assert run(f"design {hardware} --at-antenna --backoff 6", 1).json["obstacles"] == ["--backoff"]
    assert run(f"design {hardware} --at-antenna --max-evm off", 1).json["passes"] is False
    found = run(f"design {hardware} --at-antenna").json
    assert found["highest_level_db"] >= found["level_db"]
    run(f"tx in -o out.ci8 {' '.join(found['tx_options'])}")
    samples = np.frombuffer(run.read("out.ci8"), np.int8).astype("f").view("F")
    assert hw.aclr_db(samples, SDR, RATE) > 60
