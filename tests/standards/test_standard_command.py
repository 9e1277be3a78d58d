# SPDX-License-Identifier: GPL-3.0-or-later
"""smooth --standard and inspect --standard: what they print, and what they refuse."""

import json
from functools import partial

import dtv_chains as dtv
import numpy as np
import pytest
import standard_signals as made
from command import Command
from gnuradio.ncontinuous import standards
from in_process import InProcess

LTE = made.lte(5)
AS_LTE = "--standard lte --samp-rate 7.68M"


@pytest.fixture
def run(tmp_path):
    LTE.samples.tofile(tmp_path / "lte.cf32")
    return InProcess(tmp_path)


def noise(count):
    return np.random.default_rng(0).normal(0, 1e-3, 2 * count).view(complex)


def test_a_pipe_gives_what_an_array_gives(tmp_path):
    result = Command(tmp_path)(f"smooth - -o - {AS_LTE}", stdin=LTE.samples.tobytes())
    assert result.stdout == standards.smooth("lte", LTE.samples, 7.68e6)[0].tobytes()
    for words in ("LTE, 5 MHz, normal CP", "Method     smoother", "ACLR ", "worst FFT window"):
        assert words in result.stderr


def test_inspect_measures_what_smooth_reported(run):
    done = run(f"smooth lte.cf32 -o out.sigmf-meta {AS_LTE} --json").json
    seen = run("inspect out.sigmf-meta --standard LTE --json").json
    assert seen["mode"] == done["mode"] and seen["shoulder_db"] is None
    assert seen["aclr_db"] == pytest.approx(done["aclr_after_db"])
    # inspect's reference is the output's own centre window, which has an error too.
    assert 0 <= seen["evm_db"] - done["evm_after_db"] < 4
    assert json.loads(run.read("out.sigmf-meta"))["global"]["core:sample_rate"] == 7.68e6


def test_the_output_is_measured_as_it_is_stored(run):
    result = run(f"smooth lte.cf32 -o out.ci8 {AS_LTE} --json")
    rounding_db = 10 * np.log10(300 / 512 / 6 / 128**2 / 0.15**2)
    assert not result.json["meets_limits"] and "cf32" in result.stderr
    assert result.json["highest_after_dbr"] == pytest.approx(rounding_db, abs=1)
    assert result.json["evm_added_db"] == pytest.approx(rounding_db, abs=1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--standard lte", "does not tell its sample rate"),
        ("--standard lte --samp-rate 1e3", "needs a sample rate of 1.12 to"),
        ("--standard lte --samp-rate 10e6", "spacing of 19.53 kHz (FFT 512, CP about 3"),
        ("--standard nr --samp-rate 7.68e6", "not NR: at 7.68 MS/s it has LTE, 5 MHz, normal CP"),
        (f"{AS_LTE} --channel-width 3MHz", "not LTE of 3 MHz: at 7.68 MS/s it has LTE, 5 MHz"),
        (f"{AS_LTE} --channel-width 4e6", "channels of 1.4, 3, 5, 10, 15, 20 MHz"),
        (f"{AS_LTE} --fft-len 512", "--fft-len does not go with --standard"),
        (f"{AS_LTE} --smoother none", "--smoother does not go with --standard"),
        ("--channel-width 5e6", "needs --standard"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(run, words, message):
    assert message in run(f"smooth lte.cf32 -o out.cf32 {words}", status=2).stderr
    assert run.files() == ["in", "lte.cf32"]


@pytest.mark.parametrize(
    ("make", "standard", "found"),
    [
        (partial(dtv.dvbt, 2, "1/8"), "dvb-t2", "has DVB-T, 8 MHz, 2K, guard 1/8"),
        (partial(dtv.dvbt2, 2, "1/8"), "dvb-t", "has DVB-T2, 8 MHz, 2K, guard 1/8"),
        (partial(made.nr, 5, 15, 25, 512), "lte", "has NR, 5 MHz, 15 kHz spacing"),
        (partial(made.dab, "II"), "lte", "has DAB, 1.536 MHz, mode II"),
        (made.wifi, "dab", "has 802.11a"),
    ],
)
def test_another_standard_is_named(make, standard, found):
    sent = make()
    with pytest.raises(ValueError, match=found):
        standards.inspect(standard, sent.samples, sent.rate)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (noise(50_000), "no OFDM symbols"),
        (np.exp(0.1j * np.arange(50_000)), "no OFDM symbols"),
        (np.ones(50_000), "no OFDM symbols"),
        (LTE.samples[:5], "no OFDM symbols"),
        (np.zeros(50_000), "all zero"),
        (np.r_[LTE.samples, np.nan], "NaN"),
        (LTE.samples * 1e25, "check the format"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_is_no_ofdm_is_refused(samples, message):
    with pytest.raises(ValueError, match=message):
        standards.smooth("lte", samples, 7.68e6)


def test_a_signal_is_found_after_long_noise():
    report = standards.inspect("lte", np.r_[noise(400_000), LTE.samples], 7.68e6)
    assert report.mode == "LTE, 5 MHz, normal CP" and report.symbols >= 139


def test_carriers_that_come_later_are_never_cut_off_in_silence():
    def late(number, carriers):
        return (abs(carriers) <= 90) | (number > 300)

    sent = made.lte(5, load=late, count=600)
    with pytest.raises(ValueError, match="begins as LTE, 3 MHz.*check the channel's width"):
        standards.smooth("lte", sent.samples, sent.rate)
    out, _ = standards.smooth("lte", sent.samples, sent.rate, 5e6)
    assert sent.evm_db(out) <= -46 and sent.level_dbr(out) <= -90


def test_a_width_that_the_carriers_do_not_show_is_called_a_guess():
    sent = made.nr(20, 15, 106, 2048, lambda n, k: (2 <= n < 6) * (abs(k + 0.5) < 120), 14)
    report = standards.inspect("nr", sent.samples, sent.rate)
    assert report.channel_width_hz == 20e6 and "is a guess" in report.notes[0]
