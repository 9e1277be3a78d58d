# SPDX-License-Identifier: GPL-3.0-or-later
"""The N-continuous schemes that the low-interference one is compared with.

The classes are values for analysis and simulation; the lower-case names are GNU Radio blocks.
"""

from ._blocks import iterative_receiver, precoder, td_modulator
from ._schemes import Conventional, TimeDomain

__all__ = ["Conventional", "TimeDomain", "iterative_receiver", "precoder", "td_modulator"]
