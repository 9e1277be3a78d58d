# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures and cleans a recording: inspect, smooth, and why no packet came."""
