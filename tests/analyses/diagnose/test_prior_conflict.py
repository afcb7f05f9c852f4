"""Power-scaling and prior conflict, on a normal mean whose posterior is known."""

import arviz_stats
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

from baranov.analyses.diagnose.predictive import prior_draws
from baranov.analyses.diagnose.prior_conflict import kind_of, prior_against_posterior
from baranov.analyses.diagnose.sensitivity import power_scaling
from baranov.analyses.graph.points import points_of
from baranov.inference.program import FlatModel

# The prior is N(0, 1), and one observation of 3 has variance 1/2: the posterior is N(2, 1/3).
DRAWS = np.random.default_rng(0).normal(2, np.sqrt(1 / 3), (4, 5000))
TERMS = {("mu", "prior"): stats.norm.logpdf(DRAWS), ("y", "data"): stats.norm.logpdf(3, DRAWS, np.sqrt(0.5))}


def dataset(**draws):
    return xr.Dataset({name: (("chain", "draw"), values) for name, values in draws.items()})


def test_the_shift_is_the_derivative_of_the_exact_mean():
    """With the prior to the power a and the data to the power b, the mean is 6 b / (a + 2 b)."""
    terms = {key: values.ravel() for key, values in TERMS.items()} | {("flat", "prior"): np.zeros(DRAWS.size)}
    table = power_scaling({"mu": DRAWS.ravel()}, terms, 4).set_index("component")
    exact = np.log(2) * (2 / 3) / np.sqrt(1 / 3)
    assert abs(table.loc["mu", "shift"] + exact) < 3 * table.loc["mu", "shift_mcse"] < 0.05
    assert abs(table.loc["y", "shift"] - exact) < 3 * table.loc["y", "shift_mcse"] < 0.05
    assert table.loc["flat", "shift"] == table.loc["flat", "sensitivity"] == 0


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_index_is_that_of_arviz():
    tree = xr.DataTree.from_dict({"posterior": dataset(mu=DRAWS), "log_prior": dataset(mu=TERMS["mu", "prior"])})
    table = power_scaling({"mu": DRAWS.ravel()}, {("mu", "prior"): TERMS["mu", "prior"].ravel()}, 4)
    assert table["sensitivity"][0] == pytest.approx(float(arviz_stats.psense(tree, group="prior")["mu"]))


def test_the_conflict_is_the_observations_place_in_its_prior_predictive():
    with pm.Model() as model:
        pm.LogNormal("size", 5, 2)
    prior = prior_draws(model, 400, np.random.default_rng(0))
    row = prior_against_posterior(model, dataset(size=np.exp(5 + 2 * DRAWS)), prior).iloc[0]
    assert row["conflict"] == pytest.approx(3 / np.sqrt(1.5), abs=0.1)
    assert row["contraction"] == pytest.approx(2 / 3, abs=0.04)
    assert np.log(row["prior_median"]) == pytest.approx(5, abs=0.4)


def test_priors_are_told_from_processes_and_penalties():
    with pm.Model(coords={"year": [1, 2]}) as model:
        sd = pm.HalfNormal("sd")
        terms = [sd, pm.Normal("a", 0, sd), pm.Normal("steps", dims="year"), pm.Potential("penalty", -sd)]
    assert [kind_of(model, term) for term in terms] == ["prior", "process", "process", "penalty"]


def test_draws_go_back_to_the_points_that_gave_them():
    with pm.Model() as model:
        top = pm.HalfNormal("top")
        pm.Uniform("below", 0, top, shape=2)
        pm.Dirichlet("shares", np.ones(3))
    flat = FlatModel(model)
    points = np.random.default_rng(0).normal(size=(2, 3, 5))
    np.testing.assert_allclose(points_of(model, flat.evaluate(model.free_RVs, points)), points.reshape(6, 5))
