# SPDX-License-Identifier: GPL-3.0-or-later
"""Streaming work on CP-OFDM that any software made, of which only the grid is known."""
