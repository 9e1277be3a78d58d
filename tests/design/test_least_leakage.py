# SPDX-License-Identifier: GPL-3.0-or-later
"""What the least-leakage design must reach, measured on the modulator's float32 output."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis
from gnuradio.ncontinuous._channels import paths
from gnuradio.ncontinuous.analysis._waveform import random_waveform

PAPER, LTE, WIFI = map(nc.Numerology.preset, ("paper", "lte20", "wifi"))
NOTCHED = nc.Numerology(2048, 144, [*range(-160, -32), *range(32, 160)], 30.72e6)

# Grid, length, guard, channel, cap, and what the spectrum must show.
TABLE = {
    "ACLR 105": (PAPER, 144, 28, "EVA", -80, lambda s: s.aclr_db() >= 105),
    "ACLR 75, short": (PAPER, 36, 28, "EVA", -80, lambda s: s.aclr_db() >= 75),
    "guard 13": (PAPER, 144, 10, "EVA", -65, lambda s: s.guard(-60) <= 13),
    "notch": (NOTCHED, 144, 16, "EVA", -65, lambda s: s.level_db(0, width=32) <= -68),
    "lte20": (LTE, 72, 66, "EVA", -80, lambda s: s.leakage_db(66) <= -100),
    "wifi": (WIFI, 8, 4, "flat", -80, lambda s: s.leakage_db(4) <= -54),
}


def measured_interference_db(grid, plain, smoothed, channel):
    """Take the FFT of what was added, as a receiver sees it through each path."""
    count = 700
    ends = np.cumsum(np.resize(grid.cp_pattern, count) + grid.fft_len)[1:]
    windows = ends[:, None] - grid.fft_len + np.arange(grid.fft_len)

    def power(samples, delay):
        return np.mean(abs(np.fft.fft(samples[windows - delay])[:, grid.carriers]) ** 2)

    added = smoothed - plain
    total = sum(
        share * power(added, delay) for delay, share in zip(*paths(channel, grid), strict=True)
    )
    return 10 * np.log10(total / power(plain, 0) + 1e-30)


def papr_db(grid, smoother):
    """Return the peak that 21 of 21,000 symbols exceed, over the mean power."""
    starts = np.cumsum(np.r_[0, np.resize(grid.cp_pattern, 699) + grid.fft_len])
    peaks, means = [], []
    for seed in range(30):
        powers = abs(random_waveform(grid, smoother, 700, seed=seed)) ** 2
        peaks.append(np.maximum.reduceat(powers, starts))
        means.append(powers.mean())
    return 10 * np.log10(np.quantile(peaks, 0.999) / np.mean(means))


@pytest.mark.parametrize("row", TABLE)
def test_targets(row):
    grid, length, guard, channel, cap_db, is_met = TABLE[row]
    smoother = nc.design.least_leakage(grid, length, guard, channel, cap_db)
    assert smoother.length == length
    assert smoother.rank <= 16
    symbols = 7000 if grid is WIFI else 700
    plain = random_waveform(grid, nc.design.none(grid), symbols)
    smoothed = random_waveform(grid, smoother, symbols)
    before, after = analysis.Meter(grid).add(plain), analysis.Meter(grid).add(smoothed)

    spectrum = after.spectrum()
    assert is_met(spectrum)
    assert not is_met(before.spectrum())
    assert measured_interference_db(grid, plain, smoothed, channel) <= cap_db
    assert papr_db(grid, smoother) == pytest.approx(papr_db(grid, nc.design.none(grid)), abs=0.2)
    # No bump: nothing beside the carriers reaches their level, and their own ripple stays.
    beside = ~np.isin(np.rint(spectrum.frequencies), grid.carriers)
    assert spectrum.density_db[beside].max() < 0
    assert spectrum.density_db.max() < before.spectrum().density_db.max() + 0.3


def test_stock_ofdm_rx_decodes_the_wifi_design():
    smoother = nc.design.least_leakage(WIFI, 8, 4, "flat", -80)
    payload = np.random.default_rng(2).integers(256, size=20 * 96).tolist()
    flowgraph, bursts, sink = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_b()
    flowgraph.connect(
        blocks.vector_source_b(payload),
        blocks.stream_to_tagged_stream(1, 1, 96, "packet_len"),
        digital.ofdm_tx(packet_length_tag_key="packet_len", bps_payload=2),
        nc.smooth_adder(WIFI, smoother, "packet_len", pad_len=400),
        bursts,
    )
    flowgraph.run()
    assert all(
        pmt.to_long(tag.value) % 80 == 8 for tag in bursts.tags() if str(tag.key) == "packet_len"
    )
    samples = np.r_[np.zeros(500), bursts.data(), np.zeros(4000)]
    samples += np.random.default_rng(3).standard_normal((samples.size, 2)) @ [0.01, 0.01j]
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(samples), digital.ofdm_rx(bps_payload=2), sink)
    flowgraph.run()
    assert list(sink.data()) == payload


def test_a_looser_cap_buys_less_leakage():
    caps = (-100, -70, -40)
    designs = [nc.design.least_leakage(PAPER, 144, 10, "EVA", cap) for cap in caps]
    interference = [analysis.interference_db(PAPER, one, "EVA") for one in designs]
    leakage = [analysis.psd(PAPER, one).leakage_db(10) for one in designs]
    assert all(cap - 5 < level <= cap for level, cap in zip(interference, caps, strict=True))
    assert leakage[0] > leakage[1] + 3 > leakage[2] + 6


def test_unordered_carriers_on_one_side():
    grid = nc.Numerology(256, 32, np.random.default_rng(4).permutation(np.arange(70, 128)))
    smoother = nc.design.least_leakage(grid, guard=12, channel=[(0, 0), (10, -6)])
    assert analysis.psd(grid, smoother).leakage_db(12) < -90
    assert analysis.interference_db(grid, smoother, [(0, 0), (10, -6)]) <= -80


def test_the_cap_is_used_up_where_few_symbols_have_the_short_cp():
    grid = nc.Numerology(128, [8, 24, 24, 24], range(-40, 40))
    smoother = nc.design.least_leakage(grid, 16, 6, "flat", -60)
    assert -61 < analysis.interference_db(grid, smoother, "flat") <= -60
