import copy
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_replays

import baranov as bv
from baranov.advice.stock.initial_state import read_initial_state
from baranov.cli import main

TUNED = DATA / "halibut-3a/stated/tuned.toml"


@pytest.mark.parametrize(("model", "recruitment", "best"), [("ricker", "ricker", 0.23), ("flat", "regimes", 0.33)])
def test_table_13_with_the_tuned_stand_ins(model, recruitment, best):
    """A calibration: three inputs that the paper does not print were tuned to this table."""
    published = pd.read_csv(DATA / "halibut-3a/published/table13_harvest.csv").query("model == @model")
    found = bv.harvest(TUNED, np.arange(15, 46) / 100, recruitment=recruitment)
    ours = found["harvest"].set_index("harvest_rate")
    rows = ours.loc[published["harvest_rate"]]
    np.testing.assert_allclose(rows["mean_yield"], published["mean_yield"], rtol=0.05)
    np.testing.assert_allclose(rows["mean_spawning_biomass"], published["mean_spawning_biomass"], rtol=0.08)
    np.testing.assert_allclose(rows["prob_below_limit"], published["prob_below_125"], atol=0.08)
    assert ours["mean_yield"].idxmax() == pytest.approx(best, abs=0.03 + 1e-9)
    assert "calibration" in " ".join(found.notes) and set(ours["warning"]) == {"ASSUMED INPUTS"}


def test_the_fitted_f_and_recruits_give_the_fitted_numbers(halibut_run):
    assert_replays(halibut_run.trace)


def test_the_first_projected_year_is_the_model_s_own_next_year(halibut_run):
    initial = read_initial_state(halibut_run.trace, None, "resample", biology_years=(1997, 1997))
    posterior, missing = halibut_run.trace["posterior"], initial.missing
    state = initial.state.copy()
    state[:, 1:missing] *= posterior["numbers"].sel(age=6).values.reshape(4000, -1)[:, :-missing:-1]
    np.testing.assert_allclose(initial.stock.exploitable(state), posterior["next_exploitable_biomass"].values.ravel())


def test_projections_meet_their_options_and_count_what_is_capped(halibut_run):
    found = bv.project(halibut_run, catches=[0, 30, 1e4], fs=[0.1], rates=[0.2], first_year_catch=25, years=3)
    risk, paths = found["risk"], found["projection"]
    assert (risk["year"] == 1999).all() and risk["prob_capped"].tolist() == [0, 0, 1, 0, 0]
    assert [risk["catch"][1], risk["fishing_mortality"][3], risk["harvest_rate"][4]] == pytest.approx([30, 0.1, 0.2])
    np.testing.assert_allclose(paths.query("quantity == 'catch' and year == 1998")["estimate"], 25)
    assert np.isfinite(paths["estimate"]).all()


def test_the_catch_at_a_risk_carries_that_risk(halibut_run):
    found = bv.project(halibut_run, risks=[0.3], years=1)
    catch = found["catch_at_risk"].set_index("event").loc["f_above_reference", "catch"]
    direct = bv.project(halibut_run, catches=[catch], years=1)
    assert direct["risk"]["prob_f_above_reference"][0] == pytest.approx(0.3, abs=0.002)
    assert direct["risk_curve"]["prob_f_above_reference"].iloc[-1] == pytest.approx(0.3, abs=0.002)
    assert direct["risk"]["prob_f_above_reference_mcse"][0] == pytest.approx(np.sqrt(0.3 * 0.7 / 4000), rel=0.4)


