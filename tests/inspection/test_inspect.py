# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous inspect, on made signals and on public recordings."""

import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis
from gnuradio.ncontinuous.analysis._waveform import random_waveform
from impairments import noise, noise_variance, shifted
from in_process import InProcess, run_here
from public_recordings import DVBT2, LTE, LTE_B, WIFI
from scipy import signal
from support import PRESETS, payloads, transmit


@pytest.fixture
def inspect(tmp_path, capfd):
    def run(samples, words="", status=0):
        np.asarray(samples, np.complex64).tofile(tmp_path / "in.cf32")
        return run_here(capfd, f"inspect {tmp_path}/in.cf32 {words}", status)

    return run


def received(grid, smoother, esn0_db, cfo=0.0, lead=1234):
    samples = np.r_[np.zeros(lead), random_waveform(grid, smoother, 140)]
    variance = noise_variance(grid, 1, esn0_db)
    return shifted(grid, samples, cfo) + noise(np.random.default_rng(1), samples.size, variance)


@pytest.mark.parametrize("recording", [DVBT2, LTE, LTE_B], ids=["dvbt2", "lte", "lte-b"])
def test_public_recordings(inspect, recording):
    result = inspect(recording.samples(), f"{recording.options()} --json").json
    assert result["symbol_start"] == recording.first_symbol
    assert result["cfo_hz"] == pytest.approx(recording.cfo_hz, abs=10)
    assert result["smoother"] == "plain OFDM" and result["smoother_guessed"]


