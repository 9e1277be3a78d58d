# SPDX-License-Identifier: GPL-3.0-or-later
"""grcc compiles every example, and those that need no radio run, with their windows off screen.

NCONTINUOUS_EXAMPLES names the folder of an installed copy, to test that instead of the checkout.
"""

import contextlib
import os
import runpy
import subprocess
import threading
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import pytest
import stock_blocks
import yaml
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from PyQt5 import QtWidgets
from waiting import wait_for

ROOT = Path(__file__).resolve().parents[2]
INSTALLED = os.environ.get("NCONTINUOUS_EXAMPLES")
EXAMPLES = Path(INSTALLED or ROOT / "examples")


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(folder))
        patch.setenv("QT_QPA_PLATFORM", "offscreen")
        paths, variables = sorted(EXAMPLES.glob("*.grc")), {}
        if not INSTALLED:
            variables = stock_blocks.environment_for(yaml.safe_load(it.read_text()) for it in paths)
            variables["GRC_BLOCKS_PATH"] = str(ROOT / "grc")
        patch.chdir(EXAMPLES)
        subprocess.run(["grcc", "-o", folder, *paths], check=True, env=os.environ | variables)
        _application = QtWidgets.QApplication([])
        yield folder


def load(compiled, name, **parameters):
    return runpy.run_path(str(compiled / f"{name}.py"))[name](**parameters)


def tap(top, source, sink):
    top.connect(source, sink)
    return sink


@contextlib.contextmanager
def running(top):
    top.start()
    if hasattr(top, "flowgraph_started"):  # what a newer Companion's probes wait for
        top.flowgraph_started.set()
    top.show()
    try:
        yield
    finally:
        top.stop()
        top.wait()
        top.hide()
        # Companion's probes never end, and would outlive their labels.
        top.__init__.__globals__["time"] = mock.Mock(sleep=lambda _: threading.Event().wait())


def wait_until(condition):
    wait_for(condition, meanwhile=QtWidgets.QApplication.processEvents)


def test_spectrum_follows_the_sliders(compiled):
    top = load(compiled, "spectrum")
    size = 2048 + 144
    difference = tap(top, top.modulator, blocks.sub_cc())
    top.connect(top.plain_modulator, (difference, 1))
    symbols = tap(top, difference, blocks.stream_to_vector(gr.sizeof_gr_complex, size))
    probe = tap(top, symbols, blocks.probe_signal_vc(size))
    order = top._order_win.findChild(QtWidgets.QDoubleSpinBox)
    length = top._length_win.findChild(QtWidgets.QDoubleSpinBox)

    def sends(**settings):
        """Whether the newest smooth signal is a sum of that design's basis signals."""
        basis = np.linalg.qr(nc.design.low_interference(top.grid, **settings).q)[0]
        basis = np.pad(basis, [(0, size - len(basis)), (0, 0)])
        signal = np.array(probe.level())
        rest = signal - basis @ (basis.conj().T @ signal)
        return np.linalg.norm(rest) < 1e-4 * np.linalg.norm(signal)

    with running(top):
        wait_until(lambda: sends(order=4, length=144))
        assert not sends(order=0, length=144)
        order.setValue(0)
        wait_until(lambda: sends(order=0, length=144))
        order.setValue(2)
        length.setValue(1024)
        wait_until(lambda: sends(order=2, length=1024))

        good = top.smoother
        top.set_length(10**6)  # beyond the slider: it is logged, and nothing stops
        assert top.smoother is good
        top.set_length(144)
        wait_until(lambda: sends(order=2, length=144))


def test_loopback_delivers_what_was_sent(compiled):
    top = load(compiled, "loopback")
    sent, received = blocks.message_debug(), blocks.message_debug()
    top.msg_connect(top.packets, "pdus", sent, "store")
    top.msg_connect(top.receiver, "out", received, "store")
    with running(top):
        wait_until(lambda: min(sent.num_messages(), received.num_messages(), top.received) >= 10)
    for i in range(10):
        assert pmt.equal(pmt.cdr(received.get_message(i)), pmt.cdr(sent.get_message(i)))
        assert pmt.to_python(pmt.car(received.get_message(i)))["cfo_hz"] == pytest.approx(
            20e3, 0.01
        )


def test_packets_arrive_only_while_the_neighbour_smooths(compiled):
    top = load(compiled, "neighbour_link")

    def arrived():
        """Return how many of 30 packets do, once the buffers have been renewed."""
        counts = []
        for more in (20, 30):
            end = top.air.nitems_written(0) + more * top.transmitter.burst_len(1500)
            wait_until(lambda end=end: top.air.nitems_written(0) >= end)
            counts.append(top.receiver.packets_ok())
        return counts[1] - counts[0]

    with running(top):
        assert arrived() >= 20
        top.findChild(QtWidgets.QCheckBox).setChecked(False)
        assert arrived() < 15


def test_stock_receiver_decodes_the_smoothed_stock_transmitter(compiled):
    top = load(compiled, "stock_transmitter")
    stock, smoothed = (tap(top, b, blocks.vector_sink_c()) for b in (top.throttle, top.adder))
    payload = tap(top, top.receiver, blocks.vector_sink_b())
    with running(top):
        wait_until(lambda: payload.nitems_read(0) >= 50 * 96)
    assert list(payload.data()[: 50 * 96]) == 50 * list(range(96))
    before, after = (
        nc.analysis.Meter(top.grid).add(np.array(sink.data(), np.complex64)).spectrum().aclr_db()
        for sink in (stock, smoothed)
    )
    assert after > before + 10


