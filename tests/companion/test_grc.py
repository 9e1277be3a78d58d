# SPDX-License-Identifier: GPL-3.0-or-later
"""The Companion blocks, through Companion's own validation and code generator."""

import re
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import stock_blocks
import yaml
from gnuradio import blocks as stock
from gnuradio import gr
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._numerology import PRESETS

FOLDER = Path(__file__).resolve().parents[2] / "grc"
BLOCKS = {path.name.split(".")[0]: yaml.safe_load(path.read_text()) for path in FOLDER.iterdir()}
SDR = nc.Numerology.preset("sdr")


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))  # where Companion caches
        from gnuradio.grc.core.platform import Platform

        platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
        platform.build_library([*stock_blocks.files_for(["variable"]), str(FOLDER)])
    return platform


def flowgraph(platform, **blocks):
    """A grid, a smoother and any more blocks, each given as name={parameter: value}."""
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("flowgraph")
    graph.options_block.params["generate_options"].set_value("no_gui")
    for name, parameters in ({"grid": {}, "smoother": {}} | blocks).items():
        kinds = (f"ncontinuous_{name}", f"variable_ncontinuous_{name}")
        block = graph.new_block(next((kind for kind in kinds if kind in BLOCKS), "variable"))
        for key, value in (parameters | {"id": name}).items():
            block.params[key].set_value(value)
    graph.rewrite()
    graph.validate()
    return graph


def errors(graph, name=None):
    element = graph.get_block(name) if name else graph
    return [text for _, text in element.iter_error_messages() if "not connected" not in text]


def generated(platform, graph, folder):
    assert not errors(graph)
    platform.Generator(graph, str(folder)).write()
    return runpy.run_path(str(folder / "flowgraph.py"))["flowgraph"]()


def assert_same(smoother, expected):
    np.testing.assert_allclose(smoother.q @ smoother.c, expected.q @ expected.c, atol=1e-5)


def needed(name, folder):
    """The settings that have no default."""
    (folder / "in.cf32").write_bytes(bytes(80))
    return {
        "file_tx": {"path": folder / "in.cf32"},
        "file_rx": {"path": folder / "out"},
        "recording_source": {"path": folder / "in.cf32"},
        "recording_sink": {"path": folder / "out.cf32"},
    }.get(name, {})


@pytest.mark.parametrize("kind", sorted(k for k in BLOCKS if not k.startswith("variable")))
def test_ports_are_those_of_the_real_block(platform, tmp_path, kind):
    name = kind.removeprefix("ncontinuous_")
    graph = flowgraph(platform, **{name: needed(name, tmp_path)})
    drawn, real = graph.get_block(name), getattr(generated(platform, graph, tmp_path), name)
    sizes = {"complex": 8, "float": 4, "byte": 1}
    for ports, signature in (
        (drawn.sinks, real.input_signature()),
        (drawn.sources, real.output_signature()),
    ):
        streams = [sizes[port.dtype] * port.vlen for port in ports if port.domain == "stream"]
        assert streams == [signature.sizeof_stream_item(i) for i in range(signature.max_streams())]
    assert "Input" in BLOCKS[kind]["documentation"]


@pytest.mark.parametrize("kind", sorted(BLOCKS))
def test_help_gives_each_parameter_its_unit_and_a_choice(kind):
    lines = BLOCKS[kind]["documentation"].replace("\\\n", "").splitlines()
    entries = dict(line.split(": ", 1) for line in lines if ": " in line)
    words = {"s": "seconds", "%": "percent", "dBFS": "dB of full scale"}
    for parameter in (it for it in BLOCKS[kind]["parameters"] if it.get("hide") != "all"):
        label, unit = re.fullmatch(r"(.*?)(?: \((.*)\))?", parameter["label"]).groups("")
        assert label in entries
        meaning, choice = entries[label].split("In doubt, ")
        assert meaning and choice and words.get(unit, unit) in meaning, label


def test_the_quantizer_takes_a_mask_by_its_name_and_notches(platform, tmp_path):
    name, notches = "DAB-critical", [(1e5, 1.3e5)]
    graph = flowgraph(platform, quantizer={"mask": repr(name), "notches": notches})
    limits = partial(nc.masks.load(name).density_db, occupied_hz=120 * SDR.spacing_hz)
    taps = nc.design.noise_shaping(SDR, 8, -10, -28, mask=limits, notches=notches)
    top, sinks = generated(platform, graph, tmp_path), []
    source = stock.vector_source_c(0.3 * np.exp(1j * np.arange(999)))
    for block in top.quantizer, nc.quantizer(8, taps):
        sinks.append(stock.vector_sink_c())
        top.connect(source, block, sinks[-1])
    top.run()
    assert len(sinks[0].data()) == 999 and sinks[0].data() == sinks[1].data()


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        *(({"preset": p}, nc.Numerology.preset(p)) for p in PRESETS),
        ({"rate": "samp_rate"}, nc.Numerology(256, 32, SDR.carriers, 5e6)),
        (
            {"preset": "custom", "fft_len": 128, "cp_len": "[10] + 6 * [9]"}
            | {"carriers": "range(-36, 37)", "rate": "1.92e6"},
            nc.Numerology(128, [10] + 6 * [9], range(-36, 37), 1.92e6),
        ),
    ],
)
def test_grid(platform, tmp_path, parameters, expected):
    graph = flowgraph(platform, grid=parameters, samp_rate={"value": "5e6"})
    assert graph.namespace["grid"] == expected
    assert generated(platform, graph, tmp_path).grid == expected


