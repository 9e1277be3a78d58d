# SPDX-License-Identifier: GPL-3.0-or-later
"""nc.modulate: the modulator with no flowgraph."""

import numpy as np
import pytest
import reference
from gnuradio import ncontinuous as nc
from support import PRESETS, qpsk, tag, through

WIFI = nc.Numerology.preset("wifi")


@pytest.mark.parametrize("burst", [False, True])
@pytest.mark.parametrize("name", PRESETS)
def test_it_matches_the_equations(name, burst):
    grid = nc.Numerology.preset(name)
    smoother = nc.design.low_interference(grid)
    symbols = qpsk(np.random.default_rng(0), 11, len(grid.carriers))
    expected = reference.modulate(grid, smoother, symbols, tail=burst)
    np.testing.assert_allclose(nc.modulate(grid, smoother, symbols, burst), expected, atol=2e-4)


def test_it_takes_lists_strided_arrays_and_nothing():
    plain, symbols = nc.design.none(WIFI), np.arange(52 * 6).reshape(52, 6).T[::2]
    expected = reference.modulate(WIFI, plain, symbols)
    for given in (symbols, symbols.tolist()):
        np.testing.assert_allclose(nc.modulate(WIFI, plain, given), expected, atol=2e-3)
    assert nc.modulate(WIFI, plain, symbols[:0]).size == 0


@pytest.mark.parametrize(
    ("smoother", "shape", "message"),
    [
        (nc.design.none(WIFI), (52, 3), r"\(symbols, 52\), not \(52, 3\)"),
        (nc.design.none(nc.Numerology.preset("sdr")), (3, 52), "another grid"),
        (nc.baselines.Conventional(WIFI), (3, 52), "only a smoother has a tail"),
        (None, (3, 52), "design.none.*not None"),
    ],
)
def test_bad_arguments_are_named(smoother, shape, message):
    with pytest.raises(ValueError, match=message):
        nc.modulate(WIFI, smoother, np.ones(shape), burst=True)


@pytest.mark.parametrize("grid", [WIFI, nc.Numerology(75, [11, 9], range(-30, 22))])
def test_a_smoother_that_is_set_later_makes_edges_and_tail(grid):
    smoother, plain = nc.design.low_interference(grid), nc.design.none(grid)
    symbols = qpsk(np.random.default_rng(1), 5, 52)
    samples = reference.modulate(grid, plain, symbols)
    for make, values in (nc.modulator, symbols), (nc.smooth_adder, samples):
        block = make(grid, plain, "n")
        block.set_smoother(smoother)
        sent = through(block, values, [tag(0, "n", len(values))])[0]
        np.testing.assert_allclose(
            sent, reference.modulate(grid, smoother, symbols, True), atol=1e-4
        )
