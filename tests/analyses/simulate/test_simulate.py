import numpy as np
import pandas as pd
import pymc as pm
import pytest
from designs import DESIGNS, mode, plain
from helpers import DATA
from scipy import stats

import baranov as bv
from baranov.analyses.graph.masks import series_of
from baranov.analyses.graph.simulator import Simulator, reported
from baranov.assessment import rebuild

slow = pytest.mark.slow


def assert_holds_the_draw(assessment, path, seed=1, posterior=None):
    """What the model reads from the written tables is what was drawn, and the truth is the one that made it."""
    model = assessment.model
    drawn = next(Simulator(model, reported(model), posterior).draws(np.random.default_rng(seed)))
    for old, new in zip(series_of(model), series_of(bv.load(path, allow_code=True).model), strict=True):
        np.testing.assert_array_equal(new.used, old.used)
        np.testing.assert_allclose(new.values[new.used], drawn[old.name][old.used], rtol=1e-5, atol=1e-6)
    truth = pd.read_csv(path.parent / "truth.csv").query("quantity == 'biomass'")["value"]
    np.testing.assert_allclose(truth, drawn["biomass"], rtol=1e-6)


@pytest.mark.parametrize("family", [x if x == "production" else pytest.param(x, marks=slow) for x in DESIGNS])
def test_from_the_priors(tmp_path, family):
    design = DESIGNS[family][0](tmp_path / "design")
    assert_holds_the_draw(design, bv.simulate(design, tmp_path / "new"))


@slow
@pytest.mark.parametrize("family", [*DESIGNS, "delay_difference"])
def test_from_a_run(tmp_path, family):
    run = mode(family)
    assert_holds_the_draw(rebuild(run), bv.simulate(run, tmp_path / "new"), 1, run.trace["posterior"].dataset)


def test_a_plain_observation_of_logs_finds_its_rows(tmp_path):
    assert_holds_the_draw(plain(), bv.simulate(plain(), tmp_path / "new", 5), 5)


def test_a_total_catch_is_shared_among_fleets_as_before(tmp_path):
    catch = pd.read_csv(DATA / "pacific-cod-hecate/catch.csv")
    parts = [
        catch.assign(fleet=fleet, value=catch["value"] * share) for fleet, share in (("line", 0.25), ("trawl", 0.75))
    ]
    pd.concat(parts).to_csv(tmp_path / "catch.csv", index=False)
    assessment = bv.load("pacific-cod-hecate", {"data.catch": tmp_path / "catch.csv"})
    assert_holds_the_draw(assessment, bv.simulate(assessment, tmp_path / "new"))
    new = pd.read_csv(tmp_path / "new/catch.csv").pivot(index="year", columns="fleet", values="value")
    np.testing.assert_allclose(new["trawl"] / new["line"], 3, rtol=1e-5)


def test_a_penalty_is_part_of_the_prior():
    """A normal prior and a normal penalty, each with SD 1, make a normal with variance 1/2."""
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Potential("penalty", -0.5 * x**2)
        pm.Normal("y", x, observed=[1.0])
    simulator, rng = Simulator(model, [x]), np.random.default_rng(0)
    draws = np.array([next(simulator.draws(rng))["x"] for _ in range(1000)])
    assert stats.kstest(draws * np.sqrt(2), "norm").pvalue > 0.001 > stats.kstest(draws, "norm").pvalue


def test_priors_that_allow_no_data_are_refused():
    with pm.Model() as model:
        pm.Normal("y", pm.math.log(pm.Normal("x", -50)), observed=[1.0])
    with pytest.raises(bv.InputError, match=r"no finite y\. Simulate from a run"):
        next(Simulator(model, []).draws(np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("name", "table"),
    [("cod-3ps", "index_at_age"), ("pacific-cod-hecate", "index"), ("cod-3ps-catch-at-age", "catch_at_age")],
)
def test_other_families_simulate_from_a_run(tmp_path, name, table):
    assessment, run = bv.load(name), mode(name)
    new, old = bv.load(bv.simulate(run, tmp_path / "new")).data[table], assessment.data[table]
    ratios = np.log(new / old.where(old > 0)).values
    assert new.isnull().equals(old.isnull()) and abs(np.nanmean(ratios)) < 0.2 < np.nanstd(ratios) < 2
    truth = pd.read_csv(tmp_path / "new/truth.csv").query("quantity == 'biomass'")["value"]
    np.testing.assert_allclose(truth, run.summary("biomass")["estimate"], rtol=1e-5)
