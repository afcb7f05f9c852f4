"""Observations with normal or Student's t errors, of the value or its log, whose log likelihood has a weight."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy import special

from baranov.blocks.arrays import Array, Tensor, Value, array_library
from baranov.blocks.metadata import Misfit, Observation, attach
from baranov.blocks.observations.independent import LOG_ROOT_2PI, observe


def usable_cells(observed: xr.DataArray, log: bool, weight: float) -> xr.DataArray:
    return (observed > 0 if log else observed.notnull()) & (weight > 0)


def with_errors(
    name: str, observed: xr.DataArray, expected: Value, sd: Value, *,
    term: str, log: bool = False, df: float | None = None, weight: float = 1.0,
) -> Tensor:  # fmt: skip
    """With a weight of 0 nothing is fitted. `term` is the part of the objective that it belongs to."""

    def residual(value: Value, expected: Value, sd: Value) -> Value:
        return (array_library(value, expected).log(value / expected) if log else value - expected) / sd

    def logp(value: Tensor, expected: Tensor, sd: Tensor) -> Tensor:
        squared = residual(value, expected, sd) ** 2
        if df is None:
            standard = -0.5 * squared - LOG_ROOT_2PI
        else:
            standard = -(df + 1) / 2 * pt.log1p(squared / df) - special.betaln(df / 2, 0.5) - np.log(df) / 2
        return weight * (standard - pt.log(sd) - (pt.log(value) if log else 0.0))

    def draw(rng: np.random.Generator, expected: Array, sd: Array) -> Array:
        errors = sd * (rng.standard_normal(sd.shape) if df is None else rng.standard_t(df, sd.shape))
        return expected * np.exp(errors) if log else expected + errors

    def cdf(value: Array, expected: Array, sd: Array) -> Array:
        z = residual(value, expected, sd)
        return special.ndtr(z) if df is None else special.stdtr(df, z)

    usable = usable_cells(observed, log, weight)
    observed = observed.assign_attrs(errors="lognormal" if log else "normal", weight=weight)
    variable = observe(name, observed, usable, [expected, sd], logp, draw, residual, cdf)  # type: ignore[arg-type]
    model = pm.modelcontext(None)
    value, mask = model[f"{name}_observed"], model[f"{name}_mask"]
    perfect, log_sd = (pt.where(mask, x, 0.0) for x in (logp(value, value, sd), weight * pt.log(sd)))  # type: ignore[arg-type]
    return attach(variable, Misfit(term, perfect, log_sd.sum()), Observation(quasi=weight not in (0, 1)))
