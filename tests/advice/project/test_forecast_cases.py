"""Ordinary situations in which a forecast can go wrong. The right values come from the catch equation by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import CASES

import baranov as bv
from baranov.cli import main
from baranov.errors import InputError, InputWarning

INDEPENDENT = {"survival": {}}  # The values were worked out from fits with independent errors in survival.


def fitted(case, folder, method="mode", overrides=None):
    assert main(["import", "lowestoft", str(CASES / f"report-{case}" / "files"), "--out", str(folder / "in")]) == 0
    return bv.load(folder / "in", INDEPENDENT | (overrides or {})).fit(method, seed=1, progress=False)


def projected(findings, quantity, year):
    table = findings.tables["projection"]
    return table[(table["quantity"] == quantity) & (table["year"] == year)]["estimate"].to_numpy()


def points(run, **choices):
    table = bv.harvest(run, [0.2], years=2, **choices).tables["reference_points"]
    return table.groupby("quantity")["estimate"].first()


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    """Catches end in 2015, and a winter survey has 2016."""
    return fitted("survey-year", tmp_path_factory.mktemp("survey-year"), "laplace")


def test_the_year_of_a_survey_without_a_catch_is_projected(surveyed):
    advice = bv.project(surveyed, first_year_catch=2000, fs=[0.4], years=2)
    assert projected(advice, "fishing_mortality", 2016) == pytest.approx(0.111, rel=0.01)
    assert projected(advice, "recruits", 2016) == pytest.approx(39_608, rel=0.01)
    assert projected(advice, "spawning_biomass", 2017) == pytest.approx(43_000, rel=0.01)
    assert projected(advice, "catch", 2017) == pytest.approx(10_170, rel=0.01)
    assert "The catch of 2016 is taken as 2,000 t." in advice.notes
    assert any("means of 2013-2015" in note for note in advice.notes)


@pytest.mark.usefixtures("no_report")
def test_that_year_has_no_catch_and_no_f_in_any_result(surveyed, tmp_path):
    last = surveyed.trace["posterior"].sel(year=2016)
    assert all(last[name].isnull().all() for name in ("catch", "fishing_mortality", "harvest_rate"))
    assert set(bv.harvest(surveyed, [0.2], years=2).tables["status"]["year"]) == {2015}
    assert main(["export", "ices", str(surveyed.save(tmp_path / "run"))]) == 0
    row = pd.read_csv(tmp_path / "run" / "ices.csv", index_col=0).loc[2016]
    assert row.notna().sum() == 9  # Recruits, biomass and spawners, with their bounds.


def test_an_f_or_a_catch_can_be_given_for_any_year(surveyed):
    advice = bv.project(surveyed, first_year_f=0.111, catch_by_year={2018: 500}, fs=[0.4], years=3)
    assert projected(advice, "catch", 2016) == pytest.approx(2000, rel=0.01)
    assert projected(advice, "fishing_mortality", 2017) == pytest.approx(0.4)
    assert projected(advice, "catch", 2018) == pytest.approx(500)
    with pytest.raises(InputError, match="2016 is given a catch or an F twice"):
        bv.project(surveyed, first_year_f=0.1, first_year_catch=5)
    with pytest.raises(InputError, match="given for 2015, but the years projected are 2016"):
        bv.project(surveyed, f_by_year={2015: 0.1})


def test_recruits_of_age_0_are_not_their_own_parents(tmp_path):
    run = fitted("age-0", tmp_path, overrides={"recruitment.process": "beverton-holt"})
    assert list(points(run, average="median")[["fmsy", "msy"]]) == pytest.approx([0.513, 1686], rel=0.005)
    unfished, fished = projected(bv.project(run, fs=[0, 1.5], years=1), "recruits", 2017)
    b = 0.0005614
    assert fished / unfished == pytest.approx(939 / (1 + b * 939) / (1982 / (1 + b * 1982)), rel=0.02)


def test_a_weight_of_0_is_missing(tmp_path, capsys):
    run = fitted("zero-weights", tmp_path)
    assert "2014" in capsys.readouterr().out
    assert points(run)["f01"] == pytest.approx(0.237, rel=0.005)
    assert projected(bv.project(run, fs=[0.4], years=1), "catch", 2016) == pytest.approx(5610, rel=0.01)
    assert float(run.trace["mode"]["catch"].sel(year=2015)) == pytest.approx(7360, rel=0.005)

    table = pd.read_csv(tmp_path / "in" / "catch_weight.csv")
    table.loc[(table["year"] >= 2014) & (table["age"] == table["age"].max()), "value"] = 0
    table.to_csv(tmp_path / "in" / "catch_weight.csv", index=False)
    with pytest.warns(InputWarning, match="catch_weight.csv.*2014"):
        own = bv.load(tmp_path / "in", INDEPENDENT)
    assert points(own.fit("mode", progress=False))["f01"] == pytest.approx(0.237, rel=0.005)


def test_a_closed_year_keeps_its_exploitable_biomass(tmp_path):
    last = fitted("closed-year", tmp_path).trace["mode"].sel(year=2015)
    assert last["harvest_rate"] == 0
    assert float(last["exploitable_biomass"]) == pytest.approx(39_200, rel=0.005)


@pytest.mark.usefixtures("no_report")
def test_weights_that_are_known_for_the_first_year_are_used(tmp_path):
    run = bv.open_run(fitted("known-weights", tmp_path).save(tmp_path / "run"))
    assert projected(bv.project(run, fs=[0.4], years=1), "spawning_biomass", 2016) == pytest.approx(12_141, rel=0.005)

    usual = run.trace["constant_data"]["stock_weight"].sel(year=2015)
    given = pd.DataFrame({"year": 2016, "age": usual["age"], "stock_weight": np.asarray(usual)})
    advice = bv.project(run, fs=[0.4], years=1, biology=given)
    assert projected(advice, "spawning_biomass", 2016) == pytest.approx(17_344, rel=0.005)
