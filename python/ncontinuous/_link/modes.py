# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the two stations' reports into pilots and notches."""

import math
from functools import lru_cache, partial

from .air import FrameMode
from .avoidance import notches_for
from .frame import Bands, LinkReport
from .medium import Medium

# In spacings: the reported Doppler shift from which to send for a larger one.
_DOPPLER_STEPS = ((0.05, 0.1), (0.016, 0.05))


class Modes:
    """The transmitter's own notches and Doppler shift are the least that is sent for.

    Attributes:
        fit: returns the notches for any bands.
    """

    def __init__(self, medium: Medium) -> None:
        self._transmitter = medium.transmitter
        settings = medium.transmitter.settings
        out, back = medium.transmitter.radio, medium.receiver.radio
        self._spacing_hz, self._least_hz = settings.grid.spacing_hz, settings.doppler_hz
        self._fixed = tuple((math.floor(low), math.ceil(high)) for low, high in settings.notches)
        # On two frequencies, what one station hears lies only in the other's way.
        self._one_band = not (out and back) or out.tuning.frequency_hz == back.tuning.frequency_hz
        self.fit = lru_cache(8)(partial(notches_for, settings.grid))
        self._far: Bands = ()
        self._notches = self._fixed

    def mode_for(self, mcs: str, report: LinkReport, heard: Bands) -> FrameMode:
        shift, self._far = report.doppler_hz / self._spacing_hz, report.bands
        sent_for = next((then for least, then in _DOPPLER_STEPS if shift >= least), 0)
        notches = self.fit(report.bands + heard * self._one_band, self._fixed)
        return FrameMode(mcs, max(sent_for * self._spacing_hz, self._least_hz), notches)

    def of_peer(self, heard: Bands) -> Bands:
        """Return the notches that the peer keeps, if its own are as ours."""
        return self.fit(heard + self._far * self._one_band, self._fixed)

    def burst_s(self, size: int, mode: FrameMode) -> float:
        self.notch(mode.notches)
        return self._transmitter.burst_s(size, mode.mcs, mode.doppler_hz)

    def notch(self, notches: Bands) -> None:
        """Set the transmitter's notches, which alone do not come with each packet."""
        if notches != self._notches:
            self._transmitter.set_notches(notches)
            self._notches = notches
