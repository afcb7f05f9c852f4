"""Names and paths, by this system's rules and by those of Windows, which any system can be made to apply."""

import os
from pathlib import Path

import pandas as pd
import pytest
from helpers import CASES

import baranov as bv
from baranov.cli import main
from baranov.io import folders, paths

CASE = CASES / "spec-windows"


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(paths, "WINDOWS", True)
    monkeypatch.setattr(paths, "long_paths_enabled", lambda: False)
    monkeypatch.setattr(paths, "WAITS", (0, 0, 0))


@pytest.mark.parametrize("name", ["aux", "NUL", "con.2024", "com1/run", "F=0.2?", "12:30", "run.", "run ", "r" * 200])
@pytest.mark.usefixtures("windows")
def test_a_folder_that_windows_refuses_is_refused_before_the_fit(tmp_path, capsys, name):
    assert main(["fit", "no such model", "--out", os.path.join(tmp_path, name)]) == 2
    assert "Windows" in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["conger", "aux2", "com10", "Þorskur 2024 (final)", "../run", "."])
@pytest.mark.usefixtures("windows")
def test_windows_takes_other_names(name):
    paths.require_usable(Path(name))


def test_a_name_may_be_as_long_as_the_system_allows(tmp_path):
    if not paths.WINDOWS or paths.long_paths_enabled():
        for word in (b"old", b"new"):
            folders.write_folder(tmp_path / ("r" * 255), {"run.json": word}, force=True, marker="run.json")
        assert [path.read_bytes() for path in tmp_path.glob("*/*")] == [b"new"]
    with pytest.raises(bv.InputError, match="too long"):
        folders.write_folder(tmp_path / ("r" * 256), {"run.json": b""})


@pytest.mark.usefixtures("no_report")
def test_a_fit_stays_within_the_room_that_is_kept_for_it(tmp_path):
    run = bv.load(CASE).fit(draws=20, progress=False, checkpoint=folders.beside(tmp_path / "run", "checkpoint"))
    run.save(tmp_path / "run")
    longest = max(len(str(path)) for path in tmp_path.rglob("*")) + len(".4294967295.draft")
    assert longest - len(str(tmp_path / "run")) <= paths.ROOM_INSIDE


@pytest.mark.usefixtures("windows")
def test_a_folder_that_a_virus_scanner_holds_for_a_moment_is_still_written(tmp_path, monkeypatch):
    rename, refusals = os.rename, [PermissionError(13, "Access is denied")] * 2

    def scanned(source, target):
        if refusals:
            raise refusals.pop()
        rename(source, target)

    monkeypatch.setattr(os, "rename", scanned)
    folders.write_folder(tmp_path / "run", {"run.json": b"new"})
    assert (tmp_path / "run" / "run.json").read_bytes() == b"new" and not refusals


OWN = """
import pymc as pm

def build(data, settings):
    with pm.Model(coords={"year": data["year"].values}) as model:
        pm.Normal("level")
    return model
"""


def test_a_copy_has_no_file_that_another_system_would_refuse_or_confuse(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    tables = {name: pd.DataFrame({"year": [2000], "value": [i]}) for i, name in enumerate(["aux", "sst", "SST"])}
    own = bv.from_tables({"model": "python", "code": tmp_path / "own.py"}, tables, allow_code=True)
    copy = bv.load(own.save(tmp_path / "copy"), allow_code=True)
    names = [path.name.casefold() for path in (tmp_path / "copy").iterdir()]
    assert len(set(names)) == len(names) == 6 and "aux.csv" not in names
    assert [copy.data[name].item() for name in tables] == [0, 1, 2]
