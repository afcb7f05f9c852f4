"""The error of a lognormal catch or index: its SD in each cell, its tails, and its correlation across ages."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.age_groups import group_of_each
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.correlation import pairs
from baranov.blocks.metadata import Observation, attach
from baranov.blocks.observations.correlated import correlated_lognormal
from baranov.blocks.observations.independent import log_student, lognormal
from baranov.blocks.priors import CORRELATION, annotate, parameter
from baranov.blocks.processes import labelled
from baranov.blocks.settings import SettingError
from baranov.models.age_tables import require_ages, with_zeros
from baranov.models.catch_at_age.inputs import Series
from baranov.models.catch_at_age.parameters import Parameters
from baranov.models.catch_at_age.parts import Correlation
from baranov.models.catch_at_age.schema import Fleet

PLAIN_POWER = 2.0  # A variance that goes as the square of the mean leaves the SD of the log constant.


def observe_total(series: Series, spec: Fleet, parameters: Parameters, median: Tensor) -> Tensor:
    """Fit a series of totals. Returns the part of the SD that does not come from the table."""
    name, observed = f"{series.name}_total", with_zeros(series.total, spec.zeros)
    cv, precision = (series.column(series.total, column) for column in ("cv", "relative_precision"))
    sd = pt.zeros(())
    if not _from_table_alone(spec, observed, cv):
        sd = parameter(f"{name}_sd", parameters.priors.constant("observation_sd", spec.sd), spread=True)
    _independent(name, spec, observed, median, _with_table(sd, cv, precision))
    return sd


def observe_ages(series: Series, spec: Fleet, parameters: Parameters, median: Tensor, dim: str = "age") -> Tensor:
    """The same, for numbers at age."""
    name, observed = f"{series.name}_at_age", _with_zeros_at_age(series.at_age, spec).rename(age=dim)
    cv, precision = (series.column(series.at_age, column).rename(age=dim) for column in ("cv", "relative_precision"))
    key, ages = f"fleets.{observed.attrs['fleet']}", observed[dim].values
    sd = pt.zeros(())
    if not _from_table_alone(spec, observed, cv):
        sd = _sd_at_age(name, key, spec, parameters, observed, median)
    elif spec.variance_power or spec.sd_spread:
        raise SettingError(
            f"{key}.sd: its CVs give all of the variance, so variance_power and sd_spread need an sd too"
        )
    if spec.correlation and len(ages) > 1:
        rho = _correlations(name, key, spec.correlation, parameters, ages)
        correlated_lognormal(name, observed, median, _with_table(sd, cv, precision), spec.correlation.form, rho)
    else:
        _independent(name, spec, observed, median, _with_table(sd, cv, precision))
    if spec.variance_power:
        attach(pm.modelcontext(None)[name], Observation(linked_sd=sd))
    return sd


def _with_zeros_at_age(observed: xr.DataArray, spec: Fleet) -> xr.DataArray:
    if not spec.zero_ages:
        return with_zeros(observed, spec.zeros)
    require_ages(f"fleets.{observed.attrs['fleet']}.zero_ages", spec.zero_ages, observed["age"].values)
    replaced = with_zeros(observed.sel(age=slice(*spec.zero_ages)), spec.zeros)
    return replaced.combine_first(observed).assign_attrs(replaced.attrs)


def _from_table_alone(spec: Fleet, observed: xr.DataArray, cv: xr.DataArray) -> bool:
    return spec.sd in (None, 0) and bool((cv.notnull() | ~(observed > 0)).all())


def _with_table(sd: Tensor, cv: xr.DataArray, precision: xr.DataArray) -> Tensor:
    if precision.count():
        sd = sd / np.sqrt(precision.fillna(1).values)
    variance = np.log1p(cv.fillna(0).values ** 2)
    return pt.sqrt(variance + sd**2) if variance.any() else sd


def _independent(name: str, spec: Fleet, observed: xr.DataArray, median: Tensor, sd: Tensor) -> None:
    if spec.degrees_of_freedom:
        log_student(name, observed, median, sd, spec.degrees_of_freedom)
    else:
        lognormal(name, observed, median, sd)


def _sd_at_age(
    name: str, key: str, spec: Fleet, parameters: Parameters, observed: xr.DataArray, median: Tensor
) -> Tensor:
    """By age; and by year too, if the variance follows the prediction (Breivik, Nielsen & Berg 2021)."""
    ages, link = observed[observed.dims[1]].values, spec.variance_power
    tilt = centring = None
    if link:
        power = parameters.by_age(
            f"{name}_variance_power", f"{key}.variance_power.ages", link.ages, ages, "variance_power", link.value,
            within=(1.0, np.inf), otherwise=PLAIN_POWER,
        )  # fmt: skip
        tilt = (power - PLAIN_POWER) / 2
        centring = -tilt * _typical_log(observed)  # So `sd` is the CV of a typical value, whatever the units.
    sd = parameters.by_age(
        f"{name}_sd", f"{key}.sd_ages", spec.sd_ages, ages, "observation_sd", spec.sd, log_factor=centring
    )
    if spec.sd_spread:
        offsets = pm.Normal(f"{name}_sd_offset", 0, spec.sd_spread, dims=observed.dims[1:])
        sd = sd * pt.exp(annotate(offsets, "How far each age's log SD is from its group's.", spread=True))
    if not link:
        return sd
    linked = group_of_each(key, link.ages, ages, complete=False) >= 0
    cv = sd * pt.exp(tilt * pt.log(pt.where(median > 0, median, 1.0)))
    return pt.where(linked, pt.sqrt(pt.log1p(cv**2)), sd)


def _typical_log(observed: xr.DataArray) -> Array:
    """The mean log of each age."""
    logs = xr.apply_ufunc(np.log, observed.where(observed > 0))
    return logs.mean("year").fillna(logs.mean()).values


def _correlations(name: str, key: str, given: Correlation, parameters: Parameters, ages: Array) -> Tensor:
    if given.form == "ar1":
        return parameters.by_age(
            f"{name}_rho", f"{key}.correlation.ages", given.ages, ages[:-1], "observation_rho", given.rho,
            within=CORRELATION,
        )  # fmt: skip
    if given.form == "uniform":
        value = parameters.priors.constant("observation_rho", given.rho)
        return parameter(f"{name}_rho", value, within=(0.0, 1.0), spread=True)[None]
    dims = (labelled(f"{name}_pair", [f"{ages[first]}-{ages[second]}" for first, second in pairs(len(ages))]),)
    value = parameters.priors.constant("partial_correlation", given.rho)
    return parameter(f"{name}_partial_rho", value, dims=dims, within=CORRELATION, spread=True)
