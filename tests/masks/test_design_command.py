# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous design: its choice and what it reports."""

import hardware_models as hw
import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis
from gnuradio.ncontinuous._radios.drivers import Dac
from gnuradio.ncontinuous._search.hardware import rapp
from gnuradio.ncontinuous._transmitter import Transmitter, TxSettings
from gnuradio.ncontinuous.analysis._waveform import random_waveform
from in_process import run_here

SDR = nc.Numerology.preset("sdr")


@pytest.fixture
def design(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words, status=0: run_here(capfd, f"design {words}", status)


def by_family(result):
    return {row["family"]: row for row in result.json["smoothers"]}


@pytest.mark.many_trials
def test_each_family_is_the_shortest_that_an_exhaustive_search_finds(design):
    rows = by_family(design("--aclr 55 --json"))

    def shortest(make):
        spectra = (analysis.psd(SDR, make(length)) for length in range(1, 33))
        return next((n for n, one in enumerate(spectra, 1) if one.aclr_db() >= 55), 99)

    assert not rows["none"]["passes"]
    assert rows["raised-cosine"]["length"] == shortest(lambda n: nc.design.raised_cosine(SDR, n))
    assert rows["least-leakage"]["length"] == shortest(lambda n: nc.design.least_leakage(SDR, n))
    assert rows["low-interference"]["length"] == min(
        shortest(lambda n, order=order: nc.design.low_interference(SDR, order, n))
        for order in range(9)
    )


def test_the_saved_choice_meets_an_uneven_mask_on_samples(design, tmp_path):
    points = [(-600, -50), (-520, -30), (-480, 0), (480, 0), (520, -30), (560, -30), (560, -70)]
    (tmp_path / "mask.csv").write_text("kHz,dB\n" + "".join(f"{f},{db}\n" for f, db in points))
    result = design("--mask mask.csv --family least-leakage -o chosen.json --plot plot.png --json")
    assert (result.json["passes"], result.json["choice"]) == (True, "least-leakage")
    smoother = nc.Smoother.load("chosen.json", SDR)
    spectrum = analysis.Meter(SDR).add(random_waveform(SDR, smoother, 20_000)).spectrum()
    khz = spectrum.frequencies * SDR.spacing_hz / 1e3
    margins = np.interp(khz, *np.transpose(points)) - spectrum.density_db
    assert margins[abs(khz) > 480].min() == pytest.approx(result.json["margin_db"], abs=1)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_notch_costs_few_carriers_and_holds_in_what_tx_sends(design, tmp_path, capfd):
    (tmp_path / "mask.csv").write_text("kHz,dB,\n480,0\n600,-40\n+100 to +160,-55,notch\n")
    words = "--mask mask.csv --family least-leakage --channel flat --json"
    carriers = design(f"{words} -o chosen.json").json["carriers"]
    assert len(nc.Smoother.load("chosen.json").grid.carriers) >= 120 - 8 - 2 * 6
    (tmp_path / "in").write_bytes(np.random.default_rng(0).bytes(30_000))
    run_here(capfd, f"tx in -o out.cf32 --smoother chosen.json --carriers={carriers}")
    at, density = hw.density(np.fromfile("out.cf32", "F"))
    khz, levels = at * SDR.samp_rate / 1e3, hw.db(density / np.median(density[abs(at) < 0.2]))
    assert levels[(khz > 100) & (khz < 160)].max() < -54 < -3 < levels[abs(khz + 130) < 30].min()

    run_here(capfd, "inspect out.cf32 --mask mask.csv")


@pytest.mark.many_trials
def test_carriers_that_are_too_near_a_notch_are_named(design, tmp_path):
    (tmp_path / "mask.csv").write_text("kHz,dB,\n480,0\n600,-40\n+100 to +160,-55,notch\n")
    words = "--mask mask.csv --family least-leakage --channel flat --json"
    missed = design(f"{words} --carriers=-60..-1,1..11,22..60", status=1)
    assert missed.json["carriers"] is None and "beside the notches: it passes" in missed.stderr


def test_a_step_beside_a_steep_skirt_is_read_in_the_mask_s_bandwidth():
    mask = nc.masks.Mask([(540e3, 0), (540e3, -50)], bandwidth_hz=40e3)
    found = nc.design.for_mask(SDR, mask, family="least-leakage")
    at, density = hw.density(random_waveform(SDR, found.smoother, 3000))
    hz = abs(at) * SDR.samp_rate
    level_db = hw.db(density[abs(hz - 540e3) < 20e3].mean() / density[hz < 450e3].mean())
    assert 0 <= found.margin_db <= -50 - level_db


def test_a_choice_for_a_peak_hold_mask_passes_its_check():
    grid = nc.Numerology(1024, 64, [*range(-100, 0), *range(1, 101)], 48e3)
    smoother = nc.design.for_mask(grid, "FCC-90.210-D", family="least-leakage").smoother
    samples = Transmitter(TxSettings(grid, smoother, "16qam")).samples(300_000)
    assert nc.masks.check("FCC-90.210-D", samples, grid.samp_rate).passes


def test_hardware_is_shown_for_a_grid_too_narrow_for_packets():
    grid = nc.Numerology(64, 8, [-3, -2, -1, 1, 2, 3])
    best = nc.design.for_mask(grid, aclr_db=10, family="none", bits=12).best
    assert best.antenna_aclr_db == pytest.approx(best.aclr_db, abs=0.5)


def test_for_any_fft_window_the_centred_smoother_wins(design):
    words = "--guard 8 --level -75 --max-interference -40 --fft-windows=-30..-2 -o chosen.json"
    result = design(f"{words} --json")
    assert [name for name, row in by_family(result).items() if row["passes"]] == ["centred"]
    smoother = nc.Smoother.load("chosen.json")
    assert smoother.before == by_family(result)["centred"]["before"] > 0
    assert analysis.psd(SDR, smoother).guard(-75) <= 8
    data = np.random.default_rng(0).choice([1, 1j, -1, -1j], (300, len(SDR.carriers)))
    sent = [nc.modulate(SDR, one, data) for one in (smoother, nc.design.none(SDR))]
    for start in range(2, 31):
        assert hw.evm_db(*(hw.carriers_of(x[288 - start :], SDR)[:290] for x in sent)) < -39.5


def test_tx_solves_the_same_centred_smoother_from_the_printed_options(design, tmp_path, capfd):
    (tmp_path / "mask.csv").write_text("kHz,dB\n480,0\n560,-50\n")
    words = "--mask mask.csv --family centred --max-interference -40 --fft-windows=-30..-2"
    options = design(f"{words} --at-antenna --json").json["tx_options"]
    assert options[options.index("--smoother") + 1] == "centred"
    (tmp_path / "in").write_bytes(np.random.default_rng(0).bytes(30_000))
    run_here(capfd, f"tx in -o out.cf32 {' '.join(options)}")
    run_here(capfd, "inspect out.cf32 --mask mask.csv")


def test_a_guard_within_the_interference_cap(design):
    words = "--guard 9 --level -50 --channel 0:0,6000:-3 --max-interference -70 -o chosen.json"
    rows = by_family(design(f"{words} --json"))
    assert all((row["interference_db"] or -999) <= -70 for row in rows.values())
    assert analysis.psd(SDR, nc.Smoother.load("chosen.json")).guard(-50) <= 9


def test_plain_ofdm_is_chosen_where_it_is_enough(design):
    assert design("--aclr 20 --family raised-cosine --json").json["choice"] == "none"


def test_nothing_passes(design, tmp_path):
    result = design("--aclr 100 --max-length 6 -o chosen.json", status=1)
    miss_db = 100 - analysis.psd(SDR, nc.design.least_leakage(SDR, 6)).aclr_db()
    assert b"Nothing passes" in result.stdout
    assert f"misses by {miss_db:.1f} dB".encode() in result.stdout
    assert not list(tmp_path.iterdir())


def test_each_obstacle_names_a_value_that_passes(design):
    words = "--preset wifi --channel EVA --aclr 45 --family least-leakage"
    told = [line for line in design(words, status=1).stderr.splitlines() if "In the way" in line]
    assert len(told) >= 2
    for line in told:
        design(f"{words} {line.partition('it passes with ')[2].rstrip('.')}")


def test_a_script_gets_the_choice_as_a_value(tmp_path):
    (tmp_path / "mask.csv").write_text("kHz,dB\n480,0\n600,-50\n")
    found = nc.design.for_mask(SDR, tmp_path / "mask.csv", family="raised-cosine")
    assert [one.passes for one in found.candidates] == [False, True]
    for length, passes in ((found.smoother.length, True), (found.smoother.length - 1, False)):
        spectrum = analysis.psd(SDR, nc.design.raised_cosine(SDR, length))
        khz = abs(spectrum.frequencies) * SDR.spacing_hz / 1e3
        limits = np.interp(khz, (480, 600), (0, -50))
        assert (spectrum.density_db < limits)[khz > 480].all() == passes
    assert nc.design.for_mask(SDR, aclr_db=200, family="none").smoother is None
    for bad in ({}, {"aclr_db": 50, "guard": 4}, {"aclr_db": 50, "family": "hann"}):
        with pytest.raises(ValueError, match=r"one requirement|not 'hann'"):
            nc.design.for_mask(SDR, **bad)


def test_a_dac_limits_what_reaches_the_antenna(design):
    result = design("--aclr 70 --family least-leakage --bits 8 --converter-backoff 12 --json")
    # Rounding noise is a sixth of a step squared, and 121 of 256 bins hold the signal.
    expected_db = 10 * np.log10(6 * 128**2 * 256 / 54) - 12
    row = by_family(result)["least-leakage"]
    assert row["antenna_aclr_db"] == pytest.approx(expected_db, abs=0.5)
    assert row["antenna_margin_db"] == pytest.approx(expected_db - 70, abs=0.5)


@pytest.mark.parametrize(
    ("backoff_db", "expected"), [(12, (47, 71, 95, 60)), (15, (44, 68, 92, 78))]
)
def test_hardware_against_a_separate_model(backoff_db, expected):
    grid = nc.Numerology.preset("paper")
    samples = random_waveform(grid, nc.design.least_leakage(grid), 300)
    outputs = [Dac(bits).rounded(samples * 10 ** (-backoff_db / 20)) for bits in (8, 12, 16)]
    outputs.append(rapp(samples, backoff_db))
    aclrs_db = [analysis.Meter(grid).add(one).spectrum().aclr_db() for one in outputs]
    assert aclrs_db == pytest.approx(expected, abs=1.5)


def test_a_dac_clips_at_full_scale():
    output = Dac(4).rounded(np.array([0.15 - 0.05j, 5 - 5j]))
    np.testing.assert_allclose(output, [0.125, 0.875 - 1j])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--aclr nan", "not nan"),
        ("--guard 500", "guard 500 leaves no stop band"),
        ("--guard 5 --level 60", "not 60"),
        ("--aclr 50 --bits 1", "2 to 24 bits, not 1"),
        ("--aclr 50 --backoff -3", "not -3"),
        ("--aclr 50 --channel moon", "unknown channel 'moon'"),
        ("--aclr 50 --max-interference 5", "not 5"),
        ("--aclr 50 --max-length 289", "1 to 288, not 289"),
        ("--mask absent.csv", "absent.csv: No such file"),
    ],
)
def test_a_bad_option_is_named(design, words, message):
    assert message in design(words, status=2).stderr
