# SPDX-License-Identifier: GPL-3.0-or-later
"""BER and SINR by simulation, beside theory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from .._channels import Channel
from .._constellation import Constellation
from .._numerology import Numerology
from .._types import FloatArray, IntArray, whole_number
from ..analysis._ber import mean_ber
from ..analysis._common import db, noise_powers
from ..analysis._interference import distortion
from ..analysis._reception import Reception
from ..baselines._schemes import Baseline, Scheme
from ._link import Batch
from ._parallel import in_order, worker_count
from ._tally import Tally

CHANNEL_KNOWLEDGE = ("ideal", "ls", "zf-receiver")
TARGET_ERRORS = 50_000
MAX_BITS = 5e7
MAX_POINTS = 200
_BATCH_SAMPLES = 1 << 19
_MAX_BATCH_SYMBOLS = 1024
_MAX_THEORY_SIZE = 1 << 24  # FFT × carriers; with offsets, theory takes minutes past this


@dataclass(frozen=True, eq=False)
class Result:
    """One value for each Eb/N0. Theory is NaN where there is none.

    Attributes:
        ber_low, ber_high: a 95% confidence interval for the BER.
        sinr_db: wanted power over all other power on the carriers, before equalization.
        carrier_sinr_db: the same for each carrier, shape (points, K).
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
    target_errors: float = TARGET_ERRORS,
    max_bits: float = MAX_BITS,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Send random data through block Rayleigh fading and noise to a zero-forcing receiver.

    The positional arguments are those of analysis.ber. A point's result depends on the seed, but
    neither on the workers nor on the other points. All points share data, fades and noise.

    Args:
        channel_knowledge: "ideal"; "ls" for a least-squares estimate of each carrier from every
            second symbol; or "zf-receiver" for that block's kernel, which also smooths it.
        target_errors: a point stops after the batch that brings it to this many bit errors,
        max_bits: or to this many bits.
        workers: threads. The default is one a core.
        progress: called after each batch with the share of the work that is done.
    """
    points = np.ravel(np.asarray(ebn0_db, dtype=float))
    if not 1 <= points.size <= MAX_POINTS:
        raise ValueError(f"give 1 to {MAX_POINTS} values of Eb/N0, not {points.size}")
    if channel_knowledge not in CHANNEL_KNOWLEDGE:
        raise ValueError(
            f"unknown channel knowledge {channel_knowledge!r}: choose "
            + ", ".join(CHANNEL_KNOWLEDGE)
        )
    if not target_errors >= 1:
        raise ValueError(f"target_errors must be 1 or more, not {target_errors:g}")
    if not 1 <= max_bits < math.inf:
        raise ValueError(f"max_bits must be finite and 1 or more, not {max_bits:g}")
    seed, workers = checked_seed(seed), worker_count(workers)
    constellation = Constellation.named(modulation)
    noise = noise_powers(points) / constellation.bits
    reception = Reception(grid, smoother, channel, timing_offset, cfo)
    symbols = _batch_symbols(grid)
    tallies = [Tally(len(grid.carriers), constellation.bits) for _ in points]

    def done(tally: Tally) -> float:
        return min(max(tally.errors / target_errors, tally.bits / max_bits), 1)

    def tasks() -> Iterator[tuple[int, list[int]]]:
        for number in count():
            yield number, [point for point, tally in enumerate(tallies) if done(tally) < 1]

    def work(task: tuple[int, list[int]]) -> dict[int, tuple[IntArray, FloatArray]]:
        rng = np.random.default_rng([seed, task[0]])
        batch = Batch(reception, constellation, rng, symbols, channel_knowledge)
        return {at: (batch.bit_errors(noise[at]), batch.powers(noise[at])) for at in task[1]}

    for outcome in in_order(work, tasks(), workers):
        for point, counts in outcome.items():
            if done(tallies[point]) < 1:  # workers may have run ahead of the stop
                tallies[point].add(*counts)
        share = min(map(done, tallies))
        if progress:
            progress(share)
        if share == 1:
            break

    ber_theory, sinr_theory_db = _theory(reception, constellation, noise, channel_knowledge)
    errors, bits = np.array([(tally.errors, tally.bits) for tally in tallies]).T
    low, high = np.array([tally.interval() for tally in tallies]).T
    wanted, unwanted = np.stack([tally.powers for tally in tallies], axis=1)
    return Result(
        ebn0_db=points,
        ber=errors / bits,
        ber_low=low,
        ber_high=high,
        ber_theory=ber_theory,
        errors=errors,
        bits=bits,
        sinr_db=db(wanted.sum(axis=1) / unwanted.sum(axis=1)),
        sinr_theory_db=sinr_theory_db,
        carrier_sinr_db=db(wanted / unwanted),
    )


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
    reception: Reception, constellation: Constellation, noise: FloatArray, knowledge: str
) -> tuple[FloatArray, FloatArray]:
    scheme, unknown = reception.scheme, np.full(noise.shape, np.nan)
    too_large = reception.grid.fft_len * len(reception.grid.carriers) > _MAX_THEORY_SIZE
    if (too_large or isinstance(scheme, Baseline)) and not reception.stays_orthogonal:
        return unknown, unknown
    errors = distortion(reception)
    sinr_db = -db(errors.total.mean() + noise)
    if knowledge != "ideal" or (isinstance(scheme, Baseline) and scheme.iterations):
        return unknown, sinr_db
    return mean_ber(constellation, noise, errors, reception.fades), sinr_db
