# SPDX-License-Identifier: GPL-3.0-or-later
"""Each part of the equalizer, with no scheduler, against what theory leaves of the noise."""

import dataclasses

import impairments as channel
import multipath
import numpy as np
import pytest
from equalizer_rig import Burst, db
from gnuradio import ncontinuous as nc
from support import PRESETS


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def excess_db(rng, groups, symbols, interval=16, trials=30, flat=False, trained=True):
    """Return the error at 15 dB over that of an equalizer that knows the channel."""
    burst, ratios = Burst(rng, "sdr", groups, interval), []
    for _ in range(trials):
        taps = [1] if flat else multipath.taps(rng, burst.grid)
        error = burst.receive(burst.through(taps) + burst.noise(15), trained=trained).error[symbols]
        gains = burst.gains(taps)
        ratios.append((error * gains)[:, gains > 0.3].mean())
    return db(np.mean(ratios)) + 15


def test_a_flat_channel_is_known_from_the_first_symbols(rng):
    assert excess_db(rng, 1, slice(None), flat=True) < 0.25


@pytest.mark.parametrize("trained", [True, False])  # if not, it decides the training's values
def test_the_training_adds_to_the_first_reference(rng, trained):
    assert excess_db(rng, 1, slice(8), trained=trained) < 0.65


def test_a_still_channel_is_averaged(rng):
    assert excess_db(rng, 14, slice(-12, None), 4) < 0.35


def test_a_channel_that_has_moved_is_not_averaged(rng):
    burst = Burst(rng, "sdr", 12, 4)
    change = burst.start(2 + 8 * 4) - 30
    samples = np.r_[burst.through([1, 0, 0.3])[:change], burst.through([1, 0, -0.3j])[change:]]
    assert burst.receive(samples + burst.noise(25)).error_db(slice(8 * 3, None)) < -23.5


def test_a_wrong_cfo_is_corrected_within_the_symbols_too(rng):
    burst = Burst(rng, "sdr", 3)
    result = burst.receive(channel.shifted(burst.grid, burst.samples, 0.03) + burst.noise(40))
    assert result.error_db(slice(15, None)) < -38  # that CFO leaks -25 dB


def test_a_cfo_that_drifts_is_followed(rng):
    burst = Burst(rng, "sdr", 40)
    turns = np.cumsum(np.linspace(0, 0.04, len(burst.samples))) / burst.grid.fft_len
    result = burst.receive(burst.samples * np.exp(2j * np.pi * turns) + burst.noise(35))
    assert result.error_db(slice(-30, None)) < -33


def test_a_noisy_oscillator_is_learned(rng):
    burst = Burst(rng, "sdr", 20)
    steps = np.cumsum(rng.normal(0, 0.25, 330)).repeat(288)[: len(burst.samples)]
    steps[: burst.start(3)] = steps[burst.start(3)]
    result = burst.receive(burst.samples * np.exp(1j * steps) + burst.noise(12))
    assert result.error_db(slice(100, None)) < -11.2


@pytest.mark.parametrize("ppm", [-150, 150])
def test_the_window_follows_the_clock_further_than_a_cp(rng, ppm):
    burst = Burst(rng, "wifi", 130)
    samples = channel.resampled(burst.samples + burst.noise(25), ppm)[32:]
    assert burst.receive(np.pad(samples, (0, 99))).error_db(slice(-100, None)) < -23.5


def test_the_leakage_of_a_clock_offset_is_removed(rng):
    burst = Burst(rng, "lte20", 3, 8)
    samples = channel.resampled(burst.samples + burst.noise(45), 100)[32:]
    assert burst.receive(samples).error_db(slice(-7, None)) < -36  # it leaks -24 dB


