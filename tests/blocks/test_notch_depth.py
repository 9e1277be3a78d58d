# SPDX-License-Identifier: GPL-3.0-or-later
"""Notches keep their depth behind peak reduction and rounding, however they are set."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from scipy import signal
from support import payloads, tags_of
from waiting import wait_for

SDR = nc.Numerology.preset("sdr")
SMOOTHER = nc.design.least_leakage(SDR)
LOW, HIGH = [(-250e3, -200e3)], [(100e3, 130e3), (300e3, 320e3)]
EDGE = [(400e3, 5e6)]  # it runs out of the sampled band
DAC = {"bits": 8, "max_evm_db": -25}


def depth_db(samples, notches, rate=SDR.samp_rate, offset_hz=0):
    """Return how far the highest density in the notches lies below that of the carriers."""
    size = round(4 * rate / SDR.spacing_hz)
    at, density = signal.welch(
        samples, rate, "blackmanharris", size, detrend=False, return_onesided=False
    )
    at -= offset_hz
    inside = np.any([(low <= at) & (at <= min(high, 470e3)) for low, high in notches], 0)
    return 10 * np.log10(np.quantile(density[abs(at) < 470e3], 0.8) / density[inside].max())


def send(sender, steps, chunk=None):
    """Return a burst for each step, which is a message for the port, and a PDU's metadata."""
    sink, graph = blocks.vector_sink_c(), gr.top_block()
    poster = gr.basic_block("poster", None, None)
    for port in "in", "notches":
        poster.message_port_register_out(pmt.intern(port))
        graph.msg_connect(poster, port, sender, port)
    graph.connect(sender, sink)
    graph.start(chunk or 10**7)
    try:
        for i, (message, metadata) in enumerate(steps):
            if message is not None:
                poster.message_port_pub(pmt.intern("notches"), pmt.to_pmt(message))
            data = pmt.init_u8vector(1000, list(payloads(1, 1000)[0]))
            poster.message_port_pub(pmt.intern("in"), pmt.cons(pmt.to_pmt(metadata), data))
            wait_for(lambda i=i: sender.packets_sent() > i)
        wait_for(lambda: [key for _, key, _ in tags_of(sink)].count("tx_eob") == len(steps))
        last = max(offset for offset, *_ in tags_of(sink))
        wait_for(lambda: sink.nitems_read(0) > last)
    finally:
        graph.stop()
        graph.wait()
    starts = [offset for offset, key, _ in tags_of(sink) if key == "tx_sob"]
    return np.split(np.array(sink.data()), starts[1:])


@pytest.mark.parametrize(("rate", "offset_hz"), [(2e6, 0), (8e6, 1e6)])
def test_rounding_follows_the_setter_the_port_and_a_pdu(rate, offset_hz, capfd):
    sender = nc.transmitter(SDR, SMOOTHER, device_rate=rate, offset_hz=offset_hz, **DAC)
    sender.set_notches(LOW)
    steps = [(None, {}), (None, {"tx_notches": HIGH}), (None, {}), (EDGE, {}), ([], {})]
    bursts = send(sender, steps)
    assert np.array_equal(bursts[1] * 128, np.round(bursts[1] * 128))
    for burst, notches in zip(bursts, [LOW, HIGH, LOW, EDGE, []], strict=True):
        for band in LOW, HIGH, EDGE:
            depth = depth_db(burst, band, rate, offset_hz)
            assert depth > 60 if band is notches else depth < 5
    assert "warn" not in "".join(capfd.readouterr())


def test_it_is_the_same_signal_as_with_the_setter_however_it_is_cut():
    def bursts(sets, chunk):
        sender = nc.transmitter(SDR, SMOOTHER, **DAC)
        for notches in sets:
            sender.set_notches(notches)
        return np.concatenate(send(sender, [(LOW, {}), (HIGH, {}), (HIGH, {}), ([], {})], chunk))

    expected = bursts([LOW, HIGH], None)
    assert np.array_equal(bursts([], None), expected) and np.array_equal(bursts([], 999), expected)


def test_a_notch_that_costs_more_than_the_budget_is_told(capfd):
    sender = nc.transmitter(SDR, SMOOTHER, bits=8, max_evm_db=-20, level_db=-30)
    wide = [(-250e3, 200e3)]
    bursts = send(sender, [(LOW, {}), (None, {"tx_notches": wide})])
    assert depth_db(bursts[0], LOW) > 60 and depth_db(bursts[1], wide) > 50
    (line,) = "".join(capfd.readouterr()).splitlines()
    assert "-250000..200000 Hz ask too much" in line and "EVM of -21 dB in place of -23" in line


def test_a_dac_of_8_bits_with_no_budget_is_told_to_fill_notches(capfd):
    nc.transmitter(SDR, SMOOTHER, sink_bits=12)
    assert "notch" not in "".join(capfd.readouterr())
    nc.transmitter(SDR, SMOOTHER, sink_bits=8)
    assert "would leave any notch only 36 dB deep" in "".join(capfd.readouterr())


def test_the_peak_reducer_leaves_silent_carriers_silent():
    notched = nc.design.notched(SMOOTHER, LOW)
    used = np.isin(SDR.carriers, notched.grid.carriers)
    symbols = used * 1j ** np.random.default_rng(0).integers(4, size=(300, 120))
    graph, sink = gr.top_block(), blocks.vector_sink_c(120)
    source = blocks.vector_source_c(symbols.ravel(), vlen=120)
    graph.connect(source, nc.peak_reducer(SDR, SMOOTHER, -20), sink)
    graph.run()
    reduced = np.reshape(sink.data(), (-1, 120))
    assert not reduced[:, ~used].any()
    assert np.linalg.norm(reduced - symbols) < 0.1 * np.linalg.norm(symbols)
    before, after = (nc.modulate(notched.grid, notched, it[:, used]) for it in (symbols, reduced))
    assert depth_db(after, LOW) > 60 and abs(after).max() < 0.85 * abs(before).max()
