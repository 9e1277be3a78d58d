# SPDX-License-Identifier: GPL-3.0-or-later
"""Interference that comes and goes, put on the resource elements, out of the front end's reach."""

import impairments as channel
import numpy as np
import pytest
import reference
from frames import hear
from gnuradio import ncontinuous as nc
from support import payloads

SDR = nc.Numerology.preset("sdr")


def arrivals(fault, mcs="16qam-ldpc-1/2", esn0_db=18, **options):
    """Return how many of 12 frames arrive. The fault changes rows of carriers in place."""
    rng, (packet,), sent = np.random.default_rng(0), payloads(1, 1000), []
    frame = reference.frame(SDR, packet, mcs, **options)
    for _ in range(12):
        symbols = frame + channel.noise(rng, frame.size, 10 ** (-esn0_db / 10)).reshape(frame.shape)
        fault(rng, symbols)
        sent.append(reference.modulate(SDR, nc.design.none(SDR), symbols))
    return len(hear(SDR, channel.joined(sent, 0)).packets)


def jam(rng, elements, level_db):
    elements += channel.noise(rng, elements.size, 10 ** (level_db / 10)).reshape(elements.shape)


def test_patches_that_no_pilot_and_no_reference_sees():
    def fault(rng, symbols):
        for row in range(4, len(symbols)):
            if row % 16 != 2:
                for first in rng.choice(np.arange(8, 100, 15), 2, replace=False):
                    jam(rng, symbols[row, first : first + 14], 6)

    assert arrivals(fault) >= 11


def test_a_band_that_is_keyed_on_and_off():
    def fault(rng, symbols):
        for row in np.flatnonzero(rng.random(len(symbols)) < 0.5):
            jam(rng, symbols[row, 30:55], 10 if row > 1 else -30)

    assert arrivals(fault) >= 11


def test_references_that_are_hit():
    def fault(rng, symbols):
        jam(rng, symbols[18::16], -2)

    assert arrivals(fault) >= 11


def test_noise_on_the_silent_carriers_does_not_spoil_the_header():
    def fault(rng, symbols):
        jam(rng, symbols[2:, 70:100], 12)

    assert arrivals(fault, notches=[(11, 40)]) >= 11


@pytest.mark.parametrize("step_db", [-12, 12])
def test_a_step_of_gain_is_no_fading(step_db):
    def fault(rng, symbols):
        turns = np.outer(np.sin(np.arange(len(symbols)) * 0.15), np.exp(np.arange(120) * 0.2j))
        symbols *= 1 + 0.6 * turns  # an echo that moves, so that the first reading fails
        symbols[9:] *= 10 ** (step_db / 20)

    assert arrivals(fault) >= 11
