# SPDX-License-Identifier: GPL-3.0-or-later
"""The standards' own signals: their table, how to find one, and how to clean it."""
