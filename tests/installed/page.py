# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the python and sh blocks of a Markdown page in order, in the current folder."""

import re
import subprocess
import sys
import textwrap
from pathlib import Path


def fenced_blocks(page):
    """Yield each block's language, its code, and the number of the line above that code."""
    text = Path(page).read_text(encoding="utf-8")
    for match in re.finditer(r"^ *```(\S*)\n(.*?)^ *```$", text, re.MULTILINE | re.DOTALL):
        yield match[1], textwrap.dedent(match[2]), text.count("\n", 0, match.start(2))


def run(page):
    namespace = {"__name__": "__main__"}
    for language, code, line in fenced_blocks(page):
        if language == "python":
            exec(compile("\n" * line + code, page, "exec"), namespace)
        elif language == "sh" and subprocess.call(["bash", "-euo", "pipefail", "-c", code]):
            sys.exit(f"{page}:{line}: this block failed:\n{code}")


if __name__ == "__main__":
    run(sys.argv[1])
