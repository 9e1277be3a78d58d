# SPDX-License-Identifier: GPL-3.0-or-later
"""What is left of the ACLR behind models of a converter and an amplifier, and what tx costs."""

import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import _bench
import crowded_band
import hardware_models as hw
import impairments
import numpy as np
from gnuradio import blocks, gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._antenna import Calibration
from in_process import InProcess
from links import Samples, chain, payload
from sensitivity import least
from tables import header, row

_SDR, _RATE, _SATURATION_DB = nc.Numerology.preset("sdr"), 8e6, 20 * np.log10(0.7)
_BUDGET, _MCS = "--max-evm -25", "16qam-ldpc-1/2"


class _Bench:
    """The command in a folder, with a least-leakage smoother."""

    def __init__(self, folder: Path) -> None:
        self.run = InProcess(folder)
        nc.design.least_leakage(_SDR).save(folder / "clean.json")

    def sent(self, options: str, name: str = "out.cf32", rate: float = _RATE) -> Samples:
        self.run(f"tx in -o {name} --smoother clean.json --device-rate {rate} {options}")
        if name.endswith("cf32"):
            return np.frombuffer(self.run.read(name), "F")
        return np.frombuffer(self.run.read(name), np.int8).astype("f").view("F") / 128

    def calibrate(self, amplifier: hw.Amplifier) -> None:
        """Learn from other data than is sent later, heard with 45 dB of SNR."""
        sent = self.sent("--level -10 --mcs 16qam", "sent.cf32")
        heard = hw.captured(np.random.default_rng(0), amplifier(sent), 45, 999.4, 20, 0.003)
        heard.astype("F").tofile(self.run.folder / "heard.cf32")
        self.run(f"calibrate sent.cf32 heard.cf32 -o amp.json --device-rate {_RATE}")

    def aclr_db(self, amplifier: hw.Amplifier, options: str, name: str = "out.cf32") -> float:
        return float(hw.aclr_db(amplifier(self.sent(options, name)), _SDR, _RATE))


def spectra() -> None:
    with TemporaryDirectory() as folder:
        bench = _Bench(Path(folder))
        header("ACLR as ci8", "rounded", f"`{_BUDGET}`")
        for rate in (2e6, _RATE):
            signals = (bench.sent(options, "out.ci8", rate) for options in ("", _BUDGET))
            row(f"{rate / 1e6:g} MS/s", *(f"{hw.aclr_db(x, _SDR, rate):.1f}" for x in signals))

        print()
        header("Rapp amplifier, p = 3", "back-off for an ACLR of 60 dB")
        bench.calibrate(hw.rapp)
        for name, options, file in (
            ("as it is", "", "out.cf32"),
            ("peaks reduced", _BUDGET, "out.cf32"),
            ("predistorted", "--predistort amp.json", "out.cf32"),
            ("both", f"{_BUDGET} --predistort amp.json", "out.cf32"),
            ("both, as ci8", f"{_BUDGET} --predistort amp.json", "out.ci8"),
        ):

            def passes(backoff_db: float, options: str = options, file: str = file) -> bool:
                level = f"--level {_SATURATION_DB - backoff_db}"
                return bench.aclr_db(hw.rapp, f"{options} {level}", file) >= 60

            row(name, f"{least(passes, 4, 16, 0.05):.1f}")

        print()
        header("amplifier", "level, dBFS", "ACLR", "predistorted")
        for amplifier, level in ((hw.saleh, -16), (hw.wiener_hammerstein, -13), (hw.sagging, -14)):
            bench.calibrate(amplifier)
            both = (f"{_BUDGET} --level {level} {more}" for more in ("", "--predistort amp.json"))
            row(amplifier.__name__, level, *(f"{bench.aclr_db(amplifier, o):.1f}" for o in both))


def _real_times(bench: _Bench, words: str, duration_s: float, rounds: int) -> str:
    seconds = []
    for _ in range(rounds):
        (bench.run.folder / "got").unlink(missing_ok=True)
        start = time.process_time()
        bench.run(words)
        seconds.append(time.process_time() - start)
    return f"{duration_s / np.median(seconds):.1f}"


def _blocks_real_times(folder: str, rounds: int) -> str:
    smoother, ratios = nc.Smoother.load(f"{folder}/clean.json"), []
    amplifier = Calibration.load(f"{folder}/amp.json")
    for _ in range(rounds):
        options = {"level_db": -14, "max_evm_db": -25, "device_rate": _RATE, "bits": 8}
        sender = nc.transmitter(_SDR, smoother, _MCS, calibration=amplifier, **options)
        graph = chain(sender, sink := blocks.null_sink(gr.sizeof_gr_complex))
        _bench.feed(sender.inner, payload(1500), 400)
        start = time.process_time()
        graph.run()
        ratios.append(sink.nitems_read(0) / _RATE / (time.process_time() - start))
    return f"{np.median(ratios):.1f}"


def real_time(rounds: int) -> None:
    """Print the signal's duration over the CPU time of all threads, less Python's start."""
    with TemporaryDirectory() as folder:
        bench = _Bench(Path(folder))
        Path(folder, "big").write_bytes(np.random.default_rng(0).bytes(600_000))
        Path(folder, "null.ci8").symlink_to(os.devnull)
        send = f"tx big --smoother clean.json --device-rate {_RATE} --mcs {_MCS}"
        duration_s = bench.run(f"{send} -o air.cf32 --level -42 --json").json["duration_s"]
        header("at 8 MS/s, as ci8", "times real time")
        for name, amplifier in (("without", hw.rapp), ("with", hw.sagging)):
            bench.calibrate(amplifier)
            words = f"{send} {_BUDGET} --predistort amp.json --level -14 -o null.ci8"
            row(
                f"every sending block, predistortion {name} memory",
                _blocks_real_times(folder, rounds),
            )
            row("the same as `tx` to a file", _real_times(bench, words, duration_s, rounds))

        air, wide = np.fromfile(f"{folder}/air.cf32", "F"), nc.Numerology(1024, 128, [0], _RATE)
        other = crowded_band.band_noise(np.random.default_rng(1), wide, 1 << 22, 73, 193)
        air += np.resize(other, len(air)) * np.float32(10 ** (-17 / 20))
        (impairments.quantized(air, 8).view("f") * 128).astype("i1").tofile(f"{folder}/air.ci8")
        words = f"rx air.ci8 -o got --device-rate {_RATE}"
        row(
            "`rx`, beside a neighbour 25 dB stronger", _real_times(bench, words, duration_s, rounds)
        )
