# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme costs in power and in arithmetic."""

from numpy.typing import ArrayLike

from .._carriers import cp_shares, mean_symbol_len
from .._constellation import Constellation
from .._levels import db, energies, noise_powers
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import FloatArray
from ..baselines._schemes import Scheme, TimeDomain, require_grid
from ._pulses import smooth_shapes


def effective_ebn0_db(
    grid: Numerology, smoother: Scheme, ebn0_db: ArrayLike, modulation: str = "16qam"
) -> FloatArray:
    """Return the Eb/N0 that is left if the whole smooth signal counts as noise (Eqn71).

    ebn0_db is plain OFDM's. The part inside the CP counts too, though no receiver sees it.
    """
    require_grid(smoother, grid)
    energy = sum(
        share * energies(smooth_shapes(smoother, cp)[0]).sum() for cp, share in cp_shares(grid)
    )
    per_carrier = energy / mean_symbol_len(grid) / grid.fft_len  # as if it were white
    return -db(noise_powers(ebn0_db) + Constellation.named(modulation).bits * per_carrier)


def multiplications(grid: Numerology, smoother: Scheme, factored: bool = False) -> int:
    """Return the real multiplications that a transmitter adds to one symbol of plain OFDM.

    A complex one counts as 4. With R the rank (N + 1) and T the samples of a symbol:

    - a smoother: 4 (K + R K + R L)
    - TimeDomain: 4 (K + 2 R K + R² + R T)
    - Conventional: 4 (K + K²), or 4 (K + 2 R K) if `factored`, with P kept as two thin matrices
    """
    require_grid(smoother, grid)
    count = len(grid.carriers)
    if isinstance(smoother, Smoother):
        return 4 * (count + smoother.rank * (count + smoother.length)) if smoother.rank else 0
    rank = smoother.order + 1
    if isinstance(smoother, TimeDomain):
        return round(4 * (count + rank * (2 * count + rank + mean_symbol_len(grid))))
    return 4 * (count + count * (2 * rank if factored else count))
