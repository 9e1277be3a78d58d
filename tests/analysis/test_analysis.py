# SPDX-License-Identifier: GPL-3.0-or-later
"""Each analysis against a Monte Carlo run that shares only the transmitter with it."""

import math

import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis, baselines
from gnuradio.ncontinuous._channels import paths
from gnuradio.ncontinuous._constellation import Constellation
from gnuradio.ncontinuous._modulate import modulate
from scipy import integrate

PAPER = nc.Numerology.preset("paper")
# EVA reaches 10 samples here, and ETU 19.
SMALL = nc.Numerology(128, (16, 12, 12), [*range(24, 0, -1), *range(-20, -3)], 3.84e6)
LONG = nc.design.low_interference(SMALL, 3, 70)
SCHEMES = [
    LONG,
    nc.design.low_interference(SMALL, 2, 140),
    nc.design.raised_cosine(SMALL),
    nc.design.centred(SMALL, 40, 3, -25),
    baselines.Conventional(SMALL, 2),
    baselines.TimeDomain(SMALL, 1),
]
OFFSETS = [
    ("EVA", 5, 0),  # case I
    ("EVA", -2, 0),  # case II
    ("EVA", -9, 0),  # case III
    ("EVA", 0, 0.074),
    ("ETU", 3, -0.2),
    ([(0, 0), (30e-6, -3)], -64, 0),
]


def label(value):
    return getattr(value, "label", None)


def db(power):
    return 10 * np.log10(power)


def qpsk(grid, symbols):
    shape = (symbols, len(grid.carriers))
    return Constellation.named("qpsk").random(np.random.default_rng(5), shape)


def window_errors(grid, scheme, channel, offset=0, cfo=0, symbols=4000):
    """Return what each faded FFT window holds beside its own symbol's tones."""
    data, rng = qpsk(grid, symbols), np.random.default_rng(6)
    samples, size = modulate(grid, scheme, data), grid.fft_len
    starts = (np.cumsum(np.resize(grid.cp_pattern, symbols) + size) - size)[4:-2]
    bins = np.zeros((starts.size, size), complex)
    bins[:, grid.carriers] = data[4:-2]
    periods, times = np.fft.ifft(bins) * size, np.arange(size)
    drift, errors = np.exp(2j * np.pi * cfo * (times - times.mean()) / size), 0
    for delay, power in zip(*paths(channel, grid), strict=True):
        gain = rng.normal(size=(starts.size, 2)) @ [[1], [1j]] * np.sqrt(power / 2)
        seen = samples[starts[:, None] + times + offset - delay] * drift
        errors = errors + gain * (seen - np.roll(periods, delay - offset, axis=1))
    return errors


def carrier_powers(grid, windows):
    return np.mean(abs(np.fft.fft(windows)[:, grid.carriers] / grid.fft_len) ** 2, axis=0)


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_interference_on_each_carrier(scheme):
    measured = carrier_powers(SMALL, window_errors(SMALL, scheme, "EVA"))
    assert db(analysis.interference(SMALL, scheme)) == pytest.approx(db(measured), abs=0.5)
    assert analysis.sinr_db(SMALL, scheme, 30) == pytest.approx(-db(measured + 1e-3), abs=0.5)


@pytest.mark.parametrize("smoother", [nc.design.none(SMALL), *SCHEMES[:4]], ids=label)
@pytest.mark.parametrize(("channel", "offset", "cfo"), OFFSETS)
def test_sinr_with_offsets(smoother, channel, offset, cfo):
    errors = window_errors(SMALL, smoother, channel, offset, cfo)
    exact = analysis.sinr_db(SMALL, smoother, 60, channel, offset, cfo)
    assert exact == pytest.approx(-db(carrier_powers(SMALL, errors) + 1e-6), abs=0.5)
    if not cfo:
        measured = db(len(SMALL.carriers) / (np.mean(abs(errors) ** 2) + 1e-6 * SMALL.fft_len))
        exact = analysis.window_sinr_db(SMALL, smoother, 60, channel, offset)
        assert exact == pytest.approx(measured, abs=0.5)


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_effective_ebn0(scheme):
    data = qpsk(SMALL, 4000)
    smooth = modulate(SMALL, scheme, data) - modulate(SMALL, nc.design.none(SMALL), data)
    count, oversampling = len(SMALL.carriers), SMALL.fft_len / len(SMALL.carriers)
    noise = count * oversampling / 4 / 1e3
    measured = db(count / (np.mean(abs(smooth) ** 2) + noise) * oversampling / 4)  # Eqn68, Eqn69
    assert analysis.effective_ebn0_db(SMALL, scheme, 30) == pytest.approx(measured, abs=0.2)


