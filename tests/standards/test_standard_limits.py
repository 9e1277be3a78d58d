# SPDX-License-Identifier: GPL-3.0-or-later
"""Each standard's limits on whole frames, held against receivers that are not ours.

These are the hardest modes. `./run bench standards` takes every one.
"""

from dataclasses import replace
from functools import partial

import dtv_chains as dtv
import numpy as np
import pytest
import standard_signals as made
from gnuradio.ncontinuous import standards
from public_recordings import DVBT2, LTE, LTE_B, WIFI
from scipy import signal

CASES = {
    "DVB-T, 8 MHz, 8K, guard 1/4": partial(dtv.dvbt, 8, "1/4", 16),
    "DVB-T2, 8 MHz, 1K, guard 1/16": partial(dtv.dvbt2, 1, "1/16", frames=3),
    "DVB-T2, 8 MHz, 8K extended, guard 19/256": partial(dtv.dvbt2, 8, "19/256", True, 4),
    "DVB-T2, 8 MHz, 32K, guard 1/128": partial(dtv.dvbt2, 32, "1/128", data_symbols=3),
    "DAB, 1.536 MHz, mode I": partial(made.dab, "I"),
    "DAB, 1.536 MHz, mode III": partial(made.dab, "III", 2, tii=True),
    "LTE, 1.4 MHz, normal CP": partial(made.lte, 1.4, 256),
    "LTE, 5 MHz, extended CP": partial(made.lte, 5, extended=True, load=made.tdd),
    "LTE, 10 MHz, normal CP": partial(made.lte, 10, load=made.idle),
    "NR, 20 MHz, 30 kHz spacing": partial(made.nr, 20, 30, 51, 1024, made.tdd),
    "NR, 10 MHz, 60 kHz spacing": partial(made.nr, 10, 60, 11, 256),
    "802.11a, 20 MHz, guard 0.8 µs": partial(made.wifi, gaps=(0, 300), lengths=(2, 9)),
}


def cleaned(sent):
    """Return the output and the report, once both are seen to meet the limits."""
    out, report = standards.smooth(sent.standard, sent.samples, sent.rate)
    level_dbr, evm_db = sent.level_dbr(out), sent.evm_db(out)
    assert out.size == sent.samples.size and report.meets_limits
    assert level_dbr <= sent.limits[0] and evm_db <= sent.limits[1]
    assert max(report.evm_added_db, -100) == pytest.approx(max(evm_db, -100), abs=4)
    return out, report


@pytest.mark.parametrize("mode", CASES)
def test_the_mode_is_found_and_the_smoother_meets_the_limits(mode):
    _, report = cleaned(CASES[mode]())
    assert (report.mode, report.method) == (mode, "smoother")
    assert report.filtered_share < 0.1


def test_gr_dtv_gets_every_packet_and_the_critical_mask_is_met():
    sent = dtv.dvbt(2, "1/32", 420)
    out, report = cleaned(sent)
    (before, _), (after, mer_db) = (dtv.dvbt_received(x, 2, "1/32") for x in (sent.samples, out))
    assert len(before) > 100 and after >= before and mer_db >= 42
    assert report.before.mask_margin_db < -10 and report.after.mask_margin_db > 0
    assert report.before.shoulder_db < 40 and report.after.shoulder_db > 80
    worst_db = max(replace(sent, early_by=(at, 64 - at)).evm_db(out) for at in range(14))
    assert report.evm_after_db == pytest.approx(worst_db, abs=1)


def test_p1_is_still_detected():
    sent = dtv.dvbt2(2, "1/8", frames=3)
    out, report = cleaned(sent)
    assert report.method == "smoother" and dtv.p1_starts(out) == [0, 41216, 82432]


def test_a_rate_that_is_typed_short_is_understood():
    sent = dtv.dvbt(2, "1/8")
    exact, typed = (standards.smooth("dvb-t", sent.samples, rate)[1] for rate in (None, 9.14e6))
    assert (typed.mode, typed.method, typed.symbols) == (exact.mode, "smoother", 40)


