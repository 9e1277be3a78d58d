# SPDX-License-Identifier: GPL-3.0-or-later
"""examples/drag_a_notch.grc, with its window off screen."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DRAG = """
import pmt
from drag_a_notch import drag_a_notch
from gnuradio import blocks
from PyQt5 import QtWidgets
from waiting import wait_for

application, top, sink = QtWidgets.QApplication([]), drag_a_notch(), blocks.vector_sink_c()
top.connect(top.transmitter, sink)
top.start()
top.show()
for centre in 150, -300, 0:
    top._centre_khz_win.findChild(QtWidgets.QDoubleSpinBox).setValue(centre)
    enough = top.transmitter.packets_sent() + 10
    wait_for(lambda: top.receiver.packets_ok() >= enough, application.processEvents)
top.stop()
top.wait()
ends = [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == "tx_notches"]
assert list(dict.fromkeys(map(tuple, ends))) == [(120e3, 180e3), (-330e3, -270e3), (-30e3, 30e3)]
assert top.receiver.header_failures() + top.receiver.crc_failures() == 0
"""


def test_the_slider_moves_the_notch_and_no_packet_is_lost(tmp_path):
    paths = os.pathsep.join([str(ROOT / "tests/helpers"), os.environ.get("PYTHONPATH", "")])
    settings = {"HOME": str(tmp_path), "GRC_BLOCKS_PATH": str(ROOT / "grc"), "PYTHONPATH": paths}
    options = {"env": os.environ | settings | {"QT_QPA_PLATFORM": "offscreen"}, "cwd": tmp_path}
    example = ROOT / "examples/drag_a_notch.grc"
    subprocess.run(["grcc", "-o", tmp_path, example], check=True, timeout=120, **options)
    subprocess.run([sys.executable, "-c", DRAG], check=True, timeout=120, **options)
