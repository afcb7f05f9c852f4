"""Fisheries and surveys: what they take or see, and the densities of their data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks import observations
from baranov.blocks.observations.compositions import composition
from baranov.blocks.priors import CORRELATION, Scale, parameter
from baranov.blocks.processes import labelled, through_time, through_years, yearly
from baranov.blocks.quantities import year_mask
from baranov.blocks.selectivity.by_age import AgeSelectivity, selectivity_at_age
from baranov.blocks.settings import SettingError
from baranov.blocks.states import correlated_walk
from baranov.models.age_tables import with_zeros
from baranov.models.catch_at_age.schema import Fishery, Fleet, Survey
from baranov.spec.priors import PriorSet
from baranov.spec.schema import Units


@dataclass(frozen=True)
class Fishing:
    """A fishery's F (year, age), as a level by year times selectivity."""

    at_age: TensorVariable
    level: TensorVariable
    selectivity: TensorVariable


def fishing_mortality(name: str, fleet: Fishery, data: xr.Dataset, priors: PriorSet) -> Fishing:
    """F is 0 outside the ages, and the years, for which the fleet has rows."""
    years, ages = data["year"].values, data["age"].values
    at_age, by_age = data["catch_at_age"], fleet.likelihood == "lognormal"
    own = _span(ages, (at_age > 0).any("year").values) if by_age and data.attrs["several"] else ages
    caught = (at_age.sum("age", min_count=1) if by_age else data["catch_total"]).values
    # With one fishery, a year of empty cells is unknown. With several, a fleet may start late or end early.
    idle = caught == 0
    if data.attrs["several"]:
        idle |= ~np.isin(np.minimum(years, data.attrs["last_catch_year"]), _span(years, caught > 0))
    active, held = years[~idle], year_mask()
    survey_last = data.attrs["last_catch_year"] < years[-1]
    if walk := fleet.f_walk:
        free = own[own <= (ages[-1] if walk.flat_from is None else walk.flat_from)]
        if not free.size:
            raise SettingError(f"fleets.{name}.f_walk.flat_from: must be at least {own[0]}")
        age = labelled(f"{name}_f_age", free)
        first = parameter(
            f"{name}_initial_f", priors.constant("fishing_mortality", fleet.fishing_mortality), dims=(age,)
        )
        sd = _by_age_group(f"{name}_f_walk_sd", priors.constant("f_walk_sd", walk.sd), walk.sd_ages, free)
        rho = parameter(f"{name}_f_walk_rho", priors.constant("f_walk_rho", walk.rho), within=CORRELATION, spread=True)
        log_f = correlated_walk(f"{name}_log_f", pt.log(first), sd, rho, (labelled(f"{name}_f_year", active[1:]), age))
        f = through_years(pt.exp(log_f)[:, np.minimum(np.arange(len(own)), len(free) - 1)], active, years)
        level = f.mean(axis=1)
        selectivity = f / f.max(axis=1, keepdims=True)
    else:  # A last year with a survey but no catch keeps the F of the year before.
        active = active[active <= data.attrs["last_catch_year"]]
        given = yearly(priors.resolve("fishing_mortality", fleet.fishing_mortality))
        level = through_years(through_time(f"{name}_f", given, active, centred=True), active, years)
        if survey_last:  # So does that of a peel.
            level = level[1:].set(pt.where(held[1:], level[1:], level[:-1]))
        blocks = fleet.selectivity or [AgeSelectivity()]
        selectivity = through_years(
            selectivity_at_age(f"{name}_selectivity", blocks, active, own, priors.resolve), active, years
        )
        f = level[:, None] * selectivity
    fished = ~idle * (pt.concatenate([[1.0], held[:-1]]) if survey_last else held)
    return Fishing(_all_ages(f, own, ages) * fished[:, None], level, _all_ages(selectivity, own, ages))


