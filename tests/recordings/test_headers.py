# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings with another program's header, before the samples or beside them."""

import numpy as np
import pytest
from command import DATA, Command
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._recordings import open_recording, write_recording
from in_process import InProcess
from other_programs import file_meta, sdriq, uff
from scipy.io import wavfile

STEPS = np.random.default_rng(0).integers(-128, 128, 2000)
STEPS[:6] = 0  # which a reader must not take for a header's padding
SAMPLES = (STEPS / 128).view(complex)
SHORTS = (STEPS << 8).astype("<i2").tobytes()
TUNED = (0, "rx_freq", 433.92e6)


def read(path, **options):
    notes = []
    with open_recording(str(path), notes.append, **options) as recording:
        samples = np.concatenate(list(recording.blocks(170)))
        assert len(samples) == recording.length
        assert np.array_equal(next(recording.blocks(50, start=590)), samples[590:640])
    return samples, (recording.samp_rate, recording.frequency_hz), " ".join(notes)


@pytest.mark.parametrize("name", ["a.cf32", "a.dat"])
@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("segment", [1, 250, 300, 10**6])
def test_file_meta_sink(tmp_path, name, detached, segment):
    tags = [TUNED, (411, "a_long_key_that_grows_the_header", "x" * 300)]
    path = file_meta(tmp_path / name, SAMPLES, segment, detached, tags)
    for given in [path, f"{path}.hdr"][: 1 + detached]:
        samples, tuning, notes = read(given)
        assert np.array_equal(samples, SAMPLES) and tuning == (2e6, 433.92e6) and not notes


def test_a_killed_file_meta_sink_loses_nothing(tmp_path):
    path = file_meta(tmp_path / "a", SAMPLES)
    content = bytearray(path.read_bytes())
    count = content.rindex(b"bytes\x0b") + 6
    content[count : count + 8] = bytes(8)
    path.write_bytes(content)
    assert np.array_equal(read(path)[0], SAMPLES)


def test_a_retune_is_noted(tmp_path):
    tags = [TUNED, (500, "rx_freq", 1e9)]
    _, tuning, notes = read(file_meta(tmp_path / "a", SAMPLES, tags=tags))
    assert tuning == (2e6, 433.92e6) and "changes" in notes


def test_real_shorts_are_not_guessed_to_be_i_and_q(tmp_path):
    path = file_meta(tmp_path / "a", STEPS << 8, segment=301, shorts=True)
    with pytest.raises(ValueError, match="real samples: give --format audio, or ci16"):
        read(path)
    assert np.array_equal(read(path, format_name="ci16")[0], SAMPLES)


def big_endian_24():
    return (STEPS << 24).astype(">i4").view("u1").reshape(-1, 4)[:, :3].tobytes()


DAB = (2.048e6, 227.36e6)
URH = "HackRF-20240102_030405-433_920MHz-2_400MSps-2MHz"
FILES = {
    "a.sdriq": (sdriq(SHORTS), (2e6, 5.8e9)),
    "24.SDRIQ": (sdriq((STEPS << 16).astype("<i4").tobytes(), 24), (2e6, 5.8e9)),
    "a.uff": (uff(SHORTS, count=2000), DAB),
    "uncounted.uff": (uff(SHORTS), DAB),
    "old.uff": (uff(SHORTS, room=2048, count=2000), DAB),
    "12.uff": (uff((STEPS << 4).astype(">i2").tobytes(), bits=12, ordering="MSB"), DAB),
    "24.xml": (uff(big_endian_24(), "int24", 24, "MSB"), DAB),
    "8.uff": (uff((STEPS + 128).astype("u1").tobytes(), "uint8", 8, "N/A"), DAB),
    "qi.uff": (uff((1j * SAMPLES.conj()).astype("F").tobytes(), "float32", 32, order="QI"), DAB),
    f"{URH}.complex16s": (STEPS.astype("i1").tobytes(), (2.4e6, 433.92e6)),
    f"{URH}.complex": (SAMPLES.astype("F").tobytes(), (2.4e6, 433.92e6)),
    "a.complex16u": ((STEPS + 128).astype("u1").tobytes(), (None, None)),
    "a.complex32s": (SHORTS, (None, None)),
    "a.complex32u": (((STEPS + 128) << 8).astype("<u2").tobytes(), (None, None)),
    "g001_868.3M_250k.cu8": ((STEPS + 128).astype("u1").tobytes(), (250e3, 868.3e6)),
    "lone.C16": (SHORTS, (None, None)),
}


