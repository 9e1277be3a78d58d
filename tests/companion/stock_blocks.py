# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion takes seconds to read GNU Radio's 600 blocks, and a test needs a few of them."""

import os
import re
from pathlib import Path

from gnuradio import gr


def files_for(kinds):
    """Return the files of the stock blocks with these IDs, and those that any flowgraph needs."""
    folders = gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep)
    stock = {kind for kind in kinds if "ncontinuous" not in kind} | {"options", "stream", "message"}
    files = (path for folder in filter(None, folders) for path in Path(folder).rglob("*.yml"))
    ids = {path: re.findall(r"^id: *(\w+)", path.read_text("utf-8"), re.M) for path in files}
    return [str(path) for path, found in ids.items() if stock.intersection(found)]


def environment_for(flowgraphs):
    """Return the variable that makes grcc read only the stock blocks of these flowgraphs."""
    kinds = {block["id"] for flowgraph in flowgraphs for block in flowgraph["blocks"]}
    return {"GR_CONF_GRC_GLOBAL_BLOCKS_PATH": os.pathsep.join(files_for(kinds))}
