# SPDX-License-Identifier: GPL-3.0-or-later
"""What rx shows on a terminal while it listens, so that a user can set gains and aim antennas."""

import math
import time
from typing import Any

from .._masks.mask import rough_hz

_STALE_S = 3.0
_SLOW = ("doppler_hz", "delay_spread_s")  # one packet measures these only roughly
_WEIGHT = 0.1


def channel_words(measures: dict[str, Any]) -> list[str]:
    """Return the power, each antenna's SNR, the Doppler and the delay spread."""
    snrs_db, doppler_hz = measures["antenna_snr_db"], measures["doppler_hz"]
    return [
        f"power {measures['power_db']:.1f} dBFS",
        *[f"SNRs {' / '.join(f'{db:.1f}' for db in snrs_db)} dB"] * (len(snrs_db) > 1),
        f"Doppler {doppler_hz:.{int(doppler_hz < 10)}f} Hz",
        f"delay spread {measures['delay_spread_s'] * 1e6:.2f} us",
    ]


class LiveLines:
    """Follows the packets' metadata."""

    def __init__(self) -> None:
        self._heard, self.latest = -math.inf, dict[str, Any]()

    def take(self, meta: dict[str, Any]) -> None:
        """Take a packet's, in any thread."""
        before = self.latest or meta
        slow = {key: before[key] + _WEIGHT * (meta[key] - before[key]) for key in _SLOW}
        self.latest, self._heard = meta | slow, time.monotonic()

    def lines(self, receiver: Any, level: tuple[float, bool] | None, share: float) -> list[str]:
        """Return one on the raw level, the last packet and the counts, and one on the channel."""
        packet = self.latest if time.monotonic() - self._heard < _STALE_S else None
        parts = [f"level {level[0]:.0f} dBFS{' CLIPS' * level[1]}" if level else "no samples"]
        if packet:
            parts += [f"SNR {packet['snr_db']:.1f} dB", f"CFO {rough_hz(packet['cfo_hz'], '+')}"]
        else:
            parts += ["SNR -", "CFO -"]
        bad = receiver.header_failures() + receiver.crc_failures()
        parts.append(f"{receiver.packets_ok()} good, {bad} bad")
        parts += [f"{int(100 * share)}%"] * (share > 0)
        return [" | ".join(parts), " | ".join(channel_words(packet)) if packet else " "]
