# SPDX-License-Identifier: GPL-3.0-or-later
"""The block transmitter sends what the command does, and sets a radio up as that does."""

import gc
import json
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from command import Command
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._receiver import Receiver, RxSettings
from gnuradio.ncontinuous._transfer import open_sender
from gnuradio.ncontinuous._transmitter import Transmitter, TxSettings
from in_process import InProcess
from stand_ins import ONLY_FILE_DRIVER, needs_file_driver, trimmed
from support import receive
from waiting import wait_for

GRID = nc.Numerology.preset("sdr")
SMOOTHER = nc.design.low_interference(GRID)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--level -20 --pad 9 --lead 5", {"level_db": -20, "pad_len": 9, "lead_len": 5}),
        ("--max-evm auto", {"max_evm_db": "auto"}),
        (
            "--max-evm -25 --bits 8 --device-rate 8e6 --offset 1e6 --mask m.csv",
            {"max_evm_db": -25, "bits": 8, "device_rate": 8e6, "offset_hz": 1e6},
        ),
    ],
)
def test_pdus_leave_as_the_commands_packets_do(tmp_path, words, options):
    if "--mask" in words:
        (tmp_path / "m.csv").write_text("MHz,dBr\n0,0\n0.5,0\n0.7,-30\n1.5,-45\n3,-45\n")
        options["mask"] = tmp_path / "m.csv"
    run = InProcess(tmp_path)
    sent = run(f"tx in -o a.cf32 --mcs 16qam-1/2 {words} --json").json
    block = nc.transmitter(GRID, SMOOTHER, "16qam-1/2", **options)
    graph, sink, source = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    source.message_port_register_out(pmt.intern("pdus"))
    graph.msg_connect(source, "pdus", block, "in")
    graph.connect(block, sink)
    graph.start()
    with open_sender(str(tmp_path / "in"), 1500) as sender:
        for packet in sender.packets():
            pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))
            source.message_port_pub(pmt.intern("pdus"), pdu)
    wait_for(lambda: sink.nitems_read(0) >= sent["samples"])
    graph.stop()
    graph.wait()
    assert np.array(sink.data(), np.complex64).tobytes() == run.read("a.cf32")
    assert (block.level_db, block.max_evm_db) == (sent["level_db"], sent["max_evm_db"])


def test_the_budget_is_kept_and_used():
    """The error is measured here, on the carriers, against the same packets with no budget."""

    def carriers(**options):
        count, step = 200 * 288, GRID.fft_len + 32
        samples = nc.transmitter(GRID, nc.design.none(GRID), **options).samples(count, 16000)
        return np.fft.fft(samples.reshape(-1, step)[:, 32:])[:, list(GRID.carriers)].ravel()

    clean, sent = carriers(), carriers(max_evm_db=-28, bits=8)
    clean *= np.vdot(clean, sent) / np.vdot(clean, clean)
    assert -31 < 10 * np.log10(np.var(sent - clean) / np.var(clean)) < -28


@pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="no list of mappings")
def test_chains_that_are_made_in_a_loop_give_their_buffers_back():
    def buffers():
        samples = Transmitter(TxSettings(GRID, SMOOTHER, device_rate=4e6)).samples(9999)
        graph = gr.top_block()
        graph.connect(blocks.vector_source_c(samples), Receiver(RxSettings(GRID, 4e6)))
        graph.run()
        gc.collect()
        return Path("/proc/self/maps").read_text().count(" rw-s ")

    counts = [buffers() for _ in range(8)]
    assert min(counts[-3:]) <= counts[0]


LIVE = """
import json, time
from gnuradio import gr, ncontinuous as nc
grid = nc.Numerology.preset()
block = nc.transmitter(grid, nc.design.low_interference(grid), radio="soapy", frequency_hz=915e6,
    device_args="driver=ncontinuous_file,path=air.cf32,buffer=65536", gain_db=12, lo_offset_hz=2e6)
graph = gr.top_block()
graph.connect(block)
began = time.monotonic()
graph.start()
block.send(b"first")
for _ in range(3000):  # a burst shorter than the radio's buffer leaves with no more to push it
    time.sleep(0.01)
    if any(open("air.cf32", "rb").read()):
        break
else:
    raise SystemExit("the burst has not left")
time.sleep(0.2)
ahead_s = block.radio.offered / 2e6 - (time.monotonic() - began)
block.send(b"second")
block.finish()
graph.wait()
print(json.dumps(ahead_s))
"""


@needs_file_driver
def test_a_radio_is_set_up_as_by_the_command_and_kept_just_fed(tmp_path):
    Command(tmp_path, **ONLY_FILE_DRIVER)(
        "tx - --freq 915e6 --gain 12 --lo-offset 2e6 --soapy driver=ncontinuous_file,path=tx.cf32",
        stdin=b"x",
    )
    run = Command(tmp_path, ["-c", LIVE], **ONLY_FILE_DRIVER)
    assert json.loads(run("").stdout.splitlines()[-1]) < 0.06
    assert run.read("air.cf32.tx") == run.read("tx.cf32.tx")
    air = trimmed(np.frombuffer(run.read("air.cf32"), np.complex64))
    assert receive(GRID, np.r_[air, np.zeros(999)]).packets == [b"first", b"second"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"radio": "usrp", "frequency_hz": 1e9}, "not 'usrp'"),
        ({"radio": "soapy", "device_args": "driver=none"}, "frequency"),
        ({"max_evm_db": "on"}, "not 'on'"),
        ({"max_evm_db": 0}, "not 0"),
        ({"bits": 7}, "not 7"),
        ({"device_rate": 1e5}, "rate"),
        ({"mcs": "qpsk-9"}, "qpsk-9"),
    ],
)
def test_a_bad_argument_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        nc.transmitter(GRID, SMOOTHER, **options)


BOTH_WAYS = """
import sys
from gnuradio import gr, ncontinuous as nc
from gnuradio.ncontinuous._flowgraph import running
from gnuradio.ncontinuous._radios import Tuning
from gnuradio.ncontinuous._receiver import Receiver, RxSettings
grid, (out, back, rate) = nc.Numerology.preset(), sys.argv[1:]
name = "driver=ncontinuous_file,path="
sender = nc.transmitter(grid, nc.design.none(grid), radio="soapy", device_args=name + out,
    frequency_hz=1e9)
receiver = Receiver(RxSettings(grid, float(rate), radio=Tuning("soapy", name + back, 2e9)))
graph = gr.top_block()
graph.connect(sender)
graph.connect(receiver)
try:
    with running(graph, receiver.radio, sender.radio) as ended:
        ended.wait(50)
    print(sender.radio.failure, receiver.radio.failure)
except ValueError as error:
    print(error)
"""


@needs_file_driver
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a a 4e6", "cannot run at both 2000000 and 4000000"),  # SoapySDR shares the device
        ("a,stall_at=5000 in 2e6", "has taken no samples for 3 s None"),
    ],
)
def test_both_directions_of_a_radio_are_watched(tmp_path, words, cause):
    assert cause in Command(tmp_path, ["-c", BOTH_WAYS], **ONLY_FILE_DRIVER)(words).stdout.decode()
