import re
import runpy
import shlex
import shutil
from contextlib import nullcontext

import pytest
from drawing import without_fit_figures, without_report
from helpers import EXTERNAL, ROOT, needs_external
from made_up import LOWESTOFT, write
from small_stock import small_stock

import baranov as bv
from baranov.cli import COMMANDS, app, main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_reference_is_current():
    assert runpy.run_path(ROOT / "docs/make_reference.py")["reference"]() == (ROOT / "docs/reference.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https://)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_on_a_reader_s_own_files_are_well_formed(page):
    """A `console` block cannot be run here."""
    for block in re.findall(r"```console\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
        for line in re.findall(r"^ *baranov (.*)", block, re.M):
            app.parse_args(shlex.split(line), exit_on_error=False)


def python_examples():
    for page in PAGES:
        for i, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.S)):
            if "SLURMCluster" not in code:  # That one is marked as untested.
                yield pytest.param(code, id=f"{page.stem}-{i}")


def command_examples():
    """Each line, after any lines of its block that make what it needs. One that a longer block has is run there."""
    blocks = [re.search(r"Example: (.*)", command.__doc__)[1] for command in COMMANDS]
    blocks += [block for page in PAGES for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.S)]
    found = {tuple(re.findall(r"^ *baranov .*", block, re.M)) for block in blocks} - {()}
    found -= {(line,) for lines in found if len(lines) > 1 for line in lines}
    return [pytest.param(lines, id=" ".join(lines[0].split()[1:5])) for lines in sorted(found)]


# What is added to an example, or changed in it, to make it quick.
QUICK = {
    "fit": {"--method": "laplace", "--draws": "50"},
    "retro": {"--method": "mode", "--workers": "0"},
    "grid": {"--method": "mode", "--workers": "0"},
    "calibrate": {"--simulations": "2", "--draws": "50", "--workers": "0"},
    "harvest": {"--years": "4", "--draws": "20"},
    "--refit": {"--refit-runs": "1", "--workers": "0"},
}

# The other commands' reports are left out: their own tests draw them.
DRAWN = {"report": nullcontext, "profile": without_fit_figures, "retro": without_fit_figures}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The runs and files that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    with without_report():
        bv.load("cod-3ps").fit("laplace", draws=200, seed=1, progress=False).save(folder / "run")
        for shape in ("schaefer", "fox"):
            stock = small_stock(folder / "stock" / shape, 1, overrides={"shape": shape})
            stock.fit("mode", progress=False).save(folder / shape)
    write(folder / "cod-files", LOWESTOFT)
    tows = [f"{2000 + i % 3}-{1 + i % 4 * 3:02}-15,{10 + i * 7 % 13},2" for i in range(24)]
    (folder / "tows.csv").write_text("\n".join(["date,catch,effort", *tows]))
    return folder


@pytest.fixture
def desk(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "desk"))
    return tmp_path / "desk"


@pytest.mark.parametrize("lines", command_examples())
def test_a_command_in_the_docs_or_the_help_works(lines, desk):
    for line in lines:
        words = shlex.split(line, comments=True)[1:]
        if words[0] == "fit":
            shutil.rmtree(desk / "run")
        for option, value in (pair for word in list(words) for pair in QUICK.get(word, {}).items()):
            at = words.index(option) if option in words else len(words)
            words[at : at + 2] = option, value
        with DRAWN.get(words[0], without_report)():
            assert main(words) in ((0, 3) if words[0] == "calibrate" else (0,)), line


@pytest.mark.parametrize("code", list(python_examples()))
@pytest.mark.usefixtures("no_report")
def test_python_in_the_docs_runs(code, desk):
    if "def build(" in code:
        (desk / "index.csv").write_text("year,fleet,value\n2000,a,1.2\n2001,a,1.0\n2002,a,0.9\n2003,a,1.1\n")
        (desk / "mine.py").write_text(code)
        assert bv.load(desk / "mine.py").fit("mode", progress=False).verdict
    else:
        names = {}
        exec(code.replace(".fit(seed=1", ".fit('laplace', draws=50, seed=1"), names)
        assert any(isinstance(value, bv.Run | bv.Findings) for value in names.values())


@pytest.mark.slow
@needs_external
def test_the_tutorial_can_be_followed(tmp_path):
    tutorial = runpy.run_path(ROOT / "docs/make_tutorial.py")
    tutorial["follow"](EXTERNAL / "sam_configured" / "NScod", tmp_path)
    tutorial["copy_pictures"](tmp_path, tmp_path)
