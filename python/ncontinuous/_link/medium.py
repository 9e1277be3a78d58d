# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between a station's transmitter and receiver and the far ones."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from .._receiver import Receiver
from .._transmitter import Transmitter
from .air import Burst


class Medium:
    """By default it takes bursts at any time, and runs on the computer's clock.

    Attributes:
        ahead_s, deaf_s, drift: as in Air.
    """

    ahead_s, deaf_s, drift = 0.015, 0.0, 2e-4

    def __init__(self, transmitter: Transmitter, receiver: Receiver) -> None:
        self.transmitter, self.receiver = transmitter, receiver

    def now(self) -> float:
        return time.monotonic()

    def wait_s(self, deadline: float, wake: Callable[[], object]) -> float:
        """Return how long to sleep for a deadline, or else see that wake is called by then."""
        return deadline - self.now()

    def free_at(self) -> float:
        """Return until when the air is known to be busy with our own bursts."""
        return 0.0

    def send(self, burst: Burst) -> bool:
        """Queue a frame, or lose it if there is no room, and tell which."""
        mcs, doppler_hz, _ = burst.mode
        return self.transmitter.send(burst.data, 0, mcs=mcs, doppler_hz=doppler_hz)


class OwnMedium(Medium, ABC):
    """One that runs its own flowgraphs."""

    @abstractmethod
    def running(self) -> AbstractContextManager[Any]: ...

    @abstractmethod
    def ended(self) -> bool:
        """Tell whether its input has ended, and raise what has gone wrong."""