def test_windowed_bursts_are_smoothed_too():
    assert cleaned(made.wifi(windowed=True))[1].method == "smoother"


def test_the_aclr_is_3gpps():
    sent = made.lte(3, 1024, count=280)
    out, report = cleaned(sent)
    for samples, emissions in ((sent.samples, report.before), (out, report.after)):
        at, psd = signal.welch(
            samples, sent.rate, ("kaiser", 16), 2048, 1536, detrend=False, return_onesided=False
        )
        own, *beside = (psd[abs(at - centre) <= 1.35e6].sum() for centre in (0, -3e6, 3e6))
        assert emissions.aclr_db == pytest.approx(10 * np.log10(own / max(beside)), abs=1.5)
    assert report.before.aclr_db < 45 < report.after.aclr_db
    assert report.before.highest_dbr == pytest.approx(sent.level_dbr(sent.samples), abs=1.5)


@pytest.mark.parametrize(
    ("make", "rate"),
    [(partial(dtv.dvbt, 2, "1/8"), 10e6), (partial(made.lte, 5, load=made.idle), 10e6)],
    ids=["dvb-t", "lte"],
)
def test_a_rate_with_no_whole_lengths(make, rate):
    sent = make()
    resampled = sent.resampled(rate)
    out, report = standards.smooth(sent.standard, resampled, rate)
    assert report.method == "smoother" and sent.level_dbr(out, rate) <= -90
    change = replace(sent, samples=out - resampled, rate=rate).resampled(sent.rate)
    assert sent.evm_db(sent.samples + change[: sent.samples.size]) <= sent.limits[1]


def test_noise_takes_the_filter_and_the_report_says_so():
    sent = made.lte(5)
    noise = np.random.default_rng(1).normal(0, 3e-3, 2 * sent.samples.size).view(complex)
    out, report = standards.smooth("lte", sent.samples + noise, sent.rate)
    assert report.method == "filter" and "a low-pass filter was used" in report.notes[0]
    assert sent.level_dbr(out) <= -90
    assert report.evm_before_db == pytest.approx(sent.evm_db(sent.samples + noise), abs=1)


def test_a_slip_a_late_start_and_a_tuning_error_leave_nothing_behind():
    sent = made.lte(5, count=700)
    broken = np.delete(sent.samples[777:], np.r_[150_000:150_003, 300_000:300_200])
    samples = np.r_[np.zeros(300_000), broken * np.exp(2e-3j * np.arange(broken.size)), [0] * 9999]
    out, report = standards.smooth("lte", samples, sent.rate)
    assert report.method == "smoother" and sent.level_dbr(out) <= -100
    assert report.first_symbol == 300_000 - 777 + 1100
    assert report.cfo_hz == pytest.approx(2e-3 * sent.rate / (2 * np.pi), abs=1)


def test_a_fault_after_the_opening_is_measured_and_not_hidden():
    sent = made.lte(5, count=700)
    sent.samples[sent.symbols[600][0] + 200] += 0.5
    report = standards.smooth("lte", sent.samples, sent.rate)[1]
    assert not report.meets_limits and any("the output misses" in note for note in report.notes)


def test_a_clean_signal_is_left_as_it_is():
    once = cleaned(sent := made.dab("II"))[0]
    twice, report = standards.smooth("dab", once, sent.rate)
    assert np.array_equal(once, twice) and "clean already" in report.notes[0]


