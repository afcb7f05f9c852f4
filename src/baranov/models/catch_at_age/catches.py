"""The densities of a fishery's catch, dead releases and effort."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks import observations
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import labelled
from baranov.blocks.settings import SettingError
from baranov.models.catch_at_age.densities import catchability_by_year, from_table, observe_ages, observe_lognormal
from baranov.models.catch_at_age.fleets import Fishing
from baranov.models.catch_at_age.schema import Fishery
from baranov.spec.priors import PriorSet
from baranov.spec.schema import Units


def observe_fishery(
    name: str, fleet: Fishery, data: xr.Dataset, priors: PriorSet, units: Units, fishing: Fishing, dead: Any
) -> TensorVariable | None:
    """Fit the fish that a fishery kills, and its effort if it has any. Returns its catchability in that case."""
    years = data["year"].values
    if fleet.multiplier_years:
        named = np.unique(fleet.multiplier_years)
        if not np.isin(named, years).all():
            raise SettingError(f"fleets.{name}.multiplier_years: must lie within {years[0]} to {years[-1]}")
        dims = (labelled(f"{name}_multiplier_year", named),)
        multiplier = parameter(f"{name}_multiplier", priors.constant("catch_multiplier", fleet.multiplier), dims=dims)
        dead = dead / pt.ones(len(years))[np.searchsorted(years, named)].set(multiplier)[:, None]
    sd = _observe_part(name, "catch", fleet, data, priors, units, dead)
    if fleet.release_mortality is not None and (data["release_total"].count() or data["release_at_age"].count()):
        _observe_part(name, "release", fleet, data, priors, units, dead)
    if not data["effort"].count():
        return None
    effort = from_table(data, "effort", name, "effort")
    scale = Scale(0.3 / float(effort.mean()), "0.3 / the mean effort")
    q = catchability_by_year(name, fleet, priors, effort > 0, scale)
    if fleet.effort_sd_ratio:
        if sd is None:
            raise SettingError(f"fleets.{name}.effort_sd_ratio: none of its catch is fitted; give effort_sd")
        effort_sd = fleet.effort_sd_ratio * sd.mean()
    else:
        effort_sd = parameter(f"{name}_effort_sd", priors.constant("observation_sd", fleet.effort_sd), spread=True)
    observations.lognormal(f"{name}_effort", effort, fishing.level / q, effort_sd)
    return q


def _observe_part(
    name: str, part: str, fleet: Fishery, data: xr.Dataset, priors: PriorSet, units: Units, dead: Any
) -> Any:
    """Fit the tables of `catch` or of `release`. Returns the part of the SD that does not come from a table."""
    label, share = name if part == "catch" else f"{name}_release", data[f"{part}_counted"]
    counted = dead if (share == 1).all() else dead * share.values
    in_weight = counted * data[f"{part}_weight"].values * units.biomass_factor
    at_age = from_table(data, f"{part}_at_age", name, units.counts).where(share > 0)
    total = from_table(data, f"{part}_total", name, units.biomass)
    total = total.where((total > 0) & (share > 0).any("age"))
    if part == "release":
        at_age.attrs["role"] = total.attrs["role"] = "catch"

    def observe_total(settings: Fishery, observed: xr.DataArray) -> Any:
        sd = observe_lognormal(f"{label}_total", settings, priors, observed, data[f"{part}_total_cv"], in_weight.sum(1))
        pm.modelcontext(None)[f"{label}_total"].tag.by_age = in_weight
        return sd

    if fleet.likelihood != "lognormal":
        sd = observe_total(fleet, total) if total.count() else None
        observe_ages(label, fleet, priors, at_age, data[f"{part}_total_sample_size"], counted)
        return sd
    unaged = total.where(at_age.isnull().all("age"))
    if fleet.total_sd is not None and unaged.count():
        if fleet.total_sd == 0 and (unaged.notnull() & data[f"{part}_total_cv"].isnull()).any():
            raise SettingError(f"fleets.{name}.total_sd: can be 0 only if every total that is fitted has a CV")
        observe_total(fleet.model_copy(update={"sd": fleet.total_sd}), unaged)
    if not at_age.count():
        return None
    fished = at_age.sum("age") > 0  # Zeros mark years and ages without fishing, and are never replaced there.
    at_age = at_age.where(isinstance(fleet.zeros, str) | (fished & (at_age.sum("year") > 0)))
    cv = data[f"{part}_at_age_cv"]
    return observe_lognormal(f"{label}_at_age", fleet, priors, at_age, cv, counted / units.numbers_factor)
