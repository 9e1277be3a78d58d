# SPDX-License-Identifier: GPL-3.0-or-later
"""ncontinuous smooth, on what other software made."""

import json

import dtv_chains
import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native, analysis
from gnuradio.ncontinuous._inspection import smoothing
from gnuradio.ncontinuous.analysis._waveform import random_waveform
from impairments import noise, shifted
from in_process import run_here
from public_recordings import DVBT2, LTE, WIFI
from support import PRESETS, qpsk

SDR = nc.Numerology.preset("sdr")


@pytest.fixture
def smooth(tmp_path, capfd):
    def run(samples, words="", status=0):
        np.asarray(samples, np.complex64).tofile(tmp_path / "in.cf32")
        result = run_here(
            capfd, f"smooth {tmp_path}/in.cf32 -o {tmp_path}/out.cf32 --json {words}", status
        )
        if status:
            assert [path.name for path in tmp_path.iterdir()] == ["in.cf32"]
            return result.stderr
        run.notes = result.stderr
        return result.json, np.fromfile(tmp_path / "out.cf32", np.complex64)

    return run


def streamed(smoother, samples, block_len):
    blocks = np.split(samples.astype(np.complex64), range(block_len, samples.size, block_len))
    return np.concatenate(list(smoothing.StreamSmoother(smoother).run(blocks)))


def pair(grid, smoother, symbols, seed=0):
    """Return the same data as plain OFDM and as the modulator smooths it."""
    return (
        random_waveform(grid, one, symbols, seed=seed) for one in (nc.design.none(grid), smoother)
    )


@pytest.mark.many_trials
def test_dvbt2(smooth):
    samples = DVBT2.samples()
    result, output = smooth(samples, f"{DVBT2.options()} --smoother least-leakage --guard 50")
    assert (result["first_symbol"], result["symbols"]) == (2048, 12)
    changed = np.flatnonzero(output != samples)
    assert changed.min() == 2048 and ((changed - 2048) % 4224).max() == 63
    before, after = (
        analysis.Meter(DVBT2.grid).add(one).spectrum().leakage_db(50) for one in (samples, output)
    )
    assert after < before - 30
    assert (result["leakage_before_db"], result["leakage_after_db"]) == pytest.approx(
        (before, after),
        abs=0.1,  # the command's meter is in single precision
    )


@pytest.mark.many_trials
def test_nr_waveform_made_and_demodulated_by_py3gpp(smooth):
    py3gpp = pytest.importorskip("py3gpp")
    carrier = py3gpp.nrCarrierConfig(NSizeGrid=106, SubcarrierSpacing=15)  # 20 MHz
    data = qpsk(np.random.default_rng(1), 1272, 56)
    waveform, _ = py3gpp.nrOFDMModulate(carrier, data, SampleRate=30_720_000)
    # TS 38.104 table 5.3.3-1 gives this channel a guard band of 452.5 kHz: 30 spacings.
    words = "--preset lte20 --carriers -636..635 --smoother least-leakage --guard 30"
    result, output = smooth(waveform, words)

    def leakage_db(samples):
        powers = abs(np.fft.fft(samples * np.kaiser(samples.size, 20))) ** 2
        outside = abs(np.fft.fftfreq(samples.size, 1 / 30.72e6)) > 10e6
        return 10 * np.log10(powers[outside].sum() / powers.sum())

    assert leakage_db(output) < leakage_db(waveform) - 30
    assert result["leakage_after_db"] == pytest.approx(leakage_db(output), abs=2)
    # With the default guard the leakage moves to where 3GPP's adjacent channel begins.
    result, poorer = smooth(waveform, words.removesuffix(" --guard 30"))
    powers = abs(np.fft.fft(poorer * np.kaiser(poorer.size, 8))) ** 2
    at = np.fft.fftfreq(poorer.size, 1 / 30.72e6)
    own, *beside = (powers[abs(at - centre) < 9.54e6].sum() for centre in (0, -20e6, 20e6))
    assert result["aclr_after_db"] == pytest.approx(10 * np.log10(own / max(beside)), abs=2)
    assert "may see an EVM of" in smooth.notes
    assert "--standard nr" in smooth.notes and "least-leakage" not in smooth.notes
    received = py3gpp.nrOFDMDemodulate(carrier, output, SampleRate=30_720_000)
    assert 10 * np.log10(np.mean(abs(received - data) ** 2)) < -60


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("block_len", [997, 1 << 18])
def test_bursts_get_the_modulators_signal_and_all_else_stays(preset, block_len):
    grid = nc.Numerology.preset(preset)
    smoother = nc.design.low_interference(grid)
    gaps = [noise(np.random.default_rng(1), 2 * grid.fft_len + 5), np.zeros(30 * grid.fft_len + 1)]
    (first, first_smoothed), (second, second_smoothed) = (
        pair(grid, smoother, n, n) for n in (21, 30)
    )
    cut = grid.fft_len // 2  # the last symbol is not whole
    samples = np.r_[gaps[0], first, gaps[1], second, first[:cut]].astype(np.complex64)
    expected = np.r_[gaps[0], first_smoothed, gaps[1], second_smoothed, first[:cut]]
    output = streamed(smoother, samples, block_len)
    np.testing.assert_allclose(output, expected, atol=1e-5)
    assert np.array_equal(output[expected == samples], samples[expected == samples])


