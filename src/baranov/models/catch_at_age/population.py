"""Numbers at age: recruitment, and survival with or without process error."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.blocks.arrays import array_library
from baranov.blocks.mortality import cohorts, grow_older
from baranov.blocks.observations.independent import normal_logp
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import labelled
from baranov.blocks.quantities import quantity
from baranov.blocks.recruitment import density_dependence
from baranov.blocks.settings import SettingError
from baranov.blocks.states import latent
from baranov.models.catch_at_age.schema import CatchAtAgeSpec
from baranov.spec.priors import PriorSet


def numbers_at_age(
    spec: CatchAtAgeSpec,
    priors: PriorSet,
    years: np.ndarray,
    ages: np.ndarray,
    total: TensorVariable,
    fecundity: TensorVariable,
    guess: np.ndarray,
    typical_spawners: float,
    unfished_per_recruit: Any,
) -> TensorVariable:
    """Numbers (year, age), given total mortality and the spawning biomass of one fish at the start of the year."""
    process, plus_group, lag = spec.recruitment.process, spec.plus_group, int(ages[0])
    size = Scale(guess, "the numbers that would give the mean catch at F = 0.3")
    first = _initial_numbers(spec, priors, ages, size)
    a, b = _curve(spec, priors, Scale(guess[0], size.meaning), typical_spawners, unfished_per_recruit)
    sds = [_sd("recruitment_sd", priors.constant("recruitment_sd", spec.recruitment.sd))]
    if spec.survival:
        sds += [_sd("survival_sd", priors.constant("survival_sd", spec.survival.sd))] * (len(ages) - 1)
    factor = np.ones((len(years) - 1, len(sds)))
    factor[:, 0] = _sd_factor(spec.recruitment.sd_factor, years)[1:]
    # Parents from before the first year count as those of the first. Fish do not spawn in their own first year.
    parents = np.maximum(np.arange(1, len(years)) - lag, 0)
    fecundity = fecundity * (ages > 0)

    def log_median_recruits(last_recruits: Any, spawners: Any, a: Any, b: Any) -> Any:
        log = array_library(last_recruits).log
        if process == "random-walk":
            return log(last_recruits)
        return (
            a + 0 * last_recruits
            if process == "year-effects"
            else a + log(spawners) - density_dependence(process, b, spawners)
        )

    def all_numbers(state: Any, first: Any, total: Any) -> TensorVariable:
        if spec.survival:
            return pt.concatenate([first[None], pt.exp(state)])
        return cohorts(first, pt.exp(state[:, 0]), pt.exp(-total[:-1]), plus_group)

    def logp(state: Any, first: Any, total: Any, fecundity: Any, a: Any, b: Any, sd: Any) -> Any:
        n = all_numbers(state, first, total)
        recruits = log_median_recruits(n[:-1, 0], (n * fecundity).sum(axis=1)[parents], a, b)
        survivors = pt.log(n[:-1, :-1]) - total[:-1, :-1]
        if plus_group:
            survivors = survivors[:, -1].set(pt.log((n * pt.exp(-total))[:-1, -2:].sum(axis=1)))
        expected = pt.concatenate([recruits[:, None], survivors], axis=1)[:, : len(sds)]
        return normal_logp(state, expected, sd * factor if spec.recruitment.sd_factor else sd)

    def draw(rng: np.random.Generator, first: Any, total: Any, fecundity: Any, a: Any, b: Any, sd: Any) -> np.ndarray:
        n = np.tile(first, (len(years), 1))
        for t, parent in enumerate(parents, start=1):
            n[t] = grow_older(n[t - 1] * np.exp(-total[t - 1]), np.ones(()), plus_group)
            n[t, : len(sd)] *= np.exp(rng.normal(0, sd * factor[t - 1]))
            n[t, 0] *= np.exp(log_median_recruits(n[t - 1, 0], n[parent] @ fecundity[parent], a, b))
        return np.log(n[1:, : len(sd)])

    name = "log_numbers" if spec.survival else "log_recruits"
    dims = (labelled("later_year", years[1:]), labelled("recruit_age", ages[: len(sds)]))
    form = f"{process} recruitment" + (", and survival with process error" if spec.survival else "")
    inputs = [first, total, fecundity, a, b, pt.stack(sds)]
    state = latent(name, inputs, dims, logp, draw, pt.log(first[: len(sds)]), form)
    return all_numbers(state, first, total)


def spawners_per_recruit(natural: Any, fecundity: Any, plus_group: bool) -> TensorVariable:
    """Without fishing, given M and the spawning biomass of one fish at the start of the year, both by age."""
    alive = pt.exp(natural - pt.cumsum(natural))
    if plus_group:
        alive = alive[-1].set(alive[-1] / (1 - pt.exp(-natural[-1])))
    return (alive * fecundity).sum()


def _initial_numbers(spec: CatchAtAgeSpec, priors: PriorSet, ages: np.ndarray, size: Scale) -> TensorVariable:
    common, stated = priors.constant("initial_numbers", spec.initial_numbers), spec.initial_numbers_at
    if not stated:
        return parameter("initial_numbers", common, dims=("age",), scale=size)
    if not np.isin(list(stated), ages).all():
        raise SettingError(f"initial_numbers_at: must lie within the ages {ages[0]} to {ages[-1]}")
    first, guess = pt.zeros(len(ages)), np.asarray(size.value)
    if (rest := np.flatnonzero(~np.isin(ages, list(stated)))).size:
        dims, scale = (labelled("initial_age", ages[rest]),), Scale(guess[rest], size.meaning)
        first = first[rest].set(parameter("initial_numbers", common, dims=dims, scale=scale))
    for age, given in stated.items():
        place, value = age - int(ages[0]), priors.constant("initial_numbers", given)
        first = first[place].set(parameter(f"initial_numbers_at_{age}", value, scale=Scale(guess[place], size.meaning)))
    return first


def _sd_factor(named: dict[int, float], years: np.ndarray) -> np.ndarray:
    if not np.isin(list(named), years).all():
        raise SettingError(f"recruitment.sd_factor: must lie within the years {years[0]} to {years[-1]}")
    factor = np.ones(len(years))
    for year in sorted(named):
        factor[years >= year] = named[year]
    return factor


def _sd(name: str, value: Any) -> TensorVariable:
    return quantity(name, parameter(name, value, spread=True), units="log scale")


def _curve(spec: CatchAtAgeSpec, priors: PriorSet, size: Scale, typical: float, per_recruit: Any) -> tuple[Any, Any]:
    """a and b of log(R / S) = a - density_dependence(b, S); without a curve, a is the log of the level."""
    given = spec.recruitment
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
        b = (5 * h - 1) / ((1 - h) * per_recruit * level)
        a = pt.log(4 * h / ((1 - h) * per_recruit))
    quantity("stock_recruit_b", b, units=f"per {spec.units.biomass}")
    return quantity("stock_recruit_a", a, units="log recruits per spawner", curve=given.process), b
