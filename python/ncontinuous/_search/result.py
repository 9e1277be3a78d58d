# SPDX-License-Identifier: GPL-3.0-or-later
"""What design.for_mask returns."""

from dataclasses import dataclass, field

from .._smoother import Smoother
from ..analysis import Spectrum
from .obstacles import Obstacle
from .requirements import Requirement


@dataclass(frozen=True, eq=False)
class Candidate:
    """One family's best smoother. A figure is None where no rate or hardware calls for it."""

    smoother: Smoother
    family: str
    order: int
    passes: bool
    margin_db: float
    aclr_db: float
    interference_db: float
    papr_db: float
    multiplications: int
    filter_evm_db: float | None
    spectrum: Spectrum = field(repr=False)
    antenna_margin_db: float | None = None
    antenna_aclr_db: float | None = None
    level_db: float | None = None
    antenna_spectrum: Spectrum | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Design:
    """The choice, or the nearest miss. The last three figures come with at_antenna."""

    best: Candidate
    margin_db: float
    candidates: tuple[Candidate, ...]
    obstacles: tuple[Obstacle, ...]
    warnings: tuple[str, ...]
    device_rate: float
    checked_to_hz: float
    requirement: Requirement = field(repr=False)
    max_evm_db: float | None = None
    highest_level_db: float | None = None
    least_backoff_db: float | None = None

    @property
    def passes(self) -> bool:
        """Whether the choice meets the requirement, as far as checked_to_hz."""
        return self.best.passes

    @property
    def smoother(self) -> Smoother | None:
        """The chosen smoother, or None if nothing passes."""
        return self.best.smoother if self.passes else None
