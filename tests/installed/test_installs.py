# SPDX-License-Identifier: GPL-3.0-or-later
"""Every way to install gives a working module once the checkout is gone."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from user import PYTHON, ROOT, prefix_variables

CONDA = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="installing into /usr needs root")


def check_module(user, prefix, python=PYTHON, **variables):
    """The command needs none of the variables; Python and Companion may."""
    (user.home / "letter.txt").write_text("Dear radio,\n" * 1000)
    user.run(prefix / "bin/ncontinuous", "demo", "letter.txt")

    code = "from gnuradio import ncontinuous as nc; print(nc.__file__); print(nc._native.__file__)"
    package, library = user.run(python, "-c", code, **variables).splitlines()
    assert Path(package).is_relative_to(prefix)
    assert Path(library).is_relative_to(prefix)

    example = prefix / "share/gnuradio/examples/ncontinuous/2_loopback.grc"
    user.run(python, shutil.which("grcc"), "-o", ".", example, **variables)
    assert "ncontinuous.packet_rx(" in (user.home / "loopback.py").read_text()


def check_cpp_program(user, prefix, *options, **variables):
    source = prefix / "share/gnuradio/examples/ncontinuous/cpp"
    user.run("cmake", "-S", source, "-B", "program", *options)
    user.run("cmake", "--build", "program")
    code = """
import subprocess
import numpy as np
from gnuradio import ncontinuous as nc

grid = nc.Numerology.preset("sdr")
smoother = nc.design.low_interference(grid, order=2)
smoother.save("smoother.json")
subprocess.run(["program/modulate", "smoother.json", "out.cf32"], check=True)
samples = np.fromfile("out.cf32", np.complex64)
assert len(samples) == 2000 * 288, len(samples)
measured = nc.analysis.Meter(grid).add(samples).spectrum().aclr_db()
expected = nc.analysis.psd(grid, smoother).aclr_db()
assert abs(measured - expected) < 1, (measured, expected)
"""
    user.run(PYTHON, "-c", code, **variables)


def traces(folder):
    return set(map(str, Path(folder).rglob("*ncontinuous*")))


def test_custom_prefix(user, prefix):
    check_module(user, prefix, **prefix_variables(prefix))
    check_cpp_program(user, prefix, f"-DCMAKE_PREFIX_PATH={prefix}", **prefix_variables(prefix))


def test_companion_builds_a_cpp_program(user, prefix):
    example = prefix / "share/gnuradio/examples/ncontinuous/cpp_output.grc"
    user.run(PYTHON, shutil.which("grcc"), "-o", ".", example, **prefix_variables(prefix))
    user.run("cmake", "-S", "cpp_output", "-B", "program", f"-DCMAKE_PREFIX_PATH={prefix}")
    user.run("cmake", "--build", "program")
    user.run("program/cpp_output")
    assert (user.home / "signal.cf32").stat().st_size > 1000 * 288 * 4 * 8


def test_examples_run_on_the_installed_module(user, prefix):
    user.run(
        *(sys.executable, "-m", "pytest", "-p", "no:cacheprovider"),
        ROOT / "tests/companion/test_examples.py",
        NCONTINUOUS_EXAMPLES=prefix / "share/gnuradio/examples/ncontinuous",
        **prefix_variables(prefix),
    )


@as_root
def test_default_prefix(user):
    prefix = Path("/usr/local")
    assert not traces(prefix), "the module is installed already"
    try:
        files = user.cmake_install()
        check_module(user, prefix)
        check_cpp_program(user, prefix)
        # The manual's way to remove it.
        user.run("rm", *files)
        user.run("find", prefix, "-type", "d", "-name", "*ncontinuous", "-prune",
                 "-exec", "rm", "-r", "{}", "+")  # fmt: skip
        assert not traces(prefix)
    finally:
        user.run("rm", "-rf", *traces(prefix))


@as_root
def test_debian_package(user):
    assert not traces("/usr"), "the module is installed already"
    with user.clone() as clone:
        user.run(clone / "run", "deb")
        (built,) = clone.glob("build-deb/gr-ncontinuous_*.deb")
        package = built.rename(user.home / built.name)

    depends = user.run("dpkg-deb", "--field", package, "Depends")
    for name in ("gnuradio,", "libgnuradio-runtime", "libfftw3", "python3 (<<", "python3-scipy"):
        assert name in depends
    try:
        user.run("dpkg", "--install", package)
        check_module(user, Path("/usr"))
        check_cpp_program(user, Path("/usr"))
        user.run("dpkg", "--remove", "gr-ncontinuous")
        assert not traces("/usr")
    finally:
        user.run("dpkg", "--purge", "gr-ncontinuous")


def pip_install(user, *options):
    with user.clone() as clone:
        return user.attempt(
            *("venv/bin/pip", "install", *options, f"git+file://{clone}"),
            SKBUILD_BUILD_DIR="build",  # where ccache expects it
        )


def test_pip(user):
    venv = user.home / "venv"
    user.run(PYTHON, "-m", "venv", "--system-site-packages", venv)
    result = pip_install(user)
    assert result.returncode == 0, result.stdout + result.stderr

    python = venv / "bin/python"
    code = "import numpy; print(numpy.__file__)"
    assert user.run(python, "-c", code) == user.run(PYTHON, "-c", code)
    check_module(user, venv, python, GRC_BLOCKS_PATH=venv / "share/gnuradio/grc/blocks")
    user.run(venv / "bin/pip", "uninstall", "--yes", "gr-ncontinuous")
    assert not [path for path in traces(venv) if os.path.isfile(path)]
    assert user.attempt(python, "-c", "import gnuradio.ncontinuous").returncode != 0


def test_pip_on_the_wrong_python_names_the_right_one(user):
    user.run(PYTHON, "-m", "venv", "venv")
    result = pip_install(user, "--no-deps")
    assert result.returncode != 0
    assert f"{PYTHON} -m venv --system-site-packages" in result.stdout + result.stderr


@pytest.mark.skipif(not CONDA, reason="it needs micromamba, mamba or conda")
def test_conda_recipe(user):
    """The recipe's own tests run the demo on conda-forge's GNU Radio, with NumPy 2."""
    version = re.search(r"  VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    channel = ("--channel", "conda-forge")
    user.run(
        CONDA, "create", "-y", "-p", "./tools", "--override-channels", *channel, "rattler-build"
    )
    with user.clone() as clone:
        recipe = clone / "packaging/conda/recipe.yaml"
        built = user.attempt("tools/bin/rattler-build", "build", "--recipe", recipe, *channel)
    assert built.returncode == 0, built.stderr[-8000:]
    assert "NumPy 2." in built.stderr and "all tests passed" in built.stderr
    assert list(user.home.glob(f"output/*/gr-ncontinuous-{version}-*.conda"))