def test_a_start_inside_a_pattern_and_empty_symbols():
    grid = nc.Numerology.preset("lte20")
    smoother = nc.design.low_interference(grid)
    data = qpsk(np.random.default_rng(2), 70, 1200)
    data[:3] = data[30:47] = data[50] = 0
    plain, expected = (
        _native.ModulatorKernel(grid, one, 0.03).process(data)[5000:]
        for one in (nc.design.none(grid), smoother)
    )
    np.testing.assert_allclose(streamed(smoother, plain, 20_000), expected, atol=1e-5)


@pytest.mark.parametrize("gap", [1, 3, 100])
def test_a_jump_in_timing_starts_a_new_run(gap):
    smoother = nc.design.low_interference(SDR)
    plain, smoothed = pair(SDR, smoother, 60)
    output = streamed(smoother, np.r_[plain, np.zeros(gap), plain], 5000)
    np.testing.assert_allclose(output, np.r_[smoothed, np.zeros(gap), smoothed], atol=1e-5)


@pytest.mark.parametrize("cfo", [0.23, 0.5])
def test_a_frequency_offset_stays_and_is_smoothed_too(cfo):
    smoother = nc.design.low_interference(SDR)
    plain, smoothed = (shifted(SDR, one, cfo - 1e-3) for one in pair(SDR, smoother, 60))
    np.testing.assert_allclose(streamed(smoother, plain, 5000), smoothed, atol=1e-4)


def test_noise_does_not_break_a_run(smooth):
    plain, _ = pair(SDR, nc.design.none(SDR), 3000)
    result, _ = smooth(plain + noise(np.random.default_rng(3), plain.size, 0.01))
    assert (result["first_symbol"], result["symbols"]) == (0, 3000)


def test_the_reported_evm_is_the_predicted_interference(smooth):
    smoother = nc.design.raised_cosine(SDR, 48)
    result, _ = smooth(next(pair(SDR, smoother, 2000)), "--smoother raised-cosine --length 48")
    for key, delay in (("evm_db", 0), ("evm_mid_cp_db", 16), ("evm_worst_db", 32)):
        expected_db = analysis.interference_db(SDR, smoother, [(delay / SDR.samp_rate, 0)])
        assert result[key] == pytest.approx(expected_db, abs=0.3)


@pytest.mark.parametrize(
    ("family", "words", "note"),
    [
        ("none", "--smoother least-leakage", ""),
        ("none", "--cp-len 31", "its FFT is 256 and its CP 32"),
        ("none", "", "--smoother least-leakage would leak about"),
        ("none", "--carriers -50..50", "check --carriers"),
        ("least_leakage", "", "the leakage did not fall"),
    ],
)
def test_a_poor_result_is_explained(smooth, family, words, note):
    smooth(random_waveform(SDR, getattr(nc.design, family)(SDR), 300), words)
    assert note in smooth.notes and bool(note) == bool(smooth.notes)


def test_what_cannot_be_smoothed_leaves_no_file(smooth):
    plain, _ = pair(SDR, nc.design.none(SDR), 100)
    assert "no symbols of FFT 64, CP 16" in smooth(plain, "--preset wifi", status=2)
    assert "its FFT is 256 and its CP 32" in smooth(plain, "--fft-len 512", status=2)
    assert "guard 99 leaves no stop band" in smooth(plain, "--guard 99", status=2)
    assert "NaN" in smooth(np.r_[plain, np.nan], status=2)
    assert "neither a file nor one of" in smooth(plain, "--smoother smooth", status=2)


@pytest.mark.parametrize("recording", [WIFI, LTE], ids=["wifi", "lte"])
@pytest.mark.parametrize("family", ["low-interference", "least-leakage"])
def test_what_a_radio_has_filtered_comes_to_no_harm(smooth, recording, family):
    samples = recording.samples()
    result, output = smooth(samples, f"{recording.options()} --smoother {family}")
    assert result["aclr_after_db"] >= result["aclr_before_db"]
    if recording is WIFI:
        assert np.array_equal(output, samples) and "left as they are" in smooth.notes


def test_a_smoothed_signal_is_left_as_it_is(smooth):
    samples = random_waveform(SDR, nc.design.least_leakage(SDR), 300).astype(np.complex64)
    result, output = smooth(samples)
    assert np.array_equal(output, samples) and result["symbols"] == 0


