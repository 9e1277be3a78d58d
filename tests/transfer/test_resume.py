# SPDX-License-Identifier: GPL-3.0-or-later
"""A reception goes on from a .partial, and none destroys what another has left."""

import errno
import os
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from command import Command
from gnuradio.ncontinuous._transfer import FileReceiver
from transfer_reference import received, sent

STEP = 100
DATA = random.Random(1).randbytes(5000) + bytes(1000) + random.Random(2).randbytes(4000)
OTHER = DATA[:-1] + b"!"
FORMATS = Path(__file__).resolve().parents[1] / "formats"


def unsupported(*_):
    raise OSError(errno.ENOTSUP, "not supported")


@pytest.fixture(params=["attributes", "no attributes", "no such calls"])
def out(tmp_path, request, monkeypatch):
    if request.param == "no attributes":
        monkeypatch.setattr(os, "setxattr", unsupported)
    for verb in ("get", "set", "remove") if request.param == "no such calls" else ():
        monkeypatch.delattr(os, f"{verb}xattr")  # as on macOS
    return tmp_path / "out"


@pytest.fixture
def packets(tmp_path):
    return sent(tmp_path, DATA, STEP)


def files(out):
    return sorted(name for name in os.listdir(out.parent) if not name.endswith(".resume"))


def holed(data, *lost):
    """Return a .partial as it is without a record."""
    kept = bytearray(data)
    for index in lost:
        kept[index * STEP : (index + 1) * STEP] = bytes(STEP)
    return bytes(kept)


def test_receptions_add_up(out, packets):
    received(out, packets[:40] + packets[50:])
    second = received(out, packets[30:45])
    assert (second.missing, second.resumed_bytes) == ([(4500, 5000)], 9000)
    assert Path(second.path).read_bytes() == holed(DATA, *range(45, 50))
    assert received(out, sent(out.parent, DATA, 250)[18:20]).complete
    assert out.read_bytes() == DATA and os.listdir(out.parent) == ["out"]
    assert not os.listxattr(out)


def test_many_gaps_are_resumed(out):
    packets = sent(out.parent, DATA, 4)
    received(out, packets[::2])
    assert received(out, packets[1::2]).complete and os.listdir(out.parent) == ["out"]


def test_another_file_gets_a_partial_of_its_own(out, packets):
    others = sent(out.parent, OTHER, STEP)
    received(out, packets[:90])
    assert received(out, packets[:1] + others[50:]).path == f"{out}.partial.2"
    assert Path(f"{out}.partial").read_bytes() == DATA[:9000]
    assert received(out, others[:50]).complete and out.read_bytes() == OTHER
    assert received(out, packets[90:]).complete and out.read_bytes() == DATA
    assert os.listdir(out.parent) == ["out"]


def test_a_foreign_file_never_takes_the_name(out, packets):
    small = sent(out.parent, DATA[:700], STEP)
    outcome = received(out, packets[:20] + small)
    assert not out.exists() and outcome.missing == [(2000, 10000)]
    assert Path(outcome.passed_over).read_bytes() == DATA[:700]
    os.unlink(outcome.passed_over)
    # Now it even comes first, but an earlier run has begun the other.
    assert received(out, small + packets[20:]).complete and out.read_bytes() == DATA
    assert received(out, small[:3] + packets + small[3:]).complete
    assert out.read_bytes() == DATA[:700] and files(out) == ["out"]


def test_the_part_that_is_kept_gets_the_plain_name(out, packets):
    assert received(out, sent(out.parent, OTHER, STEP)[:1] + packets[:9]).path == f"{out}.partial"
    assert received(out, packets[9:]).complete and os.listdir(out.parent) == ["out"]


FILL_THE_DISK = """
import os, sys
from collections import defaultdict
from gnuradio.ncontinuous._transfer.collector import Collector
from gnuradio.ncontinuous._transfer import open_sender
os.system("mkdir disk && mount -t tmpfs -o size=1m none disk") and sys.exit(77)
open("big", "wb").write(data := os.urandom(400_000))
with open_sender("big", 1500) as sender:
    packets, meta = list(sender.packets()), defaultdict(int, antenna_snr_db=[])
file = Collector("disk/out")
for index, packet in enumerate(packets):
    if index == 100:
        os.system("cat /dev/zero > disk/filler")
    file.take(packet, meta)
assert file.finish() and "No space" in str(file.error)
os.unlink("disk/filler")
with Collector("disk/out") as file:
    for packet in packets[100:]:
        file.take(packet, meta)
assert open("disk/out", "rb").read() == data and os.listdir("disk") == ["out"]
"""


def test_a_disk_that_really_fills_still_takes_the_record(tmp_path):
    if not shutil.which("unshare") or subprocess.call(["unshare", "-rm", "true"]):
        pytest.skip("no mount namespace can be made")
    run = Command(tmp_path, ["-c", FILL_THE_DISK])
    run._program[:0] = ["unshare", "-rm"]
    process = run.start("")
    stderr = process.communicate(timeout=60)[1]
    if process.returncode == 77:
        pytest.skip("no tmpfs can be mounted")
    assert process.returncode == 0, stderr.decode()


