# SPDX-License-Identifier: GPL-3.0-or-later
"""One-way streams of bytes or datagrams. docs/stream.md has the format."""
