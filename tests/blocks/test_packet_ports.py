# SPDX-License-Identifier: GPL-3.0-or-later
"""The message ports, tags and queue of packet_tx and packet_rx in live flowgraphs."""

import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu
from gnuradio import ncontinuous as nc
from support import PRESETS, payloads, receive, tags_of, transmit
from waiting import wait_for

WIFI = nc.Numerology.preset("wifi")


class Poster(gr.basic_block):
    def __init__(self):
        super().__init__("poster", None, None)
        self.message_port_register_out(pmt.intern("out"))

    def post(self, data, **metadata):
        fields = pmt.make_dict()
        for key, value in metadata.items():
            fields = pmt.dict_add(fields, pmt.intern(key), value)
        self.post_raw(pmt.cons(fields, pmt.init_u8vector(len(data), list(data))))

    def post_raw(self, message):
        self.message_port_pub(pmt.intern("out"), message)


class Stalled(gr.basic_block):
    """A radio that takes nothing."""

    def __init__(self):
        super().__init__("stalled", [np.complex64], None)

    def general_work(self, inputs, outputs):
        time.sleep(0.01)
        return 0


def sender_for(grid=WIFI, **options):
    return nc.packet_tx(grid, nc.design.low_interference(grid), **options)


@contextmanager
def running(sender, sink, **ports):
    """Start sender -> sink, with the sink's message ports connected. Yield a source of PDUs."""
    graph, poster = gr.top_block(), Poster()
    graph.msg_connect(poster, "out", sender, "in")
    graph.connect(sender, sink)
    for port, store in ports.items():
        graph.msg_connect(sink, port, store, "store")
    graph.start()
    try:
        yield poster
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize("preset", PRESETS)
def test_one_packet_arrives_with_no_further_input(preset):
    grid = nc.Numerology.preset(preset)
    packets, points = blocks.message_debug(), blocks.message_debug()
    with running(sender_for(grid), nc.packet_rx(grid), out=packets, constellation=points) as poster:
        poster.post(b"alone")
        wait_for(lambda: packets.num_messages() and points.num_messages())
    metadata, data = pmt.to_python(packets.get_message(0))
    assert bytes(data) == b"alone"
    assert set(metadata) >= {"snr_db", "evm_db", "cfo_hz", "sample_offset", "mcs"}
    cells = pmt.to_python(points.get_message(0))[1]
    np.testing.assert_allclose(np.abs(cells.view(np.float32)), np.sqrt(0.5), atol=0.01)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("pad_len", [0, 5000])
def test_a_whole_burst_leaves_with_the_tags_that_radios_want(preset, pad_len):
    sender = sender_for(nc.Numerology.preset(preset), pad_len=pad_len)
    sink, length = blocks.vector_sink_c(), sender.burst_len(3)
    when = pmt.make_tuple(pmt.from_long(12), pmt.from_double(0.25))
    with running(sender, sink) as poster:
        poster.post(b"one", tx_time=when, tx_freq=pmt.from_double(1e9), tx_command=pmt.PMT_T)
        wait_for(lambda: sink.nitems_read(0) >= length)
    assert tags_of(sink) == [
        (0, "packet_len", length),
        (0, "tx_sob", True),
        (0, "tx_time", (12, 0.25)),
        (length - 1, "tx_eob", True),
    ]
    stamp = next(tag.value for tag in sink.tags() if str(tag.key) == "tx_time")
    assert pmt.is_uint64(pmt.tuple_ref(stamp, 0))
    samples = np.array(sink.data())
    assert len(samples) == length
    assert not samples[length - pad_len :].any()
    assert samples[length - pad_len - 2] != 0


def test_a_finite_source_of_pdus_ends_the_flowgraph():
    packets, store, graph = payloads(200, 50), blocks.message_debug(), gr.top_block()
    sender, receiver = sender_for(), nc.packet_rx(WIFI)
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "len")
    source = blocks.vector_source_b(list(b"".join(packets)))
    graph.connect(source, blocks.stream_to_tagged_stream(1, 1, 50, "len"), to_pdu)
    graph.msg_connect(to_pdu, "pdus", sender, "in")
    graph.connect(sender, receiver)
    graph.msg_connect(receiver, "out", store, "store")
    graph.run()
    assert [bytes(pmt.to_python(store.get_message(i))[1]) for i in range(200)] == packets


def test_bad_pdus_are_dropped_with_a_reason(capfd):
    sender = sender_for()
    with running(sender, blocks.null_sink(8)) as poster:
        poster.post(b"")
        poster.post(bytes(16385))
        poster.post(b"x", tx_time=pmt.intern("noon"))
        poster.post_raw(pmt.from_long(3))
        poster.post_raw(pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(4, 0)))
        poster.post(b"good")
        wait_for(sender.packets_sent)
    assert (sender.packets_sent(), sender.packets_dropped()) == (1, 5)
    log = "".join(capfd.readouterr())
    for reason in ("bytes, not 0", "bytes, not 16385", "not noon", "not a PDU of bytes"):
        assert reason in log
    with pytest.raises(ValueError, match="not 16385"):
        sender.send(bytes(16385))


