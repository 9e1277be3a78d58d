# SPDX-License-Identifier: GPL-3.0-or-later
"""The smoother and the rounding that keep notches clear, measured with SciPy."""

import hardware_models as hw
import numpy as np
import pmt
import pytest
from gnuradio import ncontinuous as nc
from scipy import signal
from support import payloads, qpsk, tag, through, transmit

SDR, WIFI, PAPER, LTE = map(nc.Numerology.preset, ("sdr", "wifi", "paper", "lte20"))
FOUR = [(-52, -48), (-30.5, -26.2), (-5, -1), (18, 22)]


def depth_db(grid, samples, notches):
    """Return the highest density in the notches, in spacings, against that on the carriers."""
    options = {"nperseg": 16 * grid.fft_len, "detrend": False, "return_onesided": False}
    at, density = signal.welch(samples, grid.fft_len, ("kaiser", 14), **options)
    within = np.any([(at >= low - 0.04) & (at <= high + 0.04) for low, high in notches], axis=0)
    return 10 * np.log10(density[within].max() / density[np.isin(at, grid.carriers)].mean())


def notched(base, notches):
    return nc.design.notched(base, np.array(notches) * base.grid.spacing_hz)


def bursts_of(smoother, count=None, size=12):
    count = count or (40 if smoother.grid.fft_len < 2048 else 12)
    rows = qpsk(np.random.default_rng(0), count, size, len(smoother.grid.carriers))
    return np.concatenate([nc.modulate(smoother.grid, smoother, one, burst=True) for one in rows])