@pytest.mark.parametrize("name", FILES)
def test_samples_rate_and_frequency(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name][0])
    samples, tuning, notes = read(tmp_path / name)
    assert np.array_equal(samples, SAMPLES) and tuning == FILES[name][1] and not notes


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "beside", "data"),
    [("A.C16", "A.TXT", SHORTS), ("a.c8", "a.txt", STEPS.astype("i1").tobytes())],
    ids=["16", "8"],
)
def test_portapack(tmp_path, name, beside, data, encoding):
    (tmp_path / name).write_bytes(data)
    text = "center_frequency=433920000\r\nsample_rate=500000\r\nlatitude=1.5\r\n"
    (tmp_path / beside).write_bytes(text.encode(encoding))
    samples, tuning, _ = read(tmp_path / name)
    assert np.array_equal(samples, SAMPLES) and tuning == (5e5, 433.92e6)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.sdriq", sdriq(SHORTS, 12), "12 bits, not 16 or 24"),
        ("a.sdriq", sdriq(b""), "empty"),
        ("a.uff", uff(SHORTS, "int12"), "'int12'"),
        ("a.uff", uff(SHORTS, order="I"), "not I and Q"),
        ("a.uff", uff(SHORTS).replace(b"<SDR>", b'<!DOCTYPE x [<!ENTITY a "b">]><SDR>'), "XML"),
        ("a.uff", bytes(5000) + SHORTS, "--format"),
        ("a.dat", b"\t\7\2\0\4strt\x0b" + SHORTS, "header is damaged"),
    ],
    ids=range(7),
)
def test_a_bad_header_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        read(tmp_path / name)


def test_rx_reads_the_rate_from_the_header(tmp_path):
    run = InProcess(tmp_path)
    run("tx in -o a.cf32 --preset wifi --samp-rate 64e6/7")
    file_meta(tmp_path / "b.cf32", np.fromfile(tmp_path / "a.cf32", "F"), 5000, rate=64e6 / 7)
    assert run("rx b.cf32 -o out --preset wifi --json").json["samp_rate"] == 64e6 / 7
    assert run.read("out") == DATA
    piped = Command(tmp_path)("rx - -o out", status=2, stdin=run.read("b.cf32")[:4000])
    assert "File Meta Sink recording cannot come through a pipe" in piped.stderr


def test_i_and_q_are_brought_together(tmp_path):
    STEPS[1:-1].astype("i1").tofile(path := tmp_path / "starts-on-q.ci8")
    with open_recording(str(path), pytest.fail) as recording:
        recording.swap_iq, recording.iq_skew = True, -1
        assert np.array_equal(np.concatenate(list(recording.blocks(7)))[1:], SAMPLES[1:-1])


def test_every_channel_has_its_output(tmp_path):
    wavfile.write(tmp_path / "a.wav", 8000, (STEPS << 8).astype("i2").reshape(-1, 4))
    graph, source = gr.top_block(), nc.recording_source(tmp_path / "a.wav", channel=-1)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), sink)
    graph.run()
    assert np.array_equal([sink.data() for sink in sinks], SAMPLES.reshape(-1, 2).T)


def test_a_float_wav_counts_its_samples(tmp_path):
    path = tmp_path / "a.wav"
    with write_recording(str(path), pytest.fail, None, "", "cf32", device_rate=8000) as writer:
        writer.write(SAMPLES)
    assert b"fact\4\0\0\0" + (1000).to_bytes(4, "little") in path.read_bytes()[:100]
    assert np.array_equal(wavfile.read(path)[1].ravel(), STEPS / 128)
