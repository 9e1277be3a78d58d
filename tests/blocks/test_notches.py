# SPDX-License-Identifier: GPL-3.0-or-later
"""packet_tx's notches and pilots, and a receiver that is told nothing of them."""

import impairments as channel
import interferers
import numpy as np
import pmt
import pytest
from crowded_band import Scene
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._native import clean_band
from scipy import signal
from support import payloads, receive, tags_of
from waiting import wait_for

SDR = nc.Numerology.preset("sdr")
SMOOTHER = nc.design.least_leakage(SDR)
LOW, HIGH = [(-250e3, -200e3)], [(100e3, 130e3), (300e3, 320e3)]
SETS = {  # in spacings
    "narrow": [(20, 22)],
    "at DC": [(-2, 3)],
    "half": [(-35, 24)],
    "edge": [(20, 60)],
    "four": [(-45, -41), (-20, -16), (8, 12), (38, 42)],
}


def in_hz(notches, grid=SDR):
    return [(low * grid.spacing_hz, high * grid.spacing_hz) for low, high in notches]


def depth_db(burst, notches):
    """Return how far the highest density in the notches lies below that of the carriers."""
    frequencies = np.fft.fftfreq(1 << 16, 1 / SDR.samp_rate)
    density = np.abs(np.fft.fft(burst, 1 << 16)) ** 2
    density = signal.fftconvolve(np.tile(density, 3), np.ones(128), "same")[1 << 16 : 2 << 16]
    inside = np.any([(low <= frequencies) & (frequencies <= high) for low, high in notches], 0)
    return 10 * np.log10(np.quantile(density, 0.9) / density[inside].max())


def run(sender):
    """Return the bursts of what is queued."""
    sink, graph = blocks.vector_sink_c(), gr.top_block()
    sender.finish()
    graph.connect(sender, sink)
    graph.run()
    starts = [offset for offset, key, _ in tags_of(sink) if key == "tx_sob"]
    return np.split(np.array(sink.data()), starts[1:])


@pytest.mark.parametrize("max_evm_db", [None, "auto"])
def test_packets_take_turns_among_sets_and_each_keeps_its_own(max_evm_db):
    sender, packets = nc.packet_tx(SDR, SMOOTHER, max_evm_db=max_evm_db), payloads(9, 1000)
    sets, lengths = [LOW, HIGH, []] * 3, []
    for packet, notches in zip(packets, sets, strict=True):
        sender.set_notches(notches)
        sender.send(packet)
        lengths.append(sender.burst_len(len(packet)))
    bursts = run(sender)
    assert [len(burst) for burst in bursts] == lengths
    for burst, notches in zip(bursts, sets, strict=True):
        for band in LOW, HIGH:
            assert depth_db(burst, band) > 60 if band is notches else depth_db(burst, band) < 5
    assert receive(SDR, np.concatenate(bursts)).packets == packets


def test_set_smoother_keeps_the_notches():
    sender = nc.packet_tx(SDR, nc.design.none(SDR), notches=LOW)
    sender.send(bytes(1000))
    sender.set_smoother(SMOOTHER)
    sender.send(bytes(1000))
    plain, smooth = (depth_db(burst, LOW) for burst in run(sender))
    assert 15 < plain < 35 and smooth > 60


def test_the_port_and_a_pdu_set_notches_too(capfd):
    sender, sink, graph = nc.packet_tx(SDR, SMOOTHER), blocks.vector_sink_c(), gr.top_block()
    poster = gr.basic_block("poster", None, None)
    for port in "in", "notches":
        poster.message_port_register_out(pmt.intern(port))
        graph.msg_connect(poster, port, sender, port)
    graph.connect(sender, sink)
    graph.start()
    steps = [
        (pmt.to_pmt(LOW), {}, LOW),
        (pmt.to_pmt("nonsense"), {}, LOW),
        (pmt.init_f64vector(2, [2e5, 1e5]), {}, LOW),
        (pmt.to_pmt(LOW), {"tx_notches": HIGH}, HIGH),
        (pmt.cons(pmt.intern("notches"), pmt.init_f32vector(4, np.ravel(HIGH))), {}, HIGH),
    ]
    for i, (message, metadata, _) in enumerate([*steps, (pmt.PMT_NIL, {}, [])]):
        poster.message_port_pub(pmt.intern("notches"), message)
        data = pmt.init_u8vector(500, [0] * 500)
        poster.message_port_pub(pmt.intern("in"), pmt.cons(pmt.to_pmt(metadata), data))
        wait_for(lambda i=i: sender.packets_sent() > i)
    wait_for(lambda: [key for _, key, _ in tags_of(sink)].count("tx_eob") > len(steps))
    graph.stop()
    graph.wait()
    tags = tags_of(sink)
    bursts = np.split(np.array(sink.data()), [at for at, key, _ in tags if key == "tx_sob"][1:])
    told = [value.tolist() for _, key, value in tags if key == "tx_notches"]
    assert told == [np.ravel(notches).tolist() for *_, notches in steps]
    assert all(depth_db(burst, step[2]) > 60 for burst, step in zip(bursts, steps, strict=False))
    log = "".join(capfd.readouterr())
    assert "not nonsense" in log and "200000..100000 Hz is reversed" in log


