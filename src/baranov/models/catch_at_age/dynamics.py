"""The processes: fishing mortality, selectivity, recruitment, and survival with or without process error."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator

from baranov.blocks.arrays import Array, Tensor, Value, array_library
from baranov.blocks.mortality import cohorts, grow_older
from baranov.blocks.observations.independent import normal_logp
from baranov.blocks.priors import CORRELATION, Prior, Scale, parameter
from baranov.blocks.processes import labelled, through_time, through_years, yearly
from baranov.blocks.quantities import quantity, year_mask
from baranov.blocks.recruitment import density_dependence
from baranov.blocks.selectivity.by_age import AgeSelectivity, SharedCurves, selectivity_at_age
from baranov.blocks.settings import SettingError
from baranov.blocks.states import correlated_walk, latent
from baranov.models.age_tables import on_all_ages, require_within
from baranov.models.catch_at_age.inputs import FisheryData, StockData, SurveyData
from baranov.models.catch_at_age.schema import CatchAtAgeSpec, FWalk
from baranov.spec.priors import PriorSet

GUESS = "the numbers that would give the mean catch at F = 0.3"


@dataclass(frozen=True)
class Fishing:
    """A fishery's F (year, age): a level by year times selectivity, less the fish that survive their release."""

    at_age: Tensor
    level: Tensor
    selectivity: Tensor


def fishing_mortality(fishery: FisheryData, stock: StockData, priors: PriorSet, curves: SharedCurves) -> Fishing:
    """F is 0 outside the ages, and the years, for which the fleet has rows."""
    spec, held, ends_with_survey = fishery.spec, year_mask(), stock.last_catch_row < len(stock.years) - 1
    if spec.f_walk:
        f = through_years(_f_walk(fishery, spec.f_walk, priors), fishery.years, stock.years)
        level = f.mean(axis=1)
        selectivity = f / f.max(axis=1, keepdims=True)
    else:
        given = yearly(priors.resolve("fishing_mortality", spec.fishing_mortality))
        level = through_time(f"{fishery.name}_f", given, fishery.years, centred=True)
        level = through_years(level, fishery.years, stock.years)
        if ends_with_survey:  # That year keeps the F of the year before, and so does the last of a peel.
            level = level[1:].set(pt.where(held[1:], level[1:], level[:-1]))
        selectivity = _selectivity(fishery, stock, priors, curves)
        f = level[:, None] * selectivity
    fished = fishery.fishes * (pt.concatenate([[1.0], held[:-1]]) if ends_with_survey else held)
    f = on_all_ages(f, fishery.ages, stock.ages) * fished[:, None]
    if spec.release_mortality is not None:
        f = f * (1 - fishery.released_share * (1 - spec.release_mortality))
    return Fishing(f, level, on_all_ages(selectivity, fishery.ages, stock.ages))


def _f_walk(fishery: FisheryData, walk: FWalk, priors: PriorSet) -> Tensor:
    """F in the fishery's own years and ages, as random walks of the log."""
    name, ages = fishery.name, fishery.ages
    free = ages if walk.flat_from is None else ages[ages <= walk.flat_from]
    if not free.size:
        raise SettingError(f"fleets.{name}.f_walk.flat_from: must be at least {ages[0]}")
    age, given = labelled(f"{name}_f_age", free), priors.constant("fishing_mortality", fishery.spec.fishing_mortality)
    first = parameter(f"{name}_initial_f", given, dims=(age,))
    sd = sd_by_age(f"{name}_f_walk_sd", priors.constant("f_walk_sd", walk.sd), walk.sd_ages, free)
    rho = parameter(f"{name}_f_walk_rho", priors.constant("f_walk_rho", walk.rho), within=CORRELATION, spread=True)
    dims = (labelled(f"{name}_f_year", fishery.years[1:]), age)
    log_f = correlated_walk(f"{name}_log_f", pt.log(first), sd, rho, dims)
    return pt.exp(log_f)[:, np.minimum(np.arange(len(ages)), len(free) - 1)]


