# SPDX-License-Identifier: GPL-3.0-or-later
"""From equalized points to a packet, with no scheduler, on the reference transmitter's points."""

import impairments as channel
import numpy as np
import pytest
import reference
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native
from support import payloads


class Frame:
    def __init__(self, preset, mcs, size):
        grid, self.payload = nc.Numerology.preset(preset), payloads(1, size)[0]
        self.layout = layout = _native._FrameLayout(grid)
        symbols = np.array(reference.frame(grid, self.payload, mcs))[layout.training_len :]
        is_data = np.isin(grid.carriers, layout.data_carriers)
        self.points = symbols[np.arange(len(symbols)) % layout.interval > 0][:, is_data]
        self._rng, self._decoder = np.random.default_rng(0), _native._FrameDecoder(layout)

    def arrivals(self, esn0_db, fault=lambda points: points, trials=40):
        """Return the share of trials that deliver it. The SNR may differ from point to point."""
        variances = np.broadcast_to(10 ** (-np.asarray(esn0_db) / 10), self.points.shape)
        arrived = 0
        for _ in range(trials):
            noise = channel.noise(self._rng, self.points.size).reshape(self.points.shape)
            points = fault(self.points + noise * np.sqrt(variances))
            good, data = self._decoder.decode(points, variances)
            arrived += good and data.tobytes() == self.payload
        return arrived / trials


def test_the_copies_of_the_header_are_combined():
    frame = Frame("lte20", "qpsk", 200)  # whose one header symbol holds ten copies
    assert frame.arrivals([[-7]] + [[30]] * (len(frame.points) - 1)) >= 0.95


@pytest.mark.parametrize("mcs", ["16qam-1/2", "16qam-ldpc-1/2"])
def test_each_point_counts_by_its_own_noise(mcs):
    frame = Frame("sdr", mcs, 500)
    assert frame.arrivals(np.where(np.arange(frame.points.shape[1]) % 8, 20, -10)) == 1


@pytest.mark.parametrize("mcs", ["16qam-1/2", "16qam-ldpc-1/2"])
def test_very_clean_symbols_do_not_drown_a_good_one(mcs):
    frame = Frame("sdr", mcs, 100)
    assert frame.arrivals(np.where(np.arange(len(frame.points)) % 2, 14, 70)[:, None]) == 1


def test_a_leak_on_carrier_0_costs_no_packet():
    frame = Frame("paper", "64qam-3/4", 1500)
    leak = 3 * (np.array(frame.layout.data_carriers) == 0)
    assert leak.any() and frame.arrivals(24, lambda points: points + leak) == 1


def test_ldpc_survives_the_loss_of_whole_symbols():
    frame = Frame("sdr", "qpsk-ldpc-1/2", 1500)
    fade = np.abs(np.arange(len(frame.points)) - 40) < 12
    assert frame.arrivals(np.where(fade, -30, 8)[:, None], trials=5) == 1
