# SPDX-License-Identifier: GPL-3.0-or-later
"""The shared library exports what include/ declares, and nothing else."""

import os
import re
import subprocess
from pathlib import Path

import pytest

HEADERS = list((Path(__file__).parents[2] / "include").rglob("*.h"))
LIBRARY = os.environ.get("NCONTINUOUS_LIBRARY")


@pytest.mark.skipif(not LIBRARY, reason="ctest says where the library is")
def test_the_library_exports_its_headers_and_no_more():
    listing = subprocess.check_output(["nm", "-DC", "--defined-only", "-j", LIBRARY], text=True)
    symbols = [re.sub(r"^(\w+ )+(for|to) ", "", line) for line in listing.splitlines()]
    assert [name for name in symbols if not name.startswith("gr::ncontinuous::")] == []

    exported = {re.match(r"gr::ncontinuous::(\w+)", name)[1] for name in symbols}
    code = re.sub(r"//.*", "", "".join(header.read_text() for header in HEADERS))
    assert exported <= set(re.findall(r"\w+", code))
    assert exported >= {"preamble", *re.findall(r"^class (\w+)", code, re.MULTILINE)}
