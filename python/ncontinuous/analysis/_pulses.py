# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal as a sum of fixed shapes, each weighted by its own white source of unit power.

A shape is a column whose row 0 is the first sample of its symbol's smooth signal. Every mean power
in this package is the summed energy of such columns.
"""

from collections.abc import Iterator

import numpy as np

from .._carriers import tone_sums, tones
from .._numerology import Numerology
from .._smoother import Smoother
from .._types import ComplexArray
from ..baselines._kernels import polynomials
from ..baselines._schemes import Baseline, Scheme

_CHUNK = 1 << 17


def smooth_shapes(scheme: Scheme, cp: int) -> tuple[ComplexArray, ComplexArray]:
    """Return the smooth signal's shapes in a symbol with that CP, shape (L, R).

    Also return how their sources correlate with that symbol's data, shape (K, R).
    """
    if isinstance(scheme, Baseline):
        rows = polynomials(scheme)
        shapes = tone_sums(scheme.grid, np.arange(scheme.grid.fft_len + cp), rows)
    else:
        rows, triangle = np.linalg.qr(scheme.c.conj().T)
        shapes = scheme.q @ triangle.conj().T
    # What drives it, x[i-1] - Φ x[i], is white with twice the power of the data. That holds for
    # the baselines too, since their precoded carriers stay white.
    phi = tones(scheme.grid, np.array([-cp])).T
    return np.asarray(shapes * np.sqrt(2)), np.asarray(-phi * rows.conj() / np.sqrt(2))


def both_edges(smoother: Smoother, cp: int) -> tuple[ComplexArray, ComplexArray]:
    """Return the same as smooth_shapes for a symbol's smooth signal and the next one's together.

    The symbol's own data drives both, so their sources are made independent first.
    """
    grid = smoother.grid
    rows, triangle = np.linalg.qr(smoother.c.conj().T)
    q = smoother.q @ triangle.conj().T
    edges = np.zeros((grid.fft_len + cp + smoother.length, 2 * q.shape[1]), complex)
    edges[: smoother.length, : q.shape[1]] = edges[grid.fft_len + cp :, q.shape[1] :] = q
    drive = np.vstack([-rows.conj().T * tones(grid, np.array([-cp])), rows.conj().T])
    # The symbols on each side add one white source to each edge.
    root = np.linalg.cholesky(drive @ drive.conj().T + np.eye(len(drive)))
    return edges @ root, np.linalg.solve(root, drive).T


def carrier_chunks(grid: Numerology) -> Iterator[slice]:
    """Cut the carriers into groups whose pulses take little memory."""
    step = max(_CHUNK // grid.fft_len, 1)
    return (slice(first, first + step) for first in range(0, len(grid.carriers), step))


def pulses(smoother: Smoother, cp: int, chunk: slice) -> ComplexArray:
    """Return all that some carriers of one symbol send, shape (fft_len + cp + L, carriers).

    That is the tone, less its share of this smooth signal, plus its share of the next.
    """
    grid, before = smoother.grid, smoother.before
    pulse = tones(grid, np.arange(-cp - before, grid.fft_len + smoother.length - before), chunk)
    start = pulse[before].copy()
    pulse[:before] = pulse[before + cp + grid.fft_len :] = 0
    shares = smoother.q @ smoother.c[:, chunk]
    pulse[: smoother.length] -= shares * start
    pulse[cp + grid.fft_len :] += shares
    return pulse


def window(shapes: ComplexArray, start: int, length: int) -> ComplexArray:
    """Return rows start to start + length, which are zero where the shapes have none."""
    rows = np.zeros((length, shapes.shape[1]), complex)
    seen = shapes[max(start, 0) : max(start + length, 0)]
    rows[max(-start, 0) :][: len(seen)] = seen
    return rows
