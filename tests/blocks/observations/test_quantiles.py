"""Each density's distribution function, which residuals are made from."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import integrate, special, stats

from baranov.analyses.diagnose.replay import Replay
from baranov.analyses.graph.sources import sources_of
from baranov.blocks.observations import compositions, dispersed, independent, robust, sequential
from baranov.inference.program import FlatModel

GRID = np.linspace(0.001, 12, 1200)
P = np.array([0.5, 0.02, 0.18, 0.3])


def replayed(model):
    flat = FlatModel(model)
    return Replay(flat, sources_of(model), np.random.default_rng(0)).posterior(flat.start[None])[1][0]


@pytest.mark.parametrize("density", [independent.normal, independent.lognormal, dispersed.gamma, dispersed.log_laplace])
def test_the_distribution_function_is_the_area_under_the_density(density):
    with pm.Model(coords={"x": GRID}) as model:
        density("y", xr.DataArray(GRID, {"x": GRID}), 3 + pm.Normal("mu"), 0.3)
    found = replayed(model)
    area = integrate.cumulative_trapezoid(np.exp(found.log_likelihood[0]), GRID, initial=0)
    np.testing.assert_allclose(special.ndtr(found.scores[0]), area, atol=5e-4)


def test_the_robust_distribution_function_is_the_area_under_its_density():
    z = np.linspace(-80, 5, 20001)
    density = (np.exp(-(z**2) / 2) + 0.01 * np.exp(-(z**2) / 200)) / (1.1 * np.sqrt(2 * np.pi))
    np.testing.assert_allclose(robust.robust_cdf(z), integrate.cumulative_trapezoid(density, z, initial=0), atol=1e-5)


def test_counts_are_binomial_or_beta_binomial_given_those_before():
    counts, mask, n, half = np.array([[9, 0, 1, 4, 6]]), np.array([[1, 1, 0, 1, 1.0]]), np.array([19.0]), 0.5
    value, p = np.where(mask, counts / 19, 1.0), np.array([[0.5, 0.02, 1, 0.18, 0.3]])
    steps = [(9, 19, 0.5, 0.5), (0, 10, 0.02, 0.48), (4, 10, 0.18, 0.3)]
    for found, exact in (
        (sequential.multinomial(value, half, mask, p, n, n), lambda m, a, b: stats.binom(m, a / (a + b))),
        (
            sequential.dirichlet_multinomial(value, half, mask, p, n, np.array([2.0])),
            lambda m, a, b: stats.betabinom(m, 38 * a, 38 * b),
        ),
    ):
        np.testing.assert_allclose(found[0, [0, 1, 3]], [exact(*rest).cdf([x - 1, x]).mean() for x, *rest in steps])
        assert np.isnan(found[0, 4])


@pytest.mark.parametrize(
    ("density", "dispersion", "draw"),
    [
        ("multinomial", 1.0, lambda rng: rng.multinomial(30, P, 1500)),
        ("dirichlet-multinomial", 0.2, lambda rng: rng.multinomial(30, rng.dirichlet(6 * P, 1500))),
        ("logistic-normal", 0.4, lambda rng: P * rng.lognormal(0, 0.4, (1500, 4))),
    ],
)
def test_residuals_of_compositions_are_independent_standard_normals(density, dispersion, draw):
    coords = {"year": np.arange(1500), "age": np.arange(4)}
    observed = xr.DataArray(draw(np.random.default_rng(1)).astype(float), coords)
    with pm.Model(coords=coords) as model:
        expected = np.tile(P, (1500, 1)) * pm.LogNormal("scale")
        compositions.composition("ages", observed, np.full(1500, 30.0), expected, density, dispersion)
    scores = replayed(model).scores.reshape(1500, 4)
    assert np.isnan(scores[:, 3]).all()
    assert all(stats.kstest(column, "norm").pvalue > 0.001 for column in scores.T[:3])
    np.testing.assert_allclose(np.corrcoef(scores.T[:3]), np.eye(3), atol=4 / np.sqrt(1500))
