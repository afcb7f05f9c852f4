"""The densities of totals and ages, and the parameters, that fisheries and surveys share."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks import observations
from baranov.blocks.observations.compositions import composition
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import labelled, through_time, through_years
from baranov.blocks.settings import SettingError
from baranov.models.age_tables import with_zeros
from baranov.models.catch_at_age.schema import Fleet
from baranov.spec.priors import PriorSet


def from_table(data: xr.Dataset, table: str, fleet: str, units: str) -> xr.DataArray:
    return data[table].assign_attrs(table=table, fleet=fleet, units=units)


def catchability_by_year(name: str, fleet: Fleet, priors: PriorSet, seen: xr.DataArray, scale: Scale) -> TensorVariable:
    years = seen["year"].values
    span = span_of(years, seen.values)
    q = through_time(f"{name}_catchability", priors.resolve("catchability", fleet.catchability), span, scale=scale)
    return through_years(q, span, years)


def observe_lognormal(
    name: str, fleet: Fleet, priors: PriorSet, observed: xr.DataArray, cv: xr.DataArray, median: Any
) -> Any:
    """Returns the part of the SD that does not come from the table."""
    observed = with_zeros(observed, fleet.zeros)
    table_only = bool((cv.notnull() | ~(observed > 0)).all())
    if table_only and fleet.sd in (None, 0):
        sd = pt.zeros(())
    elif observed.ndim == 2:
        sd = by_age_group(
            f"{name}_sd", priors.constant("observation_sd", fleet.sd), fleet.sd_ages, observed[observed.dims[1]].values
        )
    else:
        sd = parameter(f"{name}_sd", priors.constant("observation_sd", fleet.sd), spread=True)
    variance = np.log1p(cv.fillna(0).values ** 2)
    observations.lognormal(name, observed, median, pt.sqrt(variance + sd**2) if variance.any() else sd)
    return sd


def observe_ages(
    name: str, fleet: Fleet, priors: PriorSet, observed: xr.DataArray, sizes: xr.DataArray, expected: Any
) -> None:
    if fleet.likelihood == "lognormal" or not (observed > 0).any():
        return
    sizes = sizes if fleet.sample_size is None else sizes.fillna(fleet.sample_size)
    if (gaps := sizes["year"].values[sizes.isnull().values & (observed > 0).values.any(axis=1)]).size:
        raise SettingError(f"fleets.{name}.sample_size: the ages of {gaps[0]} have no sample size; give one here")
    if not (sizes > 0).any():
        return
    role = {"dirichlet-multinomial": "dirichlet_weight", "logistic-normal": "logistic_normal_sd"}.get(fleet.likelihood)
    dispersion = parameter(f"{name}_{role}", priors.constant(role, fleet.dispersion), spread=True) if role else 1.0
    composition(f"{name}_ages", observed, sizes.fillna(0).values, expected, fleet.likelihood, dispersion)


def by_age_group(name: str, value: Any, splits: list[int], ages: np.ndarray) -> TensorVariable:
    """A spread for each age, shared within the groups that begin at `splits`."""
    if not np.isin(splits, ages).all():
        raise SettingError(f"{name}: sd_ages must lie within {ages[0]} to {ages[-1]}")
    starts = np.unique([ages[0], *splits])
    groups = parameter(name, value, dims=(labelled(f"{name}_age", starts),), spread=True)
    return groups[np.searchsorted(starts, ages, side="right") - 1]


def span_of(labels: np.ndarray, held: np.ndarray) -> np.ndarray:
    places = np.flatnonzero(held)
    return labels[places[0] : places[-1] + 1]
