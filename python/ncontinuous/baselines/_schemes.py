# SPDX-License-Identifier: GPL-3.0-or-later
"""The baselines as values."""

from dataclasses import dataclass
from typing import ClassVar

from .. import _native
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import whole_within
from ..design import none
from ..design._low_interference import MAX_ORDER

_MAX_ITERATIONS = 100


@dataclass(frozen=True)
class Baseline:
    """A scheme whose smooth signal fills the whole symbol, and so distorts the carriers."""

    grid: Numerology
    order: int = 4
    iterations: int = 0
    _name: ClassVar[str]
    before: ClassVar[int] = 0  # as for a smoother

    def __post_init__(self) -> None:
        highest_order = min(MAX_ORDER, len(self.grid.carriers) - 1)
        for name, highest in (("order", highest_order), ("iterations", _MAX_ITERATIONS)):
            object.__setattr__(self, name, whole_within(name, getattr(self, name), 0, highest))

    @property
    def label(self) -> str:
        """A few words for legends and reports."""
        receiver = f", {self.iterations} iterations" if self.iterations else ""
        return f"{self._name} N={self.order}{receiver}"


class Conventional(Baseline):
    """Van de Beek and Berggren's precoder: x̄[i] = (I - P) x[i] + P Φᴴ x̄[i-1].

    P projects onto the row space of P₁ Φ (Eqn7).

    Attributes:
        grid: the grid.
        order: N, the highest continuous derivative, 0 to 8.
        iterations: passes of the iterative receiver, 0 (an ordinary receiver) to 100.
    """

    _name = "conventional"


class TimeDomain(Baseline):
    """TD-NC-OFDM: the same signal as Conventional, made by adding the basis signals of Eqn6.

    It has the same attributes.
    """

    _name = "TD-NC-OFDM"


Scheme = Smoother | Baseline


def require_smoother(scheme: Scheme, grid: Numerology) -> None:
    """Refuse a baseline, and a smoother that was made for another grid."""
    if isinstance(scheme, Baseline):
        raise ValueError(f"this analysis takes a smoother, not {scheme.label}: measure its samples")
    _native.require_grid(scheme, grid)


def require_grid(scheme: Scheme, grid: Numerology) -> None:
    """Refuse a scheme that was made for another grid."""
    require_smoother(none(scheme.grid) if isinstance(scheme, Baseline) else scheme, grid)