@pytest.mark.parametrize("options", ["none", "least-leakage", "raised-cosine --length 24"])
def test_a_smoother_that_our_sigmf_names_is_no_guess(tmp_path, options):
    run = InProcess(tmp_path)
    for name in ("a.sigmf", "a.cf32"):
        run(f"tx in -o {name} --smoother {options} --lead 100 --packet-size 16384")
    named = run("inspect a.sigmf --json").json
    assert named == run(f"inspect a.cf32 --smoother {options} --json").json
    assert (named["symbol_start"], named["smoother_guessed"]) == (100, False)
    assert "a guess" in run("inspect a.cf32").stdout.decode()


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("family", "esn0_db", "options"),
    [
        ("none", 100, ""),
        ("none", 15, ""),
        ("none", 4, ""),
        ("low_interference", 100, ""),
        ("low_interference", 18, ""),
        ("low_interference", 8, "--order 4"),
        ("least_leakage", 30, "--smoother least-leakage"),
    ],
)
@pytest.mark.many_trials
def test_timing_and_cfo(inspect, preset, family, esn0_db, options):
    grid = nc.Numerology.preset(preset)
    smoother = getattr(nc.design, family)(grid)
    samples = received(grid, smoother, esn0_db, cfo=-0.31)
    result = inspect(samples, f"--preset {preset} {options} --json").json
    assert result["smoother"] == smoother.label
    assert not result["warnings"]
    assert result["symbol_start"] == pytest.approx(1234, abs=max(1, grid.cp_pattern[0] // 40))
    assert result["cfo_hz"] / grid.spacing_hz == pytest.approx(-0.31, abs=0.01)


@pytest.mark.parametrize("preset", ["sdr", "paper", "lte20"])  # wifi has no room for a skirt
@pytest.mark.many_trials
def test_an_echo_is_not_taken_for_a_smoother_and_whole_spacings_count(inspect, preset):
    grid = nc.Numerology.preset(preset)
    samples = received(grid, nc.design.none(grid), 35, cfo=0.2)
    samples += 0.4j * np.roll(samples, grid.cp_pattern[0] // 5)
    result = inspect(samples, f"--preset {preset} --json").json
    assert (result["smoother"], result["symbol_start"]) == ("plain OFDM", 1234)
    result = inspect(shifted(grid, samples, -3), f"--preset {preset} --smoother none --json").json
    assert result["cfo_hz"] / grid.spacing_hz == pytest.approx(-2.8, abs=0.01)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.many_trials
def test_a_train_of_short_bursts(inspect, preset):
    grid = nc.Numerology.preset(preset)
    size = len(grid.carriers) * 2
    samples = np.concatenate([np.zeros(77), *transmit(grid, payloads(8, size))])
    assert inspect(samples, f"--preset {preset} --json").json["symbol_start"] == pytest.approx(
        77, abs=3
    )


def test_aclr_and_papr(inspect):
    grid = nc.Numerology.preset("sdr")
    smoother = nc.design.low_interference(grid)
    samples = random_waveform(grid, smoother, 5000)
    result = inspect(samples, "--json").json
    assert result["aclr_db"] == pytest.approx(analysis.psd(grid, smoother).aclr_db(), abs=0.5)
    powers = abs(samples.reshape(5000, -1)) ** 2
    papr_db = 10 * np.log10(np.quantile(powers.max(axis=1), 0.999) / powers.mean())
    assert result["papr_db"] == pytest.approx(papr_db, abs=0.2)
    assert (result["samples"], result["patterns"]) == (samples.size, 5000)


def test_text_plot_and_broken_samples(inspect, tmp_path):
    grid = nc.Numerology.preset("sdr")
    samples = received(grid, nc.design.none(grid), 20, cfo=0.25)
    samples[[5, 20_000]] = np.nan, np.inf
    result = inspect(samples, f"--plot {tmp_path}/plot.png")
    assert b"140 symbols from sample 1234" in result.stdout
    assert b"+0.25" in result.stdout or b"+0.24" in result.stdout
    assert "2 samples are NaN or infinite" in result.stderr
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("level", [0, 1])
def test_no_symbols_is_a_failure_that_still_reports(inspect, tmp_path, level):
    samples = level * noise(np.random.default_rng(2), 50_000)
    result = inspect(samples, f"--json --plot {tmp_path}/plot.png", status=1)
    assert (result.json["symbol_start"], result.json["cfo_hz"]) == (None, None)
    assert "no symbols of FFT 256, CP 32" in result.stderr


def test_too_few_samples(inspect):
    assert "has 9 samples" in inspect(np.ones(9), status=2).stderr


@pytest.mark.parametrize(("up", "down", "offset_hz"), [(4, 1, 1.5e6), (6, 5, -2e5), (1, 1, 1e5)])
def test_another_rate_and_centre(inspect, tmp_path, up, down, offset_hz):
    grid = nc.Numerology.preset("sdr")
    rate = grid.samp_rate * up / down
    samples = signal.resample_poly(received(grid, nc.design.none(grid), 40, cfo=1.2), up, down)
    samples = samples * np.exp(2j * np.pi * offset_hz / rate * np.arange(samples.size))
    words = f"--device-rate {rate} --offset {offset_hz} --plot {tmp_path}/plot.png --json"
    result = inspect(samples, words).json
    assert result["symbol_start"] == pytest.approx(1234 * up / down, abs=up / down)
    assert result["cfo_hz"] / grid.spacing_hz == pytest.approx(1.2, abs=0.01)
    assert (result["samples"], result["patterns"]) == (samples.size, 140)


def test_the_aclr_counts_what_lies_beyond_the_grids_band(inspect):
    grid = nc.Numerology.preset("sdr")
    clean = random_waveform(grid, nc.design.least_leakage(grid), 200)
    samples = signal.resample_poly(clean, 4, 1, window=("kaiser", 12))
    spur = 0.01 * clean.std() * np.exp(2j * np.pi * 1.3e6 / 8e6 * np.arange(samples.size))
    result = inspect(samples + spur, "--device-rate 8e6 --json").json
    assert result["aclr_db"] == pytest.approx(40, abs=0.3)


@pytest.mark.parametrize(("spur_db", "status"), [(-80, 0), (-40, 1)])
def test_a_mask_is_checked_on_a_signal_that_is_no_ofdm(inspect, spur_db, status):
    taps = signal.firwin(401, 8e6, window=("kaiser", 10), fs=80e6)
    samples = signal.fftconvolve(noise(np.random.default_rng(3), 200_000), taps, "valid")
    spur = np.exp(2j * np.pi * 25 / 80 * np.arange(samples.size))
    samples = samples / samples.std() + 10 ** (spur_db / 20) * spur
    result = inspect(samples, "--mask 802.11a --samp-rate 80e6 --json", status).json
    assert (result["passes"], result["checked_to_hz"]) == (not status, 40e6)
    if status:  # 100 kHz holds 1/160 of the power, and the mask is at -34 dB there
        assert result["margin_db"] == pytest.approx(-34 - (spur_db + 22), abs=0.5)


def test_the_function_takes_an_array_or_a_path_and_gives_what_the_command_prints(inspect, tmp_path):
    grid = nc.Numerology.preset("wifi")
    samples = received(grid, nc.design.none(grid), 20, cfo=0.25)
    printed = inspect(samples, "--preset wifi --json").json
    for source in (samples, tmp_path / "in.cf32", str(tmp_path / "in.cf32")):
        found = nc.inspect(source, grid)
        assert (found.symbol_start, found.patterns, found.warnings) == (1234, 140, ())
        assert (found.cfo_hz, found.aclr_db) == (printed["cfo_hz"], printed["aclr_db"])
    assert not nc.inspect(samples, smoother=nc.design.none(grid)).smoother_guessed
    verdict = nc.inspect(samples, mask="802.11p-A", samp_rate=20e6)
    assert not verdict.passes and verdict.samples == samples.size


def test_the_function_takes_the_grid_rate_and_offset_from_a_recording(tmp_path):
    InProcess(tmp_path)("tx in -o a.sigmf --preset wifi --device-rate 80e6 --offset 5e6")
    found = nc.inspect(tmp_path / "a.sigmf")
    assert found.spectrum.grid == nc.Numerology.preset("wifi")
    assert found.patterns > 3000 and abs(found.cfo_hz) < 500
    assert nc.inspect(tmp_path / "a.sigmf", mask="802.11a").checked_to_hz == 35e6


def test_the_track_follows_a_clock_that_is_fast():
    grid = nc.Numerology.preset("sdr")
    samples = shifted(grid, random_waveform(grid, nc.design.none(grid), 700), 0.1)
    samples = np.delete(samples, np.arange(10_000, samples.size, 20_000))
    times_s, drift, cfos_hz = nc.inspect(samples, smoother=nc.design.none(grid)).track.T
    assert np.polyfit(times_s * grid.samp_rate, drift, 1)[0] == pytest.approx(-5e-5, rel=0.1)
    assert np.median(cfos_hz) == pytest.approx(0.1 * grid.spacing_hz, rel=0.05)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.ones((300, 2)), {}, r"one row of numbers, not float64 of shape \(300, 2\)"),
        ([], {}, "empty"),
        (np.ones(999), {"mask": "802.11a"}, "give samp_rate"),
        (np.ones(999), {"samp_rate": -1}, "-1"),
    ],
)
def test_the_function_names_what_it_cannot_take(source, options, message):
    with pytest.raises(ValueError, match=message):
        nc.inspect(source, **options)


