# SPDX-License-Identifier: GPL-3.0-or-later
"""Values as C++ source, for the cpp_templates of Companion's blocks.

Designs are made in Python, so a generated program holds their numbers.
"""

import math
from typing import Any

import numpy as np

from ._antenna import Calibration
from ._numerology import Numerology
from ._smoother import Smoother

_NAMESPACE = "gr::ncontinuous::"


def _braced(*values: object) -> str:
    return "{" + ", ".join(map(literal, values)) + "}"


def _text(text: str) -> str:
    """Octal escapes have a fixed length, so nothing in the text can end the string."""
    plain = range(32, 127)
    parts = (
        chr(it) if it in plain and it not in b'"\\?.' else f"\\{it:03o}" for it in text.encode()
    )
    return f'"{"".join(parts)}"'


def literal(value: Any) -> str:
    """Return what initializes a C++ argument with this value."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.ravel().tolist() if value.ndim else value.item()
    match value:
        case None:
            return "std::nullopt"
        case bool():
            return str(value).lower()
        case float() if math.isinf(value):
            return "-" * (value < 0) + "std::numeric_limits<double>::infinity()"
        case int() | float():
            return repr(value)
        case complex():
            value = np.complex64(value)
            return f"{{{value.real:.8e}F, {value.imag:.8e}F}}"
        case str():
            return _text(value)
        case Numerology():
            fields = value.fft_len, value.cp_pattern, value.carriers, value.samp_rate
            return f"{_NAMESPACE}numerology{_braced(*fields)}"
        case Smoother():
            parts = value.grid, value.q + 0j, value.c + 0j, value.label, value.before
            return f"{_NAMESPACE}smoother{_braced(*parts)}"
        case Calibration(inverse=curve):
            terms = [(it.signal_delay, it.envelope_delay, it.coefficients) for it in curve.terms]
            return _braced(curve.gains, curve.top, terms)
    return _braced(*value)


def make(block: str, *arguments: Any) -> str:
    """Return the call that makes a block, from Companion's parameters or from plain values.

    A number or text that is just a variable's name stays that name, so that a Parameter block can
    set it when the program starts.
    """

    def source(argument: Any) -> str:
        value = argument() if callable(argument) else argument
        named = callable(argument) and str(argument).isidentifier()
        return str(argument) if named and type(value) in (int, float, str) else literal(value)

    return f"{_NAMESPACE}{block}::make({', '.join(map(source, arguments))})"
