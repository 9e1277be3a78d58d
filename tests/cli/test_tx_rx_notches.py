# SPDX-License-Identifier: GPL-3.0-or-later
"""tx --notch and --doppler, against SciPy's spectrum and a fading channel."""

from pathlib import Path

import numpy as np
import pytest
from command import DATA
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._antenna import Calibration
from in_process import InProcess
from scipy import signal

NOTCH = "--notch=-200k..-150k --smoother least-leakage"


def depth_db(samples, rate, low_hz, high_hz, offset_hz=0):
    hz, psd = signal.welch(
        samples, rate, ("kaiser", 16), round(rate / 2e3), None, None, False, False
    )
    hz -= offset_hz
    inside = psd[(hz >= low_hz) & (hz <= high_hz)]
    return 10 * np.log10(psd[abs(hz - 250e3) < 1e5].mean() / inside.max())


@pytest.mark.parametrize(
    ("options", "deep"),
    [
        ("", True),
        ("--format ci8 --max-evm -25 --device-rate 8M --offset 1M", True),
        ("--format ci8", False),
        ("--smoother none", False),
    ],
)
def test_the_depth_that_is_reported_is_that_of_the_recording(tmp_path, options, deep):
    run = InProcess(tmp_path)
    sent = run(f"tx in -o a.sigmf-data {NOTCH} {options} --json").json
    parts = np.frombuffer(run.read("a.sigmf-data"), np.int8 if "ci8" in options else np.float32)
    samples = parts.astype(float).view(complex)
    measured_db = depth_db(samples, sent["device_rate"], -200e3, -150e3, sent["offset_hz"])
    assert sent["notch_depths_db"] == [pytest.approx(measured_db, abs=2)]
    assert (measured_db > 60) == deep == (not sent["warnings"])
    run("rx a.sigmf-data -o out")
    assert run.read("out") == DATA


def test_the_depth_is_that_behind_the_amplifier(tmp_path):
    run, amplifier = InProcess(tmp_path), Path(__file__).parents[1] / "formats/v2/calibration.json"
    sent = run(f"tx in -o a.cf32 {NOTCH} --device-rate 8M --predistort {amplifier} --json").json
    drive = np.frombuffer(run.read("a.cf32"), np.complex64)
    before_db, after_db = (
        depth_db(samples, 8e6, -200e3, -150e3)
        for samples in (drive, Calibration.load(amplifier).amplify(drive))
    )
    assert sent["notch_depths_db"] == [pytest.approx(after_db, abs=2)]
    assert after_db > 60 > before_db + 3


def test_rounding_follows_a_notch_that_moves():
    grid = nc.Numerology.preset()
    options = {"max_evm_db": -25, "bits": 8, "notches": [(-2e5, -1.5e5)]}
    block = nc.transmitter(grid, nc.design.least_leakage(grid), **options)
    block.set_notches([(-5e4, 0)])
    samples = block.samples(300_000)
    assert depth_db(samples, 2e6, -5e4, 0) > 60 and depth_db(samples, 2e6, -2e5, -1.5e5) < 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--notch=100k..50k", "100000"),
        ("--notch 2M..3M", "2000000..3000000"),
        ("--notch=-400k..400k", "carriers"),
        ("--doppler -5", "-5"),
        ("--doppler 1M", "1e+06"),
    ],
)
def test_a_bad_value_is_named(tmp_path, options, cause):
    run = InProcess(tmp_path)
    assert cause in run(f"tx in -o a.cf32 {options}", status=2).stderr and run.files() == ["in"]


def test_pilots_for_a_doppler_follow_the_channel_better(tmp_path):
    run, random = InProcess(tmp_path), np.random.default_rng(1)
    shifts_hz = 750 * np.cos(random.uniform(0, np.pi, 12))  # of paths that are a sample apart

    def heard(options):
        run(f"tx in -o a.cf32 --mcs 16qam-ldpc-1/2 {options}")
        samples = np.frombuffer(run.read("a.cf32"), np.complex64)
        turns = 2j * np.pi * np.arange(len(samples)) / 2e6
        paths = (np.roll(samples, n) * np.exp(hz * turns) for n, hz in enumerate(shifts_hz))
        noise = random.normal(0, 0.02, 2 * len(samples)).view(complex)
        (sum(paths) + noise).astype(np.complex64).tofile(tmp_path / "b.cf32")
        return run("rx b.cf32 -o out --json").json

    piloted, plain = heard("--doppler 750"), heard("--doppler 0")
    assert piloted["snr_db"] > plain["snr_db"] + 2
    assert piloted["doppler_hz"] == pytest.approx(750, rel=0.1)