@pytest.mark.parametrize(
    ("grid", "family", "notches", "evm_db"),
    [
        (SDR, "least_leakage", [(10, 20)], -50),
        (SDR, "least_leakage", [(-24, 24)], -48),
        (SDR, "least_leakage", FOUR, -44),
        (SDR, "least_leakage", [(55, 70), (0.4, 0.4)], -48),
        (SDR, "low_interference", [(10, 20)], -50),
        (SDR, "centred", [(10, 20)], -50),
        (WIFI, "least_leakage", [(-15, -14), (10, 11)], -50),
        (PAPER, "least_leakage", [(-58, 58)], -48),
        (LTE, "least_leakage", [(-500, -370), (-200, -70), (50, 180), (300, 430)], -48),
    ],
)
def test_notches_are_60_db_deep_over_whole_bursts(grid, family, notches, evm_db):
    base = getattr(nc.design, family)(grid)
    smoother = notched(base, notches)
    left, samples = smoother.grid, bursts_of(smoother)
    kept = [k for k in grid.carriers if all(k <= low - 6 or k >= high + 6 for low, high in notches)]
    assert list(left.carriers) == kept
    assert depth_db(left, samples, notches) < -60
    assert depth_db(left, bursts_of(nc.design.none(left)), notches) > -35
    window = -max(2, min(grid.cp_pattern) // 8)  # packet_rx's
    assert nc.analysis.interference_db(left, smoother, "flat", window) < evm_db
    aclr_db = nc.analysis.Meter(grid).add(samples).spectrum().aclr_db()
    assert aclr_db > min(nc.analysis.psd(grid, base).aclr_db() - 3, 82)


def test_notches_anywhere_are_as_deep():
    rng, base = np.random.default_rng(1), nc.design.least_leakage(SDR)
    for count in [1, 2, 3, 4] * 4:
        lows = rng.uniform(-62, 60, count)
        notches = np.c_[lows, lows + rng.random(count) * (60 / count - 12)]
        smoother = notched(base, notches)
        spectrum = nc.analysis.psd(smoother.grid, smoother)
        at = spectrum.frequencies
        within = ((at >= notches[:, :1] - 0.07) & (at <= notches[:, 1:] + 0.07)).any(axis=0)
        assert spectrum.density_db[within].max() < -61


def test_plain_ofdm_stays_plain():
    smoother = notched(nc.design.none(SDR), [(10, 20)])
    assert (smoother.rank, len(smoother.grid.carriers)) == (0, 99)


@pytest.mark.parametrize(
    ("notches", "message"),
    [
        ([(2e5, 1e5)], r"rise .* not 200000\.\.100000"),
        ([(1e5, 3e6)], r"within ±1e\+06 Hz"),
        ([(np.nan, 0)], "not nan"),
        ((1e5, 2e5), "pairs in Hz"),
        ([(-5e5, 5e5)], "leave no carrier"),
    ],
)
def test_bad_notches_are_named(notches, message):
    with pytest.raises(ValueError, match=message):
        nc.design.notched(nc.design.low_interference(SDR), notches)


@pytest.mark.parametrize(("bits", "budget_db"), [(8, -28), (12, -40)])
@pytest.mark.parametrize("chunk", [None, 999])
def test_each_burst_is_rounded_for_its_own_notches(bits, budget_db, chunk):
    base, sets = nc.design.least_leakage(SDR), [[(10, 20)], [(-40, -36), (30, 33)]]
    block = nc.quantizer(bits, nc.design.noise_shaping(SDR, bits, -12, budget_db))
    smoothers, tags = [notched(base, notches) for notches in sets], []
    parts = [bursts_of(one, 1, 300) * 10 ** (-12 / 20) / np.sqrt(120) for one in smoothers]
    starts = np.cumsum([0, *map(len, parts)]).tolist()
    for start, notches in zip(starts, sets, strict=False):
        hz = np.array(notches) * SDR.spacing_hz
        block.set_taps(nc.design.noise_shaping(SDR, bits, -12, budget_db, notches=hz), hz)
        tags += [tag(start, "tx_notches", 0), tag(start, "tx_sob", True)]
        tags[-2].value = pmt.init_f64vector(hz.size, hz.ravel())
    tags.append(tag(starts[2], "tx_sob", True))
    rounded = through(block, np.concatenate([*parts, parts[0]]), tags, chunk)[0]
    first, second, untold = np.split(rounded, starts[1:])
    assert depth_db(smoothers[0].grid, first, sets[0]) < -60
    assert depth_db(smoothers[1].grid, second, sets[1]) < -60
    assert depth_db(smoothers[0].grid, untold, sets[0]) > -52
    error = np.fft.fft((first - parts[0])[: 256 * 300].reshape(-1, 256))[
        :, smoothers[0].grid.carriers
    ]
    assert 10 * np.log10(np.mean(abs(error / 256) ** 2) * 120) + 12 < budget_db + 0.3


def notched_packets(notches, **options):
    hz = (np.array(notches) * SDR.spacing_hz).tolist()
    base = nc.design.least_leakage(SDR)
    return np.array(transmit(SDR, payloads(12, 400), "16qam", base, notches=hz, **options))


def test_peak_reduction_keeps_the_notch_and_spends_its_budget_on_the_carriers_left():
    left = notched(nc.design.none(SDR), [(-24, 24)]).grid
    plain, loud = (notched_packets([(-24, 24)], max_evm_db=evm_db) for evm_db in (None, -25))
    assert depth_db(left, loud.ravel(), [(-24, 24)]) < -60
    assert hw.peak_db(loud.ravel()) < 7.6 < 9 < hw.peak_db(plain.ravel())
    start = plain.shape[1] % 288 // 5 - 4  # packet_rx's window, after the lead-in
    for one, other in zip(loud, plain, strict=True):
        assert -33 < hw.evm_db(*(hw.carriers_of(x, left, 1, start) for x in (one, other))) < -25


def test_predistortion_gives_back_the_notch_that_an_amplifier_fills():
    notches, rng = [(10, 20)], np.random.default_rng(0)
    bursts = notched_packets(notches, max_evm_db=-25, level_db=-12.5).ravel()
    sent = signal.resample(bursts, 4 * bursts.size).astype("F")
    hard = 1.3 * sent[:40_000]
    calibration = nc.calibrate(hard, hw.captured(rng, hw.solid_state(hard), 55)).calibration
    drive, left = (
        through(nc.predistorter(calibration), sent)[0],
        notched(nc.design.none(SDR), notches).grid,
    )
    bare_db, corrected_db = (
        depth_db(left, signal.resample(hw.solid_state(x), bursts.size), notches)
        for x in (sent, drive)
    )
    assert corrected_db < -60 < -40 < bare_db
