# SPDX-License-Identifier: GPL-3.0-or-later
"""rx on recordings of two antennas, and what it tells of the channel."""

import fcntl
import json
import os
import re
import select
import struct
import termios

import numpy as np
import pytest
from command import DATA, Command
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from in_process import InProcess
from waiting import wait_for


def two_antennas(folder, snrs_db, options="", echo=0.0, rate=2e6):
    """Write DATA as two antennas hear it, and return the command and their samples."""
    run = InProcess(folder)
    run(f"tx in -o sent.cf32 --level -20 --mcs 16qam-ldpc-1/2 {options}")
    sent = np.frombuffer(run.read("sent.cf32"), np.complex64)
    sent = np.convolve(sent, [1, 0, 0, 0, 0, 0, echo]) / np.hypot(1, echo)
    sigmas = np.sqrt(0.01 * 256 / 120 / 2 / 10 ** (np.array(snrs_db) / 10))
    noise = np.random.default_rng(1).normal(size=(len(sent), 4)).view(complex) * sigmas
    heard = (np.outer(sent, [1, 1j]) + noise).astype(np.complex64)
    heard.tofile(folder / "two.sigmf-data")
    fields = {"datatype": "cf32_le", "version": "1.0.0", "num_channels": 2, "sample_rate": rate}
    meta = {"global": {f"core:{key}": value for key, value in fields.items()}, "captures": []}
    (folder / "two.sigmf-meta").write_text(json.dumps(meta))
    return run, heard


def test_two_antennas_deliver_what_neither_does_alone(tmp_path):
    run, heard = two_antennas(tmp_path, [5.5, 5.5])
    assert run("rx two.sigmf-meta -o one --iq-channel 1 --json", 1).json["packets_ok"] < 3
    run("rx two.sigmf-meta -o out")
    graph, receiver = gr.top_block(), nc.file_rx(nc.Numerology.preset(), tmp_path / "b", antennas=2)
    for antenna, samples in enumerate(heard.T):
        graph.connect(blocks.vector_source_c(samples), (receiver, antenna))
    graph.run()
    assert run.read("out") == run.read("b") == DATA


def test_the_measures_are_the_channels(tmp_path):
    result = two_antennas(tmp_path, [22, 14], echo=0.5)[0]("rx two.sigmf-meta -o out --json").json
    assert result["antenna_snr_db"] == pytest.approx([22, 14], abs=1.5)
    assert result["power_db"] == pytest.approx(-20, abs=1) and result["doppler_hz"] < 20
    assert result["delay_spread_s"] == pytest.approx(0.4 * 3e-6, rel=0.25)


def test_two_antennas_are_found_off_the_centre(tmp_path):
    run, _ = two_antennas(tmp_path, [25, 25], "--device-rate 4M --offset 1.2M", rate=4e6)
    assert "--offset 1200000" in run("rx two.sigmf-meta -o out").stderr and run.read("out") == DATA


def test_a_terminal_shows_the_channel(tmp_path):
    samples = two_antennas(tmp_path, [22, 22], echo=0.5)[1][:100_000, 0].tobytes()
    screen, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    process, shown = Command(tmp_path).start("rx - -o out", stderr=terminal), bytearray()

    def feed():
        process.stdin.write(samples)
        while select.select([screen], [], [], 0.05)[0]:
            shown.extend(os.read(screen, 1 << 16))

    try:
        line = rb"power -(19|20)\.\d dBFS \| Doppler [\d.]+ Hz \| delay spread 1\.\d\d us"
        wait_for(lambda: re.search(line, shown), feed)
    finally:
        process.kill()
        process.wait()
