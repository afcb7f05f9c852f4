"""What Windows does to a command: a legacy code page, files that a spreadsheet holds open, and no fork or compiler."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from drawing import without_report
from helpers import CASES

import baranov as bv
from baranov.cli import main

CASE = CASES / "spec-windows"


def test_a_letter_that_the_code_page_lacks_is_escaped(monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", output)
    assert main(["check", str(CASE)]) == 0
    output.seek(0)
    assert output.readline() == "Zatoka Gda\\u0144ska\n"


@pytest.fixture(scope="module")
def projected(tmp_path_factory):
    with without_report():
        run = bv.load(CASE).fit("mode", progress=False).save(tmp_path_factory.mktemp("windows") / "run")
    assert main(["project", str(run), "--years", "2"]) == 0
    return run


@pytest.mark.parametrize("held", ["projection.csv", "risk.csv", "report.html"])
@pytest.mark.usefixtures("no_report")
def test_a_result_that_is_open_elsewhere_changes_nothing(projected, tmp_path, monkeypatch, capsys, held):
    run, replace = Path(shutil.copytree(projected, tmp_path / "run")), os.replace

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def as_on_windows(source, target):
        if run / held in (Path(source), Path(target)):
            raise PermissionError(13, "Access is denied", str(target))
        replace(source, target)

    before = contents()
    monkeypatch.setattr(os, "replace", as_on_windows)
    assert main(["project", str(run), "--years", "3"]) == 1
    message = capsys.readouterr().err
    assert held in message and "close the file" in message
    assert contents() == before
    assert main(["export", "ices", str(run)]) == 0


# Each new process, a worker too, loses what Windows lacks. Opening text without an encoding is an error in our code.
BARE = """
import os, warnings
for name in ("fork", "forkpty", "sched_getaffinity"):
    vars(os).pop(name, None)
os.process_cpu_count = os.cpu_count
warnings.filterwarnings("error", category=EncodingWarning, module="baranov")
"""


def test_commands_need_no_fork_compiler_or_utf_8_and_take_any_path(tmp_path):
    desk = tmp_path / "Þórður Ó'Neil" / "WG 2024 [draft] & more"
    shutil.copytree(CASE, desk / "my stock")
    (tmp_path / "sitecustomize.py").write_text(BARE)
    bare = {key: value for key, value in os.environ.items() if key not in ("PYTENSOR_FLAGS", "PYTHONUTF8")} | {
        "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path]),
        "PYTHONIOENCODING": "cp437",
        "PYTHONWARNDEFAULTENCODING": "1",
    }
    bare |= {} if sys.platform == "win32" else {"PATH": str(tmp_path)}
    for words in (
        ["fit", "my stock", "--method", "mode", "--out", "my run"],
        ["retro", "my run", "--peels", "1", "--skip", "hindcast", "--skip", "fleets", "--workers", "1"],
    ):
        done = subprocess.run([sys.executable, "-m", "baranov", *words], cwd=desk, env=bare, capture_output=True)
        assert done.returncode == 0 and b"g++" not in done.stderr, done.stderr.decode("cp437")
    assert "Zatoka Gdańska" in (desk / "my run" / "report.html").read_text(encoding="utf-8")
    assert bv.open_run(desk / "my run").findings["retro"]["refits"]["converged"].all()
