# SPDX-License-Identifier: GPL-3.0-or-later
"""link --avoid, and the pilots that follow the peer's reports."""

import random

import numpy as np
import pytest
from gnuradio import analog, blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._link.air import FrameMode
from gnuradio.ncontinuous._link.avoidance import Occupancy, notches_for
from gnuradio.ncontinuous._link.frame import LinkReport
from gnuradio.ncontinuous._link.medium import Medium
from gnuradio.ncontinuous._link.modes import Modes
from gnuradio.ncontinuous._receiver import Receiver, RxSettings
from gnuradio.ncontinuous._transmitter import Transmitter, TxSettings
from simulated_link import MCS, Channel, Pair
from waiting import wait_for

SDR = nc.Numerology.preset("sdr")
BAND = (100_000, 112_000)


def test_a_band_is_taken_until_it_has_been_quiet_and_follows_a_drift():
    occupancy = Occupancy(1000, quiet_s=5)
    assert occupancy.update([], 0) == ()
    assert occupancy.update([(-2500, -1500), (7100, 7200)], 1) == ((-3000, -1000), (7000, 8000))
    assert occupancy.update([(7900, 8100)], 3) == ((-3000, -1000), (7000, 9000))
    assert occupancy.update([(8500, 8600)], 5.9) == ((-3000, -1000), (7000, 9000))
    assert occupancy.update([], 6) == ((7000, 9000),)
    assert occupancy.update([], 9) == ((8000, 9000),)
    assert occupancy.update([], 11) == ()


def test_whatever_a_peer_reports_becomes_notches_that_the_transmitter_takes():
    rng, transmitter = random.Random(0), nc.packet_tx(SDR, nc.design.none(SDR))
    for _ in range(200):
        lows = [rng.randrange(-600_000, 600_000) for _ in range(rng.randrange(9))]
        bands = tuple((low, low + rng.choice([1, 9000, 90_000, 10**9])) for low in lows)
        fixed = rng.choice([(), (BAND,)])
        notches = notches_for(SDR, bands, fixed)
        transmitter.set_notches(notches)
        assert all(any(a <= low and high <= b for a, b in notches) for low, high in fixed)


def test_near_bands_are_joined_and_the_widest_gives_way():
    assert notches_for(SDR, ((0, 10), BAND, (50_000, 50_010))) == ((0, BAND[1]),)
    assert notches_for(SDR, ((-450_000, -20_000), BAND, (700_000, 710_000))) == (BAND,)
    three = tuple((at, at + 1000) for at in (-300_000, 0, 300_000))
    assert notches_for(SDR, three) == three


@pytest.mark.parametrize(("half", "seed"), [(False, 0), *((True, seed) for seed in range(4))])
def test_a_station_that_is_drowned_still_gets_its_peer_to_notch(half, seed):
    """Once the signal is there, station 1 hears only frames that keep its band clear."""
    pair = Pair(Channel(one_frequency=half), seed, half_duplex=half)
    for side in pair.sides:
        side.air.mode_for = lambda mcs, report, bands: FrameMode(mcs, 0, bands or report.bands)
    count = pair.stream(0, 1e6, 3)
    pair.run(1).channel.drowns = lambda side, burst: side == 1 and not burst.mode.notches
    pair.run(0.15).sides[1].protocol.avoid((BAND,), pair.now)
    pair.later(0, pair.poll, 1)
    pair.run(3)
    for side in pair.sides:
        assert max(end for _, end, burst in side.sent if not burst.mode.notches) < 1.45
    assert pair.numbers(1) == list(range(count)) and pair.status(0).counts["sessions"] == 1
    assert pair.status(0).notches == pair.status(1).notches == (BAND,)
    pair.sides[1].protocol.avoid((), pair.now)
    pair.channel.drowns = lambda *_: False
    assert pair.run(0.5).status(0).notches == ()


def test_a_link_comes_up_beside_a_signal_that_only_one_station_hears():
    pair = Pair(Channel(drowns=lambda side, burst: side == 1 and not burst.mode.notches))
    for side in pair.sides:
        side.air.mode_for = lambda mcs, report, bands: FrameMode(mcs, 0, bands or report.bands)
    pair.sides[1].protocol.avoid((BAND,), 0)
    assert pair.run(1).status(0).connected


def test_a_station_notches_a_carrier_that_it_hears_and_takes_the_band_back():
    graph, station = gr.top_block(), nc.link(SDR, nc.design.least_leakage(SDR), avoid_s=0.3)
    noise = np.random.default_rng(0).standard_normal(1 << 18, np.float32).view(np.complex64) / 100
    carrier = analog.sig_source_c(2e6, analog.GR_COS_WAVE, 150e3, 0.1)
    heard, sent = blocks.add_cc(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_c(noise, True), heard, blocks.throttle(8, 1e6), station, sent
    )
    graph.connect(carrier, (heard, 1))

    def calls_with(is_wanted):
        """Tell whether the newest whole call's level about the carrier is as wanted."""
        ends = [tag.offset + 1 for tag in sent.tags() if str(tag.key) == "tx_eob"]
        if len(ends) < 2 or len(samples := sent.data()) < ends[-1]:
            return False
        power = np.abs(np.fft.fft(samples[ends[-2] : ends[-1]], 20_000)) ** 2
        return is_wanted(10 * np.log10(power[1480:1520].mean() / power.mean()))

    graph.start()
    try:
        wait_for(lambda: calls_with(lambda db: db < -45))
        carrier.set_amplitude(0)
        wait_for(lambda: calls_with(lambda db: db > -5))
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize(("reported", "sent_for"), [(0.01, 0), (0.02, 0.05), (0.07, 0.1)])
def test_the_pilots_are_those_for_the_reported_doppler_shift(reported, sent_for):
    settings = TxSettings(SDR, nc.design.none(SDR), MCS)
    modes = Modes(Medium(Transmitter(settings), Receiver(RxSettings(SDR))))
    mode = modes.mode_for(MCS, LinkReport(20, reported * SDR.spacing_hz), ())
    alone = nc.packet_tx(SDR, settings.smoother, MCS, doppler_hz=sent_for * SDR.spacing_hz)
    assert modes.burst_s(3000, mode) == alone.burst_len(3000) / 2e6
    assert (modes.burst_s(3000, mode) > modes.burst_s(3000, FrameMode(MCS))) == (sent_for > 0)
