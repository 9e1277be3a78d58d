# SPDX-License-Identifier: GPL-3.0-or-later
"""Low-interference N-continuous OFDM for GNU Radio."""

from importlib import import_module as _import_module
from typing import Any as _Any

from . import _native, design
from ._native import (
    MCS_NAMES,
    cp_sync,
    from_device,
    front_end,
    modulator,
    packet_rx,
    packet_tx,
    peak_reducer,
    preamble,
    preamble_sync,
    predistorter,
    quantizer,
    smooth_adder,
    to_device,
    zf_receiver,
)
from ._numerology import Numerology
from ._smoother import Smoother

__version__ = _native.VERSION

__all__ = [
    "MCS_NAMES",
    "Numerology",
    "Smoother",
    "cp_sync",
    "design",
    "from_device",
    "front_end",
    "modulator",
    "packet_rx",
    "packet_tx",
    "peak_reducer",
    "preamble",
    "preamble_sync",
    "predistorter",
    "quantizer",
    "smooth_adder",
    "to_device",
    "zf_receiver",
]

# These load SciPy and more, which a flowgraph should not have to wait for.
_MODULES = ("analysis", "baselines", "masks", "simulation", "standards")
_HOMES = {
    "calibrate": "._antenna.calibrate",
    "datagram_rx": "._stream.blocks",
    "datagram_tx": "._stream.blocks",
    "file_rx": "._transfer.blocks",
    "file_tx": "._transfer.blocks",
    "inspect": "._inspection.inspection",
    "modulate": "._modulate",
    "link": "._link.block",
    "recording_sink": "._recordings.blocks",
    "recording_source": "._recordings.blocks",
    "smooth": "._inspection.smoothing",
    "standard_smoother": "._standards.block",
    "stream_rx": "._transfer.blocks",
    "stream_tx": "._transfer.blocks",
    "transmitter": "._transmitter.block",
}


def __getattr__(name: str) -> _Any:
    if name in _MODULES:
        return _import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(_import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *_MODULES, *_HOMES]
