# SPDX-License-Identifier: GPL-3.0-or-later
import shutil

import pytest
from user import User


@pytest.fixture
def user(tmp_path):
    yield User(tmp_path)
    shutil.rmtree(tmp_path)


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """A custom prefix with a space in its name, moved after the install."""
    home = tmp_path_factory.mktemp("prefix")
    User(home).cmake_install(f"-DCMAKE_INSTALL_PREFIX={home / 'first place'}")
    yield (home / "first place").rename(home / "second place")
    shutil.rmtree(home)