def test_the_meter_keeps_the_power_and_the_place_at_another_rate():
    grid = nc.Numerology.preset("sdr")
    samples = 3 * np.exp(2j * np.pi * (1e6 + 20 * grid.spacing_hz) / 5e6 * np.arange(30_000))
    spectrum = analysis.Meter(grid, 5e6, 1e6).add(samples).spectrum()
    assert spectrum.frequencies[spectrum.density.argmax()] == pytest.approx(20, abs=0.05)
    assert spectrum.density.sum() * np.diff(spectrum.frequencies)[0] == pytest.approx(9)


def remote(kind, bit_len, snr_db):
    """Return frames of a remote control, with gaps between them."""
    random = np.random.default_rng(bit_len)
    bits = np.r_[np.arange(16) % 2, random.integers(2, size=48)]
    keyed = np.repeat(np.c_[bits | 1, bits, 0 * bits] if kind == "pwm" else bits, bit_len)
    if kind == "fsk":
        keyed = np.exp(2j * np.pi * np.cumsum(0.03 * (2 * keyed - 1)))
    samples = np.resize(np.r_[np.zeros(7000), keyed], 100_000) * np.exp(0.3j * np.arange(100_000))
    return samples + noise(random, samples.size, 10 ** (-snr_db / 10))


@pytest.mark.parametrize(
    ("kind", "bit_len", "snr_db"),
    [("ook", 200, 40), ("ook", 1000, 200), ("pwm", 288, 20), ("pwm", 50, 10), ("fsk", 32, 10)],
)
def test_a_remote_control_is_not_ofdm(inspect, kind, bit_len, snr_db):
    result = inspect(remote(kind, bit_len, snr_db), "--json", status=1)
    assert "not OFDM" in result.stderr
    assert (result.json["patterns"], result.json["symbol_start"]) == (0, None)


def test_ofdm_with_a_tone_or_on_few_carriers_is_still_ofdm():
    grid = nc.Numerology.preset("sdr")
    samples = received(grid, nc.design.none(grid), 20)
    assert nc.inspect(samples + np.exp(0.3j * np.arange(samples.size)) + 5).patterns > 130
    few = nc.Numerology(256, 32, range(-10, 10), 2e6)
    assert nc.inspect(received(few, nc.design.none(few), 30), grid).patterns > 130


def test_a_skew_is_mended_in_other_softwares_signal(inspect):
    samples = shifted(DVBT2.grid, DVBT2.samples(), 0.2)
    result = inspect(samples.real[1:] + 1j * samples.imag[:-1], f"{DVBT2.options()} --json").json
    assert (result["iq_skew"], result["symbol_start"]) == (-1, DVBT2.first_symbol)
    assert result["cfo_hz"] / DVBT2.grid.spacing_hz == pytest.approx(0.2, abs=0.002)


def test_real_wifi_and_a_few_symbols_are_ofdm():
    grid = nc.Numerology.preset("sdr")
    assert nc.inspect(random_waveform(grid, nc.design.none(grid), 4)).patterns >= 3
    found = nc.inspect(WIFI.samples(), WIFI.grid)
    assert found.patterns > 1000 and not found.warnings