@pytest.mark.parametrize("smoother", [nc.design.none(SMALL), *SCHEMES[:4]], ids=label)
@pytest.mark.parametrize(("lag", "cfo"), [(128, 0.1), (127, 0), (0, 0)])
def test_cp_correlation(smoother, lag, cfo):
    period, patterns = 3 * 128 + 40, 3000
    sent = modulate(SMALL, smoother, qpsk(SMALL, 3 * patterns + 6))
    times = period + np.arange(patterns * period).reshape(patterns, period)
    rng, early, late = np.random.default_rng(7), 0, 0
    for delay, power in zip(*paths("EVA", SMALL), strict=True):
        gain = np.sqrt(power) * np.exp(2j * np.pi * rng.random((patterns, 1)))
        early, late = early + gain * sent[times - delay], late + gain * sent[times + lag - delay]
    turns = np.exp(2j * np.pi * cfo * np.arange(sent.size) / 128)
    early, late = early * turns[times], late * turns[times + lag]
    measured = np.mean(early * late.conj(), axis=0) / len(SMALL.carriers)
    exact = analysis.cp_correlation(SMALL, smoother, "EVA", lag, cfo)
    assert abs(exact).max() > 0.5
    assert abs(exact - measured).max() < 4 * 1.5 / math.sqrt(patterns)


def eqn47(size, sinr):
    side, total = math.isqrt(size), 0
    for u1 in range(1, int(math.log2(side)) + 1):
        for u2 in range(int((1 - 2**-u1) * side)):
            share = u2 * 2 ** (u1 - 1) / side
            tail = math.erfc((2 * u2 + 1) * math.sqrt(1.5 * sinr / (size - 1))) / 2
            total += (-1) ** math.floor(share) * (2 ** (u1 - 1) - math.floor(share + 0.5)) * tail
    return total * 2 / (side * math.log2(side))


@pytest.mark.parametrize(("name", "bits"), [("qpsk", 2), ("16qam", 4), ("256qam", 8)])
@pytest.mark.parametrize("ebn0_db", [-5, 12])
def test_ber_of_plain_ofdm_is_the_textbook_one(name, bits, ebn0_db):
    plain, snr = nc.design.none(SMALL), bits * 10 ** (ebn0_db / 10)
    faded, _ = integrate.quad(
        lambda x: eqn47(2**bits, snr * x * x) * 2 * x * math.exp(-x * x), 0, 6
    )
    assert analysis.ber(SMALL, plain, ebn0_db, name) == pytest.approx(faded, rel=1e-5)
    assert analysis.ber(SMALL, plain, ebn0_db, name, "awgn") == pytest.approx(eqn47(2**bits, snr))


@pytest.mark.parametrize(("order", "slope"), [(0, -4), (1, -6), (2, -8)])
def test_decay_rates(order, slope):
    grid = nc.Numerology(8192, 576, range(-8, 8))
    spectrum = analysis.psd(grid, nc.design.low_interference(grid, order, 8192))
    fall_db = spectrum.level_db(200) - spectrum.level_db(100)
    if order < 2:
        assert fall_db / db(2) == pytest.approx(slope, abs=0.1)
    else:
        assert slope - 0.1 < fall_db / db(2) < -6


class Counted:
    """Stands in for a complex number, and counts the real multiplications that it takes."""

    total = 0

    def __mul__(self, other):
        Counted.total += 4
        return self

    def __add__(self, other):
        return self

    __sub__ = __add__


def test_multiplications_are_those_of_the_equations():
    grid = nc.Numerology(32, 8, range(-6, 6))

    def array(*shape):
        return np.full(shape, Counted())

    x, phi, rows, columns = array(12), array(12), array(3, 12), array(12, 3)

    def time_domain():
        weights = array(3) - rows @ (phi * x)
        return array(40, 3) @ weights, rows @ x + array(3, 3) @ weights

    conventional = baselines.Conventional(grid, 2)
    for scheme, factored, equation in [
        (
            nc.design.low_interference(grid, 2, 20),
            False,
            lambda: array(20, 3) @ (rows @ (x - phi * x)),
        ),
        (baselines.TimeDomain(grid, 2), False, time_domain),
        (conventional, False, lambda: x + array(12, 12) @ (phi * x - x)),
        (conventional, True, lambda: x + columns @ (rows @ (phi * x - x))),
    ]:
        Counted.total = 0
        equation()
        assert analysis.multiplications(grid, scheme, factored) == Counted.total


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.psd(PAPER, LONG), "FFT 128"),
        (lambda: analysis.psd(SMALL, SCHEMES[4]), "conventional N=2"),
        (lambda: analysis.cp_correlation(SMALL, SCHEMES[4]), "conventional N=2"),
        (lambda: analysis.ber(PAPER, SCHEMES[4], 10), "FFT 128"),
        (lambda: analysis.ber(SMALL, LONG, math.nan), "not nan"),
        (lambda: analysis.ber(SMALL, LONG, 10, "qpsk-1/2"), "'qpsk-1/2' is not an uncoded"),
        (lambda: analysis.ber(SMALL, baselines.Conventional(SMALL, 2, 8), 10), "no theory"),
        (lambda: analysis.sinr_db(SMALL, SCHEMES[4], 10, cfo=0.1), "no theory"),
        (lambda: analysis.sinr_db(SMALL, LONG, 10, timing_offset=65), "not 65"),
        (lambda: analysis.sinr_db(SMALL, LONG, 10, cfo=0.6), "not 0.6"),
        (lambda: analysis.interference(SMALL, LONG, "XYZ"), "'XYZ'"),
        (lambda: analysis.cp_correlation(SMALL, LONG, lag=-1), "not -1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
