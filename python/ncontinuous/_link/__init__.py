# SPDX-License-Identifier: GPL-3.0-or-later
"""A two-way link. `protocol` does no I/O and reads no clock; `station` gives it both."""