def observe_fishery(
    name: str, fleet: Fishery, data: xr.Dataset, priors: PriorSet, units: Units, fishing: Fishing, catch: Any
) -> TensorVariable | None:
    """Fit a fishery's catch, and its effort if it has any. Returns its catchability in that case."""
    years = data["year"].values
    if fleet.multiplier_years:
        named = np.unique(fleet.multiplier_years)
        if not np.isin(named, years).all():
            raise SettingError(f"fleets.{name}.multiplier_years: must lie within {years[0]} to {years[-1]}")
        dims = (labelled(f"{name}_multiplier_year", named),)
        multiplier = parameter(f"{name}_multiplier", priors.constant("catch_multiplier", fleet.multiplier), dims=dims)
        catch = catch / pt.ones(len(years))[np.searchsorted(years, named)].set(multiplier)[:, None]
    at_age = _source(data, "catch_at_age", name, units.counts)
    if fleet.likelihood == "lognormal":
        fished = at_age.sum("age") > 0  # Zeros mark years and ages without fishing, and are never replaced there.
        at_age = at_age.where(isinstance(fleet.zeros, str) | (fished & (at_age.sum("year") > 0)))
        sd = _lognormal(f"{name}_at_age", fleet, priors, at_age, data["catch_at_age_cv"], catch / units.numbers_factor)
    else:
        in_weight = catch * data["catch_weight"].values * units.biomass_factor
        total = _source(data, "catch_total", name, units.biomass)
        sd = _lognormal(
            f"{name}_total", fleet, priors, total.where(total > 0), data["catch_total_cv"], in_weight.sum(1)
        )
        pm.modelcontext(None)[f"{name}_total"].tag.by_age = in_weight
        _ages(name, fleet, priors, at_age, data["catch_total_sample_size"], catch)
    if not data["effort"].count():
        return None
    effort = _source(data, "effort", name, "effort")
    scale = Scale(0.3 / float(effort.mean()), "0.3 / the mean effort")
    q = _catchability(name, fleet, priors, effort > 0, scale)
    if fleet.effort_sd_ratio:
        effort_sd = fleet.effort_sd_ratio * sd.mean()
    else:
        effort_sd = parameter(f"{name}_effort_sd", priors.constant("observation_sd", fleet.effort_sd), spread=True)
    observations.lognormal(f"{name}_effort", effort, fishing.level / q, effort_sd)
    return q


def observe_survey(
    name: str,
    survey: Survey,
    data: xr.Dataset,
    priors: PriorSet,
    units: Units,
    stock: dict[str, Any],
    guess: dict[str, np.ndarray],
    shared: TensorVariable | None,
) -> tuple[TensorVariable, TensorVariable]:
    """Fit a survey, and return its selectivity and catchability. `stock` and `guess` go by what it measures."""
    years, ages = data["year"].values, data["age"].values
    at_age, total = _source(data, "index_at_age", name, "index"), _source(data, "index", name, "index")
    has_ages = bool(at_age.count())
    own = np.arange(survey.ages[0], survey.ages[1] + 1) if survey.ages else ages
    if has_ages and not survey.ages:
        own = _span(ages, (at_age > 0).any("year").values)
    surveyed, columns = (at_age > 0).any("age") | (total > 0), np.searchsorted(ages, own)
    at_age.attrs["timing"] = total.attrs["timing"] = float(data["timing"][surveyed][-1])

    def seen(values: Any) -> Any:
        """The survey's own ages."""
        part = values[:, columns]
        return part[:, -1].set(values[:, columns[-1] :].sum(axis=1)) if survey.plus_group else part

    if shared is not None:
        selectivity = shared[:, columns]
    elif survey.selectivity or has_ages:
        span, blocks = _span(years, surveyed.values), survey.selectivity or [AgeSelectivity()]
        selectivity = through_years(
            selectivity_at_age(f"{name}_selectivity", blocks, span, own, priors.resolve), span, years
        )
    else:
        selectivity = pt.ones((len(years), len(own)))

    at_age, by_age = at_age.sel(age=own), survey.likelihood == "lognormal" and has_ages
    typical = float(at_age.isel(age=-1).mean()) / guess[survey.measures][columns[-1]] if by_age else np.nan
    if not typical > 0:
        typical = (
            float((at_age.sum("age", min_count=1) if by_age else total).mean()) / guess[survey.measures][columns].sum()
        )
    scale = Scale(
        typical if typical > 0 else 1.0, "the mean index / the stock that would give the mean catch at F = 0.3"
    )
    q = _catchability(name, survey, priors, surveyed, scale) if by_age or total.count() else pt.full(len(years), np.nan)

    dim = {"age": labelled(f"{name}_index_age", own)}
    if by_age:
        expected, cv = q[:, None] * selectivity * seen(stock[survey.measures]), data["index_at_age_cv"].sel(age=own)
        _lognormal(f"{name}_at_age", survey, priors, at_age.rename(dim), cv.rename(dim), expected)
    else:
        if total.count():
            selected = selectivity * seen(stock[survey.measures])
            _lognormal(f"{name}_total", survey, priors, total, data["index_cv"], q * selected.sum(axis=1))
            pm.modelcontext(None)[f"{name}_total"].tag.by_age = _all_ages(selected, own, ages)
        sampled = selectivity * seen(stock[survey.composition_of])
        _ages(name, survey, priors, at_age.rename(dim), data["index_sample_size"], sampled)
    return _all_ages(selectivity, own, ages, np.nan), q