@pytest.mark.parametrize("block_len", [97, 1 << 18])
def test_a_periodic_preamble_stays_though_its_cps_fit(block_len):
    grid, rng = nc.Numerology.preset("wifi"), np.random.default_rng(4)
    smoother = nc.design.least_leakage(grid, 8, channel="flat")
    short, long = noise(rng, 16), noise(rng, 64)
    preamble = np.r_[np.tile(short, 10), long[32:], long, long]  # as in 802.11a
    frame = np.r_[np.zeros(333), preamble, next(pair(grid, smoother, 60))]
    samples = np.tile(frame, 3).astype(np.complex64)
    changed = (streamed(smoother, samples, block_len) != samples).reshape(3, -1)
    assert not changed[:, : 333 + 320].any() and changed[:, 333 + 320 :: 80].all()


def test_metadata_stays_and_rounding_counts_in_the_evm(tmp_path, capfd):
    (0.01 * next(pair(SDR, nc.design.none(SDR), 200))).astype("F").tofile(tmp_path / "a.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 2e6, "core:version": "1.2.0"}
    fields |= {"core:author": "A", "core:license": "https://example.org/l", "core:description": "D"}
    rest = {
        "captures": [
            {
                "core:sample_start": 0,
                "core:frequency": 1e9,
                "core:datetime": "2024-01-02T03:04:05Z",
            },
            {"core:sample_start": 999, "core:frequency": 2e9},
        ],
        "annotations": [{"core:sample_start": 5, "core:sample_count": 9, "core:label": "x"}],
    }
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": fields, **rest}))
    words = f"smooth {tmp_path}/a.sigmf-meta --json -o {tmp_path}"
    assert run_here(capfd, f"{words}/b.sigmf-meta").json["evm_db"] is None
    saved = json.loads((tmp_path / "b.sigmf-meta").read_text())
    assert saved.pop("global").items() >= fields.items() and saved == rest
    rounding_db = 10 * np.log10(120 / 256 / 6 / 128**2 / 0.01**2)
    assert run_here(capfd, f"{words}/b.ci8").json["evm_db"] == pytest.approx(rounding_db, abs=0.3)


def test_an_array_is_smoothed_as_the_command_does_it(smooth):
    smoother = nc.design.low_interference(SDR, length=16)
    plain, expected = (np.r_[np.zeros(77), one] for one in pair(SDR, smoother, 1000))
    kept = plain.copy()
    output = smoothing.smooth(SDR, smoother, plain)
    np.testing.assert_allclose(output, expected, atol=1e-5)
    assert np.array_equal(output, smooth(plain)[1]) and np.array_equal(plain, kept)


@pytest.mark.parametrize(
    ("grid", "samples", "message"),
    [
        (SDR, [], "no symbols of FFT 256"),
        (SDR, np.ones((2, 999)), r"shape \(2, 999\)"),
        (SDR, [1, np.inf], "an infinity"),
        (nc.Numerology.preset("wifi"), np.ones(999), "FFT 64"),
    ],
)
def test_an_array_that_cannot_be_smoothed_is_refused(grid, samples, message):
    with pytest.raises(ValueError, match=message):
        smoothing.smooth(grid, nc.design.low_interference(SDR), samples)


@pytest.mark.parametrize("preset", ["sdr", "lte20"])
@pytest.mark.parametrize(("lead", "cfo"), [(0, 0), (999, 0.2)])
def test_a_centred_smoother_gives_the_modulators_signal(preset, lead, cfo):
    grid = nc.Numerology.preset(preset)
    smoother = nc.design.centred(grid)
    data = qpsk(np.random.default_rng(5), 70, len(grid.carriers))
    plain = nc.modulate(grid, nc.design.none(grid), data)
    expected = np.r_[np.zeros(lead), nc.modulate(grid, smoother, data)[: plain.size - 99]]
    output = streamed(smoother, shifted(grid, np.r_[np.zeros(lead), plain], cfo), 5000)
    expected = shifted(grid, expected, cfo)[lead:]
    np.testing.assert_allclose(output[lead : lead + expected.size], expected, atol=2e-4)
    assert output.size == lead + plain.size and (not lead or output[lead - 1])


def test_pilots_do_not_hide_the_cp_that_was_found(smooth):
    words = "--fft-len 2048 --carriers -852..852 --cp-len"
    samples = dtv_chains.dvbt(2, "1/32", 80).samples
    assert "its FFT is 2048 and its CP 64" in smooth(samples, f"{words} 128", status=2)
    result, _ = smooth(samples, f"{words} 64 --smoother least-leakage --guard 44")
    assert result["evm_db"] is None and result["evm_worst_db"] > -30
    assert "--standard dvb-t" in smooth.notes