def test_cp_sync_finds_the_symbols_of_the_recording(compiled):
    top = load(compiled, "cp_sync")
    sink = tap(top, top.sync, blocks.vector_sink_c())
    with running(top):
        wait_until(lambda: sink.nitems_read(0) >= 200 * 288)
    offsets = [tag for tag in sink.tags() if str(tag.key) == "cfo"]
    assert len(offsets) >= 190
    assert all(abs(tag.offset % 288 - 100) <= 1 for tag in offsets)
    np.testing.assert_allclose([pmt.to_double(tag.value) for tag in offsets], 0.25, atol=0.02)


def test_the_slider_moves_the_notch_and_no_packet_is_lost(compiled):
    top = load(compiled, "drag_a_notch")
    sink = tap(top, top.transmitter, blocks.vector_sink_c())
    with running(top):
        for centre in 150, -300, 0:
            top._centre_khz_win.findChild(QtWidgets.QDoubleSpinBox).setValue(centre)
            enough = top.transmitter.packets_sent() + 10
            wait_until(lambda enough=enough: top.receiver.packets_ok() >= enough)
    ends = [tuple(pmt.to_python(tag.value)) for tag in sink.tags() if str(tag.key) == "tx_notches"]
    assert list(dict.fromkeys(ends)) == [(120e3, 180e3), (-330e3, -270e3), (-30e3, 30e3)]
    assert top.receiver.header_failures() + top.receiver.crc_failures() == 0


def test_the_file_arrives_and_the_flowgraph_ends(compiled, tmp_path):
    top = load(compiled, "send_a_file", target=str(tmp_path / "copy"))
    with running(top):
        top.wait()
    assert top.receiver.complete()
    assert (tmp_path / "copy").read_bytes() == (EXAMPLES / "sdr_symbols.cf32").read_bytes()


def test_the_plots_show_the_channel_that_is_simulated(compiled):
    top = load(compiled, "watch_the_link")
    sinks = [tap(top, (top.split, port), blocks.vector_sink_f()) for port in range(5)]
    gains = tap(top, (top.antennas, 1), blocks.vector_sink_f(120))
    with running(top):
        wait_until(lambda: min(sinks[4].nitems_read(0), gains.nitems_read(0)) > 30)
    first_db, second_db, power_db, doppler_hz, spread_us = (np.median(it.data()) for it in sinks)
    assert 3 < first_db - second_db < 9 and -22 < power_db < -13
    assert 30 < doppler_hz < 120 and 0.5 < spread_us < 2
    assert np.ptp(gains.data()[-120:]) > 1


def test_the_stream_arrives_byte_for_byte(compiled):
    top = load(compiled, "stream_bytes")
    sink = tap(top, top.receiver, blocks.vector_sink_b())
    with running(top):
        wait_until(lambda: sink.nitems_read(0) >= 20 * 251)
    assert list(sink.data()[: 20 * 251]) == 20 * list(range(251))


def test_datagrams_that_the_noise_takes_are_repaired(compiled):
    top = load(compiled, "send_datagrams")
    sent, received = blocks.message_debug(), blocks.message_debug()
    top.msg_connect(top.packets, "pdus", sent, "store")
    top.msg_connect(top.receiver, "out", received, "store")
    top.timer.set_period(5)
    with running(top):
        wait_until(lambda: top.status["repaired_packets"] and received.num_messages() >= 20)
    whole, came = (
        [pmt.serialize_str(pmt.cdr(store.get_message(i))) for i in range(store.num_messages())]
        for store in (sent, received)
    )
    assert came == [datagram for datagram in whole if datagram in came]


def test_the_link_takes_turns_under_a_key_and_avoids_the_carrier(compiled, tmp_path):
    words = b"this must not be overheard"
    (tmp_path / "key").write_bytes(bytes(range(32)))
    with mock.patch.object(nc, "link", wraps=nc.link) as link:
        top = load(compiled, "two_way_link", key=str(tmp_path / "key"), half_duplex=1)
    assert [call.args[3] for call in link.call_args_list] == [True, True]  # no status tells it
    echoed, overheard = blocks.message_debug(), blocks.message_debug()
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(40 * len(words), list(40 * words)))
    top.msg_disconnect(top.packets, "pdus", top.near, "in")
    top.timer.set_msg(pdu)
    top.msg_disconnect(top.timer, "strobe", top.packets, "generate")
    top.msg_connect(top.timer, "strobe", top.near, "in")
    top.msg_connect(top.near, "out", echoed, "store")
    top.msg_connect(tap(top, top.near, nc.packet_rx(top.grid)), "out", overheard, "store")

    def payloads(store):
        pdus = map(store.get_message, range(store.num_messages()))
        return [bytes(pmt.u8vector_elements(pmt.cdr(it))) for it in pdus]

    with running(top):
        wait_until(lambda: echoed.num_messages() >= 10)
        assert not top.near.status()["notches"]
        top.findChild(QtWidgets.QCheckBox).setChecked(True)
        wait_until(lambda: any(low < 200e3 < high for low, high in top.near.status()["notches"]))
        enough = echoed.num_messages() + 10
        wait_until(lambda: echoed.num_messages() >= enough)
    assert set(payloads(echoed)) == {40 * words}
    assert max(map(len, payloads(overheard))) > 1000
    assert not any(words in packet for packet in payloads(overheard))


@pytest.mark.parametrize(
    ("name", "calls"),
    [
        ("usrp_tx", ["uhd.usrp_sink(", "ncontinuous.packet_tx("]),
        ("usrp_rx", ["uhd.usrp_source(", "ncontinuous.packet_rx("]),
    ],
)
def test_usrp_examples_compile(compiled, name, calls):
    """They are never run: that would search the network for a radio."""
    code = (compiled / f"{name}.py").read_text()
    compile(code, name, "exec")
    assert all(call in code for call in calls)
    assert code.count('"packet_len"') == (2 if name == "usrp_tx" else 0)
