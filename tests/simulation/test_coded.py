# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet error rates, and the same numbers on threads, processes and a cluster."""

import multiprocessing
import socket
from concurrent.futures import ProcessPoolExecutor

import impairments
import numpy as np
import pytest
from command import Command
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous import _native
from gnuradio.ncontinuous.simulation import _cluster, simulate
from in_process import run_here
from scipy import stats
from support import payloads, receive, tags_of, transmit

SDR = nc.Numerology.preset("sdr")
PLAIN = nc.design.none(SDR)
SHUFFLED = nc.Numerology(128, [12, 10], np.random.default_rng(0).permutation(70) - 30, 1e6)


def read_once(samples):
    """Count the frames that the blocks deliver, without packet_rx's second reading."""
    layout, graph = _native._FrameLayout(SDR), gr.top_block()
    frame = layout.reference, layout.interval, layout.pilots, layout.training_len
    receiver, width = nc.zf_receiver(SDR, *frame, layout.pilot_signs), len(layout.data_carriers)
    sinks = blocks.vector_sink_c(width), blocks.vector_sink_f(width)
    graph.connect(blocks.vector_source_c(samples), nc.preamble_sync(SDR), receiver, sinks[0])
    graph.connect((receiver, 1), sinks[1])
    graph.run()
    starts = [offset for offset, key, _ in tags_of(sinks[0]) if key == "burst_start"]
    frames = (np.split(np.reshape(sink.data(), (-1, width)), starts)[1:] for sink in sinks)
    return sum(_native._FrameDecoder(layout).decode(*one)[0] for one in zip(*frames, strict=True))


@pytest.mark.parametrize(("mcs", "ebn0_db"), [("qpsk-1/2", 2.3), ("16qam-ldpc-1/2", 2.3)])
@pytest.mark.many_trials
def test_the_interval_holds_what_the_whole_link_loses(mcs, ebn0_db):
    options = {"packet_size": 200, "channel_knowledge": "zf-receiver", "target_errors": 80}
    result = simulate(SDR, PLAIN, ebn0_db, mcs, "awgn", **options)
    exact = stats.binomtest(result.packet_errors[0], result.packets[0]).proportion_ci()
    assert (result.per_low[0], result.per_high[0]) == pytest.approx(tuple(exact))
    esn0_db = ebn0_db + (3.01 if "16qam" in mcs else 0)
    bursts = transmit(SDR, payloads(600, 200), mcs, PLAIN)
    samples = impairments.scattered(np.random.default_rng(0), SDR, bursts, esn0_db, 0)
    lost = 1 - (once := read_once(samples)) / 600
    assert len(receive(SDR, samples).packets) >= once
    assert 0.05 < lost < 0.8 and 0.8 * result.per_low[0] < lost < 1.2 * result.per_high[0]


@pytest.mark.many_trials
def test_in_flat_fading_the_rate_is_that_of_outage():
    result = simulate(SDR, PLAIN, 8, "qpsk-ldpc-1/2", "flat", packet_size=500, target_errors=150)
    assert result.per_low[0] < 1 - np.exp(-(10 ** ((0.7 - 8) / 10))) < result.per_high[0]


@pytest.mark.parametrize("knowledge", ["ideal", "ls", "zf-receiver"])
def test_any_grid_with_offsets_delivers_when_the_noise_is_low(knowledge):
    smoother, options = nc.design.low_interference(SHUFFLED, 2, 6), {"max_bits": 1e4}
    options |= {"packet_size": 100, "channel_knowledge": knowledge}
    result = simulate(SHUFFLED, smoother, [-5, 45], "16qam-3/4", "EVA", -1, 0.002, **options)
    assert result.per.tolist() == [1, 0] and result.ber[0] > 0.1


@pytest.mark.parametrize("mcs", ["qpsk", "qpsk-ldpc-1/2"])
@pytest.mark.many_trials
def test_processes_give_the_numbers_of_threads(mcs):
    def run(**options):
        return simulate(SDR, PLAIN, [3, 9], mcs, max_bits=4e5, seed=7, packet_size=300, **options)

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_equal(vars(run(executor=pool)), vars(run(workers=1)))
        assert pool.submit(abs, -1).result() == 1


@pytest.mark.many_trials
def test_a_dask_cluster_gives_the_numbers_of_threads(tmp_path):
    distributed = pytest.importorskip("distributed")
    run, words = Command(tmp_path), "simulate --mcs QPSK-LDPC-1/2 --ebn0 3,9 --max-bits 4e5 --json"
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
    ) as cluster:
        there = run(f"{words} --cluster {cluster.scheduler_address}").json
        assert cluster.workers[0].state.executed_count >= 3
    assert there == run(words).json and there["per"][0] > there["per"][1]


def test_a_scheduler_that_is_not_there_is_named(capfd, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(_cluster, "_CONNECT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listens
        words = f"simulate --cluster tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "cannot reach a Dask scheduler" in run_here(capfd, words, 2).stderr
