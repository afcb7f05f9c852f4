"""Fisheries and surveys: what they kill or see."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks.priors import CORRELATION, Scale, parameter
from baranov.blocks.processes import labelled, through_time, through_years, yearly
from baranov.blocks.quantities import year_mask
from baranov.blocks.selectivity.by_age import AgeSelectivity, SharedCurves, selectivity_at_age
from baranov.blocks.settings import SettingError
from baranov.blocks.states import correlated_walk
from baranov.models.catch_at_age.densities import (
    by_age_group,
    catchability_by_year,
    from_table,
    observe_ages,
    observe_lognormal,
    span_of,
)
from baranov.models.catch_at_age.schema import Fishery, Survey
from baranov.spec.priors import PriorSet
from baranov.spec.schema import Units


@dataclass(frozen=True)
class Fishing:
    """A fishery's F (year, age): a level by year times selectivity, less the fish that survive their release."""

    at_age: TensorVariable
    level: TensorVariable
    selectivity: TensorVariable


def fishing_mortality(name: str, fleet: Fishery, data: xr.Dataset, priors: PriorSet, curves: SharedCurves) -> Fishing:
    """F is 0 outside the ages, and the years, for which the fleet has rows."""
    years, ages = data["year"].values, data["age"].values
    at_age, by_age = data["catch_at_age"], fleet.likelihood == "lognormal"
    own = span_of(ages, (at_age > 0).any("year").values) if by_age and data.attrs["several"] else ages
    caught = data["catch_size"].values
    # With one fishery, a year of empty cells is unknown. With several, a fleet may start late or end early.
    idle = caught == 0
    if data.attrs["several"]:
        idle |= ~np.isin(np.minimum(years, data.attrs["last_catch_year"]), span_of(years, caught > 0))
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
        sd = by_age_group(f"{name}_f_walk_sd", priors.constant("f_walk_sd", walk.sd), walk.sd_ages, free)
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
            selectivity_at_age(f"{name}_selectivity", blocks, active, own, priors.resolve, curves), active, years
        )
        f = level[:, None] * selectivity
    fished = ~idle * (pt.concatenate([[1.0], held[:-1]]) if survey_last else held)
    dead = _all_ages(f, own, ages) * fished[:, None]
    if fleet.release_mortality is not None:
        dead = dead * (1 - data["released_share"].values * (1 - fleet.release_mortality))
    return Fishing(dead, level, _all_ages(selectivity, own, ages))


def observe_survey(
    name: str,
    survey: Survey,
    data: xr.Dataset,
    priors: PriorSet,
    units: Units,
    stock: dict[str, Any],
    guess: dict[str, np.ndarray],
    shared: TensorVariable | None,
    curves: SharedCurves,
) -> tuple[TensorVariable, TensorVariable]:
    """Fit a survey, and return its selectivity and catchability. `stock` and `guess` go by what it measures."""
    years, ages = data["year"].values, data["age"].values
    at_age, total = from_table(data, "index_at_age", name, "index"), from_table(data, "index", name, "index")
    has_ages = bool(at_age.count())
    own = np.arange(survey.ages[0], survey.ages[1] + 1) if survey.ages else ages
    if has_ages and not survey.ages:
        own = span_of(ages, (at_age > 0).any("year").values)
    surveyed, columns = (at_age > 0).any("age") | (total > 0), np.searchsorted(ages, own)
    at_age.attrs["timing"] = total.attrs["timing"] = float(data["timing"][surveyed][-1])

    def seen(values: Any) -> Any:
        """The survey's own ages."""
        part = values[:, columns]
        return part[:, -1].set(values[:, columns[-1] :].sum(axis=1)) if survey.plus_group else part

    if shared is not None:
        selectivity = shared[:, columns]
    elif survey.selectivity or has_ages:
        span, blocks = span_of(years, surveyed.values), survey.selectivity or [AgeSelectivity()]
        selectivity = through_years(
            selectivity_at_age(f"{name}_selectivity", blocks, span, own, priors.resolve, curves), span, years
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
    q = (
        catchability_by_year(name, survey, priors, surveyed, scale)
        if by_age or total.count()
        else pt.full(len(years), np.nan)
    )

    dim = {"age": labelled(f"{name}_index_age", own)}
    if by_age:
        expected, cv = q[:, None] * selectivity * seen(stock[survey.measures]), data["index_at_age_cv"].sel(age=own)
        observe_lognormal(f"{name}_at_age", survey, priors, at_age.rename(dim), cv.rename(dim), expected)
    else:
        if total.count():
            selected = selectivity * seen(stock[survey.measures])
            observe_lognormal(f"{name}_total", survey, priors, total, data["index_cv"], q * selected.sum(axis=1))
            pm.modelcontext(None)[f"{name}_total"].tag.by_age = _all_ages(selected, own, ages)
        sampled = selectivity * seen(stock[survey.composition_of])
        observe_ages(name, survey, priors, at_age.rename(dim), data["index_sample_size"], sampled)
    return _all_ages(selectivity, own, ages, np.nan), q


def _all_ages(values: Any, own: np.ndarray, ages: np.ndarray, elsewhere: float = 0.0) -> TensorVariable:
    return pt.full((values.shape[0], len(ages)), elsewhere, dtype="float64")[:, np.searchsorted(ages, own)].set(values)
