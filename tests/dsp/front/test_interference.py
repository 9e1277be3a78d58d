# SPDX-License-Identifier: GPL-3.0-or-later
"""packet_rx among clicks, remotes, a carrier before the burst, and an AGC."""

import impairments as channel
import interferers
import numpy as np
import pytest
from crowded_band import Scene, band_noise
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._native import clean_band
from support import through, transmit

COUNT = 25  # so that one loss is 96 of 100


@pytest.mark.parametrize(("preset", "mean_gap"), [("sdr", 4000), ("wifi", 2000)])
def test_clicks_in_every_packet(preset, mean_gap):
    scene = Scene(preset, "qpsk-1/2", 15, COUNT)
    clicks = interferers.clicks(scene.rng, len(scene.clean), mean_gap)
    assert len(scene.lost(scene.heard(0.3) + clicks)) <= 1


def test_only_the_click_is_blanked_and_the_start_of_a_burst_is_not():
    scene = Scene("sdr", esn0_db=60, count=2, size=300)
    wanted = scene.heard().astype("F")
    places = np.add.outer([400, scene.starts[1] + 3000], range(4)).ravel()
    heard = wanted.copy()
    heard[places] += 10
    changed = np.flatnonzero(clean_band(scene.grid, heard) != heard)
    assert set(places) <= set(changed) and len(changed) <= len(places) + 2


@pytest.mark.parametrize("level_db", [0, 10])
@pytest.mark.parametrize("gap", [0, 3])
@pytest.mark.parametrize("remote", [interferers.ook_remote, interferers.fsk_remote])
def test_a_keyed_remote_in_the_channel(remote, gap, level_db):
    scene = Scene("sdr", "qpsk-ldpc-1/2", 15, COUNT, gap=gap)
    other = 10 ** (level_db / 20) * remote(scene.rng, scene.grid, len(scene.clean), 17.4)
    assert len(scene.lost(scene.heard(0.3) + other)) <= 2


@pytest.mark.parametrize("level_db", [0, 10])
def test_a_carrier_that_ends_as_the_burst_starts(level_db):
    scene = Scene("sdr", "qpsk-1/2", 15, COUNT, size=300, gap=12)
    heard, carrier = scene.heard(0.3), np.full(2000, 10 ** (level_db / 20))
    for start, place in zip(scene.starts, np.linspace(-58, 58, COUNT), strict=True):
        heard[start - len(carrier) : start] += channel.shifted(scene.grid, carrier, place)
    assert len(scene.lost(heard)) <= 1


@pytest.mark.parametrize("preset", ["wifi", "sdr", "paper"])
@pytest.mark.parametrize("step_db", [-10, -15])
def test_the_gain_falls_anywhere_in_the_preamble(preset, step_db):
    scene = Scene(preset, "qpsk-1/2", 15, 2 * COUNT, size=20)
    gain, preamble = np.ones(len(scene.clean)), 2 * (scene.grid.fft_len + scene.grid.cp_pattern[0])
    for i, start in enumerate(scene.starts):
        gain[start + i * preamble // scene.count : start + len(scene.bursts[0]) + 99] = 10 ** (
            step_db / 20
        )
    assert len(scene.lost(scene.heard(0.3) * gain)) <= 1


@pytest.mark.parametrize(("low", "high"), [(20, 22), (-30, -15), (-25, 25), (10, 60)])
def test_an_interferer_30_db_up_is_cut_out_and_the_rest_stays(low, high):
    grid, rng, count = nc.Numerology.preset("sdr"), np.random.default_rng(0), 60_000
    ours = band_noise(rng, grid, count, -60, low - 6) + channel.noise(rng, count, 1e-3)
    if high < 50:
        ours += band_noise(rng, grid, count, high + 6, 60)
    heard = ours + 10**1.5 * band_noise(rng, grid, count, low, high)
    error = (clean_band(grid, heard) - ours)[5000:-5000]
    assert channel.power(error) < 10**-1.8 * channel.power(ours)


@pytest.mark.parametrize("chunk", [1, 61, 4099])
def test_the_cuts_of_the_input_change_nothing(chunk):
    scene = Scene("sdr", esn0_db=20, count=3, size=300)
    count = len(scene.clean)
    pulses = interferers.keying(scene.rng, count, 300, 2000) * scene.tone(10, -21.6)
    heard = (scene.heard() + pulses + interferers.clicks(scene.rng, count, 900)).astype("F")
    assert np.array_equal(
        through(nc.front_end(scene.grid), heard, chunk=chunk)[0], clean_band(scene.grid, heard)
    )


@pytest.mark.parametrize("family", ["none", "low_interference", "least_leakage", "centred"])
@pytest.mark.parametrize("preset", ["wifi", "sdr", "paper"])
def test_bursts_in_silence_pass_unchanged(preset, family):
    grid = nc.Numerology.preset(preset)
    sizes = range(1, 900, 97)
    bursts = transmit(
        grid, [bytes(size) for size in sizes], smoother=getattr(nc.design, family)(grid)
    )
    samples = np.concatenate(
        [np.pad(b, (7 * size, 0)) for b, size in zip(bursts, sizes, strict=True)]
    )
    assert np.array_equal(clean_band(grid, samples), samples)
