# SPDX-License-Identifier: GPL-3.0-or-later
"""A smoother: the two matrices that make the smooth signal."""

import os
from dataclasses import dataclass

import numpy as np

from . import _native
from ._atomic import atomic_write
from ._numerology import Numerology
from ._types import ComplexArray, whole_number


@dataclass(frozen=True, eq=False, repr=False)
class Smoother:
    """L samples at the start of symbol i get w[i] = Q C (x[i-1] - Φ x[i]) added.

    x[i] holds the K carriers of symbol i, and Φ = diag(exp(-2πj k cp / fft_len)) turns them back
    to that symbol's first CP sample.

    Attributes:
        grid: the grid that it was made for.
        q: shape (L, R).
        c: shape (R, K), with columns in the order of grid.carriers.
        label: a few words for legends and reports.
        before: how many of the L samples lie ahead of the boundary, in symbol i - 1.
    """

    grid: Numerology
    q: ComplexArray
    c: ComplexArray
    label: str = "custom"
    before: int = 0

    def __post_init__(self) -> None:
        for name in ("q", "c"):
            matrix = np.array(getattr(self, name), dtype=complex)
            matrix.flags.writeable = False
            object.__setattr__(self, name, matrix)
        object.__setattr__(self, "before", whole_number("before", self.before))
        count = len(self.grid.carriers)
        if self.q.ndim != 2 or self.c.shape != (self.q.shape[1], count):
            raise ValueError(
                f"q and c must have the shapes (L, R) and (R, {count}), "
                f"not {self.q.shape} and {self.c.shape}"
            )
        if self.q.size == 0 and self.q.shape != (0, 0):
            raise ValueError(f"an empty q must have the shape (0, 0), not {self.q.shape}")
        _native.require_grid(self, self.grid)

    @property
    def length(self) -> int:
        """L, the samples that the smooth signal lasts."""
        return int(self.q.shape[0])

    @property
    def rank(self) -> int:
        """R: a symbol costs R (K + L) complex multiplications."""
        return int(self.q.shape[1])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as versioned JSON, in the single precision that the blocks use."""
        with atomic_write(path) as file:
            file.write(_native.smoother_json(self).encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str], grid: Numerology | None = None) -> "Smoother":
        """Read a saved smoother. Given a grid, refuse a file that was made for another."""
        fields, q, c, label, before = _native.load_smoother(os.fsencode(path))
        smoother = cls(Numerology(*fields), q, c, label, before)
        try:
            _native.require_grid(smoother, grid or smoother.grid)
        except ValueError as error:
            raise ValueError(f"cannot use '{os.fspath(path)}': {error}") from None
        return smoother

    def __repr__(self) -> str:
        return f"<Smoother {self.label}: length {self.length}, rank {self.rank}>"
