# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's python and sh blocks run on the installed module, and its links lead somewhere.

A command that cannot run here is fenced as console, and output as text.
"""

import os
import re

import page as runner
import pytest
from user import PYTHON, ROOT, prefix_variables

PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_page(user, prefix, page):
    path = os.pathsep.join([str(prefix / "bin"), str(PYTHON.parent), os.environ["PATH"]])
    return user.attempt(PYTHON, runner.__file__, page, PATH=path, **prefix_variables(prefix))


@each_page
def test_snippets_run(user, prefix, page):
    languages = {language for language, _, _ in runner.fenced_blocks(page)}
    assert not languages & {"", "bash", "shell", "py", "python3"}, "such a block would not be run"
    result = run_page(user, prefix, page)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("block", ["python\nassert a == 2", "sh\nfalse | true\ntrue"])
def test_a_broken_snippet_is_found(user, prefix, block):
    page = user.home / "page.md"
    page.write_text(f"```python\na = 1\n```\n\n```{block}\n```\n")
    result = run_page(user, prefix, page)
    assert result.returncode == 1
    assert re.search(r'page\.md(", line 6|:5)', result.stderr)


def anchors(page):
    """The names that GitHub gives a page's headings."""
    prose = re.sub(r"(?ms)^ *```.*?^ *```$", "", page.read_text(encoding="utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
