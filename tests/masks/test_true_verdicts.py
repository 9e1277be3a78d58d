# SPDX-License-Identifier: GPL-3.0-or-later
"""No false pass and no false failure: one violation, hidden anywhere in a clean signal."""

import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import masks
from gnuradio.ncontinuous.analysis._waveform import random_waveform
from in_process import InProcess
from scipy import signal

RATE, COUNT = 8e6, 200_000
POINTS = [(1e6, 0), (1.3e6, -30), (2e6, -50), (3e6, -50)]
MASK = masks.Mask(POINTS)
# The same for a signal that is 1.8 MHz wide.
AGAINST_POWER = masks.Mask([(at, level - 17.8) for at, level in POINTS], "", 3e4, True)
WIDTH = 1.8e6 / RATE


def noise(random, count, level_db=0):
    return random.standard_normal(2 * count).view(complex) * 10 ** (level_db / 20) / np.sqrt(2)


def clean(random, count):
    """Return noise in ±0.9 MHz with the PSD of unit noise, cut out of a longer signal."""
    size = 1 << (count + 2000).bit_length()
    levels = np.interp(abs(np.fft.fftfreq(size, 1 / RATE)), [0.9e6, 1.1e6], [0, -150])
    return np.fft.ifft(np.fft.fft(noise(random, size)) * 10 ** (levels / 20))[:count]


def tone(frequency_hz, power_db, count, rate=RATE):
    return 10 ** (power_db / 20) * np.exp(2j * np.pi * frequency_hz / rate * np.arange(count))


def ramped(samples, length=100):
    ramp = np.cumsum(np.kaiser(length, 12))
    ramp /= ramp[-1]
    return samples * np.r_[ramp, np.ones(samples.size - 2 * length), ramp[::-1]]


def clipped(samples, share=1.0):
    limit = share * np.sqrt(WIDTH)
    return samples * np.minimum(1, limit / np.maximum(abs(samples), 1e-30))


