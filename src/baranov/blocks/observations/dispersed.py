"""Observed indices whose errors are not lognormal. Missing cells and zeros are left out, and counted."""

import numpy as np
import pytensor.tensor as pt
import scipy
import xarray as xr
from scipy import special

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.metadata import Observation, attach
from baranov.blocks.observations.independent import LOG_ROOT_2PI, log_residual, observe
from baranov.blocks.production import growth_factor

CORNER = 0.01  # Rounds the point of the Laplace density, in units of its scale, so that it has a Hessian.


def _draw_gamma(rng: np.random.Generator, mean: Array, dispersion: Array, power: Array | float = 2.0) -> Array:
    shape = mean ** (2 - power) / dispersion
    return rng.gamma(shape, mean / shape)


def _gamma_cdf(value: Array, mean: Array, dispersion: Array, power: Array | float = 2.0) -> Array:
    shape = mean ** (2 - power) / dispersion
    return special.gammainc(shape, shape * value / mean)


def _pearson(value: Value, mean: Value, dispersion: Value, power: Value = 2.0) -> Tensor:
    return (value - mean) / pt.sqrt(dispersion * mean**power)


def gamma(name: str, observed: xr.DataArray, mean: Value, dispersion: Value) -> Tensor:
    """Gamma observations, with variance dispersion x mean^2."""

    def logp(value: Value, mean: Value, dispersion: Value) -> Tensor:
        shape, ratio = 1 / dispersion, value / mean
        return shape * (pt.log(shape * ratio) - ratio) - pt.log(value) - pt.gammaln(shape)

    return observe(name, observed, observed > 0, [mean, dispersion], logp, _draw_gamma, _pearson, _gamma_cdf)


def deviance(value: Value, mean: Value, power: Value) -> Tensor:
    """2 times the integral from mean to value of (value - u) / u^power, in a form that holds for every power."""
    gap = pt.log(value) - pt.log(mean)
    difference = pt.exp(gap) * growth_factor((1 - power) * gap) - growth_factor((2 - power) * gap)
    return 2 * mean ** (2 - power) * gap * difference


def quasi(name: str, observed: xr.DataArray, mean: Value, dispersion: Value, power: Value, share_free: float) -> Tensor:
    """The extended quasi-likelihood of a variance dispersion x mean^power (Cadigan 1998).

    `share_free` is the degrees of freedom per observation. This is no exact density; simulation draws
    from the gamma with the same mean and variance.
    """

    def logp(value: Value, mean: Value, dispersion: Value, power: Value) -> Tensor:
        spread = share_free * pt.log(dispersion) + power * pt.log(value)
        return -0.5 * (deviance(value, mean, power) / dispersion + spread) - LOG_ROOT_2PI

    variable = observe(name, observed, observed > 0, [mean, dispersion, power], logp, _draw_gamma, _pearson, _gamma_cdf)
    return attach(variable, Observation(quasi=True))


def log_laplace(name: str, observed: xr.DataArray, median: Value, sd: Value) -> Tensor:
    """Logs with a Laplace distribution: the mode has the least absolute residuals."""

    def logp(value: Value, median: Value, sd: Value) -> Tensor:
        area = np.sqrt(2) * CORNER * special.k1(CORNER) * sd * value
        return -pt.sqrt(2 * log_residual(value, median, sd) ** 2 + CORNER**2) - pt.log(area)

    def draw(rng: np.random.Generator, median: Array, sd: Array) -> Array:
        return median * np.exp(rng.laplace(0, sd / np.sqrt(2)))

    def cdf(value: Array, median: Array, sd: Array) -> Array:
        return scipy.stats.laplace.cdf(np.log(value / median), 0, sd / np.sqrt(2))

    return observe(name, observed, observed > 0, [median, sd], logp, draw, log_residual, cdf)
