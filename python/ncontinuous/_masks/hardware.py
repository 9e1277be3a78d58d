# SPDX-License-Identifier: GPL-3.0-or-later
"""Has moved to _search."""

from .._search.hardware import Hardware

__all__ = ["Hardware"]
