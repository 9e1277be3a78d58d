# SPDX-License-Identifier: GPL-3.0-or-later
"""The parsers in Python. Each may refuse its input, with ValueError, and in no other way.

As a program it runs Atheris on the target that NCONTINUOUS_FUZZ names.
"""

import os
import sys
import tempfile
import warnings
from contextlib import nullcontext, suppress
from itertools import islice
from pathlib import Path
from unittest import mock

import numpy as np

if __name__ == "__main__":
    import atheris

with atheris.instrument_imports(include=["gnuradio"]) if __name__ == "__main__" else nullcontext():
    from gnuradio.ncontinuous._antenna import Calibration
    from gnuradio.ncontinuous._link.air import Air
    from gnuradio.ncontinuous._link.fair_queue import Datagram
    from gnuradio.ncontinuous._link.frame import LinkReport
    from gnuradio.ncontinuous._link.protocol import Protocol
    from gnuradio.ncontinuous._link.sealing import Key
    from gnuradio.ncontinuous._masks.mask_file import Reading, read_mask
    from gnuradio.ncontinuous._native import PredistorterKernel
    from gnuradio.ncontinuous._recordings import archive, open_recording, write_recording
    from gnuradio.ncontinuous._stream.decoder import Decoder
    from gnuradio.ncontinuous._transfer import FileReceiver
    from gnuradio.ncontinuous._transfer.destination import Destination

SEPARATOR = b"\n--\n"


def ignore(_):
    pass


def transfer(folder, data):
    """A .partial, its record, and then packets."""
    partial, record, *packets = (data + 2 * SEPARATOR).split(SEPARATOR)
    for name, content in (("out.partial", partial), ("out.partial.resume", record)):
        if content:
            (folder / name).write_bytes(content)
    small_disk = mock.patch.object(Destination, "free", lambda _: 1 << 20)
    with small_disk, FileReceiver(str(folder / "out")) as receiver:
        for packet in packets:
            receiver.add(packet)
        outcome = receiver.finish()
    assert (folder / "out").exists() == outcome.complete


def stream(_, data):
    """Packets with no key, so that the envelope lets them in."""
    sizes = []
    decoder = Decoder(None, lambda datagram: sizes.append(len(datagram)))
    for packet in data.split(SEPARATOR):
        decoder.add(packet)
    decoder.flush()
    assert max(sizes, default=0) <= 65535 and min(decoder.counts.values(), default=0) >= 0


def link(folder, data):
    """Packets for two stations with the id of the stored frames. None of them has the key."""
    for key in (None, Key(bytes(32))):
        air = Air(lambda size, _: 1e-3 + size * 4e-6, 144e-6)
        station = Protocol(air, key=key, entropy=lambda size: bytes(range(size)))
        for step, packet in enumerate(data.split(SEPARATOR)[:50]):
            station.offer(Datagram(bytes(3000)), step / 8)
            station.receive(packet, LinkReport(12.0), step / 8)
            assert len(station.poll(step / 8)) < 200 and station.deadline > step / 8
    assert not station.delivered and not station.status(0).counts["sessions"]


def calibration(folder, data):
    (folder / "in").write_bytes(data)
    with suppress(ValueError):
        loaded = Calibration.load(folder / "in")
        drive = PredistorterKernel(loaded).burst(np.linspace(0, 2, 99))
        assert np.abs(drive).max() <= 1 and np.isfinite(loaded.amplify(drive)).all()
        assert np.isfinite(loaded.reach)


def mask(folder, data):
    (folder / "in").write_bytes(data)
    for reading in (Reading(spacing_hz=15e3), Reading("1", "MHz", 4e3, None, 23, 10e6, 15e3)):
        with suppress(ValueError):
            loaded = read_mask(str(folder / "in"), reading, ignore)
            assert str(loaded) and not np.isnan(loaded.density_db([0, 1e6, -1e9], 1e6)).any()


def _copy(folder, name, copy):
    with suppress(ValueError), open_recording(str(folder / name), ignore) as recording:
        assert recording.samp_rate is None or 0 < recording.samp_rate < np.inf
        with write_recording(str(folder / copy), ignore, recording.grid, "", like=recording) as out:
            for block in islice(recording.blocks(1000), 3):
                out.write(block)


def sigmf(folder, data):
    (folder / "a.sigmf-meta").write_bytes(data)
    (folder / "a.sigmf-data").write_bytes(bytes(range(256)))
    with suppress(FileNotFoundError):  # core:dataset may name another file
        _copy(folder, "a.sigmf-meta", "b.sigmf-meta")


def sigmf_archive(folder, data):
    name = {b"PK": "a.sigmf.zip", b"\x1f\x8b": "a.sigmf.gz", b"\xfd7": "a.sigmf.xz"}
    (folder / name.get(data[:2], "a.sigmf")).write_bytes(data)
    with mock.patch.object(archive, "MAX_UNPACKED_BYTES", 1 << 20):
        _copy(folder, name.get(data[:2], "a.sigmf"), "b.cf32")


def wav(folder, data):
    (folder / "a.wav").write_bytes(data)
    _copy(folder, "a.wav", "b.wav")


def headers(folder, data):
    """The first byte chooses the file that the rest goes to."""
    names = ("a.sdriq", "a.uff", "a.dat", "a.dat.hdr", "a.TXT")
    name = names[data[0] % len(names) if data else 0]
    for plain in ("a.dat", "a.C16"):
        (folder / plain).write_bytes(bytes(range(256)))
    (folder / name).write_bytes(data[1:])
    _copy(folder, name.replace(".TXT", ".C16"), "b.sigmf-meta")


TARGETS = {
    one.__name__: one
    for one in (transfer, link, stream, calibration, mask, sigmf, sigmf_archive, wav, headers)
}


def run(target, data):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # a user would see it
        TARGETS[target](Path(folder), data)


if __name__ == "__main__":
    atheris.Setup(sys.argv, lambda data: run(os.environ["NCONTINUOUS_FUZZ"], data))
    atheris.Fuzz()
