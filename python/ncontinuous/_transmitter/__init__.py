# SPDX-License-Identifier: GPL-3.0-or-later
"""The one sending chain: its settings, its EVM budget, its blocks and its send loop."""

from .chain import Transmitter
from .loop import SendLoop, send_all
from .settings import TxSettings

__all__ = ["SendLoop", "Transmitter", "TxSettings", "send_all"]
