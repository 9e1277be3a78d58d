# SPDX-License-Identifier: GPL-3.0-or-later
"""The search of `design`: which smoother, and at which level, meets a requirement."""
