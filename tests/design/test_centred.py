# SPDX-License-Identifier: GPL-3.0-or-later
"""The centred smoother, from its design through every block, measured with plain NumPy."""

import json

import impairments
import numpy as np
import pytest
import reference
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import analysis
from gnuradio.ncontinuous._channels import paths
from in_process import run_here
from support import payloads, qpsk, receive, tag, through, transmit
from waiting import wait_for

SDR, WIFI, LTE = map(nc.Numerology.preset, ("sdr", "wifi", "lte20"))
DVB_T = nc.Numerology(2048, 64, range(-852, 853), 64e6 / 7)
ODD = nc.Numerology(75, [11, 9, 14], range(-20, 28))
FULL = nc.Numerology(64, 16, range(-32, 32))


def db(power):
    return 10 * np.log10(power)


def symbols_for(grid, count):
    return qpsk(np.random.default_rng(count), count, len(grid.carriers))


def plain(grid, symbols):
    return reference.modulate(grid, nc.design.none(grid), symbols)


def burst_of(smoother, symbols):
    """The equation, with nothing held back."""
    grid, k = smoother.grid, np.array(smoother.grid.carriers)
    samples = np.pad(plain(grid, symbols), (smoother.before, smoother.length - smoother.before))
    start, rows = 0, np.pad(symbols, ((1, 1), (0, 0)))
    for old, new, cp in zip(rows, rows[1:], np.resize(grid.cp_pattern, len(rows)), strict=False):
        jump = old - new * np.exp(-2j * np.pi * k * cp / grid.fft_len)
        samples[start : start + smoother.length] += smoother.q @ smoother.c @ jump
        start += grid.fft_len + cp
    return samples


def stream_of(smoother, symbols):
    """A stream ends as plain OFDM does, since no next symbol comes."""
    unsmoothed = plain(smoother.grid, symbols)
    last = unsmoothed.size - smoother.before
    return np.r_[burst_of(smoother, symbols)[smoother.before :][:last], unsmoothed[last:]]


def any_smoother(grid):
    if grid is not FULL:
        return nc.design.centred(grid, max_interference_db=-35)
    rng = np.random.default_rng(0)  # no few samples can stand for these rows
    return nc.Smoother(grid, qpsk(rng, 70, 2), qpsk(rng, 2, 64) / 8, before=64)


@pytest.mark.parametrize(
    ("grid", "length", "guard", "windows", "cap_db", "leakage_db"),
    [(LTE, 72, 66, (-140, -4), -53, -119), (DVB_T, 64, 88, (-64, 0), -49, -107)],
)
def test_leakage_and_the_worst_window(grid, length, guard, windows, cap_db, leakage_db):
    smoother, symbols = (
        nc.design.centred(grid, length, guard, cap_db, windows),
        symbols_for(grid, 400),
    )
    samples = nc.modulate(grid, smoother, symbols)
    assert analysis.Meter(grid).add(samples[3000:-3000]).spectrum().leakage_db(guard) < leakage_db
    assert analysis.psd(grid, smoother).leakage_db(guard) < leakage_db
    added = samples - nc.modulate(grid, nc.design.none(grid), symbols)
    bodies = np.cumsum(np.resize(grid.cp_pattern, 400) + 2048)[1:-1, None] + np.arange(-2048, 0)
    evms_db = {
        offset: db(np.mean(abs(np.fft.fft(added[bodies + offset])[:, grid.carriers] / 2048) ** 2))
        for offset in (*windows, windows[0] + 2, windows[1] - 1, windows[1] - 9)
    }
    assert cap_db - 2 < max(evms_db.values()) < cap_db + 0.2
    for offset, evm_db in evms_db.items():
        assert analysis.interference_db(grid, smoother, "flat", offset) == pytest.approx(
            evm_db, abs=0.5
        )