@pytest.mark.parametrize("seed", [4, 5])
def test_fading_does_not_walk_the_window_out_of_the_cp(seed):
    rng = np.random.default_rng(seed)
    burst = Burst(rng, "wifi", 1200, 2, pilots=[])
    slow = dataclasses.replace(burst.grid, samp_rate=4e6)  # whose CP holds EVA
    samples = channel.faded(rng, slow, burst.samples, 0.015 * slow.spacing_hz)
    error = burst.receive(samples[: len(burst.samples)] + burst.noise(40)).error
    assert max(db(np.median(part)) for part in np.array_split(error, 3)) < -19


def test_a_click_in_one_training_symbol_does_not_steer_the_window(rng):
    burst = Burst(rng, "sdr", 1)
    samples = burst.samples + burst.noise(35)
    samples[burst.start(0) + 3] += 150
    assert burst.receive(samples).error_db() < -33


@pytest.mark.parametrize("step_db", [-20, -5, 5, 20])
def test_a_step_of_gain_spoils_one_symbol_and_says_so(rng, step_db):
    burst = Burst(rng, "sdr", 2)
    samples = burst.samples + burst.noise(28)
    samples[burst.start(8) + 100 :] *= 10 ** (step_db / 20)
    result = burst.receive(samples)
    assert result.error_db(slice(6, None)) < -26.5
    assert abs(result.surprise_db(slice(6, None))) < 1.5 and abs(result.surprise_db(5)) < 5


def test_a_click_in_a_reference_is_not_taken_for_the_noise(rng):
    burst = Burst(rng, "sdr", 4)
    samples = burst.samples + burst.noise(28)
    samples[burst.start(2 + 32) + 50] += 60
    assert abs(burst.receive(samples).surprise_db(slice(32, 45))) < 1.5


def test_a_lasting_change_of_the_noise_is_believed(rng):
    burst = Burst(rng, "sdr", 14, 2, pilots=[])
    noise = burst.noise(30)
    noise[burst.start(2 + 20) - 30 :] *= 5
    assert abs(burst.receive(burst.samples + noise).surprise_db(slice(11, None))) < 1


@pytest.mark.parametrize("symbol", [0, 1, 2])
def test_a_spoiled_opening_symbol_is_left_out(rng, symbol):
    burst = Burst(rng, "sdr", 1)
    samples = burst.through(multipath.taps(rng, burst.grid)) + burst.noise(35)
    clean = burst.receive(samples)
    samples[burst.start(symbol) + 50] += 60
    assert db(np.median(burst.receive(samples).error)) < db(np.median(clean.error)) + 2


def test_one_missing_reference_is_passed_over(rng):
    burst = Burst(rng, "sdr", 4, 4)
    samples = burst.samples + burst.noise(25)
    samples[burst.start(6) - 32 : burst.start(6) + 256] = burst.noise(10)[:288]
    assert burst.receive(samples).error_db(slice(4, None)) < -23


@pytest.mark.parametrize("preset", PRESETS)
def test_the_window_avoids_a_smoother_as_long_as_the_cp(rng, preset):
    grid = nc.Numerology.preset(preset)
    burst = Burst(rng, grid, 1, 4, nc.design.raised_cosine(grid))
    assert burst.receive(burst.samples).error_db() < -80


def test_a_cfo_that_was_measured_in_the_smooth_signal_is_measured_again(rng):
    grid = nc.Numerology.preset("sdr")
    burst = Burst(rng, grid, 1, 4, nc.design.raised_cosine(grid))
    assert burst.receive(burst.samples, cfo=0.02).error_db() < -70


def test_the_noise_is_measured_anew_after_the_signal_alone_has_stepped(rng):
    burst = Burst(rng, "sdr", 14, 4)
    samples = burst.samples.copy()
    samples[burst.start(2 + 10 * 4 + 1) - 32 :] *= 0.78
    assert abs(burst.receive(samples + burst.noise(30)).surprise_db(slice(33, 39))) < 0.8


def test_the_window_leaves_room_for_a_late_start(rng):
    burst = Burst(rng, "sdr", 1)
    assert burst.receive(np.roll(burst.samples, -3), trained=False).error_db() < -80
