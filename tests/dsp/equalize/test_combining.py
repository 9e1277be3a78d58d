# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas, against the sum of their SNRs. Alone, qpsk-ldpc-1/2 needs 0.9 dB."""

import impairments as channel
import multipath
import numpy as np
import pytest
from frames import bursts, hear
from gnuradio import ncontinuous as nc

SDR = nc.Numerology.preset("sdr")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def clean(rng, count=20):
    return channel.scattered(rng, SDR, bursts(SDR, "qpsk-ldpc-1/2", count)[0], 300)


def noisy(rng, samples, esn0_db):
    return samples + channel.noise(rng, len(samples), SDR.fft_len / 10 ** (esn0_db / 10))


@pytest.mark.parametrize(("antennas", "gain_db"), [(2, 2.5), (3, 4.2)])
def test_the_gain_in_white_noise(rng, antennas, gain_db):
    samples = clean(rng)
    heard = [noisy(rng, samples * np.exp(2j * i), 0.9 - gain_db) for i in range(antennas)]
    assert len(hear(SDR, *heard).packets) >= 18
    assert not hear(SDR, heard[0]).packets


@pytest.mark.parametrize("kind", ["zeros", "noise", "loud noise", "nan"])
@pytest.mark.parametrize("port", [0, 1])
def test_a_dead_antenna_costs_under_three_tenths_of_a_db(rng, kind, port):
    heard = [noisy(rng, clean(rng, 10), 1.2)]
    size = {"zeros": 0, "noise": 1, "loud noise": 100, "nan": np.nan}[kind]
    heard.insert(port, size * noisy(rng, 0 * heard[0], 1.2))
    result = hear(SDR, *heard)
    assert len(result.packets) >= 9
    assert all(meta["antenna_snr_db"][port] < -10 for meta in result.metadata)


def test_each_counts_by_its_own_noise_whatever_its_gain(rng):
    samples = clean(rng, 6)
    result = hear(SDR, 1000 * noisy(rng, samples, 6), noisy(rng, samples, 12), report_channel=True)
    found = {key: np.array([meta[key] for meta in result.metadata]) for key in result.metadata[0]}
    assert found["antenna_snr_db"].mean(axis=0) == pytest.approx([6, 12], abs=0.4)
    assert -found["evm_db"].mean() == pytest.approx(10 * np.log10(10**0.6 + 10**1.2), abs=0.3)
    gains = np.abs(found["channel"]).reshape(6, 2, -1).mean(axis=(0, 2))
    assert gains == pytest.approx([1000, 1], rel=0.05)


def test_a_second_antenna_carries_a_frame_through_fast_flat_fades(rng):
    sent, _ = bursts(SDR, "16qam-ldpc-1/2", 25, 500)
    heard = [
        noisy(rng, channel.joined([multipath.moving(rng, SDR, b, 0.02, [1]) for b in sent], 99), 10)
        for _ in range(2)
    ]
    assert len(hear(SDR, *heard).packets) >= 23 and len(hear(SDR, heard[0]).packets) <= 19


@pytest.mark.parametrize("antennas", [0, -1, 65])
def test_a_wrong_number_of_antennas_is_named(antennas):
    with pytest.raises(ValueError, match=f"not {antennas}"):
        nc.packet_rx(SDR, antennas)
