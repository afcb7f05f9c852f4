"""What a working paper takes from a report."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from PIL import Image

import baranov as bv
from baranov.cli import main
from baranov.report import tables

STORED = ROOT / "tests" / "format-1"


@pytest.fixture(scope="module")
def cod():
    assessment = bv.load("cod-3ps-catch-at-age")
    return assessment, assessment.fit("mode", progress=False)


def test_each_figure_and_table_is_saved_with_its_caption_and_warning(tmp_path):
    assert main(["report", str(STORED), "--figures", str(tmp_path / "paper"), "--format", "pdf"]) == 3
    run, captions = bv.open_run(STORED), pd.read_csv(tmp_path / "paper" / "captions.csv")
    pictures = [name for name in captions["file"] if name.endswith(".pdf")]
    assert len(pictures) == len(run.plots()) + len(run.findings["projection"].plots())
    assert all((tmp_path / "paper" / name).read_bytes().startswith(b"%PDF") for name in pictures)
    for name in captions["file"]:
        assert pd.read_csv((tmp_path / "paper" / name).with_suffix(".csv"))["warning"].str.contains("NOT CONV").all()
    summary = pd.read_csv(next((tmp_path / "paper").glob("table-*stock_summary*")))
    np.testing.assert_allclose(summary.iloc[:, 1], run.summary("biomass")["estimate"], rtol=5e-4)
    assert main(["report", str(STORED), "--figures", str(tmp_path / "paper")]) == 2
    assert main(["report", str(STORED), "--format", "pdf"]) == 2


def test_a_picture_is_fine_enough_to_print(tmp_path, monkeypatch):
    run = bv.open_run(STORED)
    run.findings.clear()
    monkeypatch.setattr("baranov.report.contents.run_charts", lambda *_: {"Stock": {"phase": run._charts()["phase"]}})
    with Image.open(run.save_figures(tmp_path / "paper") / "figure-01-phase.png") as picture:
        assert picture.width >= 6.5 * 300


def test_a_saved_table_has_numbers_as_numbers_and_names_as_text():
    shown = pd.DataFrame(
        {"Fleet": ["=1+1", "b"], "Rho": ["-0.12", ""], "Catch": ["1,200", "35"], "Change": ["-5%", "+1%"]}
    )
    saved = pd.read_csv(io.BytesIO(tables.as_csv(shown, "")))
    assert saved.iloc[0].tolist() == ["'=1+1", -0.12, 1200, -5] and saved.columns[-1] == "Change, %"


def test_the_catch_panel_has_the_reported_catches(cod):
    assessment, run = cod
    given = assessment.tables()
    weight = given.get("catch_weight", given["stock_weight"]).set_index(["year", "age"])["value"]
    products = given["catch_at_age"].set_index(["year", "age"])["value"] * weight
    drawn = run._charts()["trajectories"]().table.query("quantity == 'catch'").set_index("year")["reported"]
    np.testing.assert_allclose(drawn, products.groupby("year").sum()[drawn.index])


def test_recruits_are_drawn_against_their_parents(cod):
    run = cod[1]
    drawn = run._charts()["stock_recruit"]().table.pivot(index="year_class", columns="quantity", values="estimate")
    numbers = run.summary("numbers").set_index(["year", "age"])["estimate"]
    age, born = numbers.index[0][1], drawn.index[0]
    assert drawn.loc[born, "recruitment"] == pytest.approx(numbers[born + age, age])
    assert drawn.loc[born, "spawning_biomass"] == pytest.approx(run.summary("spawning_biomass")["estimate"][0])
