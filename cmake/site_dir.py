# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder for Python packages under the prefix given, relative to that prefix."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
for folder in map(Path, site.getsitepackages()):
    if folder.parents[2] == prefix:  # PREFIX/lib/pythonX/...-packages
        print(folder.relative_to(prefix))
        break
else:
    print(f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages")