class Scene:
    """A clean signal: steady or in bursts of several levels, cut anywhere, with noise and lines."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.mask = (MASK, AGAINST_POWER)[random.integers(2)]
        self.samples, self.bursts = clean(random, COUNT), [(0, COUNT, 1.0)]
        if random.random() < 0.7:
            gate, self.bursts, first = np.zeros(COUNT + 60_000), [], random.integers(20_000)
            while first < COUNT + 10_000:
                length = random.integers(4000, 30_000)
                gain = (
                    10 ** (-random.choice([0, 0, 12, 25, 40]) / 20) if len(self.bursts) != 2 else 1
                )
                gate[first:][:length] = gain * ramped(np.ones(length))
                self.bursts.append(
                    (max(first - 20_000, 0), min(first + length - 20_000, COUNT), gain)
                )
                first += length + random.choice([0, 300, 3000, 15_000])
            self.samples *= gate[20_000:][:COUNT]
            self.bursts = [one for one in self.bursts if one[1] - one[0] >= 4000]
        self.noise_db = random.choice([-200, -90, -75, -60])
        self.added = noise(random, COUNT, self.noise_db)
        if random.random() < 0.5:
            frequency_hz = random.choice([0, random.uniform(-8e5, 8e5)])
            self.added += tone(frequency_hz, random.uniform(-30, 10), COUNT)

    def burst(self):
        """Return one that is far enough above the noise to show a violation."""
        loud = [one for one in self.bursts if 20 * np.log10(one[2]) - 45 > self.noise_db]
        return loud[self.random.integers(len(loud))]

    def verdict(self):
        return masks.check(self.mask, (self.samples + self.added).astype(np.complex64), RATE)


def clip_a_burst(scene):
    first, end, gain = scene.burst()
    first = scene.random.integers(first, end - 3999)
    scene.samples[first : first + 4000] = gain * clipped(scene.samples[first:][:4000] / gain)
    return first, first + 4000, None


def add_a_tone(scene):
    first, end, gain = scene.burst()
    first = scene.random.integers(first, end - 3999)
    frequency_hz = scene.random.choice([-1, 1]) * scene.random.uniform(2e6, 3.9e6)
    scene.samples[first : first + 4000] += gain * ramped(tone(frequency_hz, -54, 4000))
    return first, first + 4000, frequency_hz


def add_a_click(scene, at=None):
    at = scene.random.integers(COUNT) if at is None else at
    scene.samples[at] += 2
    return at, at, None


def click_first(scene):
    return add_a_click(scene, scene.random.choice([0, 0, 1, 3, 7, 30]))


def click_last(scene):
    return add_a_click(scene, COUNT - 1 - scene.random.choice([0, 0, 1, 3, 7, 30]))


def add_a_hiss(scene):
    first = scene.random.choice([0, COUNT - 40, scene.random.integers(COUNT - 40)])
    scene.samples[first : first + 40] += noise(scene.random, 40, -10)
    return first, first + 40, None


def add_a_neighbour(scene):
    first = scene.random.integers(COUNT - 3000)
    scene.samples[first : first + 3000] += ramped(tone(-2.5e6, -54, 3000))
    return first, first + 3000, -2.5e6


VIOLATIONS = [
    clip_a_burst,
    add_a_tone,
    add_a_click,
    click_first,
    click_last,
    add_a_hiss,
    add_a_neighbour,
]


@pytest.mark.parametrize(
    "seed",
    [*range(21), *(pytest.param(seed, marks=pytest.mark.many_trials) for seed in range(21, 350))],
)
def test_one_violation_anywhere_is_found_and_without_it_the_signal_passes(seed):
    scene = Scene(seed)
    assert scene.verdict().passes
    first, last, frequency_hz = VIOLATIONS[seed % len(VIOLATIONS)](scene)
    verdict = scene.verdict()
    assert verdict.result == "fails"
    assert first - 1400 <= verdict.worst_s * RATE <= last + 1400
    if frequency_hz:
        assert verdict.worst_hz == pytest.approx(frequency_hz, abs=3e4)


SDR = nc.Numerology.preset("sdr")
SDR_MASK = masks.Mask([(480e3, 0), (520e3, -25), (600e3, -40), (1e6, -40)])
PLAIN = random_waveform(SDR, nc.design.none(SDR), 300)
SMOOTH = random_waveform(SDR, nc.design.least_leakage(SDR), 300)


@pytest.mark.parametrize("against_power", [False, True])
@pytest.mark.parametrize(
    "lines", [[(0, 0)], [(0, 40)], [(2e5, 20)], [(3.1e4 * k, -8) for k in range(-5, 6)]]
)
def test_no_line_raises_the_reference(lines, against_power):
    shift_db = 20 * against_power
    mask = masks.Mask([(at, dB - shift_db) for at, dB in SDR_MASK.points], "", 1e4, against_power)
    added = sum(tone(at, power_db, PLAIN.size, 2e6) for at, power_db in lines)
    alone = masks.check(mask, PLAIN, 2e6).margin_db
    assert alone < -10
    assert masks.check(mask, PLAIN + added, 2e6).margin_db == pytest.approx(alone, abs=0.5)
    assert masks.check(mask, SMOOTH + added, 2e6).passes


def test_a_dc_offset_does_not_pass_for_a_signal():
    faint = 0.01 * PLAIN + noise(np.random.default_rng(0), PLAIN.size, -38)
    assert not masks.check(SDR_MASK, faint + 1, 2e6).passes
    assert not masks.check(SDR_MASK, np.ones(9999), 2e6).passes


@pytest.mark.parametrize("gap", [0, 5000])
@pytest.mark.parametrize("below_db", [0, 11, 30, 70])
def test_a_dirty_burst_fails_as_it_does_alone_however_weak(below_db, gap):
    good, bad = (np.pad(ramped(one[:20_000]), (0, gap)) for one in (SMOOTH, PLAIN))
    samples = np.concatenate([good] * 4 + [bad * 10 ** (-below_db / 20)] + [good] * 2)
    verdict = masks.check(SDR_MASK, samples, 2e6)
    alone = masks.check(SDR_MASK, bad, 2e6)
    assert verdict.margin_db == pytest.approx(alone.margin_db, abs=3) and not verdict.steady
    assert verdict.worst_s * 2e6 // good.size == 4


def test_noise_behind_a_filter_is_no_burst_but_a_weak_signal_that_is_too_wide_is_one():
    good = np.pad(ramped(SMOOTH[:20_000]), (0, 10_000))
    samples = np.tile(good, 3) + noise(np.random.default_rng(0), 90_000, -50)
    samples = signal.resample_poly(samples, 4, 1, window=("kaiser", 12))[200:-200]
    assert masks.check(SDR_MASK, samples, 8e6).passes
    samples[210_000:230_000] += 0.05 * ramped(signal.resample_poly(SMOOTH[:8000], 5, 2))
    verdict = masks.check(SDR_MASK, samples, 8e6)
    assert verdict.margin_db < -30 and 210_000 < verdict.worst_s * 8e6 < 230_000


def test_one_clipped_burst_in_a_hundred_fails_with_its_time():
    bursts = np.pad([ramped(SMOOTH[700 * k :][:3000]) for k in range(100)], ((0, 0), (0, 500)))
    assert masks.check(SDR_MASK, bursts, 2e6).passes
    bursts[61] = clipped(bursts[61], 1.5 / np.sqrt(WIDTH))
    verdict = masks.check(SDR_MASK, bursts, 2e6)
    assert not verdict.passes and verdict.worst_s * 2e6 // 3500 == 61


def test_a_weak_burst_under_the_floor_is_named_and_does_not_fail():
    good = np.pad(ramped(SMOOTH[:30_000]), (0, 10_000))
    samples = np.r_[good, good / 30, good] + noise(np.random.default_rng(0), 120_000, -55)
    verdict = masks.check(SDR_MASK, samples, 2e6)
    assert verdict.passes and "cannot be judged from -1 MHz to -5" in verdict.warnings[0]
    (_, low_hz), (high_hz, _) = verdict.unjudged_hz
    assert (low_hz, high_hz) == pytest.approx((-535e3, 535e3), abs=2e4)  # the mask is at -28 dB


def test_a_floor_over_the_mask_is_neither_a_pass_nor_a_failure():
    samples = SMOOTH + noise(np.random.default_rng(0), SMOOTH.size, -30)
    verdict = masks.check(SDR_MASK, samples, 2e6)
    assert (verdict.passes, verdict.result) == (False, "cannot be judged")
    samples[50_000] += 30
    assert masks.check(SDR_MASK, samples, 2e6).result == "fails"


def test_leakage_that_comes_in_pulses_has_the_margin_of_its_mean():
    grid = nc.Numerology.preset("lte20")  # a gate holds only four symbols
    plain, mask = nc.design.none(grid), masks.Mask([(9.1e6, 0), (10e6, -25), (15e6, -33)])
    exact = nc.analysis.psd(grid, plain)
    margins_db = mask.density_db(exact.frequencies * grid.spacing_hz) - exact.density_db
    verdict = masks.check(mask, random_waveform(grid, plain, 280), grid.samp_rate)
    assert verdict.margin_db == pytest.approx(margins_db[:60].mean(), abs=1)


def test_peak_hold_reads_what_a_gaussian_filter_of_that_bandwidth_does():
    random, rate, times = np.random.default_rng(0), 64e3, np.arange(-1500, 1501) / 64e3
    hiss = signal.fftconvolve(noise(random, 128_000, -43), signal.firwin(201, 600, fs=rate), "same")
    samples = 1 + hiss * tone(20e3, 0, hiss.size, rate)
    taps = np.exp(-((np.pi * 100 * times) ** 2) / (2 * np.log(2)))  # 3 dB down at ±50 Hz
    peak = max(
        abs(signal.fftconvolve(samples, taps * np.exp(2j * np.pi * at * times), "same"))[
            2000:-2000
        ].max()
        for at in np.arange(19.4e3, 20.6e3, 25)
    )
    held = masks.load("FCC-90.210-D")
    verdict = masks.check(held, samples, rate)
    assert verdict.margin_db == pytest.approx(-70 - 20 * np.log10(peak / taps.sum()), abs=0.7)
    assert not verdict.passes
    assert masks.check(masks.Mask(held.points, "", 100, True), samples, rate).passes


@pytest.mark.parametrize("tone_hz", [300, 1000, 2500])
def test_the_lines_of_fm_are_its_power(tone_hz):
    samples = np.exp(2500j / tone_hz * np.sin(2 * np.pi * tone_hz / 64e3 * np.arange(50_000)))
    verdict = masks.check("FCC-90.210-D", samples, 64e3)
    assert verdict.passes
    if tone_hz == 2500:  # the line at 10 kHz is J4(1), and the mask is 7.27 (10 - 2.88) dB down
        assert verdict.margin_db == pytest.approx(-51.76 - 20 * np.log10(0.002477), abs=0.5)


def test_a_notch_is_judged_in_every_burst_and_does_not_lower_the_reference():
    notch = [(2e5, 0), (2e5, -50), (2.6e5, -50), (2.6e5, 0)]
    mask = masks.Mask([(-2e6, -50), (-1e6, 0), *notch, (1e6, 0), (2e6, -50)])
    samples, at = clean(np.random.default_rng(0), 1 << 18), np.fft.fftfreq(1 << 18, 1 / RATE)
    depth_db = np.interp(abs(at - 2.3e5), [4e4, 5e4], [-56, 0])
    notched = np.fft.ifft(np.fft.fft(ramped(samples, 4000)) * 10 ** (depth_db / 20))
    verdict = masks.check(mask, notched, RATE)
    assert verdict.margin_db == pytest.approx(5.3, abs=0.7) and 2e5 <= verdict.worst_hz <= 2.6e5
    verdict = masks.check(mask, np.r_[notched, 0.1 * ramped(samples[:40_000], 4000)], RATE)
    assert verdict.margin_db < -45 and verdict.worst_s * RATE > notched.size


def test_the_command_prints_and_draws_the_worst_place(tmp_path):
    samples = SMOOTH.copy()
    samples[0] += 10
    samples.astype(np.complex64).tofile(tmp_path / "a.cf32")
    (tmp_path / "m.csv").write_text("480e3,0\n520e3,-25\n600e3,-40\n")
    words = "inspect a.cf32 --samp-rate 2e6 --mask m.csv --plot a.png"
    text = InProcess(tmp_path)(words, 1).stdout.decode()
    assert "Hz, at 0.00" in text and "Result   fails" in text
    result = InProcess(tmp_path)(f"{words} --json", 1).json
    assert (result["result"], result["steady"]) == ("fails", False) and result["worst_s"] < 1e-5


@pytest.mark.parametrize("cut", [1, 5000, 20_077])
def test_a_recording_may_end_anywhere_beside_a_step_of_the_mask(cut):
    grid = nc.Numerology.preset("sdr")
    symbols = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=(400, 120)))
    samples = nc.modulate(grid, nc.design.least_leakage(grid, 25, guard=6), symbols)[300:-cut]
    verdict = masks.check(masks.Mask([(560e3, 0), (560e3, -50)], bandwidth_hz=80e3), samples, 2e6)
    assert verdict.margin_db > 15 and verdict.steady
