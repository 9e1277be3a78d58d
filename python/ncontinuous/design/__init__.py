# SPDX-License-Identifier: GPL-3.0-or-later
"""Functions that design a Smoother for a grid."""

from importlib import import_module as _import_module
from typing import Any as _Any

from ._least_leakage import centred, least_leakage
from ._low_interference import low_interference
from ._noise_shaping import noise_shaping
from ._notched import notched
from ._simple import none, raised_cosine

__all__ = [
    "centred",
    "least_leakage",
    "low_interference",
    "noise_shaping",
    "none",
    "notched",
    "raised_cosine",
]


def __getattr__(name: str) -> _Any:
    # The search loads SciPy, which a flowgraph should not have to wait for.
    if name == "for_mask":
        return _import_module(".._search.for_mask", __name__).for_mask
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
