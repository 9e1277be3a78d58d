# SPDX-License-Identifier: GPL-3.0-or-later
"""An amplifier's model, and the predistortion that undoes it.

Learning an amplifier needs SciPy, and is in .learning, which this does not import.
"""

from .calibration import Calibration

__all__ = ["Calibration"]
