# SPDX-License-Identifier: GPL-3.0-or-later
"""standard_smoother in a flowgraph, and its example."""

import os
import runpy
import subprocess
from pathlib import Path

import numpy as np
import pmt
import pytest
import standard_signals as made
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from waiting import wait_for

ROOT = Path(__file__).resolve().parents[2]
DAB = made.dab("IV", count=4)


@pytest.mark.parametrize("most", [997, 1 << 20])
def test_the_block_gives_the_arrays_samples_and_keeps_tags_in_place(most):
    tag = gr.python_to_tag((123_456, pmt.intern("here"), pmt.PMT_T, pmt.PMT_NIL))
    source = blocks.vector_source_c(DAB.samples, False, 1, [tag])
    block, sink, change = (
        nc.standard_smoother("dab", DAB.rate),
        blocks.vector_sink_c(),
        blocks.sub_cc(),
    )
    graph = gr.top_block()
    graph.connect(source, block, sink)
    graph.connect(block, change, changes := blocks.vector_sink_c())
    graph.connect(source, (change, 1))  # a path beside the block's delay
    graph.run(most)
    assert np.array_equal(sink.data(), nc.standards.smooth("dab", DAB.samples)[0])
    assert len(changes.data()) == DAB.samples.size
    assert [tag.offset for tag in sink.tags()] == [123_456]
    assert (block.mode(), block.method()) == ("DAB, 1.536 MHz, mode IV", "smoother")


def test_another_signal_ends_the_flowgraph():
    block, sink, graph = (
        nc.standard_smoother("lte", DAB.rate),
        blocks.vector_sink_c(),
        gr.top_block(),
    )
    graph.connect(blocks.vector_source_c(DAB.samples, True), block, sink)
    graph.run()
    assert "it has DAB" in str(block.error()) and not sink.data()


def test_the_example_cleans_gr_dtv(tmp_path, monkeypatch):
    widgets = pytest.importorskip("PyQt5.QtWidgets")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("HOME", str(tmp_path))
    environment = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc")}
    example = ROOT / "examples" / "clean_dvbt.grc"
    subprocess.run(["grcc", "-o", tmp_path, example], check=True, env=environment)
    application = widgets.QApplication.instance() or widgets.QApplication([])
    top = runpy.run_path(str(tmp_path / "clean_dvbt.py"))["clean_dvbt"]()
    top.connect(top.smoother, head := blocks.head(gr.sizeof_gr_complex, 200_000))
    top.connect(head, sink := blocks.vector_sink_c())
    top.start()
    try:
        wait_for(lambda: sink.nitems_read(0) >= 200_000, meanwhile=application.processEvents)
    finally:
        top.stop()
        top.wait()
    report = nc.standards.inspect("dvb-t", sink.data())
    assert report.mode == "DVB-T, 8 MHz, 2K, guard 1/32" and report.before.highest_dbr <= -90
