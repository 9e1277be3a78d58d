# SPDX-License-Identifier: GPL-3.0-or-later
"""Every released name, argument, option and block is still there, with its place and default.

released.json lists them. At a release, run this file as a program to write it anew.
"""

import argparse
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from gnuradio import ncontinuous as nc
from gnuradio.ncontinuous._cli import _SUBCOMMANDS

RELEASED = Path(__file__).with_name("released.json")
GRC = Path(nc.__file__).resolve().parents[2] / "grc"
MODULES = ("analysis", "baselines", "design", "masks", "simulation", "standards")


def arguments(function):
    """Return each as name=default. pybind11 tells them only in the docstring."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        line = (function.__init__ if inspect.isclass(function) else function).__doc__ or ""
        pattern = r"(\w+): (?:[^=:]*? = (.*?)|[^=:]*?)(?=, \w+: |\) ->)"
        pairs = re.findall(pattern, line.splitlines()[0] if line else "")
        return [f"{name}={value}".rstrip("=") for name, value in pairs]
    shown = (it.name if it.default is it.empty else f"{it.name}={it.default!r}" for it in found)
    return [re.sub(r"<function .*>", "<function>", it) for it in shown]  # without its address


def python_names():
    owners = {"": (nc, set(dir(nc)) - set(MODULES))}
    owners |= {f"{name}.": (getattr(nc, name), getattr(nc, name).__all__) for name in MODULES}
    for prefix, (module, names) in owners.items():
        for name in sorted(name for name in names if name[0] != "_"):
            value = getattr(module, name)
            yield prefix + name, arguments(value) if callable(value) else []
            ours = [it for it in getattr(value, "__mro__", ()) if "ncontinuous" in it.__module__]
            for member in sorted({it for kind in ours for it in vars(kind) if it[0] != "_"}):
                method = getattr(value, member)
                yield f"{prefix}{name}.{member}", arguments(method) if callable(method) else []


def options():
    for name in _SUBCOMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"gnuradio.ncontinuous._cli.{name.replace('-', '_')}").add_arguments(parser)
        yield f"ncontinuous {name}", sorted(parser._option_string_actions)


def blocks():
    for path in sorted(GRC.glob("*.block.yml")):
        block = yaml.safe_load(path.read_text(encoding="utf-8"))
        yield f"block {block['id']}", sorted(it["id"] for it in block["parameters"])


def surface():
    return dict([*python_names(), *options(), *blocks()])


@pytest.mark.skipif(not GRC.is_dir(), reason="it needs the source tree")
def test_what_was_released_is_kept():
    now, broken = surface(), {}
    for name, parts in json.loads(RELEASED.read_text()).items():
        today = now.get(name)
        if today is None or (
            today[: len(parts)] != parts if " " not in name else {*parts} - {*today}
        ):
            broken[name] = parts, today
    assert not broken


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in surface().items())
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
