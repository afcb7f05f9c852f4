"""What a survey is expected to find: its catchability and selectivity, times the fish that are there."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.priors import Prior, Scale, parameter
from baranov.blocks.processes import Parameter, Process, through_time, through_years
from baranov.models.age_tables import catchability
from baranov.models.catch_at_age.fishing import Fishing, fleet_selectivity
from baranov.models.catch_at_age.inputs import StockData, SurveyData
from baranov.models.catch_at_age.parameters import Parameters
from baranov.spec.schema import Units

GUESS = "the mean index / the stock that would give the mean catch at F = 0.3"


@dataclass(frozen=True)
class Sighting:
    """A survey's expected values, by year and its own ages."""

    q: Tensor  # By year. NaN if the survey only has shares.
    selectivity: Tensor
    at_age: Tensor
    total: Tensor
    selected: Tensor  # Each age's part in the total
    sampled: Tensor  # Each age's part in an age sample


def sighting(
    survey: SurveyData,
    stock: StockData,
    parameters: Parameters,
    present: dict[str, Tensor],
    fishing: dict[str, Fishing],
    units: Units,
) -> Sighting:
    """`present` holds, by year and age, each of the things that a survey can measure."""
    spec, columns = survey.spec, survey.ages - stock.ages[0]

    def at_own_ages(values: Tensor) -> Tensor:
        own = values[:, columns]
        return own[:, -1].set(values[:, columns[-1] :].sum(axis=1)) if spec.plus_group else own

    measured, power = at_own_ages(present[spec.measures]), _power(survey, parameters)
    unit = units.numbers_factor if spec.measures == "numbers" else units.to_biomass  # A power is of the tables' units.
    if spec.catchability_ages is not None:
        by_age = _catchability_by_age(survey, stock, parameters, power, unit)
        q, selectivity = by_age[:, -1], by_age / by_age[:, -1:]
        at_age = by_age * _raised(measured, power, unit)
        return Sighting(q, selectivity, at_age, at_age.sum(axis=1), at_age, at_age)

    selectivity, q = _selectivity(survey, stock, parameters, fishing), pt.full(len(stock.years), np.nan)
    if spec.likelihood == "lognormal" or survey.index.total.count():
        given = parameters.priors.resolve("catchability", spec.catchability)
        q = catchability(survey.name, given, survey.years, stock.years, Scale(survey.guessed_q, GUESS))
        if power is not None and _is_relative(given):
            q = q * (stock.guess[spec.measures][columns].sum() / unit) ** (1 - power)
    selected, sampled = selectivity * measured, selectivity * at_own_ages(present[spec.composition_of])
    total = q * _raised(selected.sum(axis=1), power, unit)
    return Sighting(q, selectivity, q[:, None] * selectivity * measured, total, selected, sampled)


def _selectivity(survey: SurveyData, stock: StockData, parameters: Parameters, fishing: dict[str, Fishing]) -> Tensor:
    if survey.spec.selectivity_of:
        return fishing[survey.spec.selectivity_of].selectivity[:, survey.ages - stock.ages[0]]
    if survey.spec.selectivity or survey.index.has_ages:
        return fleet_selectivity(survey, stock, parameters)
    return pt.ones((len(stock.years), len(survey.ages)))


def _power(survey: SurveyData, parameters: Parameters) -> Tensor | None:
    """By age, or one for an index of totals."""
    given, name, role = survey.spec.power, f"{survey.name}_power", "catchability_power"
    if given is None:
        return None
    if survey.spec.catchability_ages is None:
        return parameter(name, parameters.priors.constant(role, given.value))
    key = f"fleets.{survey.name}.power.ages"
    return parameters.by_age(name, key, given.ages, survey.ages, role, given.value, spread=False, otherwise=1.0)


def _raised(measured: Tensor, power: Tensor | None, unit: float) -> Tensor:
    return measured if power is None else unit * pt.exp(power * pt.log(measured / unit))


def _catchability_by_age(
    survey: SurveyData, stock: StockData, parameters: Parameters, power: Tensor | None, unit: float
) -> Tensor:
    """q (year, age). Under a power, a prior that scales with the data is of q at the guessed size of the stock."""
    spec, name = survey.spec, survey.name
    given = parameters.priors.resolve("catchability", spec.catchability)
    guess, found = stock.guess[spec.measures][survey.ages - stock.ages[0]], survey.index.at_age
    log_guess = np.log(found.where(found > 0).mean("year").values / np.where(guess > 0, guess, np.nan))
    log_guess = np.where(np.isfinite(log_guess), log_guess, np.log(survey.guessed_q))

    def make(label: str, dims: tuple[str, ...], means: Array) -> Tensor:
        q = through_time(label, given, survey.years, by=dims, scale=Scale(np.exp(means @ log_guess), GUESS))
        if power is not None and _is_relative(given):
            q = q * pt.exp((means * (1 - power) * np.log(guess / unit)).sum(axis=-1))
        return through_years(q, survey.years, stock.years)

    assert spec.catchability_ages is not None
    return parameters.groups.by_age(
        f"{name}_catchability", f"fleets.{name}.catchability_ages", spec.catchability_ages, survey.ages, make,
        role="catchability", setting=given, otherwise=1.0,
    ) + np.zeros((len(stock.years), 1))  # fmt: skip


def _is_relative(given: Parameter) -> bool:
    level = given.level if isinstance(given, Process) else given
    return isinstance(level, Prior) and level.relative
