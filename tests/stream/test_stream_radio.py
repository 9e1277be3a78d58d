# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream through the real gr-soapy sink and source, on the driver in radios/drivers."""

from command import DATA, Command
from stand_ins import ONLY_FILE_DRIVER, needs_file_driver

RADIO = "--freq 915e6 --soapy driver=ncontinuous_file,path=air.cf32"


@needs_file_driver
def test_a_stream_crosses_two_radios(tmp_path):
    run = Command(tmp_path, **ONLY_FILE_DRIVER)
    run(f"tx --stream - --repair 30 {RADIO}", stdin=DATA)
    assert run(f"rx --stream -o - --timeout 3 {RADIO}").stdout == DATA
