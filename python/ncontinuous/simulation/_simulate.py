# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates and SINR by simulation, beside theory."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._channels import Channel
from .._constellation import Constellation
from .._levels import db, noise_powers
from .._numerology import Numerology
from .._types import FloatArray, IntArray, whole_number, whole_within
from ..analysis._ber import mean_ber
from ..analysis._interference import distortion
from ..analysis._scenario import Scenario
from ..baselines._schemes import Baseline, Scheme
from ._frames import HeardFrame
from ._link import Batch
from ._parallel import in_order
from ._tally import Tally

CHANNEL_KNOWLEDGE = ("ideal", "ls", "zf-receiver")
TARGET_ERRORS, TARGET_PACKET_ERRORS = 50_000, 100
MAX_BITS = 5e7
MAX_POINTS = 200
_BATCH_SAMPLES = 1 << 19
_MAX_BATCH_SYMBOLS = 1024
_BATCH_PACKETS = 16
_MAX_THEORY_SIZE = 1 << 24  # FFT × carriers; with offsets, theory takes minutes past this


@dataclass(frozen=True, eq=False)
class Result:
    """One value for each Eb/N0. Theory is NaN where there is none.

    Attributes:
        ber_low, ber_high: a 95% confidence interval for the BER.
        sinr_db: wanted power over all other power on the carriers, before equalization.
        carrier_sinr_db: the same for each carrier, shape (points, K).
        per, per_low, per_high: the packet error rate and its 95% interval. These and the two
            counts of packets are None without a code.
    """

    ebn0_db: FloatArray
    ber: FloatArray
    ber_low: FloatArray
    ber_high: FloatArray
    ber_theory: FloatArray
    errors: IntArray
    bits: IntArray
    sinr_db: FloatArray
    sinr_theory_db: FloatArray
    carrier_sinr_db: FloatArray
    per: FloatArray | None = None
    per_low: FloatArray | None = None
    per_high: FloatArray | None = None
    packet_errors: IntArray | None = None
    packets: IntArray | None = None


@dataclass(frozen=True)
class _Work:
    """Runs one numbered batch at some of the points. It can be sent to another process."""

    scenario: Scenario
    modulation: str
    packet_size: int | None  # None without a code
    knowledge: str
    noise: FloatArray
    seed: int

    def __call__(self, task: tuple[int, list[int]]) -> dict[int, tuple[IntArray, FloatArray]]:
        rng, noise = np.random.default_rng([self.seed, task[0]]), self.noise
        if self.packet_size is None:
            constellation = Constellation.named(self.modulation)
            symbols = _batch_symbols(self.scenario.grid)
            batch = Batch(self.scenario, constellation, rng, symbols, self.knowledge)
            return {at: (batch.bit_errors(noise[at]), batch.powers(noise[at])) for at in task[1]}
        errors = np.zeros((noise.size, _BATCH_PACKETS), np.int64)
        powers = np.zeros((noise.size, 2, len(self.scenario.grid.carriers)))
        for number in range(_BATCH_PACKETS):
            frame = HeardFrame(
                self.scenario, self.modulation, self.packet_size, rng, self.knowledge
            )
            for at in task[1]:
                errors[at, number] = frame.bit_errors(noise[at])
                powers[at] += frame.powers(noise[at])
        return {at: (errors[at], powers[at]) for at in task[1]}