def _source(data: xr.Dataset, table: str, fleet: str, units: str) -> xr.DataArray:
    return data[table].assign_attrs(table=table, fleet=fleet, units=units)


def _catchability(name: str, fleet: Fleet, priors: PriorSet, seen: xr.DataArray, scale: Scale) -> TensorVariable:
    years = seen["year"].values
    span = _span(years, seen.values)
    q = through_time(f"{name}_catchability", priors.resolve("catchability", fleet.catchability), span, scale=scale)
    return through_years(q, span, years)


def _lognormal(name: str, fleet: Fleet, priors: PriorSet, observed: xr.DataArray, cv: xr.DataArray, median: Any) -> Any:
    """Returns the part of the SD that does not come from the table."""
    observed = with_zeros(observed, fleet.zeros)
    table_only = bool((cv.notnull() | ~(observed > 0)).all())
    if table_only and fleet.sd in (None, 0):
        sd = pt.zeros(())
    elif observed.ndim == 2:
        sd = _by_age_group(
            f"{name}_sd", priors.constant("observation_sd", fleet.sd), fleet.sd_ages, observed[observed.dims[1]].values
        )
    else:
        sd = parameter(f"{name}_sd", priors.constant("observation_sd", fleet.sd), spread=True)
    variance = np.log1p(cv.fillna(0).values ** 2)
    observations.lognormal(name, observed, median, pt.sqrt(variance + sd**2) if variance.any() else sd)
    return sd


def _ages(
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


def _by_age_group(name: str, value: Any, splits: list[int], ages: np.ndarray) -> TensorVariable:
    """A spread for each age, shared within the groups that begin at `splits`."""
    if not np.isin(splits, ages).all():
        raise SettingError(f"{name}: sd_ages must lie within {ages[0]} to {ages[-1]}")
    starts = np.unique([ages[0], *splits])
    groups = parameter(name, value, dims=(labelled(f"{name}_age", starts),), spread=True)
    return groups[np.searchsorted(starts, ages, side="right") - 1]


def _span(labels: np.ndarray, held: np.ndarray) -> np.ndarray:
    places = np.flatnonzero(held)
    return labels[places[0] : places[-1] + 1]


def _all_ages(values: Any, own: np.ndarray, ages: np.ndarray, elsewhere: float = 0.0) -> TensorVariable:
    return pt.full((values.shape[0], len(ages)), elsewhere, dtype="float64")[:, np.searchsorted(ages, own)].set(values)
