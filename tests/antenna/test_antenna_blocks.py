# SPDX-License-Identifier: GPL-3.0-or-later
"""peak_reducer, quantizer and predistorter, measured with plain NumPy."""

import hardware_models as hw
import impairments as channel
import numpy as np
import pytest
import reference
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._antenna.calibration import Calibration, Curve, Term
from support import PRESETS, payloads, qpsk, receive, tag, through, transmit

SDR = nc.Numerology.preset("sdr")
CLEAN = nc.design.least_leakage(SDR, channel="flat")
NOTCHED = nc.Numerology(128, [12, 9], [*range(-50, -20), *range(5, 40)])


def reduced(grid, smoother, symbols, budget_db, chunk=None, **options):
    block = nc.peak_reducer(grid, smoother, budget_db, **options)
    return through(block, symbols, chunk=chunk, out_len=len(grid.carriers))[0]


@pytest.mark.parametrize("grid", [*map(nc.Numerology.preset, PRESETS), NOTCHED])
@pytest.mark.parametrize(("budget_db", "peak_db"), [(-32, 8.2), (-25, 7.2)])
def test_peaks_fall_within_the_budget_and_the_spectrum_stays(grid, budget_db, peak_db):
    smoother = nc.design.low_interference(grid)
    symbols = qpsk(np.random.default_rng(0), 80_000 // len(grid.carriers), len(grid.carriers))
    after = reduced(grid, smoother, symbols, budget_db)
    assert budget_db - 3 < hw.db(channel.power(after - symbols)) <= budget_db
    before, after = (through(nc.modulator(grid, smoother), rows)[0] for rows in (symbols, after))
    assert hw.peak_db(after) < peak_db < 9 < hw.peak_db(before)
    skirts = (hw.density(x, 8 * grid.fft_len) for x in (after, before))
    leaked = [psd[np.abs(at) * grid.fft_len > max(np.abs(grid.carriers)) + 3] for at, psd in skirts]
    assert abs(hw.db(leaked[0].sum() / leaked[1].sum())) < 1


def test_kept_and_empty_carriers_stay_and_the_scheduler_changes_nothing():
    symbols = qpsk(np.random.default_rng(1), 200, 120)
    symbols[:, 5] = 0
    after = reduced(SDR, CLEAN, symbols, -20, keep=[7])
    kept = [5, SDR.carriers.index(7)]
    assert np.array_equal(after[:, kept], symbols[:, kept].astype("F"))
    assert np.array_equal(after, reduced(SDR, CLEAN, symbols, -20, 1, keep=[7]))


@pytest.mark.parametrize("mcs", ["qpsk-ldpc-1/2", "16qam-1/2", "64qam-ldpc-3/4", "256qam"])
def test_auto_raises_the_level_and_costs_little(mcs):
    packets = payloads(20, 1500)
    plain, loud = (transmit(SDR, packets, mcs, max_evm_db=evm) for evm in (None, "auto"))
    assert receive(SDR, np.concatenate(loud)).packets == packets
    assert hw.db(channel.power(np.array(loud)) / channel.power(np.array(plain))) > 3
    assert np.abs(loud).max() < 1
    actual, untouched = (np.array([hw.carriers_of(b, SDR) for b in one]) for one in (loud, plain))
    needed_db = {"q": 1, "1": 9.6, "6": 15.3, "2": 30}[mcs[0]]
    assert hw.db(1 + 10 ** ((hw.evm_db(actual, untouched) + needed_db) / 10)) < 0.3


def test_with_a_budget_no_payload_clips():
    scrambler = np.packbits(reference.prbs(0, 8 * 3000)).tobytes()
    assert np.abs(transmit(SDR, [scrambler], "qpsk")[0]).max() > 1
    assert np.abs(transmit(SDR, [scrambler], "qpsk", max_evm_db=-25)[0]).max() < 1


def signal(level_db=-12):
    symbols = qpsk(np.random.default_rng(2), 400, 120)
    return reference.modulate(SDR, CLEAN, symbols, True) * 10 ** (level_db / 20) / np.sqrt(120)


@pytest.mark.parametrize(("bits", "budget_db"), [(8, -27), (12, -48), (16, -75)])
def test_rounding_noise_leaves_the_neighbours(bits, budget_db):
    samples, steps = signal(), 2 ** (bits - 1)
    taps = nc.design.noise_shaping(SDR, bits, -12, budget_db)
    rounded = through(nc.quantizer(bits, taps), samples)[0]
    assert np.array_equal(rounded * steps, np.round(rounded * steps))
    assert hw.evm_db(*(hw.carriers_of(x, SDR) for x in (rounded, samples))) < budget_db + 0.2
    plain = channel.quantized(samples, bits)
    assert hw.aclr_db(rounded - samples, SDR) > hw.aclr_db(plain - samples, SDR) + 25
    assert np.array_equal(rounded, through(nc.quantizer(bits, taps), samples, chunk=37)[0])
    np.testing.assert_array_equal(through(nc.quantizer(bits), samples)[0], plain)


@pytest.mark.parametrize(
    "taps", [[0.9, -0.5, *[0] * 9, 0.2], [0.9j, 0, 0.3, *[0] * 20, 0.1 - 0.2j]]
)
@pytest.mark.parametrize("chunk", [None, 3])
def test_the_rounding_error_leaves_through_the_taps(taps, chunk):
    samples = signal()[300:3300].astype("F")
    rounded = through(nc.quantizer(8, taps), samples, chunk=chunk)[0]
    errors = np.zeros(len(samples) + len(taps), complex)
    for n, (x, y) in enumerate(128 * np.c_[samples, rounded][:40]):
        errors[n] = y - x - np.dot(taps, errors[n - 1 - np.arange(len(taps))])
    assert 0.4 < np.abs(errors.view(float)).max() < 0.501


def test_rounding_noise_follows_a_mask():
    def mask(offsets_hz):
        return np.where(offsets_hz > 7e5, -80, -40.0)

    samples = signal()
    taps = nc.design.noise_shaping(SDR, 8, -12, -32, mask=mask)
    at, density = hw.density(through(nc.quantizer(8, taps), samples)[0] - samples)
    assert (
        density[(at > 0.37) & (at < 0.48)].mean() < 1e-3 * density[np.abs(at + 0.3) < 0.03].mean()
    )


def test_silence_stays_silent_and_overload_passes():
    quantizer = nc.quantizer(8, nc.design.noise_shaping(SDR, 8, -12, -25))
    samples = np.concatenate([np.zeros(500), 9 * signal()[:3000], np.zeros(2000), signal()])
    samples[700] = np.nan
    rounded = through(quantizer, samples)[0]
    assert not rounded[:500].any() and not rounded[3700:5500].any() and quantizer.clipped() > 0
    assert np.abs(rounded[5500:] - samples[5500:]).max() < 0.2


CURVE = Curve(
    0.8,
    np.array([1, 1.1 + 0.1j, 1.5 + 0.3j]),
    (Term(-2, 1, np.array([0.1, -0.05j])), Term(3, 3, np.array([0.07j]))),
)


@pytest.mark.parametrize("chunk", [None, 1, 37])
def test_the_predistorter_is_its_formula_and_stays_under_full_scale(chunk):
    samples = signal(-6)[:3000]
    inner = samples + CURVE.memory(samples)
    expected = inner * CURVE.gain(np.abs(inner))
    assert np.abs(expected).max() > 1.5
    drive = through(nc.predistorter(Calibration(CURVE, CURVE)), samples, chunk=chunk)[0]
    np.testing.assert_allclose(drive, expected / np.maximum(np.abs(expected), 1), atol=1e-5)
    assert np.abs(drive).max() <= 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nc.peak_reducer(SDR, CLEAN, -3), "not -3"),
        (lambda: nc.peak_reducer(SDR, CLEAN, -25, keep=[0]), "carrier 0"),
        (lambda: nc.packet_tx(SDR, CLEAN, max_evm_db="most"), "'most'"),
        (lambda: nc.quantizer(7), "not 7"),
        (lambda: nc.quantizer(8, [np.nan]), "nan"),
        (lambda: nc.design.noise_shaping(SDR, 8, -30, -60), "not -60"),
        (lambda: nc.predistorter(__file__), "not whole JSON"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_budget_holds_for_each_tagged_burst():
    """A quiet burst saves budget, which the peaky one after it must not spend."""
    quiet = np.tile(np.exp(1j * np.pi * np.arange(120) ** 2 / 120), (40, 1))
    peaky = np.tile(np.exp(1j * np.pi * (np.arange(120) % 6) ** 2 / 6), (3, 1))
    block, tags = nc.peak_reducer(SDR, CLEAN, -30, "n"), [tag(0, "n", 40), tag(40, "n", 3)]
    after = through(block, np.r_[quiet, peaky], tags, out_len=120)[0]
    assert -36 < hw.db(channel.power(after[40:] - peaky)) <= -29.99
