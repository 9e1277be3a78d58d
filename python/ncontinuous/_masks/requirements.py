# SPDX-License-Identifier: GPL-3.0-or-later
"""Has moved to _search."""

from .._search.requirements import Requirement, UnderMask

__all__ = ["Requirement", "UnderMask"]
