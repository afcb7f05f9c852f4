"""A run folder of format 1, as users have stored it. Never rewrite it: every later release must open it."""

import json
import shutil

import pandas as pd
import pytest
from helpers import ROOT

import baranov as bv

STORED = ROOT / "tests" / "format-1"


def test_it_opens_whole_and_rebuilds_its_model():
    run = bv.open_run(STORED)
    assert run.summary()["estimate"].tolist() == pytest.approx(pd.read_csv(STORED / "summary.csv")["estimate"].tolist())
    assert not run.verdict and set(run.findings) == {"projection"}
    assert "Risk curves" in run.report()
    assert bv.load(STORED).priors()["prior"].tolist() == [row["prior"] for row in run.record["priors"]]
    assert bv.project(run, catches=[100], years=1)["risk"]["value"].tolist() == [100]


def test_a_newer_format_says_to_upgrade(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "run")
    (folder / "run.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(bv.InputError, match="upgrade Baranov"):
        bv.open_run(folder)