def simulate(
    grid: Numerology,
    smoother: Scheme,
    ebn0_db: ArrayLike,
    modulation: str = "16qam",
    channel: Channel = "EVA",
    timing_offset: int = 0,
    cfo: float = 0,
    *,
    channel_knowledge: str = "ideal",
    target_errors: float | None = None,
    max_bits: float = MAX_BITS,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[float], object] | None = None,
    executor: Executor | None = None,
    packet_size: int = 1500,
) -> Result:
    """Send random data through block Rayleigh fading and noise to a zero-forcing receiver.

    The positional arguments are those of analysis.ber. A point's result depends on the seed, but
    neither on the workers nor on the other points. All points share data, fades and noise.

    Args:
        modulation: or any of MCS_NAMES. A coded scheme sends whole frames, each through one fade,
            and Eb is the energy of a payload bit in the data resource elements.
        channel_knowledge: "ideal"; "ls" for a least-squares estimate of each carrier from every
            second symbol; or "zf-receiver" for that block's kernel, which also smooths it.
        target_errors: a point stops after the batch that brings it to this many bit errors
            (50,000), or with a code lost packets (100),
        max_bits: or to this many bits.
        workers: batches at work at once. The default is one a core, or as many as the executor has.
        progress: called after each batch with the share of the work that is done.
        executor: runs the batches in place of threads, and is left open.
        packet_size: in bytes, for a coded scheme.
    """
    points = np.ravel(np.asarray(ebn0_db, dtype=float))
    if not 1 <= points.size <= MAX_POINTS:
        raise ValueError(f"give 1 to {MAX_POINTS} values of Eb/N0, not {points.size}")
    if channel_knowledge not in CHANNEL_KNOWLEDGE:
        raise ValueError(
            f"unknown channel knowledge {channel_knowledge!r}: choose "
            + ", ".join(CHANNEL_KNOWLEDGE)
        )
    is_coded = "-" in modulation
    if is_coded:
        _check_coded(modulation, smoother, packet_size)
    if target_errors is None:
        target_errors = TARGET_PACKET_ERRORS if is_coded else TARGET_ERRORS
    if not target_errors >= 1:
        raise ValueError(f"target_errors must be 1 or more, not {target_errors:g}")
    if not 1 <= max_bits < math.inf:
        raise ValueError(f"max_bits must be finite and 1 or more, not {max_bits:g}")
    constellation = Constellation.named(modulation.partition("-")[0])
    rate = _native._SCHEMES[modulation][1] if is_coded else 1
    noise = noise_powers(points) / (constellation.bits * rate)
    scenario = Scenario(grid, smoother, channel, timing_offset, cfo)
    size = packet_size if is_coded else None
    work = _Work(scenario, modulation, size, channel_knowledge, noise, checked_seed(seed))
    trial_bits = 8 * size if size else len(grid.carriers) * constellation.bits
    tallies = [Tally(len(grid.carriers), trial_bits) for _ in points]

    def done(tally: Tally) -> float:
        errors = tally.failures if is_coded else tally.errors
        return min(max(errors / target_errors, tally.bits / max_bits), 1)

    def tasks() -> Iterator[tuple[int, list[int]]]:
        for number in count():
            yield number, [point for point, tally in enumerate(tallies) if done(tally) < 1]

    for outcome in in_order(work, tasks(), workers, executor):
        for point, counts in outcome.items():
            if done(tallies[point]) < 1:  # workers may have run ahead of the stop
                tallies[point].add(*counts)
        share = min(map(done, tallies))
        if progress:
            progress(share)
        if share == 1:
            break

    ber_theory, sinr_theory_db = _theory(scenario, constellation, noise, channel_knowledge)
    errors, bits = np.array([(tally.errors, tally.bits) for tally in tallies]).T
    low, high = np.array([tally.interval() for tally in tallies]).T
    wanted, unwanted = np.stack([tally.powers for tally in tallies], axis=1)
    return Result(
        ebn0_db=points,
        ber=errors / bits,
        ber_low=low,
        ber_high=high,
        ber_theory=np.full(points.shape, np.nan) if is_coded else ber_theory,
        errors=errors,
        bits=bits,
        sinr_db=db(wanted.sum(axis=1) / unwanted.sum(axis=1)),
        sinr_theory_db=sinr_theory_db,
        carrier_sinr_db=db(wanted / unwanted),
        **(_packet_counts(tallies) if is_coded else {}),
    )


def _check_coded(mcs: str, smoother: Scheme, packet_size: int) -> None:
    _native._require_mcs(mcs)
    whole_within("packet_size", packet_size, 1, _native.MAX_PAYLOAD_LEN)
    if isinstance(smoother, Baseline) and smoother.iterations:
        raise ValueError(f"the iterative receiver decides uncoded symbols, and cannot serve {mcs}")


def _packet_counts(tallies: list[Tally]) -> dict[str, Any]:
    lost, sent = np.array([(tally.failures, tally.trials) for tally in tallies]).T
    low, high = np.array([tally.failure_interval() for tally in tallies]).T
    return {
        "per": lost / sent,
        "per_low": low,
        "per_high": high,
        "packet_errors": lost,
        "packets": sent,
    }


def checked_seed(seed: int) -> int:
    """Return the seed as an int that NumPy takes."""
    if whole_number("seed", seed) < 0:
        raise ValueError(f"seed must be 0 or more, not {seed}")
    return int(seed)


def _batch_symbols(grid: Numerology) -> int:
    """Return a batch's length: whole CP patterns, and whole pairs of symbols."""
    unit = 2 * len(grid.cp_pattern)
    return max(min(_BATCH_SAMPLES // grid.fft_len, _MAX_BATCH_SYMBOLS) // unit, 1) * unit


def _theory(
    scenario: Scenario, constellation: Constellation, noise: FloatArray, knowledge: str
) -> tuple[FloatArray, FloatArray]:
    scheme, unknown = scenario.scheme, np.full(noise.shape, np.nan)
    too_large = scenario.grid.fft_len * len(scenario.grid.carriers) > _MAX_THEORY_SIZE
    if (too_large or isinstance(scheme, Baseline)) and not scenario.stays_orthogonal:
        return unknown, unknown
    errors = distortion(scenario)
    sinr_db = -db(errors.total.mean() + noise)
    if knowledge != "ideal" or (isinstance(scheme, Baseline) and scheme.iterations):
        return unknown, sinr_db
    return mean_ber(constellation, noise, errors, scenario.fades), sinr_db
