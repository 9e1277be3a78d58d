# SPDX-License-Identifier: GPL-3.0-or-later
"""A file over a one-way link that loses packets. docs/command.md gives the format."""

from .header import HEADER_SIZE
from .receiver import FileReceiver, Outcome
from .sender import FileSender, open_sender

__all__ = ["HEADER_SIZE", "FileReceiver", "FileSender", "Outcome", "open_sender"]
