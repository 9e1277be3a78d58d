# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder's speed beside the Viterbi decoder's, on each instruction set."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from statistics import median

import numpy as np
from gnuradio.ncontinuous import _native

_LEVELS = ("portable", "avx2", "avx512")
_BYTES = 1504  # a packet of 1500 with its CRC
_POINTS = 112  # in a symbol of `sdr`
_PACKETS = 32
_REPEATS = 10
# Es/N0 in dB for 90% of such packets in QPSK, with an ideal receiver.
_THRESHOLDS_DB = {"1/2": 0.9, "5/6": 5.4}


def _timer(mcs: str, esn0_db: float, *, signal: bool = True) -> Callable[[], float]:
    """Return a function that decodes noisy QPSK, and gives its Mb of data per CPU second."""
    rng, code = np.random.default_rng(0), _native._Code(mcs, _POINTS)
    data = rng.integers(256, size=(_PACKETS, _BYTES), dtype=np.uint8)
    signs = 1 - 2.0 * np.array([code.encode(row) for row in data])
    snr = 10 ** (esn0_db / 10)
    llrs = rng.normal(2 * snr * signs * signal, 2 * snr**0.5).astype(np.float32)
    if signal and "ldpc" in mcs and not np.array_equal(code.decode(llrs, _BYTES), data):
        raise RuntimeError(f"{mcs} lost a packet at {esn0_db} dB")
    repeats = _REPEATS if signal else 1

    def speed() -> float:
        start = time.process_time()
        for _ in range(repeats):
            code.decode(llrs, _BYTES)
        return 8e-6 * data.size * repeats / (time.process_time() - start)

    return speed


def _measure(rounds: int) -> list[float]:
    """Time the decoders in turn. Viterbi's takes as long on any input."""
    timers = [_timer("qpsk-1/2", 6)]
    timers += [_timer(f"qpsk-ldpc-{rate}", db + 2) for rate, db in _THRESHOLDS_DB.items()]
    timers += [_timer("qpsk-ldpc-1/2", 0, signal=False)]
    runs = [[timer() for timer in timers] for _ in range(rounds)]
    return [median(column) for column in zip(*runs, strict=True)]


def report(rounds: int) -> None:
    """Print the table. A process keeps its instruction set, so each has its own."""
    print("Mb of data per CPU second, and the ratio to Viterbi; LDPC 2 dB above its threshold.\n")
    print("| instructions | Viterbi 1/2 | LDPC 1/2 | LDPC 5/6 | LDPC 1/2 on noise alone |")
    print("|---" * 5 + "|")
    for level in _LEVELS[_LEVELS.index(_native.simd_level()) :: -1]:
        output = subprocess.check_output(
            [sys.executable, __file__, str(rounds)], env=os.environ | {"NCONTINUOUS_SIMD": level}
        )
        viterbi, *others = json.loads(output)
        cells = " | ".join(f"{speed:.0f} ({speed / viterbi:.2f})" for speed in others)
        print(f"| {level} | {viterbi:.0f} | {cells} |", flush=True)


if __name__ == "__main__":
    print(json.dumps(_measure(int(sys.argv[1]))))
