# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the command on the radios of tests/radios/drivers or a mock, and on nothing else."""

import os
from functools import partial
from pathlib import Path

import mock_uhd
import numpy as np
import pytest
from command import Command
from gnuradio import ncontinuous as nc
from in_process import InProcess

# The package lies in <build>/python/gnuradio/ncontinuous.
_BUILT = Path(nc.__file__).absolute().parents[3] / "tests/radios/drivers"
_FILE_DRIVER = _BUILT / "libsoapy_file_radio.so"
_USB_LIBRARIES = [_BUILT / "usb" / name for name in ("libhackrf.so.0", "librtlsdr.so.0")]
_REAL_DRIVERS = [
    path
    for name in ("libHackRFSupport.so", "librtlsdrSupport.so")
    for path in Path("/usr/lib").glob(f"*/SoapySDR/modules0.8/{name}")
]

needs_file_driver = pytest.mark.skipif(
    not _FILE_DRIVER.exists(), reason="built without libsoapysdr-dev"
)
needs_real_drivers = pytest.mark.skipif(
    len(_REAL_DRIVERS) != 2, reason="soapysdr0.8-module-hackrf or -rtlsdr is not installed"
)


def _only(*drivers):
    """With its root moved, SoapySDR loads no other driver, and so none can search for radios."""
    return {"SOAPY_SDR_ROOT": os.devnull, "SOAPY_SDR_PLUGIN_PATH": ":".join(map(str, drivers))}


ONLY_FILE_DRIVER = _only(_FILE_DRIVER)


def on_real_drivers(folder, **habits):
    """Return the command, with the USB libraries replaced. air.h lists the habits."""
    assert all(path.exists() for path in _USB_LIBRARIES), "the stand-ins are not built"
    # Loaded first, they take the names, so the real libraries cannot be loaded at all.
    preload = ":".join(filter(None, [os.environ.get("LD_PRELOAD"), *map(str, _USB_LIBRARIES)]))
    variables = {f"STAND_IN_{name.upper()}": str(value) for name, value in habits.items()}
    return Command(folder, LD_PRELOAD=preload, **_only(*_REAL_DRIVERS), **variables)


class OnMockUsrp(InProcess):
    """The command in this process, with mock_uhd in the place of gr-uhd."""

    def __call__(self, words, status=0):
        result, seen = mock_uhd.run_with(partial(super().__call__, words, status))
        (self.folder / "usrp.json").write_text(seen)
        return result


def recorded(folder, options="", name="recorded.cf32"):
    """Return the samples that tx makes of the file "in" with no radio."""
    InProcess(folder)(f"tx in -o {name} {options}")
    return np.fromfile(folder / name, np.complex64)


def decoded(folder, options=""):
    """Return the file that rx finds in air.cf32."""
    InProcess(folder)(f"rx air.cf32 -o decoded {options}")
    return (folder / "decoded").read_bytes()


def settings(folder, radio):
    """Return the last value of each setting that reached "hackrf" or "rtlsdr"."""
    log = folder / f"{radio}.log"
    lines = log.read_text().splitlines() if log.exists() else []
    return {name: float(value) for name, value in map(str.split, lines)}


def sent_by_hackrf(folder):
    """Return the samples that left its converter, in steps."""
    return np.fromfile(folder / "air.ci8", np.int8).astype(np.float32).view(np.complex64)


def trimmed(samples):
    """Return the samples without the zeros at both ends."""
    first, last = np.flatnonzero(samples)[[0, -1]]
    return samples[first : last + 1]
