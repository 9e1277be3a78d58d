# SPDX-License-Identifier: GPL-3.0-or-later
"""Has moved to _search."""

from .._search.outlet import Outlet

__all__ = ["Outlet"]
