# SPDX-License-Identifier: GPL-3.0-or-later
"""The source behind --from-air."""

import os
from unittest import mock

from gnuradio.ncontinuous._flowgraph import POLL_S
from gnuradio.ncontinuous._link.pipes import _FromAir


def test_a_pause_of_the_stream_does_not_put_the_source_to_sleep():
    """A sleep as long as a channel's patience would pass from one station to the other."""
    # GNU Radio's getter cannot be called from Python.
    with mock.patch.object(_FromAir, "set_blkd_input_timer_value", create=True) as setter:
        _FromAir(os.devnull).close()
    assert setter.call_args.args[0] < 1000 * POLL_S / 10
