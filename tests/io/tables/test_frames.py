import tempfile
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT

import baranov as bv

YEARS = np.arange(2001, 2013)
SETTINGS = {"model": "production", "shape": "schaefer", "fleets": {"survey": {}}}


def frames():
    catch = pd.DataFrame({"year": YEARS, "value": 100 + 50 * np.sin(YEARS / 3)})
    index = pd.DataFrame({"year": YEARS, "fleet": "survey", "value": np.linspace(2, 1, 12) + np.cos(YEARS) / 7})
    return {"catch": catch, "index": index}


@pytest.mark.parametrize("name", ["cod-3ps-catch-at-age", "pacific-cod-hecate"])
def test_frames_and_a_dictionary_give_what_the_files_give(name, tmp_path, monkeypatch):
    filed = bv.load(name)
    settings = tomllib.loads((ROOT / "models" / f"{name}.toml").read_text(encoding="utf-8"))
    del settings["data"], settings["format"]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    framed = bv.from_tables(settings, filed.tables())
    xr.testing.assert_equal(framed.data, filed.data)
    pd.testing.assert_frame_equal(framed.priors(), filed.priors())
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("no_report")
def test_a_run_stores_the_frames_as_they_were_given(tmp_path):
    tables = frames()
    assessment = bv.from_tables(SETTINGS | {"notes": ("a",), "priors": None, "missing": np.array([-9])}, tables)
    tables["catch"]["value"] = 0.0
    folder = assessment.fit("mode", progress=False).save(tmp_path / "run")
    stored = np.loadtxt(folder / "inputs/catch.csv", delimiter=",", skiprows=1)
    assert stored[:, 1].tolist() == frames()["catch"]["value"].tolist()
    xr.testing.assert_equal(bv.load(folder).data, assessment.data)


def test_a_frame_replaces_one_table_in_any_layout():
    filed = bv.load("cod-3ps")
    long = filed.tables()["catch_at_age"]
    wide = long.pivot(index="year", columns="age", values="value")
    layouts = [long.set_index(["year", "age"])["value"], long[::-1], wide, wide.rename_axis(None), wide.T]
    for layout in layouts:
        xr.testing.assert_equal(bv.load("cod-3ps", {"data.catch_at_age": layout}).data, filed.data)
    doubled = bv.load("cod-3ps", {"data.catch_at_age": 2 * wide})
    assert doubled.describe()["total_catch"] == pytest.approx(2 * filed.describe()["total_catch"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(value=t["value"].mask(t["year"] == 2003, -5)), "frame 'catch', row 3, column value: -5"),
        (lambda t: t.assign(value=np.inf), "'inf' is not a number"),
        (lambda t: t.drop(columns="year"), "no column called year"),
        (lambda t: t[:0], "no rows"),
        (lambda t: pd.concat([t, t["value"]], axis=1), "two columns are called value"),
        (lambda t: pd.concat({"a": t}, axis=1), "2 rows of headings"),
        (lambda t: t.to_numpy(), "must be a data frame or a path, not ndarray"),
    ],
)
def test_a_bad_frame_is_refused(change, message):
    with pytest.raises(bv.InputError, match=message):
        bv.from_tables(SETTINGS, frames() | {"catch": change(frames()["catch"])})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (SETTINGS | {"shap": "fox"}, "settings: unknown key 'shap'"),
        (SETTINGS | {"shape": object()}, "settings: shape: this is not what"),
        ("production", "must be a dictionary"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(bv.InputError, match=message):
        bv.from_tables(settings, frames())
