"""Weights or maturity at age as a latent process, with effects of years and cohorts, that goes on into the forecast.

On the log or logit scale, a deviation from its age's level keeps a share of last year's deviation of the same cohort
and of the same age, and gains a shock that is correlated across ages. Cheng et al. (2023) have a model of this kind.
"""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field
from scipy import special

from baranov.blocks.arrays import Array, Tensor, Value, array_library
from baranov.blocks.correlation import Cells, colour, log_whitening, whiten
from baranov.blocks.metadata import Observation, attach
from baranov.blocks.observations.independent import lognormal, normal_logp, observe
from baranov.blocks.priors import UNIT, Constant, Prior, annotate, parameter
from baranov.blocks.processes import labelled
from baranov.blocks.quantities import quantity
from baranov.blocks.settings import SettingError, Settings
from baranov.blocks.states import gaussian_states

FORECAST_YEARS = 5
EDGE = 0.01  # A share is taken to be at least this far from 0 and 1.
ROLES = ("weight", "weight_error", "maturity", "maturity_error", "biology")

Resolve = Callable[[str, float | Prior | None], float | Prior]


class LatentBiology(Settings):
    """The true values behind a table by year and age. SDs are of the log, or for maturity of the logit."""

    sd: Constant | None = Field(None, description="SD of a year's shock.")
    error_sd: Constant | None = Field(None, description="SD of the table's errors.")
    rho_cohort: Constant | None = Field(None, description="The share of its deviation that a cohort keeps.")
    rho_year: Constant | None = Field(None, description="Of the rest, the share that stays with the age.")
    rho_age: Constant | None = Field(None, description="Correlation between the shocks of neighbouring ages.")


def latent_biology(
    name: str,
    given: LatentBiology,
    table: xr.DataArray,
    last_catch: int,
    resolve: Resolve,
    *,
    factor: float,
    units: str,
) -> Tensor:
    """The true values (year, age) of the table, which is NaN where nothing was measured, x `factor` in `units`.

    Those of the years after the last catch are reported as `name_forecast`. An age that never varies stays as it is.
    """
    is_share, years, usual = name == "maturity", table["year"].values, table.mean("year").values
    varies = np.flatnonzero(table.max("year") > table.min("year"))
    if len(varies) < 2:
        raise SettingError(f"biology.{name}: a latent process needs a table that varies by year at two ages or more")
    role, span = "maturity" if is_share else "weight", np.arange(years[0], last_catch + FORECAST_YEARS + 1)
    dims = labelled(f"{name}_process_year", span), labelled(f"{name}_process_age", table["age"].values[varies])
    seen = table.isel(age=varies).rename(age=dims[1])
    seen = seen.clip(EDGE, 1 - EDGE, keep_attrs=True) if is_share else seen
    scaled = special.logit(seen.values) if is_share else np.log(seen.where(seen > 0).values)

    mean = np.nanmean(scaled, axis=0)
    level = annotate(
        pm.Normal(f"{name}_level", mean, 2.0, dims=dims[1:]), "Scales with the data: about each age's mean."
    )
    sd = parameter(f"{name}_sd", resolve(f"{role}_sd", given.sd), spread=True)
    rhos = [
        parameter(f"{name}_{key}", resolve("biology_rho", getattr(given, key)), within=UNIT, spread=True)
        for key in ("rho_cohort", "rho_year", "rho_age")
    ]
    state = _process(
        f"{'logit' if is_share else 'log'}_{name}", [level, sd, *rhos], dims, (len(span), len(varies)), mean
    )
    true = pt.sigmoid(state) if is_share else pt.exp(state)

    error = parameter(f"{name}_error_sd", resolve(f"{role}_error_sd", given.error_sd), spread=True)
    seen = seen.assign_attrs(table=name, role="other", auxiliary=1)
    (_logit_normal if is_share else lognormal)(f"{name}_values", seen, true[: len(years)], error)
    whole = pt.as_tensor(np.tile(usual, (len(span), 1)))[:, varies].set(true) * factor
    later = labelled("projected_year", span[-FORECAST_YEARS:])
    quantity(f"{name}_forecast", whole[-FORECAST_YEARS:], (later, "age"), units=units)
    return whole[: len(years)]


def _process(name: str, parameters: list[Value], dims: tuple[str, str], shape: tuple[int, int], start: Array) -> Tensor:
    def kept(before: Cells, cohort: Value, year: Value) -> Cells:
        """The youngest age has no cohort to follow."""
        younger = array_library(before).concatenate([0 * before[..., :1], before[..., :-1]], axis=-1)
        return cohort * younger + (1 - cohort) * year * before

    def first_sd(sd: Value, cohort: Value, year: Value) -> Value:
        """About that of the process in the long run."""
        return sd / (1 - (cohort + (1 - cohort) * year) ** 2) ** 0.5

    def standardise(
        x: Tensor, level: Tensor, sd: Tensor, cohort: Tensor, year: Tensor, age: Tensor
    ) -> tuple[Tensor, Tensor]:
        gap, first = x - level, first_sd(sd, cohort, year)
        shocks = pt.concatenate([gap[:1] / first, (gap[1:] - kept(gap[:-1], cohort, year)) / sd])
        log_sds = shape[1] * (pt.log(first) + (shape[0] - 1) * pt.log(sd))
        return whiten(shocks, 0.0, age), log_whitening(0.0, age, shape) - log_sds

    def draw(rng: np.random.Generator, level: Array, sd: float, cohort: float, year: float, age: float) -> Array:
        gap = colour(rng.standard_normal(shape), 0.0, age)
        gap[0] *= first_sd(sd, cohort, year)
        for row in range(1, len(gap)):
            gap[row] = kept(gap[row - 1], cohort, year) + sd * gap[row]
        return level + gap

    form = "autoregressive along cohorts and years, with shocks correlated across ages"
    return gaussian_states(name, parameters, dims, standardise, draw, start=start, form=form)


def _logit_normal(name: str, observed: xr.DataArray, median: Tensor, sd: Tensor) -> Tensor:
    def residual(value: Value, median: Value, sd: Value) -> Value:
        log = array_library(value, median).log
        return (log(value / (1 - value)) - log(median / (1 - median))) / sd

    def logp(value: Tensor, median: Tensor, sd: Tensor) -> Tensor:
        return normal_logp(residual(value, median, sd), 0.0, 1.0) - pt.log(sd * value * (1 - value))

    def draw(rng: np.random.Generator, median: Array, sd: Array) -> Array:
        return special.expit(special.logit(median) + sd * rng.standard_normal(median.shape))

    def cdf(value: Array, median: Array, sd: Array) -> Array:
        with np.errstate(all="ignore"):  # Cells that are left out hold 1.
            return special.ndtr(residual(value, median, sd))

    variable = observe(name, observed, observed.notnull(), [median, sd], logp, draw, residual, cdf)
    return attach(variable, Observation(gaussian=True))
