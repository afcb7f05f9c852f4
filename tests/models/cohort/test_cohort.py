import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from designs import mode as mode_of
from helpers import DATA, PLAIN, assert_gradient, assert_replays, near_start
from scipy import integrate

import baranov as bv
from baranov.blocks.observations.dispersed import deviance
from baranov.inference.program import FlatModel


def published(name, *keys):
    return pd.read_csv(DATA / "cod-3ps/published" / f"{name}.csv").set_index(list(keys))


@pytest.fixture(scope="module")
def as_published():
    return mode_of("cod-3ps-1998")


def test_the_mode_gives_the_published_tables(as_published):
    mode = as_published.trace["mode"]
    assert as_published.verdict.converged
    for name, quantity, tolerance in (
        ("survivors", "numbers", 1),
        ("numbers", "numbers", 1),
        ("fishing_mortality", "fishing_mortality_at_age", 0.001),
    ):
        table = published(name, "year", "age")["value"]
        np.testing.assert_allclose(mode[quantity].to_series()[table.index], table, atol=tolerance, rtol=0)
    for (fleet, group, age), value in published("catchability", "fleet", "q_group", "age")["value_x1000"].items():
        assert 1000 * mode[f"{fleet}_catchability"].to_series()[group, age] == pytest.approx(value, abs=0.001)
    assert [round(float(mode[f"{name}_phi"]), 3) for name in ("canada", "france")] == [0.971, 0.570]


def test_seasonal_catchability_is_not_significant_on_equal_degrees_of_freedom(as_published):
    """The paper prints 60.07; 11.95 is an independent recalculation."""
    one_q = bv.load("cod-3ps-1998", {"fleets.canada.q_groups": False, "fleets.canada.degrees_of_freedom": 118}).fit(
        "mode", progress=False
    )
    assert 2 * (as_published.record["log_likelihood"] - one_q.record["log_likelihood"]) == pytest.approx(
        11.95, abs=0.01
    )


@pytest.mark.parametrize("power", [0.0, 1.0, 1.75, 2.0, 3.0])
def test_the_deviance_is_its_defining_integral(power):
    expected = 2 * integrate.quad(lambda u: (0.7 - u) / u**power, 2.5, 0.7)[0]
    assert deviance(*(pt.constant(np.float64(x)) for x in (0.7, 2.5, power))).eval(mode=PLAIN) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "overrides",
    [
        {
            "fleets.canada.catchability": {"process": "year-effects"},
            "fleets.france.catchability": {"process": "random-walk"},
        },
        {"likelihood": "quasi", "variance_power": {"dist": "Uniform", "lower": 1, "upper": 3}},
        {
            "likelihood": "lognormal",
            "fleets.france.q_ages": [5, 9],
            "fleets.france.catchability": {"process": "blocks", "starts": [1985]},
        },
    ],
)
def test_extensions_converge(overrides):
    assessment = bv.load("cod-3ps", overrides)
    flat = FlatModel(assessment.model)
    assert_gradient(flat.log_density.gradient, near_start(flat), directions=2)
    assert assessment.fit("mode", progress=False).verdict.converged


@pytest.mark.usefixtures("no_fit_figures")
def test_the_posterior_and_its_risks_match_an_independent_trial():
    run = bv.load("cod-3ps").fit(seed=1, progress=False)
    assert run.verdict.converged
    assert float(run.trace["posterior"]["biomass"].sel(year=1998).median()) == pytest.approx(112_000, rel=0.06)
    assert_replays(run.trace)
    found = bv.project(run, catches=[0, 12_500, 30_000], f_reference=0.24, biology_years=(1997, 1997), years=1)
    risk = found["risk"]
    assert risk.loc[0, ["prob_decline", "prob_growth_below_10", "prob_growth_below_20"]].tolist() == pytest.approx(
        [0.06, 0.50, 0.76], abs=0.04
    )
    assert [*risk["prob_f_above_reference"][1:], risk["prob_decline"][2]] == pytest.approx([0.14, 0.94, 0.92], abs=0.04)
    assert len(found.plot("risk_curves").axes[0].lines) == 5
    assert "Assumed" in run.report()


def test_a_zero_at_the_oldest_age_is_refused_only_if_a_survey_saw_the_fish_that_it_removes(tmp_path):
    bundled = bv.load("cod-3ps").data["catch_at_age"].to_series().dropna().rename("value")

    def without(*cells):
        catch = bundled.copy()
        catch[list(cells)] = 0
        catch.to_csv(tmp_path / "catch.csv")
        return bv.load("cod-3ps", {"data.catch_at_age": tmp_path / "catch.csv"})

    assert without((1990, 14)).fit("mode", progress=False).verdict  # The surveys end at age 12.
    with pytest.raises(bv.InputError, match=r"catch.csv, year 1990, age 14: .* survey of 1988 at age 12"):
        without((1990, 14), (1989, 13))