@pytest.mark.parametrize(
    ("notches", "words"),
    [
        ([(2e5, 1e5)], r"200000\.\.100000 Hz is reversed"),
        ([(6e5, 7e5)], r"600000\.\.700000 Hz is outside the signal's band, -472656"),
        ([(np.nan, 1)], "nan..1 Hz is not finite"),
        ([(-4e5, 4e5)], r"-400000\.\.400000 Hz, .* leave 6 of 120 carriers"),
        ([(0, 1)] * 5, "up to 4 notches, not 5"),
    ],
)
def test_a_wrong_notch_is_refused_with_its_values_and_the_old_ones_stay(notches, words):
    sender = nc.packet_tx(SDR, SMOOTHER, notches=LOW)
    length = sender.burst_len(100)
    with pytest.raises(ValueError, match=words):
        sender.set_notches(notches)
    assert sender.burst_len(100) == length


def test_pilots_and_scheme_may_change_for_each_packet():
    sender, packets = nc.packet_tx(SDR, SMOOTHER, doppler_hz=700), payloads(3, 1500)
    choices = [{}, {"doppler_hz": 0}, {"mcs": "16qam-ldpc-1/2", "doppler_hz": 300}]
    for packet, own in zip(packets, choices, strict=True):
        sender.send(packet, **own)
    lengths = [sender.burst_len(1500, **own) for own in choices]
    bursts = run(sender)
    assert [len(burst) for burst in bursts] == lengths
    assert lengths[0] > lengths[1] == nc.packet_tx(SDR, SMOOTHER).burst_len(1500) > lengths[2]
    assert receive(SDR, np.concatenate(bursts)).packets == packets
    with pytest.raises(ValueError, match="not -1"):
        sender.set_doppler(-1)


@pytest.mark.parametrize("esn0_db", [15, 200])
@pytest.mark.parametrize("name", SETS)
def test_the_front_end_leaves_a_notched_signal_alone_and_sync_times_it(name, esn0_db):
    scene = Scene("sdr", esn0_db=esn0_db, count=6, size=300, notches=tuple(in_hz(SETS[name])))
    heard = scene.heard(0.3).astype("F")
    assert channel.power(clean_band(SDR, heard) - heard) < 1e-6
    offsets = [meta["sample_offset"] for meta in receive(SDR, heard).metadata]
    assert len(offsets) == 6 and np.ptp(offsets - scene.starts) <= 2


@pytest.mark.parametrize("kind", ["noise", "fm", "carrier"])
@pytest.mark.parametrize("name", SETS)
def test_an_incumbent_30_db_up_may_start_and_stop(name, kind):
    notches = SETS[name]
    scene = Scene("sdr", "qpsk-ldpc-1/2", 20, 10, 500, notches=tuple(in_hz(notches)))
    count, heard = len(scene.clean), scene.heard(0.3)
    for low, high in notches:
        other = interferers.incumbent(scene.rng, SDR, count, kind, low, high)
        keyed = interferers.keying(scene.rng, count, 10_000, 40_000)
        heard += np.sqrt(1000 / len(notches)) * keyed * other
    assert len(scene.lost(heard)) <= 1


def test_bursts_come_and_go_beside_a_wide_incumbent_that_stays():
    scene = Scene("sdr", "qpsk-1/2", 20, 12, 100, gap=99, notches=tuple(in_hz(SETS["half"])))
    other = interferers.incumbent(scene.rng, SDR, len(scene.clean), "noise", *SETS["half"][0])
    assert scene.lost(scene.heard(0.3) + np.sqrt(1000) * other) == []


def test_the_few_carriers_between_notches_are_no_tones():
    grid = nc.Numerology.preset("wifi")
    scene = Scene(grid, "qpsk-1/2", 45, 4, notches=tuple(in_hz([(-14.5, -13.5), (6.5, 7.5)], grid)))
    heard = scene.heard(0.3).astype("F")
    assert np.array_equal(clean_band(grid, heard), heard)