def test_py3gpp_finds_the_cell_and_its_mib():
    py3gpp = pytest.importorskip("py3gpp")
    cell, rng = 3 * 101 + 2, np.random.default_rng(1)
    carrier = py3gpp.nrCarrierConfig(NSizeGrid=52, SubcarrierSpacing=15)
    mib, block = rng.integers(2, size=24), np.zeros(960, complex)
    block[py3gpp.nrPSSIndices()] = py3gpp.nrPSS(cell)
    block[py3gpp.nrSSSIndices()] = py3gpp.nrSSS(cell)
    block[py3gpp.nrPBCHDMRSIndices(cell)] = py3gpp.nrPBCHDMRS(cell, 0)
    block[py3gpp.nrPBCHIndices(cell)] = py3gpp.nrPBCH(cell, 0, py3gpp.nrBCH(mib, 0, 0, 8, 0, cell))
    grid = made.qam(rng, 624, 28)
    grid[192:432, 2:6] = block.reshape(4, 240).T
    waveform = py3gpp.nrOFDMModulate(carrier, grid, SampleRate=15_360_000)[0]

    out, report = standards.smooth("nr", waveform, 15.36e6)
    assert report.mode == "NR, 10 MHz, 15 kHz spacing" and report.after.highest_dbr <= -90
    heard = py3gpp.nrOFDMDemodulate(carrier, out, SampleRate=15_360_000)[192:432, 2:6].T.ravel()
    second = np.argmax(
        [abs(np.vdot(py3gpp.nrPSS(n), heard[py3gpp.nrPSSIndices()])) for n in range(3)]
    )
    sss = heard[py3gpp.nrSSSIndices()]
    found = max(range(second, 1008, 3), key=lambda n: abs(np.vdot(py3gpp.nrSSS(n), sss)))
    llrs = py3gpp.nrSymbolDemodulate(heard[py3gpp.nrPBCHIndices(found)], "QPSK", 0.1, "soft")
    descrambled = llrs * (1 - 2 * py3gpp.nrPBCHPRBS(found, 0, 864))
    _, crc, payload, *_ = py3gpp.nrBCHDecode(descrambled, 8, 8, found)
    assert found == cell and not crc and np.array_equal(np.ravel(payload), mib)


@pytest.mark.parametrize(
    ("recording", "standard", "mode"),
    [
        (DVBT2, "dvb-t2", "DVB-T2, 8 MHz, 4K, guard 1/32"),
        (LTE, "lte", "LTE, 1.4 MHz, normal CP"),
        (LTE_B, "lte", "LTE, 1.4 MHz, normal CP"),
        (WIFI, "802.11a", "802.11a, 20 MHz, guard 0.8 µs"),
    ],
    ids=["dvb-t2", "lte", "lte-b", "wifi"],
)
def test_public_recordings(recording, standard, mode):
    _, report = standards.smooth(standard, recording.samples(), recording.grid.samp_rate)
    assert report.mode == mode and abs(report.first_symbol - recording.first_symbol) <= 1
    assert report.after.highest_dbr <= (-90 if recording is DVBT2 else report.before.highest_dbr)
    assert not report.after.aclr_db < report.before.aclr_db and report.evm_added_db < -46


@pytest.mark.parametrize("times", [1, 2])
def test_no_frame_from_the_air_is_harmed(times):
    """Each frame's SIGNAL field is found by the long training field, and equalized by it."""
    air = WIFI.samples()
    samples = (
        signal.resample_poly(air, times, 1, window=signal.firwin(255, 0.5)) if times > 1 else air
    )
    out, report = standards.smooth("802.11a", samples, 20e6 * times)
    assert report.meets_limits is (None if times == 1 else True)
    signs = "++--++-+-++++++--++-+-++++" + "+--++-+-+-----++--+-+-++++"
    carriers, known = np.r_[-26:0, 1:27], np.array([int(f"{sign}1") for sign in signs])
    field = np.tile(np.exp(2j * np.pi * np.outer(range(64), carriers) / 64) @ known, 2)
    energies = np.convolve(abs(air) ** 2, np.ones(128), "valid") * np.sum(abs(field) ** 2)
    likeness = abs(np.correlate(air, field)) / np.sqrt(energies + 1e-20)
    starts = signal.find_peaks(likeness, 0.5, distance=400)[0]
    assert starts.size >= 70

    def errors(x):
        firsts = times * (starts[:, None] + [0, 64, 144] - 4)
        bins = np.fft.fft(x[firsts[..., None] + np.arange(64 * times)])[..., carriers]
        points = bins[:, 2] * known / bins[:, :2].mean(axis=1)
        return np.mean(abs(points - np.sign(points.real)) ** 2, axis=1)

    assert (10 * np.log10(errors(out) / errors(samples))).max() < 0.5