def survey_selectivity(
    survey: SurveyData, stock: StockData, priors: PriorSet, curves: SharedCurves, fishing: dict[str, Fishing]
) -> Tensor:
    """By year, at the survey's own ages."""
    if survey.spec.selectivity_of:
        return fishing[survey.spec.selectivity_of].selectivity[:, survey.ages - stock.ages[0]]
    if survey.spec.selectivity or survey.index.has_ages:
        return _selectivity(survey, stock, priors, curves)
    return pt.ones((len(stock.years), len(survey.ages)))


def _selectivity(fleet: FisheryData | SurveyData, stock: StockData, priors: PriorSet, curves: SharedCurves) -> Tensor:
    blocks = fleet.spec.selectivity or [AgeSelectivity()]
    own = selectivity_at_age(f"{fleet.name}_selectivity", blocks, fleet.years, fleet.ages, priors.resolve, curves)
    return through_years(own, fleet.years, stock.years)


def sd_by_age(name: str, value: float | Prior, splits: list[int], ages: Array) -> Tensor:
    """An SD for each age, shared within the groups that begin at `splits`."""
    require_within(f"{name}: sd_ages", splits, ages)
    starts = np.unique([ages[0], *splits])
    groups = parameter(name, value, dims=(labelled(f"{name}_age", starts),), spread=True)
    return groups[np.searchsorted(starts, ages, side="right") - 1]


def numbers_at_age(
    spec: CatchAtAgeSpec, stock: StockData, priors: PriorSet, m: Tensor, z: Tensor, fecundity: Tensor
) -> Tensor:
    """Numbers (year, age). `fecundity` is the spawning biomass of one fish at the start of the year."""
    process, plus_group, years, ages = spec.recruitment.process, spec.plus_group, stock.years, stock.ages
    first = _initial_numbers(spec, priors, ages, stock.guess["numbers"])
    a, b = _stock_recruit(spec, stock, priors, m)
    sds = [_process_sd("recruitment_sd", priors.constant("recruitment_sd", spec.recruitment.sd))]
    if spec.survival:
        sds += [_process_sd("survival_sd", priors.constant("survival_sd", spec.survival.sd))] * (len(ages) - 1)
    factor = _sd_factor(spec.recruitment.sd_factor, years, len(sds))
    # Parents from before the first year count as those of the first. Fish do not spawn in their own first year.
    parents = np.maximum(np.arange(1, len(years)) - int(ages[0]), 0)
    fecundity = fecundity * (ages > 0)

    def log_median_recruits(last_recruits: Value, spawners: Value, a: Value, b: Value) -> Tensor | Array:
        log = array_library(last_recruits).log
        if process == "random-walk":
            return log(last_recruits)
        if process == "year-effects":
            return a + 0 * last_recruits
        return a + log(spawners) - density_dependence(process, b, spawners)

    def all_numbers(state: Tensor, first: Tensor, z: Tensor) -> Tensor:
        if spec.survival:
            return pt.concatenate([first[None], pt.exp(state)])
        return cohorts(first, pt.exp(state[:, 0]), pt.exp(-z[:-1]), plus_group)

    def logp(state: Tensor, first: Tensor, z: Tensor, fecundity: Tensor, a: Tensor, b: Tensor, sd: Tensor) -> Tensor:
        n = all_numbers(state, first, z)
        recruits = log_median_recruits(n[:-1, 0], (n * fecundity).sum(axis=1)[parents], a, b)
        survivors = pt.log(n[:-1, :-1]) - z[:-1, :-1]
        if plus_group:
            survivors = survivors[:, -1].set(pt.log((n * pt.exp(-z))[:-1, -2:].sum(axis=1)))
        expected = pt.concatenate([recruits[:, None], survivors], axis=1)[:, : len(sds)]
        return normal_logp(state, expected, sd * factor if spec.recruitment.sd_factor else sd)

    def draw(rng: Generator, first: Array, z: Array, fecundity: Array, a: float, b: float, sd: Array) -> Array:
        n = np.tile(first, (len(years), 1))
        for t, parent in enumerate(parents, start=1):
            n[t] = grow_older(n[t - 1] * np.exp(-z[t - 1]), np.ones(()), plus_group)
            n[t, : len(sd)] *= np.exp(rng.normal(0, sd * factor[t - 1]))
            n[t, 0] *= np.exp(log_median_recruits(n[t - 1, 0], n[parent] @ fecundity[parent], a, b))
        return np.log(n[1:, : len(sd)])

    name = "log_numbers" if spec.survival else "log_recruits"
    dims = (labelled("later_year", years[1:]), labelled("recruit_age", ages[: len(sds)]))
    form = f"{process} recruitment" + (", and survival with process error" if spec.survival else "")
    inputs = [first, z, fecundity, a, b, pt.stack(sds)]
    state = latent(name, inputs, dims, logp=logp, draw=draw, start=pt.log(first[: len(sds)]), form=form)
    return all_numbers(state, first, z)


