import numpy as np
import pymc as pm
import pytest
from helpers import values_at
from pydantic import ValidationError
from scipy import stats

from baranov.blocks.priors import REAL, Prior, Scale, parameter
from baranov.blocks.settings import SettingError
from baranov.inference.program import FlatModel
from baranov.spec.describe import priors_in_force

SCIPY = {
    "Normal": lambda mu, sigma: stats.norm(mu, sigma),
    "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "Gamma": lambda alpha, beta: stats.gamma(alpha, scale=1 / beta),
    "InverseGamma": lambda alpha, beta: stats.invgamma(alpha, scale=beta),
    "Beta": lambda alpha, beta: stats.beta(alpha, beta),
}


@pytest.mark.parametrize("dist", SCIPY)
def test_an_interval_holds_its_mass_with_equal_tails(dist):
    prior = Prior(dist=dist, between=(0.12, 0.25), mass=0.9)
    np.testing.assert_allclose(SCIPY[dist](**prior.arguments()).cdf([0.12, 0.25]), [0.05, 0.95], atol=1e-8)


@pytest.mark.parametrize(
    ("given", "printed"),
    [
        ({"dist": "Gamma", "alpha": 2, "beta": 4}, "Gamma(alpha=2, scale=0.25)"),
        ({"dist": "InverseGamma", "alpha": 2, "beta": 4}, "InverseGamma(alpha=2, beta=4)"),
        ({"dist": "Exponential", "lam": 4}, "Exponential(scale=0.25)"),
        ({"dist": "HalfNormal", "sigma": 3}, "HalfNormal(mu=0, sigma=3)"),
        ({"dist": "StudentT", "nu": 4, "mu": 1, "sigma": 3}, "StudentT(nu=4, mu=1, sigma=3)"),
        ({"dist": "Normal", "mu": 1, "sigma": 3, "lower": 0}, "TruncatedNormal(mu=1, sigma=3, lower=0, upper=inf)"),
        (
            {"dist": "LogNormal", "median": 1, "sigma": 3, "upper": 2},
            "TruncatedNormal(mu=0, sigma=3, lower=-inf, upper=0.6931)",
        ),
    ],
)
def test_priors_are_read_back_from_the_graph(given, printed):
    with pm.Model() as model:
        parameter("x", Prior(**given), within=REAL)
    assert priors_in_force(model)["prior"].tolist() == [printed]
    flat = FlatModel(model)
    assert np.isfinite(flat.log_density.gradient(flat.start)[0])


def test_a_relative_prior_scales_with_the_data_and_says_so():
    with pm.Model() as model:
        parameter("x", Prior(dist="LogNormal", median=2, sigma=5, relative=True), scale=Scale(50.0, "the catch"))
    flat = FlatModel(model)
    assert float(values_at(flat, flat.start)["x"]) == pytest.approx(100)
    assert "2 x the catch" in priors_in_force(model)["source"][0]


@pytest.mark.parametrize("value", [-0.2, 0.0, Prior(dist="Normal", mu=0.2, sigma=0.1)])
def test_values_outside_the_range_are_refused(value):
    with pm.Model(), pytest.raises(SettingError, match=r"mortality.*outside"):
        parameter("mortality", value)


@pytest.mark.parametrize(
    "given",
    [
        {"dist": "LogNormal", "sigma": 1},
        {"dist": "Uniform", "lower": 2, "upper": 1},
        {"dist": "Gamma", "alpha": 1, "beta": 1, "lower": 1},
        {"dist": "LogNormal", "between": (0, 1)},
        {"dist": "Normal", "between": (0, 1), "sigma": 1},
    ],
)
def test_malformed_priors_are_refused(given):
    with pytest.raises(ValidationError):
        Prior(**given)
