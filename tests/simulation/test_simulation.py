# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulation against theory and against a table from a separate model."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis, baselines
from gnuradio.ncontinuous._cli import main
from gnuradio.ncontinuous._constellation import MODULATIONS
from gnuradio.ncontinuous.simulation import simulate

PAPER, SDR = nc.Numerology.preset("paper"), nc.Numerology.preset("sdr")
PATTERN = nc.Numerology(128, (16, 12, 12), [*range(-36, 0), *range(1, 37)], 3.84e6)
# 16-QAM in EVA at 10, 20, 30 and 40 dB.
TABLE = [
    (nc.design.none(PAPER), (4.24e-2, 4.89e-3, 4.96e-4, 4.97e-5)),
    (nc.design.low_interference(PAPER, 4, 144), (4.23e-2, 4.89e-3, 5.0e-4, 4.9e-5)),
    (nc.design.low_interference(PAPER, 4, 1000), (4.24e-2, 4.93e-3, 5.2e-4, 7.1e-5)),
    (nc.design.raised_cosine(PAPER, 144), (4.24e-2, 4.96e-3, 5.8e-4, 1.3e-4)),
    (baselines.Conventional(PAPER, 4), (6.78e-2, 2.13e-2, 1.32e-2, 1.21e-2)),
    (baselines.Conventional(PAPER, 4, 8), (4.94e-2, 5.90e-3, 7.0e-4, 1.4e-4)),
]


def assert_inside(result, expected, slack=0.0):
    """Widen the 95% interval to 99.7%, since many points are tested."""
    margin = 1.5 * (result.ber_high - result.ber_low) / 2 + slack * result.ber
    assert np.all(abs(result.ber - expected) <= margin), (result.ber, expected, margin)
    assert np.all(margin < 0.4 * result.ber)


@pytest.mark.parametrize(("scheme", "rates"), TABLE, ids=[row[0].label for row in TABLE])
@pytest.mark.many_trials
def test_ber_table(scheme, rates):
    result = simulate(PAPER, scheme, [10, 20, 30, 40], target_errors=20_000, max_bits=1e7)
    assert_inside(result, rates, slack=0.03)  # the table is itself a simulation
    assert result.sinr_db == pytest.approx(result.sinr_theory_db, abs=0.5)
    if not getattr(scheme, "iterations", 0):
        assert result.ber_theory == pytest.approx(rates, rel=0.03)
        assert_inside(result, result.ber_theory)


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("channel", ["awgn", "flat"])
def test_every_modulation_meets_theory(modulation, channel):
    smoother = nc.design.low_interference(SDR)
    result = simulate(SDR, smoother, [-3, 5], modulation, channel, target_errors=10_000)
    assert_inside(result, analysis.ber(SDR, smoother, [-3, 5], modulation, channel))


@pytest.mark.parametrize(
    ("channel", "offset", "cfo"),
    [("EPA", 0, 0.05), ("ETU", 0, 0), ("EVA", -8, 0), ([(0, 0), (2e-6, -3)], 3, -0.03)],
)
def test_offsets_meet_theory(channel, offset, cfo):
    smoother = nc.design.low_interference(PATTERN, 2, 30)
    result = simulate(
        PATTERN, smoother, [10, 25], "16qam", channel, offset, cfo, target_errors=5000
    )
    assert_inside(result, result.ber_theory)
    exact = analysis.sinr_db(PATTERN, smoother, 25 + 6.02, channel, offset, cfo)
    assert result.carrier_sinr_db[1] == pytest.approx(exact, abs=0.5)


def test_least_squares_knowledge_costs_what_differential_detection_does():
    plain = nc.design.none(SDR)
    result = simulate(SDR, plain, [5, 15], "bpsk", channel_knowledge="ls", target_errors=20_000)
    assert_inside(result, 1 / (2 * (1 + 10 ** (result.ebn0_db / 10))))
    assert np.isnan(result.ber_theory).all()


@pytest.mark.parametrize("grid", [SDR, PATTERN], ids=repr)
def test_zf_receiver_lies_between_ideal_and_least_squares(grid):
    ideal, shipped, ls = (
        simulate(grid, nc.design.low_interference(grid), [10, 20], channel_knowledge=knowledge).ber
        for knowledge in ("ideal", "zf-receiver", "ls")
    )
    assert np.all((ideal < shipped) & (shipped < 0.8 * ls))


def test_result_depends_on_the_seed_alone():
    def run(ebn0_db=(5, 15, 30), **options):
        scheme = baselines.TimeDomain(PATTERN, 2, 1)
        return simulate(PATTERN, scheme, ebn0_db, target_errors=30_000, max_bits=2e6, **options)

    alone = run(workers=1)
    assert len(set(alone.bits)) == 3
    for workers in (2, 5):
        np.testing.assert_equal(asdict(run(workers=workers)), asdict(alone))
    assert run([15]).errors == alone.errors[1]
    assert run([15], seed=1).errors != alone.errors[1]


def test_interval_covers_the_truth_when_errors_cluster():
    grid = nc.Numerology(16, 2, range(-6, 6))
    plain = nc.design.none(grid)
    runs = [simulate(grid, plain, [10, 25], "qpsk", "flat", max_bits=1, seed=n) for n in range(200)]
    covered = np.mean([(r.ber_low <= r.ber_theory) & (r.ber_theory <= r.ber_high) for r in runs], 0)
    assert np.all(covered >= 0.9)
    assert covered[0] < 0.995


def test_stops_and_reports_progress():
    shares = []
    result = simulate(
        SDR, nc.design.none(SDR), [0, 40], "qpsk", "awgn", max_bits=1e6, progress=shares.append
    )
    assert result.errors[0] >= 50_000 and result.bits[0] < 1e6 <= result.bits[1] < 1.3e6
    assert result.errors[1] == result.ber_low[1] == 0 < result.ber_high[1] < 1e-5
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] == 1


@pytest.mark.parametrize(
    "options",
    [
        "--order 2 --length 20 --channel awgn --ebn0 -2,4",
        "--smoother raised-cosine --channel 0:0,1500:-3 --timing-offset -2 --cfo 0.01",
        "--smoother least-leakage --channel awgn --ebn0 0,5",
        "--smoother conventional --order 1 --mcs qpsk --ebn0 5,10",
    ],
)
def test_command_agrees_with_theory(options, capsys):
    assert main(["simulate", "--ebn0", "10,20", *options.split(), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert len(result["ber"]) == 2
    assert result["ber"] == pytest.approx(result["ber_theory"], rel=0.1)


def test_command_marks_missing_theory(capsys):
    words = ["simulate", "--smoother=td-nc-ofdm", "--iterations=2", "--ebn0=10", "--max-bits=1"]
    assert main(words) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[5] == "-"
    assert main([*words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["ber_theory"] == [None]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--mcs qpsk-1/2 --smoother conventional --iterations 2", "cannot serve qpsk-1/2"),
        ("--channel moon", "'moon'"),
        ("--channel 0:0,1e9:0", "not 1 s"),
        ("--ebn0 nan", "not nan"),
        ("--cfo 5000", "not 5000"),
        ("--iterations 3", "--iterations 3"),
        ("--workers 0", "not 0"),
        ("--seed -1", "not -1"),
        ("--max-bits inf", "not inf"),
        ("--target-errors 0", "not 0"),
    ],
)
def test_command_names_a_bad_value(options, message, capsys):
    assert main(["simulate", *options.split()]) == 2
    assert message in capsys.readouterr().err
