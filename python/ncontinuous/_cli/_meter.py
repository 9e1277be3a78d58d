# SPDX-License-Identifier: GPL-3.0-or-later
"""The line that rx shows on a terminal while it listens, so that a user can set the gain."""

import time

from .._inspection.explain import hertz
from .._inspection.monitor import Monitor
from .._transfer.reception import Reception

_STEADY_S = 0.3  # between changes, so that it can be read
_STALE_S = 3.0


class Meter:
    """The level of the raw stream, SNR and CFO of the last packet, and the counts."""

    def __init__(self, monitor: Monitor, reception: Reception) -> None:
        self._monitor, self._reception = monitor, reception
        self._line, self._shown = "", 0.0
        self._good, self._heard = 0, 0.0

    def line(self) -> str:
        """Return the line as it is now."""
        if (now := time.monotonic()) - self._shown < _STEADY_S:
            return self._line
        block, packet = self._reception.block, self._reception.latest
        if (good := block.packets_ok()) > self._good:
            self._good, self._heard = good, now
        level = self._monitor.level()
        parts = [f"level {level[0]:.0f} dBFS{' CLIPS' * level[1]}" if level else "no samples"]
        if packet and now - self._heard < _STALE_S:
            parts += [f"SNR {packet['snr_db']:.1f} dB", f"CFO {hertz(packet['cfo_hz'], '+')}"]
        else:
            parts += ["SNR -", "CFO -"]
        parts.append(f"{good} good, {block.header_failures() + block.crc_failures()} bad")
        self._line, self._shown = " | ".join(parts), now
        return self._line
