# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo simulation of a link, on the kernels that the blocks use."""

from ._simulate import Result, simulate

__all__ = ["Result", "simulate"]
