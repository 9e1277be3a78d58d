# SPDX-License-Identifier: GPL-3.0-or-later
"""The link as a block, and its Companion example."""

import runpy
import subprocess
from pathlib import Path

import pmt
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from PyQt5 import QtWidgets
from waiting import wait_for

ROOT = Path(__file__).resolve().parents[2]
GRID = nc.Numerology.preset("sdr")
SMOOTHER = nc.design.low_interference(GRID)


def stored(sink):
    messages = (sink.get_message(index) for index in range(sink.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


def test_pdus_cross_with_a_key_at_a_device_rate_and_after_a_restart(tmp_path):
    (tmp_path / "key").write_bytes(bytes(range(32)))
    options = {"key": tmp_path / "key", "device_rate": 2.5e6, "offset_hz": 2e5, "pad_len": 2000}
    near, far = (nc.link(GRID, SMOOTHER, half_duplex=True, **options) for _ in range(2))
    graph, source, sink = (
        gr.top_block(),
        blocks.message_strobe(pmt.PMT_T, 200),
        blocks.message_debug(),
    )
    graph.connect(near, far, near)
    graph.msg_connect(source, "strobe", near, "in")
    graph.msg_connect(far, "out", sink, "store")
    sent = []
    for _ in range(2):
        graph.start()
        wait_for(lambda: near.status()["connected"])
        for size in (0, 1, 20_000, 700):
            sent.append(bytes([len(sent)]) * size)
            pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(size, list(sent[-1])))
            source.message_port_pub(pmt.intern("strobe"), pdu)
        wait_for(lambda: sink.num_messages() >= len(sent))
        graph.stop()
        graph.wait()
    assert stored(sink) == sent and far.status()["bytes_received"] == 2 * 20_701


def test_the_flowgraph_ends_with_what_is_heard():
    graph, station = gr.top_block(), nc.link(GRID, SMOOTHER)
    graph.connect(blocks.vector_source_c([0] * 9999), station, blocks.null_sink(8))
    graph.run()
    assert not station.status()["connected"]


def test_the_example_echoes_and_follows_its_slider(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
    subprocess.run(["grcc", "-o", tmp_path, ROOT / "examples/two_way_link.grc"], check=True)
    global application  # the probe's thread writes to its labels for as long as Python runs
    application = QtWidgets.QApplication([])
    top = runpy.run_path(str(tmp_path / "two_way_link.py"))["two_way_link"]()
    sent, echoed = blocks.message_debug(), blocks.message_debug()
    top.msg_connect(top.packets, "pdus", sent, "store")
    top.msg_connect(top.near, "out", echoed, "store")
    top.start()
    if hasattr(top, "flowgraph_started"):
        top.flowgraph_started.set()
    try:
        wait_for(lambda: echoed.num_messages() > 20, application.processEvents)
        wait_for(lambda: "qam" in top.scheme_label, application.processEvents)
        top.set_noise_db(-17)
        wait_for(lambda: "qpsk" in top.scheme_label, application.processEvents)
    finally:
        top.stop()
        top.wait()
    places = [stored(sent).index(data) for data in stored(echoed)[:20]]
    assert places == sorted(set(places))