def _unfished_spawners_per_recruit(stock: StockData, m: Tensor, plus_group: bool) -> Tensor:
    """With the biology of the last year of catch."""
    m = m + np.zeros(stock.mature_weight.shape)
    fecundity = stock.mature_weight * (stock.ages > 0) * pt.exp(-stock.m_before_spawning * m)
    m, fecundity = m[stock.last_catch_row], fecundity[stock.last_catch_row]
    alive = pt.exp(m - pt.cumsum(m))
    if plus_group:
        alive = alive[-1].set(alive[-1] / (1 - pt.exp(-m[-1])))
    return (alive * fecundity).sum()


def _initial_numbers(spec: CatchAtAgeSpec, priors: PriorSet, ages: Array, guess: Array) -> Tensor:
    common, stated = priors.constant("initial_numbers", spec.initial_numbers), spec.initial_numbers_at
    if not stated:
        return parameter("initial_numbers", common, dims=("age",), scale=Scale(guess, GUESS))
    require_within("initial_numbers_at:", stated, ages, "the ages ")
    first, rest = pt.zeros(len(ages)), np.flatnonzero(~np.isin(ages, list(stated)))
    if rest.size:
        dims, scale = (labelled("initial_age", ages[rest]),), Scale(guess[rest], GUESS)
        first = first[rest].set(parameter("initial_numbers", common, dims=dims, scale=scale))
    for age, given in stated.items():
        place, value = age - int(ages[0]), priors.constant("initial_numbers", given)
        first = first[place].set(parameter(f"initial_numbers_at_{age}", value, scale=Scale(guess[place], GUESS)))
    return first


def _sd_factor(named: dict[int, float], years: Array, n_ages: int) -> Array:
    require_within("recruitment.sd_factor:", named, years, "the years ")
    factor = np.ones((len(years), n_ages))
    for year in sorted(named):
        factor[years >= year, 0] = named[year]
    return factor[1:]


def _process_sd(name: str, value: float | Prior) -> Tensor:
    return quantity(name, parameter(name, value, spread=True), units="log scale")


def _stock_recruit(spec: CatchAtAgeSpec, stock: StockData, priors: PriorSet, m: Tensor) -> tuple[Value, Value]:
    """a and b of log(R / S) = a - density_dependence(b, S); without a curve, a is the log of the level."""
    given, size, typical = spec.recruitment, Scale(stock.guess["numbers"][0], GUESS), stock.guess["spawners"].sum()
    if given.process == "random-walk":
        return 0.0, 0.0
    level = parameter("recruitment_level", priors.constant("recruitment", given.level), scale=size)
    if given.process == "year-effects":
        return pt.log(level), 0.0
    if given.steepness is None:
        scale = Scale(1 / typical, "1 / the spawning biomass that would give the mean catch at F = 0.3")
        b = parameter("stock_recruit_b", priors.constant("stock_recruit_b", given.b), scale=scale)
        a = pt.log(level / typical) + density_dependence(given.process, b, typical)
    else:
        h = parameter("stock_recruit_steepness", priors.constant("steepness", given.steepness), within=(0.2, 1.0))
        per_recruit = _unfished_spawners_per_recruit(stock, m, spec.plus_group)
        b = (5 * h - 1) / ((1 - h) * per_recruit * level)
        a = pt.log(4 * h / ((1 - h) * per_recruit))
    quantity("stock_recruit_b", b, units=f"per {spec.units.biomass}")
    return quantity("stock_recruit_a", a, units="log recruits per spawner", curve=given.process), b
