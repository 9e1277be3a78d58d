# SPDX-License-Identifier: GPL-3.0-or-later
"""datagram_tx and datagram_rx in flowgraphs, and against the command."""

import numpy as np
import pmt
import pytest
from command import DATA
from gnuradio import blocks, gr, pdu
from gnuradio import ncontinuous as nc
from in_process import InProcess
from support import payloads
from waiting import wait_for

GRID = nc.Numerology.preset("sdr")
SMOOTHER, FAST = nc.design.low_interference(GRID), "64qam-ldpc-3/4"


@pytest.fixture
def key(tmp_path):
    (tmp_path / "key").write_bytes(bytes(range(32)))
    return tmp_path / "key"


def as_pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def stored(store):
    messages = map(store.get_message, range(store.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


def bursts_of(data, size, **options):
    """Return what the block sends for a finite source of PDUs of that size."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    sender = nc.datagram_tx(GRID, SMOOTHER, FAST, **options)
    source = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    cutter = blocks.stream_to_tagged_stream(1, 1, size, "length")
    graph.connect(blocks.vector_source_b(list(data)), cutter, source)
    graph.msg_connect(source, "pdus", sender, "in")
    graph.connect(sender, sink)
    graph.run()
    starts = [tag.offset for tag in sink.tags() if str(tag.key) == "tx_sob"]
    return np.split(np.array(sink.data(), np.complex64), starts[1:])


def heard(samples, key=None):
    graph, receiver, store = gr.top_block(), nc.datagram_rx(GRID, key), blocks.message_debug()
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.msg_connect(receiver, "out", store, "store")
    graph.run()
    while not store.empty_p(port := pmt.intern("store")):  # its end may overtake them
        store.dispatch_msg(port, store.delete_head_nowait(port))
    return stored(store), receiver.status()


def test_the_command_repairs_and_opens_what_the_block_sends(tmp_path, key):
    bursts = bursts_of(DATA, 4000, repair_percent=30, key=key)
    np.concatenate(bursts[1:]).tofile(tmp_path / "air.cf32")
    run = InProcess(tmp_path)
    result = run("rx --stream air.cf32 -o out --key key --json").json
    assert run.read("out") == DATA
    assert (result["datagrams"], result["repaired_packets"]) == (5, 1)


def test_the_block_repairs_and_opens_what_the_command_sends(tmp_path, key):
    InProcess(tmp_path)(f"tx --stream in -o air.cf32 --mcs {FAST} --repair 30 --key key")
    samples = np.fromfile(tmp_path / "air.cf32", np.complex64)
    samples[10_000:14_000] = 0
    datagrams, status = heard(samples, key)
    assert b"".join(datagrams) == DATA and status["repaired_packets"] > 0
    datagrams, status = heard(samples)
    assert not datagrams and status["refused"]["keyed"] == status["packets_ok"] > 10


def test_what_waits_behind_a_loss_comes_out_when_the_input_ends():
    first, _, third = payloads(3, 1400)
    bursts = bursts_of(first + bytes(1400) + third, 1400, repair_percent=30)
    datagrams, status = heard(np.concatenate([bursts[0], bursts[2], np.zeros(999)]))
    assert datagrams == [first, third] and status["lost_packets"] == 1


def test_it_goes_on_after_a_lock_and_counts_what_is_no_pdu():
    graph, store = gr.top_block(), blocks.message_debug()
    sender, receiver = nc.datagram_tx(GRID, SMOOTHER, FAST, pad_len=4096), nc.datagram_rx(GRID)
    source = pdu.pdu_remove(pmt.intern("nothing"))
    graph.connect(sender, receiver)
    graph.msg_connect(source, "pdus", sender, "in")
    graph.msg_connect(receiver, "out", store, "store")
    graph.start()
    try:
        for count, data in enumerate([b"before", b"after"], 1):
            source._post(pmt.intern("pdus"), as_pdu(data))
            wait_for(lambda count=count: store.num_messages() == count)
            graph.lock()
            graph.unlock()
        source._post(pmt.intern("pdus"), as_pdu(bytes(65536)))
        wait_for(lambda: sender.datagrams_dropped() == 1)
    finally:
        graph.stop()
        graph.wait()
    assert stored(store) == [b"before", b"after"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repair_percent": -1}, "not -1"),
        ({"repair_percent": 1001}, "not 1001"),
        ({"packet_size": 20}, "not 20"),
        ({"packet_size": 16385}, "not 16385"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        nc.datagram_tx(GRID, SMOOTHER, **options)
