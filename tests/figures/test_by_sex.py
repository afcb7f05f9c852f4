"""The run folder and the figures of a model with two sexes, against the stock that was simulated and its tables."""

import integrated_runs
import integrated_stock as stock
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baranov as bv
from baranov.figures import priors
from baranov.plotting.charts import draw


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return integrated_runs.plain_run().save(tmp_path_factory.mktemp("flatfish") / "run")


@pytest.fixture(scope="module")
def run(saved):
    return bv.open_run(saved)


def numbers(run, name):
    return draw(run._charts(), name, "").table


def table(name):
    return pd.read_csv(integrated_runs.folder() / f"{name}.csv")


def test_the_summary_has_a_column_of_sexes_and_one_spawning_biomass(saved):
    summary = pd.read_csv(saved / "summary.csv")
    assert list(summary.columns[:7]) == ["quantity", "year", "age", "fleet", "region", "sex", "unit"]
    assert not summary.duplicated(list(summary.columns[:6])).any()
    of = dict(list(summary.groupby("quantity")))
    assert of["spawning_biomass"]["sex"].isna().all() and len(of["spawning_biomass"]) == len(stock.YEARS) + 1
    assert of["natural_mortality"].groupby("sex")["estimate"].mean().tolist() == pytest.approx(stock.M)
    assert set(of["selectivity"]["fleet"]) == {"survey", "trawl"} and set(of["catchability"]["fleet"]) == {"survey"}
    np.testing.assert_allclose(of["fleet_landings"]["estimate"], stock.CATCH, rtol=1e-3)
    np.testing.assert_allclose(of["discards"]["estimate"], 0.5 * of["fleet_all_discards"]["estimate"], rtol=1e-4)


def test_exports_that_cannot_hold_the_model_are_refused(run):
    np.testing.assert_allclose(run.export("ices")["Landings"][:-1], stock.CATCH, rtol=0.01)
    for name, cause in (("flr", "one maturity"), ("anchor", "has no sexes")):
        with pytest.raises(bv.InputError, match=cause):
            run.export(name)


def test_the_report_has_a_figure_for_each_source_and_part_of_the_model(run, saved):
    own = {"source", "stock_recruit", "recruitment_deviations", "at_age", "growth", "biology", "fisheries"}
    own |= {"selectivity", "length_selectivity", "retention", "lengths_by_fleet", "mean_ages", "priors"}
    assert own | {f"fit_{name}" for name in run.trace["observed_data"].data_vars} <= set(run.plots())
    assert (saved / "report.html").read_text(encoding="utf-8").count("<figure") == len(run.plots())


def test_the_sources_estimates_stand_beside_ours(run):
    found, truth = numbers(run, "source").dropna(subset="source_estimate"), stock.simulate().spawners
    np.testing.assert_allclose(found["source_estimate"], truth)
    np.testing.assert_allclose(found["source_q975"], truth * np.exp(0.196))
    np.testing.assert_allclose(found["estimate"], run.summary("spawning_biomass")["estimate"][:-1])


def test_the_stock_recruit_curve_is_beverton_and_holts(run):
    posterior = run.trace["posterior"]
    x, h = posterior["curve_depletion"], stock.STEEPNESS
    expected = np.exp(posterior["recruitment_log_r0"]) * 4 * h * x / (1 - h + (5 * h - 1) * x)
    np.testing.assert_allclose(posterior["recruitment_curve"], expected)
    assert numbers(run, "recruitment_deviations")["year"].tolist() == list(range(1995, 2018))


def test_summed_samples_and_their_means_are_those_of_the_table(run):
    landed = table("lengths").query("part == 'landed'")
    source = "source == 'trawl_landed_lengths_by_sex'"
    summed = numbers(run, "lengths_by_fleet").query(source)
    np.testing.assert_allclose(
        summed["observed"], landed.groupby(["sex", "length"])["value"].sum() / landed["value"].sum()
    )

    means, truth = numbers(run, "mean_lengths").query(source), stock.simulate().landed.sum(axis=1)
    fish = landed.assign(total=landed["value"] * (landed["length"] + 2.5)).groupby("year")[["total", "value"]].sum()
    np.testing.assert_allclose(means["observed"], fish["total"] / fish["value"])
    shares = truth / truth.sum(axis=1, keepdims=True)
    mean = shares @ stock.MIDDLES
    np.testing.assert_allclose(means["estimate"], mean, rtol=0.03)
    np.testing.assert_allclose(means["sd"], np.sqrt((shares @ stock.MIDDLES**2 - mean**2) / 150), rtol=0.1)


def test_ages_at_length_are_drawn_at_the_middles_of_their_bins(run):
    found = numbers(run, "fit_survey_ages_at_length_female")
    assert sorted(set(found["length"])) == [27.5, 37.5, 47.5] and set(found["sex"]) == {"female"}


def test_blocks_by_sex_and_data_without_weight_are_drawn():
    settings = {
        "fleets.trawl.discarding.retention.inflection": {
            "process": "blocks",
            "starts": [2010],
            "level": {"dist": "Uniform", "lower": 15, "upper": 45},
        },
        "fleets.trawl.discarding.retention.male_shift": 2,
        "fleets.survey.ages": {"weight": 0},
        "fleets.trawl.discards": {"weight": 0},
    }
    run = bv.load(integrated_runs.folder(), settings).fit("laplace", draws=20, seed=1, progress=False)
    assert set(numbers(run, "retention")["year"]) == {2001, 2010}
    assert [axis.get_title("left") for axis in run.plot("retention").axes] == ["trawl, females", "trawl, males"]
    discards, ages = numbers(run, "fit_trawl_discards"), numbers(run, "fit_survey_ages")
    np.testing.assert_allclose(discards["observed"], table("discards")["value"])
    at_mode = run.trace["mode"]["fleet_all_discards"].values[0, :-1]
    np.testing.assert_allclose(discards["estimate"], at_mode)  # The line of a Laplace fit is its mode.
    np.testing.assert_allclose(ages.groupby("year")[["observed", "estimate"]].sum(), 1)
    assert discards["residual"].isna().all() and "survey_ages" not in set(numbers(run, "data")["source"])
    assert "not fitted" in run.report()


@pytest.mark.parametrize(
    ("prior", "whole", "low", "high"),
    [
        ("Normal(mu=55, sigma=10) from 35 to 80", stats.norm(55, 10), 35, 80),
        ("LogNormal(mu=-1, sigma=0.5) from 0 to 0.5", stats.norm(-1, 0.5), -np.inf, np.log(0.5)),
        ("Gamma(alpha=3, beta=2) from 0.5 to 2", stats.gamma(3, scale=0.5), 0.5, 2),
        ("Beta(alpha=3, beta=2) from 0.2 to 1", stats.beta(3, 2, 0.2, 0.8), 0.2, 1),
    ],
)
def test_a_bounded_prior_is_drawn_between_its_bounds(prior, whole, low, high):
    density, mass = priors.parse(prior), whole.cdf(high) - whole.cdf(low)
    x = whole.ppf(whole.cdf(low) + mass * priors.LEVELS)
    np.testing.assert_allclose(density.ppf(priors.LEVELS), x)
    np.testing.assert_allclose(density.pdf(x), whole.pdf(x) / mass)
