"""Numbers at age: the first year, recruitment, and survival with or without process error."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.correlation import colour, log_whitening, whiten
from baranov.blocks.mortality import cohorts, grow_older
from baranov.blocks.priors import CORRELATION, Scale, parameter
from baranov.blocks.processes import labelled
from baranov.blocks.quantities import quantity
from baranov.blocks.settings import SettingError
from baranov.blocks.states import gaussian_states
from baranov.models.age_tables import require_within
from baranov.models.catch_at_age.inputs import GUESS, StockData
from baranov.models.catch_at_age.parameters import Parameters
from baranov.models.catch_at_age.recruitment import Recruits, log_median_recruits, recruits_of
from baranov.models.catch_at_age.schema import CatchAtAgeSpec
from baranov.spec.priors import PriorSet


class Errors(NamedTuple):
    """Process error: an SD for each age that has any, and the correlations of survival's."""

    sd: Tensor | Array
    rho_year: Value
    rho_age: Value


def numbers_at_age(
    spec: CatchAtAgeSpec, stock: StockData, parameters: Parameters, m: Tensor, z: Tensor, fecundity: Tensor
) -> Tensor:
    """Numbers (year, age). `fecundity` is the spawning biomass of one fish at the start of the year."""
    process, plus_group, years, ages = spec.recruitment.process, spec.plus_group, stock.years, stock.ages
    first = _initial_numbers(spec, parameters.priors, ages, stock.guess["numbers"])
    recruits, errors = recruits_of(spec, stock, parameters.priors, m), _errors(spec, ages, parameters)
    later, width = np.arange(1, len(years)), len(ages) if spec.survival else 1
    factor = _sd_factor(spec.recruitment.sd_factor, years, width)
    # Parents from before the first year count as those of the first. Fish do not spawn in their own first year.
    parents = np.maximum(later - int(ages[0]), 0)
    fecundity = fecundity * (ages > 0)

    def unpacked(values: tuple[Tensor | Array, ...]) -> tuple[Recruits, Errors]:
        return Recruits(*values[: len(recruits)]), Errors(*values[len(recruits) :])

    def all_numbers(state: Tensor, first: Tensor, z: Tensor) -> Tensor:
        if spec.survival:
            return pt.concatenate([first[None], pt.exp(state)])
        return cohorts(first, pt.exp(state[:, 0]), pt.exp(-z[:-1]), plus_group)

    def deviations(state: Tensor, first: Tensor, z: Tensor, fecundity: Tensor, recruits: Recruits) -> Tensor:
        n = all_numbers(state, first, z)
        young = log_median_recruits(process, recruits, later, n[:-1, 0], (n * fecundity).sum(axis=1)[parents])
        survivors = pt.log(n[:-1, :-1]) - z[:-1, :-1]
        if plus_group:
            survivors = survivors[:, -1].set(pt.log((n * pt.exp(-z))[:-1, -2:].sum(axis=1)))
        return state - pt.concatenate([young[:, None], survivors], axis=1)[:, :width]

    def standardise(state: Tensor, first: Tensor, z: Tensor, fecundity: Tensor, *rest: Tensor) -> tuple[Tensor, Tensor]:
        recruits, (sd, rho_year, rho_age) = unpacked(rest)
        shocks: Tensor = deviations(state, first, z, fecundity, recruits) / (sd * factor)
        log_jacobian = -pt.log(sd * factor).sum()
        if spec.survival and spec.survival.correlated_over:
            shocks = shocks[:, 1:].set(whiten(shocks[:, 1:], rho_year, rho_age))
            log_jacobian += log_whitening(rho_year, rho_age, (len(later), width - 1))
        return shocks, log_jacobian

    def draw(rng: Generator, first: Array, z: Array, fecundity: Array, *rest: Array) -> Array:
        recruits, (sd, rho_year, rho_age) = unpacked(rest)
        n, shocks = np.tile(first, (len(years), 1)), rng.standard_normal(factor.shape)
        shocks[:, 1:] = colour(shocks[:, 1:], rho_year, rho_age)
        for t, parent in zip(later, parents, strict=True):
            n[t] = grow_older(n[t - 1] * np.exp(-z[t - 1]), np.ones(()), plus_group)
            n[t, :width] *= np.exp(sd * factor[t - 1] * shocks[t - 1])
            n[t, 0] *= np.exp(log_median_recruits(process, recruits, t, n[t - 1, 0], n[parent] @ fecundity[parent]))
        return np.log(n[1:, :width])

    name = "log_numbers" if spec.survival else "log_recruits"
    dims = (labelled("later_year", years[1:]), labelled("recruit_age", ages[:width]))
    form = f"{process} recruitment" + (", and survival with process error" if spec.survival else "")
    inputs = [first, z, fecundity, *recruits, *errors]
    state = gaussian_states(name, inputs, dims, standardise, draw, start=pt.log(first[:width]), form=form)
    if spec.survival and "year" in spec.survival.correlated_over:  # A projection goes on from the last of these.
        older = deviations(state, first, z, fecundity, recruits)[:, 1:]
        quantity("survival_deviation", pt.zeros(z.shape)[1:, 1:].set(older), ("year", "age"), units="log scale")
    return all_numbers(state, first, z)


def _errors(spec: CatchAtAgeSpec, ages: Array, parameters: Parameters) -> Errors:
    priors, survival = parameters.priors, spec.survival
    groups = survival.sd_ages if survival else []
    shares_sd = isinstance(groups, dict) and any(ages[0] in own for own in groups.values())
    if shares_sd and spec.recruitment.sd is not None:
        raise SettingError("recruitment.sd: survival.sd_ages names the first age, and so gives the recruits their SD")
    if not shares_sd:
        sd = parameter("recruitment_sd", priors.constant("recruitment_sd", spec.recruitment.sd), spread=True)[None]
    if survival and groups:
        own_ages = ages if shares_sd else ages[1:]
        own = parameters.by_age("survival_sd_by_age", "survival.sd_ages", groups, own_ages, "survival_sd", survival.sd)
        sd = own if shares_sd else pt.concatenate([sd, own])
        quantity("survival_sd", sd[0].set(0.0), ("age",), units="log scale")
    elif survival:
        own = parameter("survival_sd", priors.constant("survival_sd", survival.sd), spread=True)
        sd = pt.concatenate([sd, pt.repeat(quantity("survival_sd", own, units="log scale"), len(ages) - 1)])
    quantity("recruitment_sd", sd[0], units="log scale")

    def correlation(axis: str) -> Value:
        if not survival or axis not in survival.correlated_over:
            return 0.0
        name, given = f"survival_rho_{axis}", priors.constant("survival_rho", getattr(survival, f"rho_{axis}"))
        return quantity(name, parameter(name, given, within=CORRELATION, spread=True), units="correlation")

    return Errors(sd, correlation("year"), correlation("age"))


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
