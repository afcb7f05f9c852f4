import re
import runpy
import shlex

import pytest
from helpers import ROOT

from baranov.cli import COMMANDS, app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_current():
    assert runpy.run_path(ROOT / "docs/make_reference.py")["reference"]() == (ROOT / "docs/reference.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert [link for link in re.findall(r"\]\(([^)#]+)", page.read_text()) if not (page.parent / link).exists()] == []


def test_commands_in_the_docs_and_the_help_parse():
    lines = [line for page in PAGES for line in re.findall(r"^baranov .*", page.read_text(), re.M)]
    lines += [re.search(r"Example: (.*)", command.__doc__)[1] for command in COMMANDS]
    assert all(
        app.parse_args(shlex.split(line, comments=True)[1:], exit_on_error=False)[0] in COMMANDS for line in lines
    )