def test_a_run_that_fails_keeps_what_it_added(out, packets):
    received(out, packets[:50])
    with FileReceiver(str(out)) as receiver:
        receiver.add(packets[50])
    assert received(out, packets[51:]).complete


def test_two_receivers_do_not_write_one_partial(out, packets):
    received(out, packets[:50])
    with FileReceiver(str(out)) as first:
        first.add(packets[50])
        assert received(out, packets[60:70]).path == f"{out}.partial.2"
        assert first.finish().missing == [(5100, 10000)]


def test_a_damaged_partial_does_not_spoil_a_whole_reception(out, packets):
    received(out, packets[:95])
    with open(f"{out}.partial", "r+b") as file:
        file.seek(4500)  # between the record's samples
        file.write(b"rot")
    assert received(out, packets[::-1]).complete and out.read_bytes() == DATA


def test_a_partial_that_was_replaced_under_its_record_is_left_alone(out, packets):
    received(out, packets[:50])
    Path(f"{out}.partial").write_bytes(DATA[::-1])
    assert not received(out, packets[50:]).complete
    assert Path(f"{out}.partial").read_bytes() == DATA[::-1]


def test_a_damaged_record_is_not_believed(tmp_path, packets, monkeypatch):
    monkeypatch.setattr(os, "setxattr", unsupported)
    out, rng = tmp_path / "out", random.Random(3)
    received(out, packets[:20] + packets[30:40] + sent(tmp_path, DATA, STEP, 2)[-2:])
    partial, record = (Path(f"{out}.partial{ending}").read_bytes() for ending in ("", ".resume"))
    for place in range(0, 100, 3):
        Path(f"{out}.partial").write_bytes(partial)
        damaged = record[:place] + rng.choice([b"", rng.randbytes(1) + record[place + 1 :]])
        Path(f"{out}.partial.resume").write_bytes(damaged)
        assert received(out, packets * 2).complete and out.read_bytes() == DATA


def test_the_stored_record_of_version_1_still_opens(out):
    data = (FORMATS / "v1" / "message.txt").read_bytes()
    for ending in ("partial", "partial.resume"):
        shutil.copy(FORMATS / "v2" / f"file-transfer.{ending}", f"{out}.{ending}")
    outcome = received(out, sent(out.parent, data, 4)[:1])
    assert outcome.resumed_bytes and outcome.repaired_packets and out.read_bytes() == data


def test_a_partial_with_no_record_fills_the_gaps_and_stays(out, packets):
    old = holed(DATA, 3, 4, 55)[:9000]
    Path(f"{out}.partial").write_bytes(old)
    assert received(out, packets[90:]).path == f"{out}.partial.2"
    assert received(out, packets[3:5]).salvaged == f"{out}.partial"
    assert out.read_bytes() == DATA and Path(f"{out}.partial").read_bytes() == old
    assert sorted(os.listdir(out.parent)) == ["out", "out.partial"]


def test_repair_packets_mend_a_partial_with_no_record(out):
    Path(f"{out}.partial").write_bytes(holed(DATA, 3, 70, 71))
    assert received(out, sent(out.parent, DATA, STEP, 20)[-20:]).complete
    assert out.read_bytes() == DATA


def test_a_partial_with_no_record_of_another_file_gives_nothing(out, packets):
    Path(f"{out}.partial").write_bytes(OTHER)
    outcome = received(out, packets[:99])
    assert outcome.missing == [(9900, 10000)] and Path(outcome.path).read_bytes() == DATA[:9900]
    assert received(out, packets[99:]).complete
    assert files(out) == ["out", "out.partial"] and Path(f"{out}.partial").read_bytes() == OTHER


@pytest.fixture
def elsewhere(out):
    if not os.access("/dev/shm", os.W_OK) or os.stat("/dev/shm").st_dev == out.parent.stat().st_dev:
        pytest.skip("there is no second file system")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        out.symlink_to(Path(folder, "target"))
        yield Path(folder)


def test_a_link_to_another_file_system(out, packets, elsewhere):
    assert received(out, packets[20:70]).path == f"{out}.partial"
    assert Path(f"{out}.partial").read_bytes() == bytes(2000) + DATA[2000:7000]
    assert received(out, packets[:20] + packets[70:]).complete
    assert out.is_symlink() and (elsewhere / "target").read_bytes() == DATA
    assert os.listdir(out.parent) == ["out"] and os.listdir(elsewhere) == ["target"]


def test_a_link_from_a_full_disk(out, packets, elsewhere, monkeypatch):
    def usage(folder):
        return type("Disk", (), {"free": 10**9 * (folder == elsewhere)})

    monkeypatch.setattr("shutil.disk_usage", usage)
    assert received(out, packets[:70]).path == f"{elsewhere}/target.partial"
    assert received(out, packets[70:]).complete and os.listdir(elsewhere) == ["target"]


def test_a_name_with_no_room_for_an_ending_loses_nothing(out, packets):
    out = out.with_name("x" * 250)
    assert Path(received(out, packets[:9]).path).read_bytes() == DATA[:900]
    assert received(out, packets[9:]).complete and os.listdir(out.parent) == [out.name]
