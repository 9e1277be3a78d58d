# SPDX-License-Identifier: GPL-3.0-or-later
"""A file over a one-way link that loses packets. docs/file-transfer.md gives the formats."""

from .erasure import MAX_REPAIR_PERCENT
from .header import HEADER_SIZE
from .receiver import FileReceiver
from .sender import FileSender, open_sender

__all__ = ["HEADER_SIZE", "MAX_REPAIR_PERCENT", "FileReceiver", "FileSender", "open_sender"]
