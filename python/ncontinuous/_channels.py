# SPDX-License-Identifier: GPL-3.0-or-later
"""Power-delay profiles of multipath channels."""

from collections.abc import Sequence

import numpy as np

from ._numerology import Numerology
from ._types import FloatArray, IntArray

Channel = str | Sequence[tuple[float, float]]
"""A profile's name, or a (delay in seconds, power in dB) pair for each path."""

# Delays in ns and powers in dB. EPA, EVA and ETU are those of 3GPP TS 36.104, annex B, and the
# TDL profiles those of TS 38.104, annex G.
PROFILES: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "flat": ((0,), (0,)),
    "awgn": ((0,), (0,)),  # the same path, which does not fade
    "EPA": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "EVA": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "ETU": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
    "TDLA30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2),
    ),
    "TDLB100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "TDLC300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16),
    ),
}


def default_channel(grid: Numerology) -> str:
    """Return the longest of a few profiles whose echoes leave a smoother a quarter of the CP."""
    room_ns = 0.75e9 * min(grid.cp_pattern) / grid.samp_rate
    fitting = (name for name in ("EVA", "EPA", "TDLA30") if PROFILES[name][0][-1] <= room_ns)
    return next(fitting, "flat")


def _pairs(channel: Channel) -> FloatArray:
    if isinstance(channel, str):
        for name, (delays_ns, powers_db) in PROFILES.items():
            if name.lower() == channel.lower().replace("-", ""):
                return np.column_stack([np.array(delays_ns) * 1e-9, powers_db])
        raise ValueError(f"unknown channel {channel!r}: choose {', '.join(PROFILES)}")
    try:
        pairs = np.array(channel, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape[1:] != (2,) or not pairs.size or not np.isfinite(pairs).all():
        raise ValueError(f"a channel is a name or (delay in s, power in dB) pairs, not {channel!r}")
    return pairs


def paths(channel: Channel | None, grid: Numerology) -> tuple[IntArray, FloatArray]:
    """Return the distinct delays, rounded to samples, and their powers, which sum to 1."""
    delays_s, powers_db = _pairs(default_channel(grid) if channel is None else channel).T
    for delay_s in delays_s:
        if not 0 <= delay_s * grid.samp_rate <= grid.fft_len:
            raise ValueError(
                f"a path delay must be 0 to {1 / grid.spacing_hz:g} s (a symbol), not {delay_s:g} s"
            )
    delays, path = np.unique(np.rint(delays_s * grid.samp_rate).astype(int), return_inverse=True)
    powers = np.bincount(path, 10 ** ((powers_db - powers_db.max()) / 10))
    return delays, powers / powers.sum()
