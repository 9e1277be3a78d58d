# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectral masks: the value, those with names, and the reading of files."""
