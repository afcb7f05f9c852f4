"""The cohort model as a PyMC graph. Equation numbers are those of Cadigan (1998)."""

from typing import cast

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import observations
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.mortality import grow_older
from baranov.blocks.observations import dispersed
from baranov.blocks.priors import Constant, Scale, parameter
from baranov.blocks.processes import Blocks, Process, YearEffects, labelled, through_time, through_years
from baranov.blocks.quantities import quantity, year_mask
from baranov.blocks.settings import SettingError
from baranov.blocks.stock import AgeStructuredStock, fishing_pattern
from baranov.models.age_tables import by_year_and_age, natural_mortality, on_all_ages, span_of
from baranov.models.cohort.data import FISHERY, SurveyData, survey_data
from baranov.models.cohort.schema import CohortSpec
from baranov.spec.priors import PriorSet


def build(spec: CohortSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    ages, catch = data["age"].values, data["catch_at_age"].values[:-1] * spec.units.numbers_factor
    size = Scale(catch.mean(), "the mean catch at age")
    tied = (ages >= spec.oldest_f_ages[0]) & (ages <= spec.oldest_f_ages[1])
    surveys = [survey_data(name, spec, data, priors, size) for name in sorted(spec.fleets)]
    coords = {"year": data["year"].values, "age": ages, "fleet": data.attrs["fleets"]}

    with pm.Model(coords=coords, check_bounds=False) as model:
        natural = natural_mortality(spec.natural_mortality, data, priors)
        m = pt.broadcast_to(by_year_and_age(natural), data["catch_at_age"].shape)[:-1]

        # Cohorts run backwards from the survivors (1, 5)
        needed = catch * pt.exp(m / 2)  # Fish at the start of the year that the mid-year catch accounts for.
        excess = parameter("survivors_excess", priors.constant("survivors", spec.survivors), dims=("age",), scale=size)
        n, f = back_calculate(needed, excess, m, tied)

        # Surveys (2, 6)
        power, q_at_age = parameter("variance_power", spec.variance_power, within=(0.0, 4.0)), []
        for survey in surveys:
            alive = n * pt.exp(-(f + m) * survey.timing)
            q = catchability(survey)
            observe_index(survey, spec, priors, q * alive[:, survey.ages - ages[0]], power)
            q_at_age.append(on_all_ages(q, survey.ages, ages, np.nan))

        # One step forward, with the geometric mean of the last three recruitments
        next_year = grow_older(excess * pt.exp(-m[-1]), pt.exp(pt.log(n[-3:, 0]).mean()), plus_group=False)

        report(spec, data, numbers=pt.concatenate([n, next_year[None]]), f=f, natural=natural, q=q_at_age)
    return model


def back_calculate(needed: Tensor, excess: Tensor, m: Tensor, tied: Array) -> tuple[Tensor, Tensor]:
    """Numbers and F in the years of catch. F at the oldest age is the mean over the `tied` ages."""

    def fishing(needed: Tensor, numbers: Tensor) -> Tensor:
        return -pt.log1p(-needed / pt.maximum(numbers, 1e-300))

    def year_before(needed: Tensor, m: Tensor, followed: Tensor, later: Tensor, excess: Tensor) -> Tensor:
        younger = later[1:] * pt.exp(m[:-1]) + needed[:-1]
        oldest_f = fishing(needed[:-1], younger)[tied[:-1]].mean()
        oldest = needed[-1] / pt.maximum(1 - pt.exp(-oldest_f), 1e-12)
        return pt.where(followed, pt.concatenate([younger, oldest[None]]), needed + excess)

    # In a peel, the survivors are those of the last year that is kept.
    last, followed = needed[-1] + excess, year_mask()[1:-1]
    by_year = [needed[-2::-1], m[-2::-1], followed[::-1]]
    earlier = pytensor.scan(year_before, by_year, [last], [excess], return_updates=False)
    n = pt.concatenate([earlier[::-1], last[None]])
    f = fishing(needed, n)
    return n, f[:-1, -1].set(pt.where(followed, f[:-1, np.flatnonzero(tied)].mean(axis=1), f[:-1, -1]))


def catchability(survey: SurveyData) -> Tensor:
    """q (year, age): a value for each group of years and block of ages, which a process moves together."""
    name, given, years = survey.name, survey.q, survey.index["year"].values
    groups, in_group = np.unique(survey.q_groups[survey.ran], return_inverse=True)
    dims = (labelled(f"{name}_q_group", groups), labelled(f"{name}_q_age", survey.q_ages))
    level = cast(Constant, given.level if isinstance(given, Process) else given)
    blocks = parameter(f"{name}_catchability", level, dims=dims, scale=survey.q_scale)
    in_block = np.searchsorted(survey.q_ages, survey.ages, "right") - 1
    q = through_years(blocks[in_group], years[survey.ran], years)[:, in_block]
    if isinstance(given, Process) and not isinstance(given, Blocks):
        own = years[survey.ran] if isinstance(given, YearEffects) else span_of(years, survey.ran)
        drift = through_time(f"{name}_catchability", given.model_copy(update={"level": 1.0}), own)
        q = q * through_years(drift, own, years)[:, None]
    return q


def observe_index(survey: SurveyData, spec: CohortSpec, priors: PriorSet, expected: Tensor, power: Tensor) -> None:
    name, index = survey.name, survey.index
    phi = parameter(f"{name}_dispersion", priors.constant("dispersion", spec.fleets[name].dispersion))
    phi = quantity(f"{name}_phi", phi * float(index.mean()) ** (2 - power), units="variance / mean^power")
    index = index.rename({dim: labelled(f"{name}_index_{dim}", index[dim].values) for dim in ("year", "age")})
    if spec.likelihood == "quasi":
        dispersed.quasi(f"{name}_at_age", index, expected, phi, power, _degrees_of_freedom(survey, spec))
    elif spec.likelihood == "gamma":
        dispersed.gamma(f"{name}_at_age", index, expected, phi)
    else:
        observations.lognormal(f"{name}_at_age", index, expected, pt.sqrt(phi))


def _degrees_of_freedom(survey: SurveyData, spec: CohortSpec) -> Tensor:
    """Per observation. A peel has fewer observations, and may have fewer blocks of q."""
    in_group = (survey.q_groups == np.unique(survey.q_groups[survey.ran])[:, None]) & survey.ran
    blocks, by_year = np.repeat(in_group, len(survey.q_ages), axis=0), (survey.index.values > 0).sum(axis=1)
    name, count, held = survey.name, int(by_year.sum()), year_mask()[:-1]
    free = spec.fleets[name].degrees_of_freedom or count - len(pm.modelcontext(None).coords["age"]) - len(blocks)
    if free <= 0:
        raise SettingError(
            f"fleets.{name}: its {count} observations leave no degrees of freedom; share q over more ages"
        )
    kept = (held * by_year).sum()
    left = free - (count - kept) + (1 - (held * blocks).max(axis=1)).sum()
    return pt.maximum(left, 1) / pt.maximum(kept, 1)


def report(spec: CohortSpec, data: xr.Dataset, numbers: Tensor, f: Tensor, natural: Tensor, q: list[Tensor]) -> None:
    """F and each survey's q are unknown in the last year."""
    years, units, unknown = data["year"].values, spec.units, pt.full(data["catch_at_age"].shape, np.nan, "float64")
    weight = data["stock_weight"].values * units.biomass_factor
    catch_weight = data.get("catch_weight", data["stock_weight"]).values * units.biomass_factor
    if "partial_recruitment" in data:
        pattern = pt.as_tensor((data["partial_recruitment"] / data["partial_recruitment"].max("age")).values)
    else:
        pattern = through_years(fishing_pattern(f), years[:-1], years)
    f, q, maturity = unknown[:-1].set(f), [unknown[:-1].set(part) for part in q], data["maturity"].values
    stock = AgeStructuredStock(numbers, f, natural, weight, catch_weight, maturity, dynamics="pulse", plus_group=False)
    stock.report(units.numbers, units.biomass, spec.mean_f_ages, exploited_by=(FISHERY, pattern))
    level = [pt.where(pt.isnan(part), 0, part).sum(axis=1) / (~pt.isnan(part)).sum(axis=1) for part in q]
    selectivity = [part / mean[:, None] for part, mean in zip(q, level, strict=True)]
    quantity("selectivity", pt.stack([pattern, *selectivity]), ("fleet", "year", "age"), units="relative")
    by_fleet = pt.stack([unknown[:, 0], *level])
    quantity("catchability", by_fleet, ("fleet", "year"), units="index per fish, mean over ages")