@pytest.mark.parametrize(("grid", "length"), [(SDR, None), (WIFI, None), (ODD, 30)])
def test_the_cap_holds_in_every_window_and_the_theory_is_the_measured_spectrum(grid, length):
    smoother = nc.design.centred(grid, length, 4, -33)
    offsets = range(-min(grid.cp_pattern), 1)
    assert -34 < max(analysis.interference_db(grid, smoother, "flat", at) for at in offsets) <= -33
    measured = analysis.Meter(grid).add(nc.modulate(grid, smoother, symbols_for(grid, 3000)))
    exact_db = analysis.psd(grid, smoother).leakage_db(4)
    assert measured.spectrum().leakage_db(4) == pytest.approx(exact_db, abs=1)


@pytest.mark.parametrize("chunk", [None, 1, 333])
@pytest.mark.parametrize("grid", [WIFI, ODD, FULL], ids=["lanes", "FFTW", "no fit"])
def test_streams_and_their_tags_keep_their_places(grid, chunk):
    smoother, symbols = any_smoother(grid), symbols_for(grid, 19)
    expected, second = stream_of(smoother, symbols), grid.fft_len + grid.cp_pattern[0]
    np.testing.assert_allclose(nc.modulate(grid, smoother, symbols), expected, atol=5e-5)
    for make, values, place in (
        (nc.modulator, symbols, 1),
        (nc.smooth_adder, plain(grid, symbols), second),
    ):
        samples, tags = through(
            make(grid, smoother), values, [tag(0, "a", 0), tag(place, "b", 1)], chunk
        )
        np.testing.assert_allclose(samples, expected, atol=5e-5)
        assert tags == [(0, "a", 0), (second, "b", 1)]
        assert np.array_equal(samples, through(make(grid, smoother), values)[0])


@pytest.mark.parametrize("chunk", [None, 7])
@pytest.mark.parametrize("grid", [WIFI, ODD, FULL], ids=["lanes", "FFTW", "no fit"])
def test_bursts_lead_in_from_silence(grid, chunk):
    smoother, symbols = any_smoother(grid), symbols_for(grid, 9)
    burst, second = burst_of(smoother, symbols), grid.fft_len + grid.cp_pattern[0]
    np.testing.assert_allclose(nc.modulate(grid, smoother, symbols, burst=True), burst, atol=5e-5)
    for make, values, place in (
        (nc.modulator, symbols, 1),
        (nc.smooth_adder, plain(grid, symbols), second),
    ):
        count = len(values)
        marks = [(0, "n", count), (0, "tx_sob", True), (place, "b", 1), (count - 1, "tx_eob", True)]
        tags = [tag(first + at, key, value) for first in (0, count) for at, key, value in marks]
        samples, found = through(make(grid, smoother, "n"), np.r_[values, values], tags, chunk)
        np.testing.assert_allclose(samples, np.r_[burst, burst], atol=5e-5)
        assert [(at - burst.size, key) for at, key, _ in found[4:]] == [
            (0, "n"),
            (0, "tx_sob"),
            (smoother.before + second, "b"),
            (burst.size - 1, "tx_eob"),
        ]


def test_the_adder_passes_a_last_partial_symbol_after_those_that_it_held():
    samples = plain(WIFI, symbols_for(WIFI, 3)).astype(np.complex64)[:-30]
    assert np.array_equal(
        through(nc.smooth_adder(WIFI, any_smoother(WIFI)), samples)[0][90:], samples[90:]
    )