@pytest.mark.parametrize(
    ("family", "parameters", "arguments"),
    [
        ("low_interference", {}, {}),
        (
            "low_interference",
            {"order": 2, "length": 50, "window": "hann", "exact": False},
            {"order": 2, "length": 50, "window": "hann", "exact": False},
        ),
        ("least_leakage", {}, {}),
        (
            "least_leakage",
            {"length": 24, "guard": 9, "channel": "ETU", "limit_db": -50},
            {"length": 24, "guard": 9, "channel": "ETU", "max_interference_db": -50},
        ),
        ("centred", {"length": 20, "guard": 9}, {"length": 20, "guard": 9}),
        ("raised_cosine", {"length": 7}, {"length": 7}),
        ("none", {}, {}),
    ],
)
def test_smoother(platform, tmp_path, family, parameters, arguments):
    expected = getattr(nc.design, family)(SDR, **arguments)
    graph = flowgraph(platform, smoother=parameters | {"family": family})
    assert_same(graph.namespace["smoother"], expected)
    top = generated(platform, graph, tmp_path)
    assert_same(top.smoother, expected)
    top.smoother = None
    top.set_grid(SDR)  # runs the callback
    assert_same(top.smoother, expected)


def test_saved_smoother_with_an_awkward_name(platform, tmp_path):
    path = tmp_path / 'it\'s a "grid" ${order}.json'
    expected = nc.design.low_interference(SDR, order=1)
    expected.save(path)
    graph = flowgraph(platform, smoother={"family": "file", "path": path})
    assert_same(generated(platform, graph, tmp_path).smoother, expected)

    graph = flowgraph(platform, grid={"preset": "wifi"}, smoother={"family": "file", "path": path})
    assert "FFT 256" in errors(graph, "smoother")[0]


def test_choices_are_complete():
    def choices(kind, key):
        return {o for p in BLOCKS[kind]["parameters"] if p["id"] == key for o in p["options"]}

    assert choices("ncontinuous_packet_tx", "mcs") == set(nc.MCS_NAMES), "run list_schemes.py"
    families = choices("variable_ncontinuous_smoother", "family") - {"file"}
    assert families == {"low_interference", "least_leakage", "centred", "raised_cosine", "none"}
    for block in BLOCKS.values():
        for parameter in block["parameters"]:
            assert len(parameter.get("options", ())) == len(parameter.get("option_labels", ()))


def test_a_variable_changes_the_mcs_and_a_plain_name_stays_a_name(platform, tmp_path):
    graph = flowgraph(platform, packet_tx={"mcs": "scheme"}, scheme={"value": "'qpsk'"})
    top = generated(platform, graph, tmp_path)
    top.set_scheme("64qam")
    assert top.packet_tx.burst_len(999) == nc.packet_tx(SDR, top.smoother, "64qam").burst_len(999)

    graph = flowgraph(platform, packet_tx={"mcs": "qpsk"}, qpsk={"value": "4"})
    top = generated(platform, graph, tmp_path)
    assert top.packet_tx.burst_len(999) == nc.packet_tx(SDR, top.smoother, "qpsk").burst_len(999)


CUSTOM = {"preset": "custom", "rate": "1e6"}


@pytest.mark.parametrize(
    ("blocks", "culprit", "words"),
    [
        ({"smoother": {"length": 289}}, "smoother", "not 289"),
        ({"smoother": {"order": 9}}, "smoother", "not 9"),
        ({"smoother": {"family": "file", "path": "absent.json"}}, "smoother", "absent.json"),
        ({"grid": CUSTOM | {"carriers": "[1, 2, 3]"}}, "smoother", "order 4 needs 5 carriers"),
        ({"grid": CUSTOM | {"carriers": "[1, 77, 77]"}}, "grid", "77"),
        ({"grid": CUSTOM | {"carriers": "[1, 300]"}}, "grid", "300"),
        ({"grid": {"rate": "-7"}}, "grid", "-7"),
        ({"modulator": {"grid": "ncontinuous.Numerology.preset('wifi')"}}, "modulator", "fft_len"),
        ({"smooth_adder": {"pad_len": -1}}, "smooth_adder", "pad_len"),
        ({"cp_sync": {"averaging": 2}}, "cp_sync", "averaging"),
        ({"zf_receiver": {"pilots": "[99]"}}, "zf_receiver", "pilots"),
        ({"zf_receiver": {"reference": "[1, 1]"}}, "zf_receiver", "reference"),
        ({"packet_tx": {"mcs": "qpsk-1/7"}}, "packet_tx", "MCS_NAMES"),
        ({"packet_tx": {"level_db": 300}}, "packet_tx", "level_db"),
    ],
)
def test_a_bad_setting_is_named(platform, blocks, culprit, words):
    (message,) = errors(flowgraph(platform, **blocks), culprit)
    assert words in message.splitlines()[-1]
