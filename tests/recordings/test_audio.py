# SPDX-License-Identifier: GPL-3.0-or-later
"""Mono WAV with the signal on a subcarrier, through a transceiver's filter and two sound cards."""

import numpy as np
import pytest
from command import DATA, Command
from gnuradio.ncontinuous._recordings import open_recording
from in_process import InProcess
from scipy import signal
from scipy.io import wavfile


@pytest.fixture
def run(tmp_path):
    command = InProcess(tmp_path)
    (tmp_path / "note").write_bytes(DATA[:2000])
    return command


def over_the_air(run, rate, ppm, mistuned_hz, snr_db):
    """Both transceivers filter. The far card has its own rate and clock."""
    sent_rate, sound = wavfile.read(run.folder / "sent.wav")
    assert sound.ndim == 1
    sound = np.pad(sound / 2**15, sent_rate // 2)
    voice = signal.ellip(6, 1, 60, [300, 3000], "bandpass", fs=sent_rate, output="sos")
    time = np.arange(len(sound)) / sent_rate
    turned = signal.hilbert(signal.sosfilt(voice, sound)) * np.exp(2j * np.pi * mistuned_hz * time)
    noise = signal.sosfilt(voice, np.random.default_rng(0).normal(size=len(sound)))
    heard = signal.sosfilt(voice, turned.real)
    heard += noise * heard.std() / noise.std() * 10 ** (-snr_db / 20)
    heard = signal.resample(heard, round(len(heard) * rate / sent_rate * (1 + ppm * 1e-6)))
    wavfile.write(run.folder / "heard.wav", rate, np.rint(heard * 2**15).astype("i2"))


@pytest.mark.parametrize(
    ("mcs", "rate", "ppm", "mistuned_hz", "snr_db"),
    [
        ("qpsk-ldpc-1/2", 48000, 100, 0, 7),
        ("16qam-ldpc-3/4", 44100, -100, 40, 20),
        ("64qam-ldpc-2/3", 8000, 100, -15, 28),
    ],
)
def test_a_file_crosses_a_voice_channel(run, mcs, rate, ppm, mistuned_hz, snr_db):
    run(f"tx note -o sent.wav --preset voice --mcs {mcs}")
    over_the_air(run, rate, ppm, mistuned_hz, snr_db)
    assert run("rx heard.wav -o out --json").json["found_options"] is None
    assert run.read("out") == DATA[:2000]


def test_the_sound_stays_in_the_voice_channel(run):
    def outside_db(options):
        run(f"tx note -o a.wav --format audio {options}")
        rate, sound = wavfile.read(run.folder / "a.wav")
        hz, density = signal.welch(sound / 1.0, rate, ("kaiser", 14), 1 << 14, detrend=False)
        return 10 * np.log10(density[(hz < 300) | (hz > 3000)].sum() / density.sum())

    assert outside_db("") < min(-65, outside_db("--smoother none") - 20)


def test_sound_goes_through_pipes_on_any_subcarrier(run):
    command = Command(run.folder)
    sound = command("tx note -o - --format audio --offset 1500 --device-rate 12k").stdout
    assert command("rx - -o - --offset 1500", stdin=sound).stdout == DATA[:2000]


def test_one_side_of_a_stereo_recording(run):
    run("tx note -o a.wav --format audio --device-rate 8000")
    rate, sound = wavfile.read(run.folder / "a.wav")
    wavfile.write(run.folder / "b.wav", rate, np.stack([0 * sound, sound], axis=1))
    run("rx b.wav --format audio --iq-channel 1 -o out")
    assert run.read("out") == DATA[:2000]


def test_a_signal_that_would_fold_is_refused(run):
    refusal = run("tx note -o a.wav --format audio --offset 500", status=2).stderr
    assert "1125 Hz or more, not 500" in refusal and not (run.folder / "a.wav").exists()


@pytest.mark.parametrize("block_len", [100, 1 << 16])
def test_audio_is_read_without_its_mirror_image(tmp_path, block_len):
    tones = np.exp(2j * np.pi * np.outer(np.arange(9000), [60, 1234, 3900]) / 8000).mean(axis=1)
    wavfile.write(tmp_path / "a.wav", 8000, tones.real.astype("f4"))
    with open_recording(str(tmp_path / "a.wav"), pytest.fail) as recording:
        whole = np.concatenate(list(recording.blocks(block_len)))
        later = np.concatenate(list(recording.blocks(block_len, start=5000)))
    assert np.array_equal(whole.real, tones.real.astype("f4"))
    assert np.abs(whole - tones)[400:-400].max() < 1e-4
    assert np.allclose(later, whole[5000:], atol=1e-6)
