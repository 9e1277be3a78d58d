# SPDX-License-Identifier: GPL-3.0-or-later
"""Narrow signals are found beside our own, and fading, notches and clicks are not taken for one."""

import numpy as np
import pytest
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._inspection.narrow_signals import PIECE_LEN, NarrowSignals
from impairments import noise

GRID = nc.Numerology.preset("sdr")
RATE, SPACING = GRID.samp_rate, GRID.spacing_hz
TIMES = np.arange(PIECE_LEN) / RATE


class Air:
    """Pieces of plain OFDM of unit power through Rayleigh echoes, with noise, DC and clicks."""

    def __init__(self, seed, fading=True, most_notches=4):
        self.random = random = np.random.default_rng(seed)
        lows = random.uniform(-4.5e5, 4e5, random.integers(most_notches + 1))
        self.notches = [(low, low + random.uniform(1e4, 5e4)) for low in lows]
        at, guard = np.array(GRID.carriers) * SPACING, random.integers(7) * SPACING
        self._carriers = [
            k
            for k, hz in zip(GRID.carriers, at, strict=True)
            if not any(low - guard <= hz <= high + guard for low, high in self.notches)
        ]
        decay = random.choice([0.1, 3, 10, 1000]) if fading else 0.01
        profile = np.exp(-np.arange(32) / decay) * (random.random(32) < random.choice([0.15, 1]))
        profile[0] = 1
        self._profile = np.sqrt(profile / profile.sum())
        self._taps = noise(random, 32) if fading else np.ones(32)
        self._memory = random.choice([1, 0.999, 0.9, 0]) if fading else 1
        self.duty = random.choice([0, 0.3, 0.5, 1, 1])
        self._noise = 10 ** (-random.uniform(0, 40) / 10)

    def piece(self):
        random, bins = self.random, np.zeros((16, 256), complex)
        bins[:, self._carriers] = 1j ** random.integers(4, size=(16, len(self._carriers)))
        symbols = np.fft.ifft(bins) * 256 / np.sqrt(120)
        sent = np.hstack([symbols[:, -32:], symbols]).ravel() * (random.random() < self.duty)
        if self.duty < 1:
            sent[random.integers(3 * PIECE_LEN) :] = 0
        self._taps = self._memory * self._taps + np.sqrt(1 - self._memory**2) * noise(random, 32)
        heard = np.convolve(sent, self._taps * self._profile)[random.integers(32, 320) :][
            :PIECE_LEN
        ]
        heard += noise(random, PIECE_LEN, self._noise) + 0.5
        heard[random.integers(PIECE_LEN)] += 30 * (random.random() < 0.2)
        return heard

    def foreign(self, centre_hz, width_hz, over_db):
        """Return a carrier, or noise of that width, so far over the PSD of ours and the noise."""
        density = 10 ** (over_db / 10) * (1 / (120 * SPACING) + self._noise / RATE)
        if not width_hz:
            return np.sqrt(density * SPACING) * np.exp(2j * np.pi * centre_hz * TIMES)
        inside = abs(np.fft.fftfreq(PIECE_LEN, 1 / RATE) - centre_hz) < width_hz / 2
        return np.fft.ifft(np.fft.fft(noise(self.random, PIECE_LEN, density * RATE)) * inside)


def test_nothing_is_found_in_noise_fading_notches_and_clicks():
    for seed in range(40):
        air, finder = Air(seed), NarrowSignals(GRID)
        assert not any(finder.feed(air.piece(), air.notches) for _ in range(20)), seed


@pytest.mark.parametrize("over_db", [10, 25, 50])
@pytest.mark.parametrize("width_hz", [0, 12e3, 90e3])
def test_a_signal_is_found_with_its_edges_and_is_gone_when_it_stops(width_hz, over_db):
    air, finder = Air(int(width_hz) + over_db, fading=False, most_notches=1), NarrowSignals(GRID)
    centre_hz = air.random.choice([-1, 1]) * air.random.uniform(6e4, 4e5)
    for _ in range(16):
        heard = air.piece() + air.foreign(centre_hz, width_hz, over_db)
        found = finder.feed(heard + 0.02 * heard.conj(), air.notches)
    [edges_hz] = found
    assert edges_hz == pytest.approx(centre_hz + np.array([-0.5, 0.5]) * width_hz, abs=SPACING)
    assert not [finder.feed(air.piece(), air.notches) for _ in range(16)][-1]


def test_a_signal_in_a_notch_is_still_seen_and_silence_is_nothing():
    air, finder = Air(3, fading=False), NarrowSignals(GRID)
    low_hz, high_hz = air.notches[0]
    for _ in range(16):
        found = finder.feed(air.piece() + air.foreign(low_hz + 4e3, 0, 10), air.notches)
    assert len(found) == 1 and found[0][0] <= low_hz + 4e3 <= found[0][1]
    assert not [finder.feed(np.zeros(PIECE_LEN, np.complex64)) for _ in range(16)][-1]


def test_a_signal_is_still_seen_in_a_notch_that_is_no_wider_than_itself():
    air, finder = Air(0, fading=False, most_notches=0), NarrowSignals(GRID)
    air.duty = 1
    for _ in range(16):
        found = finder.feed(air.piece() + air.foreign(2e5, 0, 15), [(1.95e5, 2.05e5)])
    assert len(found) == 1 and found[0][0] <= 2e5 <= found[0][1]


@pytest.mark.parametrize("hz", [148e3, 156.5e3])
def test_a_peak_at_the_edge_of_its_notch_keeps_the_notch(hz):
    air, finder = Air(0, fading=False, most_notches=0), NarrowSignals(GRID)
    air.duty = 1
    for _ in range(16):
        found = finder.feed(air.piece() + air.foreign(hz, 0, 15), [(148_438, 156_250)])
    assert len(found) == 1 and found[0][0] <= hz <= found[0][1]
