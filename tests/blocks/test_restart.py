# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that are run again, stopped in mid-burst, locked, or nested in a user's block."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr
from gnuradio import ncontinuous as nc
from support import payloads, tag, tags_of, transmit
from waiting import wait_for

GRID = nc.Numerology.preset("wifi")
SMOOTHER = nc.design.low_interference(GRID)
BLOCKS = {
    "smooth_adder": lambda: nc.smooth_adder(GRID, SMOOTHER),
    "cp_sync": lambda: nc.cp_sync(GRID),
    "preamble_sync": lambda: nc.preamble_sync(GRID),
}


@pytest.mark.parametrize("name", BLOCKS)
def test_a_second_run_gives_the_same(name):
    samples = transmit(GRID, payloads(1, 1000))[0]
    source = blocks.vector_source_c(samples, False, 1, [tag(900, "note", 1)])
    sink, graph, runs = blocks.vector_sink_c(), gr.top_block(), []
    graph.connect(source, BLOCKS[name](), sink)
    for _ in range(2):
        graph.run()
        runs.append((np.array(sink.data()), tags_of(sink)))
        source.rewind()
        sink.reset()
    assert np.array_equal(runs[0][0], runs[1][0])
    assert runs[0][1] == runs[1][1]


class Loopback(gr.hier_block2):
    def __init__(self, **options):
        super().__init__("loopback", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self.sender = nc.packet_tx(GRID, SMOOTHER, "bpsk-1/2", **options)
        self.receiver = nc.packet_rx(GRID)
        self.connect(self.sender, blocks.throttle(8, 5e6), self.receiver)
        self.message_port_register_hier_out("out")
        self.msg_connect(self.receiver, "out", self, "out")


class Valve(gr.sync_block):
    """A sink that takes nothing, or that counts the ends of bursts."""

    def __init__(self, open=False):
        super().__init__("valve", [np.complex64], None)
        self.open, self.bursts = open, 0

    def work(self, inputs, _):
        if not self.open:
            time.sleep(0.01)
            return 0
        self.bursts += len(self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("tx_eob")))
        return len(inputs[0])


def received(store):
    return [bytes(pmt.to_python(store.get_message(i))[1]) for i in range(store.num_messages())]


@pytest.mark.parametrize("locked", [False, True])
def test_the_link_goes_on_after_a_pause_in_mid_burst(locked):
    link, store, graph = Loopback(), blocks.message_debug(), gr.top_block()
    graph.msg_connect(link, "out", store, "store")
    for packet in payloads(3, 16384):
        link.sender.send(packet)
    graph.start()
    wait_for(link.receiver.frames_seen)
    if locked:
        graph.lock()
        graph.unlock()
    else:
        graph.stop()
        graph.wait()
        graph.start()
    assert link.sender.send(b"after")
    link.sender.finish()
    graph.wait()
    assert received(store) == [*payloads(3, 16384), b"after"]
    assert (link.sender.packets_sent(), link.sender.packets_dropped()) == (4, 0)


def test_send_waits_through_a_lock():
    link, store, graph = Loopback(queue_bytes=4000), blocks.message_debug(), gr.top_block()
    graph.msg_connect(link, "out", store, "store")
    packets = payloads(60, 1500)
    graph.start()
    with ThreadPoolExecutor(1) as pool:
        answers = pool.map(link.sender.send, packets)
        wait_for(lambda: link.receiver.packets_ok() >= 3)
        graph.lock()
        time.sleep(0.5)
        graph.unlock()
        assert all(answers)
    link.sender.finish()
    graph.wait()
    # The receiver's own buffers go too, with the end of a frame that was not yet decoded.
    arrived = received(store)
    assert arrived == [packet for packet in packets if packet in arrived]
    assert len(arrived) >= len(packets) - 3


def test_a_lock_loses_no_frames_that_wait_for_the_decoder():
    sender, receiver = nc.packet_tx(GRID, SMOOTHER, "256qam-ldpc-1/3"), nc.packet_rx(GRID)
    noise, adder = analog.noise_source_c(analog.GR_GAUSSIAN, 0.025, 1), blocks.add_cc()
    graph = gr.top_block()
    graph.connect(sender, adder, receiver)
    graph.connect(noise, (adder, 1))  # which makes the decoder the slowest block
    for packet in payloads(400, 1500):
        sender.send(packet)
    sender.finish()
    graph.start()
    for step in range(1, 4):
        wait_for(lambda step=step: receiver.packets_ok() > 80 * step)
        graph.lock()
        graph.unlock()
    graph.wait()
    assert 400 - 3 <= receiver.packets_ok() <= 400 + 1  # one may have lost only its tail


def test_a_stop_frees_send_even_before_wait():
    sender, graph = nc.packet_tx(GRID, SMOOTHER), gr.top_block()
    graph.connect(sender, blocks.null_sink(8))
    graph.start()
    graph.stop()
    wait_for(lambda: not sender.send(b"late"))
    graph.wait()


@pytest.mark.parametrize(("buffer_len", "all_kept"), [(1 << 18, True), (1 << 23, False)])
def test_discarded_bursts_are_sent_again_or_counted(buffer_len, all_kept):
    sender, wire = nc.packet_tx(GRID, SMOOTHER, "bpsk-1/2"), blocks.copy(8)
    shut, valve, graph = Valve(), Valve(open=True), gr.top_block()
    wire.set_min_output_buffer(0, buffer_len)
    graph.connect(sender, wire, shut)
    for packet in payloads(20, 16384):
        sender.send(packet)
    sender.finish()
    graph.start()
    wait_for(lambda: wire.nitems_written(0) > 0.8 * buffer_len)
    graph.lock()
    graph.disconnect(wire, shut)
    graph.connect(wire, valve)
    graph.unlock()
    graph.wait()
    assert valve.bursts == sender.packets_sent() == 20 - sender.packets_dropped()
    assert (valve.bursts == 20) == all_kept


@pytest.mark.parametrize("queued_first", [False, True])
def test_a_run_after_finish_sends_again_with_the_same_buffers(queued_first, capfd):
    link, store, graph = Loopback(), blocks.message_debug(), gr.top_block()
    graph.msg_connect(link, "out", store, "store")
    for packet in (b"one", b"two", b"three"):
        if queued_first:
            assert link.sender.send(packet)
        graph.start()
        if not queued_first:
            time.sleep(0.1)  # time to end, if it still were finishing
            assert link.sender.send(packet)
        link.sender.finish()
        graph.wait()
    assert received(store) == [b"one", b"two", b"three"]
    assert "buffer" not in "".join(capfd.readouterr())
