"""Observed variables with masks.

An observation called x adds `x_observed` and `x_mask` (data; a cell with mask 0 adds nothing to the
density), the observed variable `x`, and `x_expected` and `x_residual` (standardised).
"""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy import special

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.metadata import Labels, Observation, attach

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def lognormal(name: str, observed: xr.DataArray, median: Value, sd: Value) -> Tensor:
    """Observations whose logs are normal. Missing cells and zeros are left out, and counted."""

    def logp(value: Tensor, median: Tensor, sd: Tensor) -> Tensor:
        return normal_logp(pt.log(value), pt.log(median), sd) - pt.log(value)

    def draw(rng: np.random.Generator, median: Array, sd: Array) -> Array:
        return median * np.exp(sd * rng.standard_normal(median.shape))

    def cdf(value: Array, median: Array, sd: Array) -> Array:
        return special.ndtr(np.log(value / median) / sd)

    variable = observe(name, observed, observed > 0, [median, sd], logp, draw, log_residual, cdf)
    return attach(variable, Observation(gaussian=True))


def log_student(name: str, observed: xr.DataArray, median: Value, scale: Value, freedom: float) -> Tensor:
    """As `lognormal`, with the heavy tails of Student's t."""
    constant = special.gammaln((freedom + 1) / 2) - special.gammaln(freedom / 2) - 0.5 * np.log(np.pi * freedom)

    def logp(value: Tensor, median: Tensor, scale: Tensor) -> Tensor:
        tail = pt.log1p(log_residual(value, median, scale) ** 2 / freedom)
        return constant - (freedom + 1) / 2 * tail - pt.log(scale) - pt.log(value)

    def draw(rng: np.random.Generator, median: Array, scale: Array) -> Array:
        return median * np.exp(scale * rng.standard_t(freedom, median.shape))

    def cdf(value: Array, median: Array, scale: Array) -> Array:
        return special.stdtr(freedom, np.log(value / median) / scale)

    return observe(name, observed, observed > 0, [median, scale], logp, draw, log_residual, cdf)


def normal(name: str, observed: xr.DataArray, mean: Value, sd: Value) -> Tensor:
    """Observations with normal errors. Missing cells are left out, and counted."""
    variable = observe(
        name,
        observed,
        observed.notnull(),
        [mean, sd],
        normal_logp,
        lambda rng, mean, sd: rng.normal(mean, sd),
        lambda value, mean, sd: (value - mean) / sd,
        lambda value, mean, sd: special.ndtr((value - mean) / sd),
    )
    return attach(variable, Observation(gaussian=True))


def observe(
    name: str,
    observed: xr.DataArray,
    usable: xr.DataArray,
    parameters: list[Value],
    logp: Callable[..., Tensor],
    draw: Callable[..., Array],
    residual: Callable[..., Tensor],
    cdf: Callable[..., Array] | None = None,
) -> Tensor:
    """An observed variable of independent cells. The first parameter is the expected value.

    Without a `cdf`, the checks find each observation's quantile by simulation.
    """
    value, mask = masked_data(name, observed, usable)
    # Cells that are left out get harmless parameters, so that no gradient meets a NaN.
    safe = [pt.where(mask, pt.broadcast_to(parameter, observed.shape), 1.0) for parameter in parameters]
    variable = pm.CustomDist(
        name,
        mask,
        *safe,
        logp=lambda value, mask, *safe: pt.where(mask, logp(value, *safe), 0.0),
        random=lambda mask, *safe, rng, size: draw(rng, *(np.broadcast_to(x, size or x.shape) for x in safe)),
        observed=value,
        dims=observed.dims,
    )
    describe(variable, observed, usable, parameters[0], residual(value, *parameters))
    if cdf:
        attach(variable, Observation(cdf=lambda value, jitter, mask, *safe: cdf(value, *safe)))
    return variable


def masked_data(name: str, observed: xr.DataArray, usable: xr.DataArray) -> tuple[Tensor, Tensor]:
    """The values, with 1 in the cells that are left out, and the mask. They are added to the model only once."""
    model = pm.modelcontext(None)
    if f"{name}_mask" in model.named_vars:
        return model[f"{name}_observed"], model[f"{name}_mask"]
    value = pm.Data(f"{name}_observed", observed.where(usable, 1.0).values, dims=observed.dims)
    return value, pm.Data(f"{name}_mask", usable.values.astype(float), dims=observed.dims)


def describe(variable: Tensor, observed: xr.DataArray, usable: xr.DataArray, expected: Value, residual: Value) -> None:
    """Attach to an observed variable its fitted values, its residuals and the count of its cells."""
    for suffix, value in (("expected", expected), ("residual", residual)):
        pm.Deterministic(f"{variable.name}_{suffix}", pt.broadcast_to(value, observed.shape), dims=observed.dims)
    counts = {"fitted": int(usable.sum()), "zeros_left_out": int(((observed == 0) & ~usable).sum())}
    attach(variable, Observation(cells=observed), Labels(observed.attrs | counts))


def log_residual(value: Value, median: Value, sd: Value) -> Tensor:
    return (pt.log(value) - pt.log(median)) / sd


def normal_logp(value: Value, mean: Value, sd: Value) -> Tensor:
    return -0.5 * ((value - mean) / sd) ** 2 - pt.log(sd) - LOG_ROOT_2PI
