"""Lognormal numbers at age whose errors are correlated within a year (Berg & Nielsen 2016)."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy import special

from baranov.blocks.arrays import Array, Tensor, Value, array_library
from baranov.blocks.correlation import Cells, Form, correlate, given_earlier
from baranov.blocks.metadata import Observation, attach
from baranov.blocks.observations.independent import LOG_ROOT_2PI, describe, masked_data


def correlated_lognormal(
    name: str, observed: xr.DataArray, median: Value, sd: Value, form: Form, rho: Tensor
) -> Tensor:
    """Each row is one multivariate observation. Missing cells and zeros are integrated out, and counted.

    A residual is that of its age given the younger ones, so that a right model leaves them independent.
    """
    usable, (years, ages) = observed > 0, observed.shape
    value, mask = masked_data(name, observed, usable)
    safe = [pt.where(mask, pt.broadcast_to(part, observed.shape), 1.0) for part in (median, sd)]
    parameters = mask, *safe, pt.repeat(rho[None], years, axis=0)

    def residuals(value: Cells, mask: Cells, median: Cells, sd: Cells, rho: Cells) -> tuple[Cells, Cells]:
        """And the SD of each, in the log."""
        log = array_library(value, median).log
        z = (log(value) - log(median)) / sd
        mean, left = given_earlier(form, z, mask, rho, ages)
        return (z - mean) / left, sd * left

    def logp(value: Tensor, mask: Tensor, *rest: Tensor) -> Tensor:
        residual, spread = residuals(value, mask, *rest)
        return pt.where(mask, -0.5 * residual**2 - pt.log(spread) - pt.log(value) - LOG_ROOT_2PI, 0.0).sum(axis=-1)

    def random(mask: Array, median: Array, sd: Array, rho: Array, rng: np.random.Generator, size: object) -> Array:
        return median * np.exp(sd * correlate(form, rng.standard_normal(median.shape), rho))

    def cdf(value: Array, jitter: Array, *rest: Array) -> Array:
        return special.ndtr(residuals(value, *rest)[0])

    signature = "(a),(a),(a),(k)->(a)"
    variable = pm.CustomDist(
        name, *parameters, logp=logp, random=random, signature=signature, observed=value, dims=observed.dims
    )
    describe(variable, observed, usable, median, residuals(value, *parameters)[0])
    return attach(variable, Observation(cdf=cdf, gaussian=True))
