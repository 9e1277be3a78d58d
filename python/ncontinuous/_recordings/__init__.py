# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples come from and go to: recordings and pipes."""

from .formats import FORMAT_NAMES
from .opening import open_recording
from .reader import ALL_CHANNELS, Recording
from .writer import RecordingWriter, output_format, write_recording

__all__ = [
    "ALL_CHANNELS",
    "FORMAT_NAMES",
    "Recording",
    "RecordingWriter",
    "open_recording",
    "output_format",
    "write_recording",
]
