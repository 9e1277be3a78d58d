# SPDX-License-Identifier: GPL-3.0-or-later
"""What is said of a link while it runs, and at its end."""

import json
import time
from typing import Any, TextIO

from tqdm import tqdm

from .._atomic import errors_named
from .._link.protocol import Status
from .._link.station import Station
from .._receiver import Receiver
from ._output import note

_EVERY_S = 1.0
_SILENT_S = 5.0
_QUALITIES = ("mcs", "snr_db", "far_snr_db", "rtt_s")


def _rates(status: Status, before: Status) -> dict[str, float]:
    seconds = status.time_s - before.time_s
    return {
        f"{way}_bps": 8 * (status.counts[name] - before.counts[name]) / seconds if seconds else 0.0
        for way, name in (("sent", "bytes_sent"), ("received", "bytes_received"))
    }


def status_line(table: dict[str, Any]) -> str:
    """Return a status with its rates, in a line of 80 characters or so."""
    if table["mcs"] is None:
        return "calling"
    near, far = ("?" if table[key] is None else f"{table[key]:.0f}" for key in _QUALITIES[1:3])
    parts = [
        f"out {table['sent_bps'] / 1e3:.0f} in {table['received_bps'] / 1e3:.0f} kb/s",
        table["mcs"],
        f"SNR {near} dB, far {far}",
        f"retries {table['retries']}",
        f"RTT {1e3 * table['rtt_s']:.0f} ms",
    ]
    if refused := sum(table["refused"].values()) - table["refused"]["echo"]:
        parts.append(f"refused {refused}")
    parts += [f"notch {low / 1e3:.0f}..{high / 1e3:.0f} kHz" for low, high in table["notches"]]
    return " | ".join(parts)


class Display:
    """Keeps a line on a terminal up to date, and tells when the peer comes and goes."""

    def __init__(self, station: Station, receiver: Receiver, log: TextIO | None) -> None:
        self._station, self._receiver, self._log = station, receiver, log
        self._line = tqdm(bar_format="{desc}", desc="calling", leave=False, disable=None)
        self._first = self._shown = self._latest = self._last_up = station.status()
        self._shown_at = self._explain_at = time.monotonic()
        self._expect_peer(self._first)

    @property
    def was_connected(self) -> bool:
        return self._last_up.connected

    def close(self) -> None:
        self._line.close()

    def update(self) -> None:
        status, now = self._look(), time.monotonic()
        if now >= self._explain_at:
            self._explain_at = float("inf")
            note(f"no answer from the peer: {self._silence(status)}. Still calling")
        if now >= self._shown_at + _EVERY_S:
            table = status.flat() | _rates(status, self._shown)
            self._shown, self._shown_at = status, now
            self._line.set_description_str(status_line(table))
            if self._log:
                line = json.dumps({"time_s": status.time_s - self._first.time_s} | table)
                with errors_named(self._log.name):
                    print(line, file=self._log, flush=True)

    def summary(self) -> tuple[dict[str, Any], str]:
        """Return the result: mean rates, and the link's quality when it was last up."""
        status = self._look()
        table = status.flat() | _rates(status, self._first)
        table |= {key: getattr(self._last_up, key) for key in _QUALITIES}
        table["duration_s"] = status.time_s - self._first.time_s
        if not self.was_connected:
            return table, f"the peer never answered: {self._silence(status)}"
        return table, (
            f"sent {table['bytes_sent']} bytes and received {table['bytes_received']} "
            f"in {table['duration_s']:.1f} s\n{status_line(table)}"
        )

    def _look(self) -> Status:
        before, status = self._latest, self._station.status()
        self._latest = status
        if status.connected:
            self._last_up, self._explain_at = status, float("inf")
            if not before.connected:
                note("the link is up")
        elif before.connected:
            note("the peer has fallen silent: calling it")
            self._expect_peer(status)
        return status

    def _expect_peer(self, status: Status) -> None:
        self._since, self._frames_seen = status, self._receiver.frames_seen()
        self._explain_at = time.monotonic() + _SILENT_S

    def _silence(self, status: Status) -> str:
        """Return the likeliest cause, by what has been heard since the peer was expected."""
        heard = {name: count - self._since.refused[name] for name, count in status.refused.items()}
        if status.time_s == self._since.time_s:
            return "no samples have come"
        if status.counts["calls_heard"] > self._since.counts["calls_heard"]:
            return "it is heard, but does not hear this station; check its receiving frequency"
        if heard["forged"]:
            return "a station is heard that has another key, or none"
        if heard["keyed"]:
            return "a station is heard that has a key; give --key"
        if heard["foreign"] or heard["malformed"]:
            return "only packets that are not for this station are heard"
        if self._receiver.frames_seen() - self._frames_seen > heard["echo"] + 1:
            return "frames are heard, but too poorly to read; check the gains"
        return "nothing is heard; check that it runs, on the same grid and the right frequency"
