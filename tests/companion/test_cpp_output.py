# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion's C++ output is compiled and run, and does what its Python output does."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stock_blocks
import yaml
from gnuradio import ncontinuous as nc

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = os.environ.get("NCONTINUOUS_LIBRARY")
EXAMPLE = yaml.safe_load((ROOT / "examples/cpp_output.grc").read_text())
pytestmark = pytest.mark.skipif(not LIBRARY, reason="ctest says where the library is")


def run(folder, *words, **variables):
    environment = os.environ | {"HOME": str(folder), "GRC_BLOCKS_PATH": str(ROOT / "grc")}
    environment |= variables
    subprocess.run(words, cwd=folder, env=environment, check=True, timeout=600)


def generate(folder, blocks, connections):
    """Generate the example, with these added, in both languages."""
    whole = EXAMPLE | {"blocks": [*EXAMPLE["blocks"], *blocks]}
    whole["connections"] = [*EXAMPLE["connections"], *connections]
    for language in "python", "cpp":
        options = {**EXAMPLE["options"]}
        options["parameters"] = options["parameters"] | {"output_language": language}
        (folder / f"{language}.grc").write_text(yaml.safe_dump(whole | {"options": options}))
    run(folder, "grcc", "-o", ".", "python.grc", "cpp.grc", **stock_blocks.environment_for([whole]))


def block(name, kind=None, **parameters):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    kind = kind or f"ncontinuous_{name}"
    return {"name": name, "id": kind, "parameters": parameters, "states": states}


def other_blocks():
    """Every other C++ block, on branches of the example that end in files."""
    calibration = ROOT / "tests/formats/v2/calibration.json"
    mask = "'DAB-critical'"
    chains = {
        "head": [
            block("peak_reducer", keep="[1, -1]"),
            block("plain", "ncontinuous_modulator", smoother="ncontinuous.design.none(grid)"),
            block("smooth_adder"),
            block("predistorter", path=str(calibration)),
            block("masked", "ncontinuous_quantizer", mask=mask, notches="[(1e5, 1.3e5)]"),
        ],
        "to_device": [
            block("from_device", device_rate="8e6"),
            block("front_end"),
            block("cp_sync", smoother="smoother"),
        ],
    }
    blocks, connections = [], []
    for source, chain in chains.items():
        chain.append(block(f"after_{source}", "blocks_file_sink", file=f"{source}.cf32"))
        names = [source, *(it["name"] for it in chain)]
        connections += [[a, "0", b, "0"] for a, b in zip(names, names[1:], strict=False)]
        blocks += chain
    # These get no packets, and end when the sink does.
    blocks += [block("preamble_sync"), block("zf_receiver", training_len="2")]
    blocks += [block("packet_rx", antennas="2", report_channel="True")]
    blocks += [block("nothing", "blocks_null_sink", vlen="120")]
    newer = {"max_evm_db": "'auto'", "doppler_hz": "300", "notches": "[(1e5, 1.3e5)]"}
    blocks += [block("packet_tx", len_tag_key="""'a"b\\\\'""", **newer)]
    blocks += [block("none", "blocks_null_sink")]
    blocks += [block("no_samples", "blocks_head", num_items="0")]
    connections += [
        ["modulator", "0", "preamble_sync", "0"],
        ["preamble_sync", "0", "zf_receiver", "0"],
        ["zf_receiver", "0", "nothing", "0"],
        ["modulator", "0", "packet_rx", "0"],
        ["modulator", "0", "packet_rx", "1"],
        ["packet_rx", "out", "packet_tx", "in"],
        ["packet_tx", "0", "no_samples", "0"],
        ["no_samples", "0", "none", "0"],
    ]
    return blocks, connections


def test_the_program_does_what_the_script_does(tmp_path):
    blocks, connections = other_blocks()
    kinds = {it["id"] for it in [*EXAMPLE["blocks"], *blocks]}
    headers = {f"ncontinuous_{path.stem}" for path in (ROOT / "include").rglob("*.h")}
    assert headers - kinds == {"ncontinuous_numerology", "ncontinuous_smoother"}

    generate(tmp_path, blocks, connections)
    run(tmp_path, sys.executable, "cpp_output.py")
    folder = tmp_path / "cpp_output"
    flags = subprocess.check_output(
        ["pkg-config", "--cflags", "--libs", "gnuradio-analog", "gnuradio-blocks", "spdlog"],
        text=True,
    )
    compiler = os.environ.get("CXX", "c++")
    found = (f"-I{ROOT / 'include'}", LIBRARY, f"-Wl,-rpath,{Path(LIBRARY).parent}")
    run(folder, compiler, "-std=c++17", "cpp_output.cpp", "-o", "program", *found, *flags.split())
    run(folder, "./program")

    for name in ("signal.cf32", "head.cf32", "to_device.cf32"):
        ours, expected = (np.fromfile(it / name, np.complex64) for it in (folder, tmp_path))
        assert len(ours) > 280_000 and np.array_equal(ours, expected), name
    signal = np.fromfile(folder / "signal.cf32", np.complex64)
    assert nc.analysis.Meter(nc.Numerology.preset(), 8e6).add(signal).spectrum().aclr_db() > 60
