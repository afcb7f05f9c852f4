import numpy as np
import pandas as pd
import pytest
from helpers import DATA, PLAIN, assert_gradient, near_start, rms_percent, values_at
from models.size_age.plain_loop import predict
from scipy import stats

import baranov as bv
from baranov.inference.program import FlatModel

HALIBUT = DATA / "halibut-3a"
VARIANTS = ["halibut-3a", "halibut-3a-age"]


@pytest.fixture(scope="module", params=VARIANTS)
def variant(request):
    assessment = bv.load(request.param)
    return request.param, assessment, FlatModel(assessment.model)


def test_the_graph_agrees_with_a_plain_loop(variant):
    name, assessment, flat = variant
    x = near_start(flat, sd=0.05)
    ours = values_at(flat, x)
    numbers, expected = predict(ours, assessment.data, survey_walks=name.endswith("age"))
    np.testing.assert_allclose(ours["numbers"], numbers, rtol=1e-8)

    weights = pd.read_csv(HALIBUT / "likelihood_weights.csv", index_col="component")["lambda"]
    total = 0.0
    for component, weight in weights.items():
        np.testing.assert_allclose(ours[f"{component}_expected"], expected[component], rtol=1e-7, err_msg=component)
        table = pd.read_csv(HALIBUT / f"{component}{'_inferred' * ('composition' in component)}.csv").dropna()
        cell = tuple(table[key] - first for key, first in (("year", 1974), ("age", 6)) if key in table)
        sd = float(ours["error_scale"]) / np.sqrt(weight)
        if component == "hook_ratio":
            total += stats.norm.logpdf(table["value"], expected[component], sd * table["se"]).sum()
        else:
            cv = table["se"] / table["value"] if "se" in table else table.get("cv", 1.0)
            total += stats.lognorm.logpdf(table["value"], sd * cv, scale=expected[component][cell]).sum()
    assert flat.compile([assessment.model.observedlogp]).gradient(x)[0] == pytest.approx(total, rel=1e-8)


def test_gradients_agree_with_finite_differences(variant):
    flat = variant[2]
    assert_gradient(flat.log_density.gradient, near_start(flat))


def test_pymc_itself_gives_the_same_density(variant):
    _, assessment, flat = variant
    model = assessment.model
    logp = sum(term.sum() for term in model.compile_logp(sum=False, mode=PLAIN)(model.initial_point()))
    assert flat.log_density.gradient(flat.start)[0] == pytest.approx(logp, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "table", "count"), [(VARIANTS[0], "table11_3a_length", 292), (VARIANTS[1], "table10_3a_age", 320)]
)
def test_the_mode_follows_the_published_tables(name, table, count):
    run = bv.load(name, {"priors": "halibut-1999"}).fit("mode", progress=False)
    published, mode = pd.read_csv(HALIBUT / "published" / f"{table}.csv"), run.trace["mode"]
    assert run.verdict.converged and run.record["parameters"] == count
    assert rms_percent(mode["exploitable_biomass"], published["exploitable_biomass"]) <= 12
    assert rms_percent(mode["biomass"], published["total_biomass"]) <= 9


@pytest.mark.parametrize(
    ("overrides", "added"),
    [
        ({"natural_mortality": {"dist": "LogNormal", "between": [0.12, 0.25]}}, "natural_mortality"),
        ({"natural_mortality": {"process": "random-walk", "level": 0.2, "sd": 0.02}}, "natural_mortality_steps"),
        ({"fleets.commercial.catchability.sd": {"dist": "HalfNormal", "sigma": 0.05}}, "commercial_catchability_sd"),
        ({"fleets.commercial.catchability.breaks": [1995]}, "commercial_catchability_jumps"),
        ({"growth.length_sd_slope": {"dist": "Normal", "mu": 0, "sigma": 0.01}}, "length_sd_slope"),
        (
            {"growth.trend_degree": 0, "growth.increment": {"process": "random-walk", "sd": 0.1}},
            "growth_increment_steps",
        ),
    ],
)
def test_options_add_their_parameter(halibut, overrides, added):
    flat = FlatModel(bv.load("halibut-3a", overrides).model)
    assert (
        added in [rv.name for rv in flat.model.free_RVs]
        and halibut.model.named_vars.get(added) not in halibut.model.free_RVs
    )
    assert_gradient(flat.log_density.gradient, near_start(flat, sd=0.005), directions=2)


def test_the_posterior_converges_with_no_options(halibut_run):
    """338 is from an independent trial fit with the same priors."""
    assert halibut_run.verdict.converged
    median = halibut_run.trace["posterior"]["exploitable_biomass"].sel(year=1997).median()
    assert float(median) == pytest.approx(338, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 4])
@pytest.mark.parametrize(("name", "trial"), [(VARIANTS[0], 338), (VARIANTS[1], 277)])
def test_both_variants_converge_on_other_seeds(name, trial, seed):
    run = bv.load(name).fit(seed=seed, progress=False)
    assert run.verdict.converged
    assert float(run.trace["posterior"]["exploitable_biomass"].sel(year=1997).median()) == pytest.approx(
        trial, rel=0.05
    )
