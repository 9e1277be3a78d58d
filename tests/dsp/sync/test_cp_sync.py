# SPDX-License-Identifier: GPL-3.0-or-later
"""cp_sync on made signals, on public recordings, and on what goes wrong in the field."""

from functools import cache

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native
from gnuradio.ncontinuous.analysis._waveform import random_waveform
from impairments import noise as white_noise
from impairments import noise_variance, shifted
from public_recordings import DVBT2, LTE
from scipy.signal import lfilter, resample
from support import PRESETS, qpsk, run_graph, tags_of, through

each_preset = pytest.mark.parametrize("grid", [*map(nc.Numerology.preset, PRESETS)], ids=PRESETS)
default_smoother = cache(nc.design.low_interference)


def period(grid):
    return sum(grid.cp_pattern) + len(grid.cp_pattern) * grid.fft_len


def slack(grid):
    """Samples that a smoothed, noisy edge may be off by: 1, or a fortieth of the CP."""
    return max(1, grid.cp_pattern[0] // 40)


def signal(grid, symbols=210, seed=0):
    """Return a smoothed signal, and where its CP patterns start."""
    samples = random_waveform(grid, default_smoother(grid), symbols, seed=seed)
    return samples, np.arange(0, samples.size, period(grid))


def noise(count):
    return white_noise(np.random.default_rng(1), count)


def impaired(grid, samples, esn0_db=20, cfo=0.0):
    level = np.sqrt(noise_variance(grid, 1, esn0_db))
    return shifted(grid, samples, cfo) + level * noise(samples.size)


def track(grid, samples, smoother, **settings):
    tracker = _native.CpTracker(grid, smoother, **settings)
    starts, cfos = np.reshape(tracker.process(samples) + tracker.finish(), (-1, 2)).T
    return starts.astype(int), cfos


def found(grid, samples):
    return track(grid, samples, default_smoother(grid))[0]


def unmatched(these, those, tolerance):
    """Return those of these that have none of those within the tolerance."""
    return these[abs(np.subtract.outer(these, those)).min(axis=1, initial=10**9) > tolerance]


@each_preset
@pytest.mark.parametrize("family", ["none", "low_interference", "raised_cosine", "least_leakage"])
@pytest.mark.parametrize("cfo", [-0.45, 0.2])
def test_every_pattern_is_found_with_its_cfo(grid, family, cfo):
    smoother = getattr(nc.design, family)(grid)
    lead = 3 * period(grid) + 37
    samples = random_waveform(grid, smoother, 210)
    padded = np.r_[np.zeros(lead), samples, np.zeros(2 * period(grid))]
    starts, cfos = track(grid, impaired(grid, padded, cfo=cfo), smoother)
    expected = lead + np.arange(0, samples.size, period(grid))
    np.testing.assert_allclose(
        starts, expected, rtol=0, atol=0 if family == "none" else slack(grid)
    )
    np.testing.assert_allclose(cfos, cfo, atol=0.01)


@pytest.mark.parametrize("averaging", [3, 48, 500])
@pytest.mark.parametrize("recording", [DVBT2, LTE], ids=["dvbt2", "lte"])
def test_public_recordings(recording, averaging):
    samples = recording.samples()
    output, tags = through(nc.cp_sync(recording.grid, averaging=averaging), samples)
    np.testing.assert_array_equal(output, samples)
    starts = [offset for offset, key, _ in tags if key == "symbol_start"]
    expected = np.arange(recording.first_symbol, samples.size, period(recording.grid))
    np.testing.assert_allclose(starts, expected, rtol=0, atol=1)
    cfos = [value for _, key, value in tags if key == "cfo"]
    np.testing.assert_allclose(cfos, recording.cfo_hz / recording.grid.spacing_hz, atol=0.015)


@each_preset
@pytest.mark.parametrize("chunk", [None, 1, 7, 1001])
def test_the_block_passes_all_and_tags_as_the_kernel_for_any_chunks(grid, chunk):
    symbols = 14 if chunk in (1, 7) and grid.fft_len > 256 else 70
    samples = impaired(grid, signal(grid, symbols)[0][45:-3], cfo=0.1).astype(np.complex64)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_c(samples),
        blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, 500, "other"),
        nc.cp_sync(grid, default_smoother(grid), averaging=9),
        sink,
    )
    run_graph(graph, chunk)
    np.testing.assert_array_equal(sink.data(), samples)
    marks = list(zip(*track(grid, samples, default_smoother(grid), averaging=9), strict=True))
    assert len(marks) >= symbols // len(grid.cp_pattern) - 1
    expected = [(at, "symbol_start", at) for at, _ in marks] + [
        (at, "cfo", cfo) for at, cfo in marks
    ]
    assert tags_of(sink) == sorted(
        expected + [(at, "other", 500) for at in range(0, samples.size, 500)]
    )


