"""A fishery's mortality at age: a level times selectivity, or a walk at each age."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.age_groups import group_of_each
from baranov.blocks.arrays import Tensor
from baranov.blocks.priors import CORRELATION, parameter
from baranov.blocks.processes import labelled, through_time, through_years, yearly
from baranov.blocks.quantities import year_mask
from baranov.blocks.selectivity.by_age import AgeSelectivity, selectivity_at_age
from baranov.blocks.settings import SettingError
from baranov.blocks.states import correlated_walk
from baranov.models.age_tables import on_all_ages
from baranov.models.catch_at_age.inputs import FisheryData, StockData, SurveyData
from baranov.models.catch_at_age.parameters import Parameters
from baranov.models.catch_at_age.parts import FWalk


@dataclass(frozen=True)
class Fishing:
    """A fishery's F (year, age): a level by year times selectivity, less the fish that survive their release."""

    at_age: Tensor
    level: Tensor
    selectivity: Tensor


def fishing_mortality(fishery: FisheryData, stock: StockData, parameters: Parameters) -> Fishing:
    """F is 0 outside the ages, and the years, for which the fleet has rows."""
    spec, held, ends_with_survey = fishery.spec, year_mask(), stock.last_catch_row < len(stock.years) - 1
    if spec.f_walk:
        f = through_years(_f_walk(fishery, spec.f_walk, parameters), fishery.years, stock.years)
        level = f.mean(axis=1)
        selectivity = f / f.max(axis=1, keepdims=True)
    else:
        given = yearly(parameters.priors.resolve("fishing_mortality", spec.fishing_mortality))
        level = through_time(f"{fishery.name}_f", given, fishery.years, centred=True)
        level = through_years(level, fishery.years, stock.years)
        if ends_with_survey:  # That year keeps the F of the year before, and so does the last of a peel.
            level = level[1:].set(pt.where(held[1:], level[1:], level[:-1]))
        selectivity = fleet_selectivity(fishery, stock, parameters)
        f = level[:, None] * selectivity
    fished = fishery.fishes * (pt.concatenate([[1.0], held[:-1]]) if ends_with_survey else held)
    f = on_all_ages(f, fishery.ages, stock.ages) * fished[:, None]
    if spec.release_mortality is not None:
        f = f * (1 - fishery.released_share * (1 - spec.release_mortality))
    return Fishing(f, level, on_all_ages(selectivity, fishery.ages, stock.ages))


def _f_walk(fishery: FisheryData, walk: FWalk, parameters: Parameters) -> Tensor:
    """F in the fishery's own years and ages, as random walks of the log."""
    name, ages, priors, key = fishery.name, fishery.ages, parameters.priors, f"fleets.{fishery.name}.f_walk"
    groups = walk.walk_ages
    if groups is None:
        groups = (ages if walk.flat_from is None else ages[ages <= walk.flat_from]).tolist()
        if not groups:
            raise SettingError(f"{key}.flat_from: must be at least {ages[0]}")
    walk_of_age = group_of_each(f"{key}.walk_ages", groups, ages)
    free = ages[np.unique(walk_of_age, return_index=True)[1]]
    age, given = labelled(f"{name}_f_age", free), priors.constant("fishing_mortality", fishery.spec.fishing_mortality)
    first = parameter(f"{name}_initial_f", given, dims=(age,))
    by_age = ages if isinstance(walk.sd_ages, dict) else ages[ages <= free.max()]
    sd = parameters.by_age(f"{name}_f_walk_sd", f"{key}.sd_ages", walk.sd_ages, by_age, "f_walk_sd", walk.sd)
    rho = parameter(f"{name}_f_walk_rho", priors.constant("f_walk_rho", walk.rho), within=CORRELATION, spread=True)
    dims = (labelled(f"{name}_f_year", fishery.years[1:]), age)
    log_f = correlated_walk(f"{name}_log_f", pt.log(first), sd[free - ages[0]], rho, dims, walk.correlation)
    return pt.exp(log_f)[:, walk_of_age]


def fleet_selectivity(fleet: FisheryData | SurveyData, stock: StockData, parameters: Parameters) -> Tensor:
    """By year, at the fleet's own ages."""
    name, blocks = f"{fleet.name}_selectivity", fleet.spec.selectivity or [AgeSelectivity()]
    own = selectivity_at_age(name, blocks, fleet.years, fleet.ages, parameters.priors.resolve, parameters.curves)
    return through_years(own, fleet.years, stock.years)
