# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the ncontinuous command as `python3 -m gnuradio.ncontinuous`."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