@pytest.mark.parametrize("count", [0, 1, 64, 65, 1280 * 3 + 63, 1280 * 3 + 64])
def test_short_inputs_pass_whole(count):
    samples = noise(count).astype(np.complex64)
    output, tags = through(nc.cp_sync(nc.Numerology.preset("wifi")), samples)
    np.testing.assert_array_equal(output, samples)
    assert not tags


def test_knowing_the_smoother_removes_the_bias():
    grid = nc.Numerology.preset("paper")
    smoother = nc.design.low_interference(grid, 4, 1000)
    samples = impaired(grid, np.r_[np.zeros(100), random_waveform(grid, smoother, 100)])
    assert abs(_native.CpEstimator(grid, smoother).estimate(samples)[0] - 100) <= 1
    assert _native.CpEstimator(grid).estimate(samples)[0] - 100 > 10


@each_preset
@pytest.mark.many_trials
def test_timing_is_steady_in_noise_and_cfo_near_half_does_not_flip(grid):
    samples, expected = signal(grid, 840)
    samples = impaired(grid, np.r_[np.zeros(50), samples], esn0_db=8, cfo=0.5)
    starts, cfos = track(grid, samples, default_smoother(grid))
    assert expected.size - 1 <= starts.size <= expected.size
    assert not unmatched(starts, expected + 50, 2 * slack(grid)).size
    assert np.count_nonzero(np.diff(starts, 2)) <= 8  # each step counts twice
    assert np.ptp(cfos) < 0.03