def test_a_live_change_to_a_centred_smoother_loses_no_edge():
    pair, symbols = (
        [nc.design.low_interference(WIFI, 2, 8), any_smoother(WIFI)],
        symbols_for(WIFI, 10),
    )
    block, sink, graph = nc.modulator(WIFI, pair[0]), blocks.vector_sink_c(), gr.top_block()
    graph.connect(
        blocks.vector_source_c(symbols.ravel(), True, 52), block, blocks.throttle(8, 4e6), sink
    )
    graph.start()
    wait_for(lambda: sink.nitems_read(0) > 800)
    block.set_smoother(pair[1])
    enough = block.nitems_written(0) + 300_000  # more than two calls can make
    wait_for(lambda: sink.nitems_read(0) > enough)
    graph.stop()
    graph.wait()
    edges = np.array(sink.data()[840:][: (enough - 840) // 800 * 800]).reshape(-1, 10, 80)
    old, new = (
        abs(edges - stream_of(one, np.tile(symbols, (3, 1)))[840:1640].reshape(10, 80)).max(axis=2)
        < 1e-4
        for one in pair
    )
    change = np.argmax(new)
    assert change > 0 and old.ravel()[:change].all() and new.ravel()[change:].all()


def test_the_peak_reducer_sees_both_sides_of_the_boundary():
    fade = nc.design.raised_cosine(SDR, 16)
    # This one doubles the power ahead of the boundary, so that most peaks are there.
    smoother, symbols = (
        nc.Smoother(SDR, 0.7 * fade.q[::-1], fade.c, before=16),
        symbols_for(SDR, 500),
    )
    reduced = through(nc.peak_reducer(SDR, smoother, -18), symbols, out_len=120)[0]
    blind = through(
        nc.peak_reducer(SDR, nc.Smoother(SDR, smoother.q, fade.c), -18), symbols, out_len=120
    )[0]
    seen_db, unseen_db = (
        db(np.quantile(abs(nc.modulate(SDR, smoother, rows).reshape(500, -1)[:, -8:]) ** 2, 0.995))
        for rows in (reduced, blind)
    )
    assert seen_db < unseen_db - 1


@pytest.mark.parametrize("max_evm_db", [None, "auto"])
def test_packets_arrive(max_evm_db):
    packets = payloads(6, 900)
    bursts = transmit(SDR, packets, "64qam-ldpc-3/4", nc.design.centred(SDR), max_evm_db=max_evm_db)
    assert np.abs(bursts).max() < 1
    assert analysis.Meter(SDR).add(np.concatenate(bursts)).spectrum().leakage_db(13) < -85
    assert (
        receive(SDR, impairments.scattered(np.random.default_rng(0), SDR, bursts, 30)).packets
        == packets
    )


def test_the_command_simulates_it_as_theory_has_it(capfd):
    words = "simulate --smoother centred --fft-windows -24..0 --max-interference -36 --channel awgn"
    result = json.loads(run_here(capfd, f"{words} --ebn0 60 --max-bits 1e5 --json").stdout)
    assert result["sinr_db"] == pytest.approx(result["sinr_theory_db"], abs=0.3)
    assert 36 <= result["sinr_db"][0] < 42


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": (-33, 0)}, r"within -32 .* not \(-33, 0\)"),
        ({"windows": (-4, -9)}, r"not \(-4, -9\)"),
        ({"windows": 3}, "not 3"),
        ({"before": 33}, "before must be 0 to 32 samples, not 33"),
        ({"max_interference_db": 3}, "not 3"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        nc.design.centred(SDR, **options)


@pytest.mark.parametrize(
    ("name", "spread_ns"), [("TDLA30", 30), ("TDL-B100", 100), ("tdlc300", 300)]
)
def test_a_tdl_profile_has_the_delay_spread_of_its_name(name, spread_ns):
    delays_ns, powers = paths(name, nc.Numerology(4096, 0, [1], 1e9))
    assert np.sqrt(powers @ delays_ns**2 - (powers @ delays_ns) ** 2) == pytest.approx(
        spread_ns, rel=0.01
    )


@pytest.mark.parametrize("grid", [WIFI, nc.Numerology(1024, 72, range(-306, 306), 30.72e6)])
def test_the_default_channel_leaves_a_short_cp_something_to_do(grid):
    default, in_eva = (nc.design.least_leakage(grid, channel=name) for name in (None, "EVA"))
    assert analysis.psd(grid, default).aclr_db() > analysis.psd(grid, in_eva).aclr_db() + 20
    assert analysis.interference_db(grid, default, "EPA") <= -80
