# SPDX-License-Identifier: GPL-3.0-or-later
"""A user with an empty home folder, who installs from a clone and then deletes it."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PYTHON = Path(sys.base_prefix, "bin", "python3")  # GNU Radio's, on which the tests' own is made
PYTHON_X_Y = f"python3.{sys.version_info.minor}"


class User:
    def __init__(self, home):
        self.home = home
        unset = ("PYTHONPATH", "LD_LIBRARY_PATH", "GRC_BLOCKS_PATH", "PYTHONDONTWRITEBYTECODE")
        self.environment = {k: v for k, v in os.environ.items() if k not in unset} | {
            "HOME": str(home),
            "TMPDIR": str(home),
            # With these, and ccache as the launcher, the clones reuse the checkout's objects.
            "CCACHE_BASEDIR": str(home),
            "CMAKE_GENERATOR": "Ninja",
            "CXX": os.environ.get("CXX", "c++"),
        }

    def attempt(self, *words, **variables):
        return subprocess.run(
            [str(word) for word in words],
            cwd=self.home,
            env=self.environment | {name: str(value) for name, value in variables.items()},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=1800,
        )

    def run(self, *words, **variables):
        result = self.attempt(*words, **variables)
        assert result.returncode == 0, f"{result.args}\n{result.stdout}\n{result.stderr}"
        return result.stdout

    @contextlib.contextmanager
    def clone(self):
        """A repository of the checkout as it stands, uncommitted work included."""
        folder = self.home / "clone"
        names = subprocess.check_output(
            ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], cwd=ROOT
        )
        for name in os.fsdecode(names).split("\0"):
            if (ROOT / name).is_file():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(ROOT / name, folder / name)
        git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email="]
        self.run(*git, "init")
        self.run(*git, "add", ".")
        self.run(*git, "commit", "--message", "Snapshot")
        yield folder
        shutil.rmtree(folder)

    def cmake_install(self, *options):
        """Build and install from a clone, and return the files that were installed."""
        with self.clone() as clone:
            build = clone / "build"
            self.run("cmake", "-S", clone, "-B", build, "-DNCONTINUOUS_TESTS=OFF", *options)
            self.run("cmake", "--build", build)
            self.run("cmake", "--install", build)
            return (build / "install_manifest.txt").read_text().splitlines()


def prefix_variables(prefix):
    """What the manual tells the user of a custom prefix to set."""
    return {
        "PYTHONPATH": prefix / "lib" / PYTHON_X_Y / "site-packages",
        "GRC_BLOCKS_PATH": prefix / "share/gnuradio/grc/blocks",
    }