@each_preset
@pytest.mark.parametrize("ppm", [-100, 100])
@pytest.mark.many_trials
def test_clock_drift_is_followed(grid, ppm):
    samples, expected = signal(grid, 7 * (2**20 // period(grid) // 7 + 1) * len(grid.cp_pattern))
    samples = np.r_[np.zeros(100), samples]
    samples = np.r_[samples, np.zeros(1_200_000 - samples.size)]
    starts = found(grid, impaired(grid, resample(samples, 1_200_000 + 120 * ppm // 100)))
    errors = starts - (expected + 100) * (1 + ppm * 1e-6)
    assert abs(errors).max() <= 1.5 + grid.cp_pattern[0] / 20  # before it knows the rate
    assert abs(errors[errors.size // 2 :]).max() <= 0.5 + slack(grid)
    assert np.all(np.diff(starts - expected)[errors.size // 2 :] * ppm >= 0)  # never a step back


@each_preset
@pytest.mark.many_trials
def test_multipath_leaves_the_timing_among_the_paths(grid):
    samples, expected = signal(grid)
    delay = grid.cp_pattern[0] // 2
    echoed = np.r_[samples, np.zeros(delay)] + 0.8j * np.r_[np.zeros(delay), samples]
    errors = found(grid, impaired(grid, echoed)) - expected
    assert -slack(grid) <= errors.min() <= errors.max() <= delay


NO_SIGNAL = {
    "zeros": lambda n: np.zeros(n.size),
    "noise": lambda n: noise(n.size),
    "narrow noise": lambda n: lfilter([1], [1, -0.97], noise(n.size)),
    "noise bursts": lambda n: noise(n.size) * np.where(n % 100_003 < 3000, 1000, 1),
    "DC": lambda n: np.full(n.size, 0.3 - 0.7j),
    "tone": lambda n: np.exp(0.1j * n),
    "tone in noise": lambda n: np.exp(0.1j * n) + noise(n.size),
    "two tones": lambda n: np.exp(0.1j * n) + np.exp(0.1005j * n),
    "NaN": lambda n: np.full(n.size, np.nan),
}


@each_preset
@pytest.mark.parametrize("kind", NO_SIGNAL)
@pytest.mark.many_trials
def test_no_signal_gives_no_marks(grid, kind):
    assert not found(grid, NO_SIGNAL[kind](np.arange(1_000_000))).size


@each_preset
@pytest.mark.parametrize("frequency", [0, 0.0123], ids=["DC", "tone"])
def test_a_spur_as_strong_as_the_signal(grid, frequency):
    samples, expected = signal(grid)
    spur = np.exp(1j * (1 + frequency * np.arange(samples.size)))
    starts, cfos = track(grid, impaired(grid, samples, cfo=0.3) + spur, default_smoother(grid))
    # The last few symbols are too few to tell a tone from the signal.
    assert not unmatched(expected[:-3] if frequency else expected, starts, slack(grid)).size
    assert not unmatched(starts, expected, slack(grid)).size
    np.testing.assert_allclose(cfos, 0.3, atol=0.03)


@each_preset
@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
def test_a_signal_after_and_around_broken_samples(grid, value):
    samples, expected = signal(grid)
    samples = np.r_[np.full(5000, value), impaired(grid, samples)]
    samples[5000 + 3 * period(grid) + 9] = value
    np.testing.assert_allclose(found(grid, samples), expected + 5000, rtol=0, atol=slack(grid))


@each_preset
@pytest.mark.parametrize("second_db", [0, -60])
def test_signal_then_long_noise_then_signal(grid, second_db):
    samples, starts = signal(grid, 105)
    gap = np.zeros(400 * grid.fft_len + 11)
    both = np.r_[samples, gap, samples * 10 ** (second_db / 20)]
    both = impaired(grid, both, esn0_db=20 - second_db)
    expected = np.r_[starts, starts + samples.size + gap.size]
    np.testing.assert_allclose(found(grid, both), expected, rtol=0, atol=slack(grid))


@each_preset
@pytest.mark.parametrize("lost_symbols", [0.08, 0.5, 1, 3.3])
@pytest.mark.parametrize("where", [0.42, 0.45, 0.48])
def test_lost_samples_cost_only_the_patterns_beside_them(grid, lost_symbols, where):
    samples, starts = signal(grid, 280)
    lost = round(lost_symbols * (grid.fft_len + grid.cp_pattern[-1]))
    cut = int(where * samples.size)
    marks = found(grid, impaired(grid, np.delete(samples, slice(cut, cut + lost))))
    expected = np.r_[starts[starts < cut], starts[starts >= cut + lost] - lost]
    wrong = np.r_[unmatched(marks, expected, slack(grid)), unmatched(expected, marks, slack(grid))]
    # Whole lost symbols leave only a pattern's one long CP to tell by, which takes longer.
    patterns = 12 if lost_symbols == 1 and len(grid.cp_pattern) > 1 else 2
    assert np.all(abs(wrong - cut) <= patterns * period(grid))


@each_preset
def test_a_slip_of_two_samples_is_pulled_in_like_drift(grid):
    samples, expected = signal(grid, 700)
    cut = samples.size // 4
    errors = found(grid, impaired(grid, np.delete(samples, [cut, cut + 1]), 30)) - expected
    assert abs(errors + 1).max() <= 1 + slack(grid)
    assert errors[-1] == pytest.approx(-2, abs=slack(grid) // 2)


@pytest.mark.parametrize(
    "grid",
    [
        nc.Numerology(1536, [120] + [108] * 6, range(-450, 450)),
        nc.Numerology(8192, 256, range(-3408, 3409)),
        nc.Numerology(64, [32, 8, 16], range(-20, 20)),
        nc.Numerology(64, 64, range(-20, 20)),
        nc.Numerology(64, 1, range(-30, 30)),
    ],
    ids=repr,
)
def test_other_grids(grid):
    samples = random_waveform(grid, nc.design.none(grid), 126)[5:]
    _, tags = through(nc.cp_sync(grid), impaired(grid, samples, esn0_db=30))
    starts = [offset for offset, key, _ in tags if key == "symbol_start"]
    assert starts[-(samples.size // period(grid)) :] == list(
        range(period(grid) - 5, samples.size, period(grid))
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"averaging": 2}, "averaging must be 3 to 4096 symbols, not 2"),
        ({"grid": nc.Numerology(65536, 64, [1]), "averaging": 4096}, "the limit is 16777216"),
        ({"grid": nc.Numerology(64, 0, [1])}, "cp_len of 1 or more, not 0"),
        ({"smoother": nc.design.none(nc.Numerology.preset("wifi"))}, "another grid"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        nc.cp_sync(**{"grid": nc.Numerology.preset()} | settings)


@pytest.mark.parametrize("preset", ["sdr", "paper"])
def test_a_centred_smoother_is_timed_at_its_boundary(preset):
    grid = nc.Numerology.preset(preset)
    smoother = nc.design.centred(grid)
    symbols = qpsk(np.random.default_rng(0), 100, len(grid.carriers)) / np.sqrt(len(grid.carriers))
    samples = impaired(grid, np.pad(nc.modulate(grid, smoother, symbols), (100, 0)), 30)
    starts = 100 + period(grid) * np.arange(100)
    assert abs(_native.CpEstimator(grid, smoother).estimate(samples)[0] - starts[0]) <= 1
    marks = track(grid, samples, smoother)[0]
    assert len(marks) == 100 and np.abs(marks - starts).max() <= slack(grid)
