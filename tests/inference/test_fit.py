"""Inference on models that know nothing of fish, against closed forms and quadrature."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from helpers import assert_gradient
from scipy import stats

from baranov.errors import InputError
from baranov.inference.autodiff import Tape
from baranov.inference.fit import fit
from baranov.inference.mode.optimise import Counted
from baranov.inference.program import FlatModel
from baranov.inference.transport import geometry
from baranov.inference.transport.mapping import transported
from baranov.inference.verdict import diagnose, judge

X = np.column_stack([np.ones(8), np.arange(1990, 1998)])
Y = np.array([1.0, 1.4, 1.1, 2.0, 2.2, 2.1, 3.0, 3.1])
COVARIANCE = np.linalg.inv(X.T @ X / 0.3**2 + np.eye(2) / 1000**2)
MEAN = COVARIANCE @ X.T @ Y / 0.3**2

EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])


def regression(link=lambda x: x):
    """Its two coefficients have a correlation of -0.9999993."""
    with pm.Model() as model:
        pm.Normal("y", pt.dot(X, link(pm.Normal("b", 0, 1000, shape=2))), 0.3, observed=Y)
    return model


def funnel():
    with pm.Model() as model:
        sd = pm.LogNormal("sd", 1, 1)
        sd.tag.spread = True
        pm.Normal("y", pm.Normal("effect", 0, sd, shape=8), ERRORS, observed=EFFECTS)
    return model


@pytest.mark.parametrize("method", ["nuts", "laplace"])
def test_a_narrow_ridge_gives_the_conjugate_posterior(method):
    result = fit(regression(), method, seed=1)
    draws = result.trace["posterior"]["b"].values.reshape(-1, 2)
    sd = np.sqrt(np.diag(COVARIANCE))
    assert result.verdict.converged
    np.testing.assert_allclose((draws.mean(axis=0) - MEAN) / sd, 0, atol=0.1)
    np.testing.assert_allclose(draws.std(axis=0), sd, rtol=0.06)


def test_the_mode_is_exact_and_can_lie_on_a_bound():
    np.testing.assert_allclose(fit(regression(), "mode").trace["mode"]["b"], MEAN, rtol=1e-5)
    with pm.Model() as model:
        pm.Normal("y", pm.Uniform("x", 0, 1) + pm.Normal("z", 0, 1), 1, observed=5.0)
    result = fit(model, "mode")
    assert (float(result.trace["mode"]["x"]), float(result.trace["mode"]["z"])) == pytest.approx((1, 2), abs=1e-4)
    assert result.verdict.converged and "On a bound, and held there: x" in str(result.verdict)


def test_a_centred_funnel_converges_to_the_quadrature_answer():
    result = fit(funnel(), seed=1)
    grid = np.linspace(-6, 7, 2000)
    likelihood = stats.norm.pdf(EFFECTS, 0, np.hypot(ERRORS, np.exp(grid)[:, None])).prod(axis=1)
    exact = np.cumsum(likelihood * stats.norm.pdf(grid, 1, 1))
    drawn = np.quantile(np.log(result.trace["posterior"]["sd"]), [0.05, 0.5, 0.95])
    assert result.verdict.converged
    np.testing.assert_allclose(np.interp(drawn, grid, exact / exact[-1]), [0.05, 0.5, 0.95], atol=0.025)


def test_the_transported_gradient_matches_finite_differences():
    with funnel() as model:
        pm.Normal("share_seen", pm.Uniform("share", 0, 1, shape=2), 0.05, observed=[0.02, 1.1])
    flat = FlatModel(model)
    learnt = geometry.learn(Counted(flat.log_density), flat.start, flat.leaders, flat.bounded, np.arange(11) == 3)
    assert_gradient(transported(flat.log_density, learnt.transport), np.random.default_rng(1).standard_normal(11))


def test_amounts_that_are_seen_as_a_sum_keep_their_posterior():
    """Two gamma amounts whose sum is all but known: the share of each is a beta."""
    with pm.Model() as model:
        amounts = pm.Gamma("amounts", np.array([8, 12]), 1)
        amounts.tag.summed = True
        pm.Normal("total", amounts.sum(), 0.05, observed=20)
    done = fit(model, seed=1)
    shares = done.trace["posterior"]["amounts"].values[:, ::4, 0].ravel() / 20
    assert done.verdict.converged and stats.kstest(shares, stats.beta(8, 12).cdf).pvalue > 0.001


def test_a_graph_that_no_tape_can_hold_is_still_sampled():
    model = regression(lambda x: x + 1e-12 * pt.arctan(x))
    assert not isinstance(FlatModel(model).log_density, Tape)
    draws = fit(model, seed=1).trace["posterior"]["b"].values.reshape(-1, 2)
    np.testing.assert_allclose((draws.mean(axis=0) - MEAN) / np.sqrt(np.diag(COVARIANCE)), 0, atol=0.1)


def test_the_seed_decides_the_draws_and_the_cores_do_not():
    one, two, other = (fit(funnel(), seed=s, cores=c, draws=50).trace["posterior"] for s, c in [(3, 1), (3, 2), (4, 2)])
    assert one.equals(two) and not one.equals(other)


def test_too_few_draws_or_chains_never_converge():
    assert "ESS" in str(fit(regression(), seed=1, draws=30).verdict)
    verdict = fit(regression(), seed=1, chains=2).verdict
    assert not verdict and "only 2 of the 4 chains" in str(verdict)


def test_diagnostics_are_arviz_s_and_the_verdict_names_the_worst():
    draws = np.random.default_rng(1).standard_normal((4, 1000, 3))
    draws[0, :, 1] += 1
    draws[..., 2] = 7
    posterior = xr.Dataset({"x": (("chain", "draw", "year"), draws)}, {"year": [1990, 1991, 1992]})
    diagnostics = diagnose(posterior)
    varying = posterior.isel(year=[0, 1])
    np.testing.assert_allclose(diagnostics["x"].sel(statistic="r_hat")[:2], az.rhat(varying)["x"])
    np.testing.assert_allclose(diagnostics["x"].sel(statistic="ess_bulk")[:2], az.ess(varying)["x"])
    assert "x[1991]" in str(judge(diagnostics, 4, 0)) and "NOT CONVERGED" in str(judge(diagnostics, 4, 0))
    good = diagnose(posterior.isel(year=[0, 2]))
    assert judge(good, 4, 0) and not judge(good, 4, 1)


def test_a_density_that_is_not_finite_names_the_term_and_the_cell():
    with pm.Model(coords={"year": [1990, 1991]}) as model:
        pm.Gamma("index", 2, pm.LogNormal("rate"), observed=[1.0, -1.0], dims="year")
    with pytest.raises(InputError, match="index at year 1991"):
        fit(model)


def test_a_posterior_that_leans_on_a_bound_is_the_truncated_normal():
    with pm.Model() as model:
        pm.Normal("y", pm.Uniform("x", 2, 3), 0.05, observed=3.1)
    result = fit(model, seed=1)
    exact = stats.truncnorm(-22, -2, 3.1, 0.05)
    drawn = np.quantile(result.trace["posterior"]["x"], [0.05, 0.5, 0.95])
    assert result.verdict.converged
    np.testing.assert_allclose(exact.cdf(drawn), [0.05, 0.5, 0.95], atol=0.03)