def test_rules_behave_as_named_on_common_random_numbers(halibut_run):
    def own(estimate):
        return estimate.rate * estimate.exploitable_biomass

    rules = ["constant-rate", own, "constant-catch", "hockey-stick", "limited-change", "constant-spr"]
    found = bv.harvest(
        halibut_run, [0.05, 0.3], rules=rules, years=60, draws=200, catches=[5], trigger=600, max_change=0.05
    )
    table = {name: rows.reset_index(drop=True) for name, rows in found["harvest"].groupby("rule")}
    plain = table["constant-rate"]
    assert table["own"]["mean_yield"].equals(plain["mean_yield"])
    assert table["constant-catch"][["mean_yield", "yield_change"]].iloc[0].tolist() == pytest.approx([5, 0], abs=1e-3)
    assert table["hockey-stick"]["mean_spawning_biomass"][1] > plain["mean_spawning_biomass"][1]
    assert table["limited-change"]["yield_change"][0] <= 0.05 < plain["yield_change"][0]
    points = found["reference_points"].set_index("quantity")["estimate"]
    assert table["constant-spr"]["harvest_rate"][1] == pytest.approx(points["harvest_rate_at_f40spr"], rel=0.03)
    alone = bv.harvest(halibut_run, [0.3], years=60, draws=200)["harvest"]
    assert alone["mean_yield"][0] == pytest.approx(plain["mean_yield"][1], rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["project", "--catch", "-5"], "catch: -5 is not possible"),
        (["project", "--rate", "1"], "harvest rate: 1 is not possible"),
        (["project", "--catch", "lots"], "--catch: 'lots' is not a number"),
        (["project", "--biology-years", "1900", "1901"], "within 1974 to 1997"),
        (["harvest", "--rates", "0.2", "1.5"], "harvest rate: 1.5 is not possible"),
        (["harvest", "--rule", "hockeystick"], "did you mean 'hockey-stick'"),
        (["harvest", "--recruitment", "riker"], "did you mean 'ricker'"),
    ],
)
def test_bad_input_exits_2(halibut_folder, capsys, arguments, message):
    assert main([arguments[0], str(halibut_folder), *arguments[1:]]) == 2
    assert message in capsys.readouterr().err


def test_the_commands_add_tables_and_figures_to_the_run(halibut_folder, tmp_path, capsys):
    run = shutil.copytree(halibut_folder, tmp_path / "run")
    assert main(["project", str(run), "--catch", "0,20", "40"]) == 0
    assert main(["harvest", str(run), "--draws", "200"]) == 0
    assert "Limit: spawning biomass of" in capsys.readouterr().out
    sweep = pd.read_csv(run / "harvest.csv")
    assert list(sweep)[:5] == ["rule", "harvest_rate", "mean_yield", "mean_spawning_biomass", "prob_below_limit"]
    assert sweep["harvest_rate"].tolist() == pytest.approx(np.arange(51) / 100)
    assert pd.read_csv(run / "risk.csv")["value"].tolist() == [0, 20, 40]
    page = (run / "report.html").read_text()
    assert "Risk curves" in page and "Harvest rules in closed loop" in page


def test_advice_from_an_unconverged_run_is_marked_and_exits_3(halibut_run, tmp_path, capsys):
    run = copy.deepcopy(halibut_run)
    run.record["verdict"]["problems"] = ["7 divergent transitions"]
    run.trace.attrs["warning"] = "NOT CONVERGED"
    folder = run.save(tmp_path / "run")
    assert main(["project", str(folder)]) == 3
    assert "Catch options for 1998 (NOT CONVERGED)" in capsys.readouterr().out
    assert set(pd.read_csv(folder / "risk.csv")["warning"]) == {"NOT CONVERGED"}
    assert "NOT CONVERGED" in (folder / "report.html").read_text().partition('id="Projections-and-risk"')[2]


def test_a_runaway_year_class_comes_from_the_recruitment_model():
    """Without a prior on recruits, the year class of 1997 is a hundred times the usual size."""
    run = bv.load("halibut-3a", {"priors": "halibut-1999"}).fit("laplace", seed=1, draws=1000, progress=False)
    found = bv.project(run, catches=[25], years=5)
    assert float(run.trace["mode"]["numbers"].sel(year=1997, age=6)) > 100 and "barely see" in " ".join(found.notes)
    assert (
        found["projection"].query("quantity == 'biomass'")["q90"].max() < 1.5 * run.summary("biomass")["estimate"].max()
    )


def test_default_catches_follow_the_recent_catch_but_reach_the_reference_f_after_a_moratorium(halibut_run):
    recent = halibut_run.summary("catch")["estimate"].tail(3).mean()
    assert bv.project(halibut_run, years=1)["risk"]["value"].max() == pytest.approx(2 * recent, rel=0.03)
    cod = bv.project(bv.load("cod-3ps").fit("mode", progress=False), years=1, f_reference=0.2)["risk"]
    assert cod["fishing_mortality"][cod["value"] == cod["value"].max() / 2].item() == pytest.approx(0.2, rel=0.05)


def test_a_risk_that_fishing_does_not_cause_is_pointed_out(halibut_run):
    def notes(limit):
        return " ".join(bv.harvest(halibut_run, [0, 0.2], years=10, draws=100, limit=limit).notes)

    assert "Even with no fishing the risk is 1.00" in notes(1e5) and "no fishing" not in notes(1)