def test_pdus_beyond_the_bound_are_counted_and_reported(capfd):
    sender = sender_for(queue_bytes=10_000)
    with running(sender, Stalled()) as poster:
        for _ in range(200):
            poster.post(bytes(1000))
        wait_for(lambda: sender.packets_dropped() + sender.packets_sent() >= 200 - 10)
    assert sender.packets_dropped() > 150
    assert "the queue of 10000 bytes is full" in "".join(capfd.readouterr())


def test_send_waits_for_the_radio_and_is_freed_by_a_stop():
    sender, results = sender_for(queue_bytes=10_000), []

    def flood():
        results.extend(iter(lambda: sender.send(bytes(1000)), False))

    with running(sender, Stalled()):
        thread = threading.Thread(target=flood)
        thread.start()
        thread.join(0.5)
        assert thread.is_alive()
    thread.join()
    assert 9 <= len(results) < 50
    assert sender.packets_dropped() == 0


def test_finished_flowgraphs_free_their_buffers():
    def mappings():
        assert receive(WIFI, transmit(WIFI, [b"x"])[0]).packets == [b"x"]
        return len(Path("/proc/self/maps").read_text().splitlines())

    counts = [mappings() for _ in range(60)]
    assert counts[-1] - counts[10] < 100  # each run maps ten or more


def test_send_gives_up_at_its_timeout():
    sender = sender_for(queue_bytes=1)
    assert [sender.send(b"first", 0), sender.send(b"second", 0.15)] == [True, False]


@pytest.mark.parametrize("chunk", [None, 77])
def test_a_lead_in_is_zeros_inside_the_burst(chunk):
    packets = payloads(2, 50)
    for plain, led in zip(
        transmit(WIFI, packets), transmit(WIFI, packets, chunk=chunk, lead_len=300), strict=True
    ):
        assert np.array_equal(led, np.pad(plain, (300, 0)))

    sender, sink = sender_for(lead_len=300), blocks.vector_sink_c()
    length = sender.burst_len(3)
    with running(sender, sink) as poster:
        poster.post(b"one")
        wait_for(lambda: sink.nitems_read(0) >= length)
    assert tags_of(sink) == [(0, "packet_len", length), (0, "tx_sob", 1), (length - 1, "tx_eob", 1)]


def test_the_mcs_changes_by_a_setter_and_for_one_pdu():
    sender, store = sender_for(), blocks.message_debug()
    with running(sender, nc.packet_rx(WIFI), out=store) as poster:
        poster.post(b"a", tx_mcs=pmt.intern("64qam-3/4"))
        poster.post(b"b", tx_mcs=pmt.intern("no such"))
        poster.post(b"c", tx_mcs=pmt.from_long(3))
        poster.post(b"d")
        wait_for(lambda: store.num_messages() == 2)
        with pytest.raises(ValueError, match="'no such'"):
            sender.set_mcs("no such")
        sender.set_mcs("8psk")
        sender.send(b"e")
        wait_for(lambda: store.num_messages() == 3)
    arrived = [pmt.to_python(store.get_message(i)) for i in range(3)]
    assert [(bytes(data), metadata["mcs"]) for metadata, data in arrived] == [
        (b"a", "64qam-3/4"),
        (b"d", "qpsk-1/2"),
        (b"e", "8psk"),
    ]
    assert sender.packets_dropped() == 2


def test_the_automatic_evm_follows_the_scheme_of_each_pdu():
    sender, sink = sender_for(mcs="bpsk-1/2", max_evm_db="auto"), blocks.vector_sink_c()
    wanted = transmit(WIFI, payloads(1, 3000), "256qam", max_evm_db="auto")[0]
    with running(sender, sink) as poster:
        poster.post(payloads(1, 3000)[0], tx_mcs=pmt.intern("256qam"))
        wait_for(lambda: sink.nitems_read(0) >= len(wanted))
    assert np.array_equal(sink.data(), wanted)


def test_set_smoother_reaches_the_peak_reducer():
    overshooting = nc.design.low_interference(WIFI, 4, 16)
    options = {"max_evm_db": -15, "level_db": -7}
    wanted = transmit(WIFI, payloads(1, 3000), smoother=overshooting, **options)[0]
    sender, sink = nc.packet_tx(WIFI, nc.design.none(WIFI), **options), blocks.vector_sink_c()
    sender.set_smoother(overshooting)
    with running(sender, sink) as poster:
        poster.post(payloads(1, 3000)[0])
        wait_for(lambda: sink.nitems_read(0) >= len(wanted))
    np.testing.assert_allclose(sink.data(), wanted, atol=1e-5)
