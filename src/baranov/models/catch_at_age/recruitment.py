"""What sets the median of each year's recruits."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value, array_library
from baranov.blocks.priors import CORRELATION, Scale, parameter
from baranov.blocks.processes import Blocks, through_time
from baranov.blocks.quantities import quantity
from baranov.blocks.recruitment import density_dependence
from baranov.models.catch_at_age.inputs import GUESS, StockData
from baranov.models.catch_at_age.schema import CatchAtAgeSpec
from baranov.spec.priors import PriorSet


class Recruits(NamedTuple):
    """`a` is by year. It is the log of the level, or with a curve that of the recruits per spawner at low density.

    It includes the effects of any covariates.
    """

    a: Tensor | Array
    b: Value
    rho: Value


def log_median_recruits(
    process: str, recruits: Recruits, rows: Array | np.integer, last: Value, spawners: Value
) -> Tensor | Array:
    """In these rows of the years, given the recruits of the year before and the parents."""
    log, (a, b, rho) = array_library(last).log, recruits
    if process == "year-effects":
        return a[rows]
    if process in ("random-walk", "ar1"):
        return a[rows] + rho * (log(last) - a[rows - 1])
    return a[rows] + log(spawners) - density_dependence(process, b, spawners)  # type: ignore[arg-type]


def recruits_of(spec: CatchAtAgeSpec, stock: StockData, priors: PriorSet, m: Tensor) -> Recruits:
    given, size, shift = spec.recruitment, Scale(stock.guess["numbers"][0], GUESS), np.zeros(len(stock.years))
    for effect in given.covariates:
        name = f"recruitment_{effect.covariate}" + f"_lag{effect.lag}" * bool(effect.lag)
        shift = shift + priors.covariates.change(name, effect, stock.years)
    if given.process == "random-walk":
        return Recruits(shift, 0.0, 1.0)
    prior = priors.constant("recruitment", given.level)
    if given.level_years:
        blocks = Blocks(level=prior, starts=given.level_years)
        return Recruits(shift + pt.log(through_time("recruitment_level", blocks, stock.years, scale=size)), 0.0, 0.0)
    level = parameter("recruitment_level", prior, scale=size)
    if given.process == "year-effects":
        return Recruits(shift + pt.log(level), 0.0, 0.0)
    if given.process == "ar1":
        rho = parameter(
            "recruitment_rho", priors.constant("recruitment_rho", given.rho), within=CORRELATION, spread=True
        )
        return Recruits(shift + pt.log(level), 0.0, quantity("recruitment_rho", rho, units="correlation"))
    a, b = _curve(spec, stock, priors, m, level)
    return Recruits(shift + a, b, 0.0)


def _curve(spec: CatchAtAgeSpec, stock: StockData, priors: PriorSet, m: Tensor, level: Tensor) -> tuple[Tensor, Tensor]:
    """a and b of log(R / S) = a - density_dependence(b, S)."""
    given, typical = spec.recruitment, stock.guess["spawners"].sum()
    if given.steepness is None:
        scale = Scale(1 / typical, "1 / the spawning biomass that would give the mean catch at F = 0.3")
        b = parameter("stock_recruit_b", priors.constant("stock_recruit_b", given.b), scale=scale)
        a = pt.log(level / typical) + density_dependence(given.process, b, typical)  # type: ignore[arg-type]
    else:
        h = parameter("stock_recruit_steepness", priors.constant("steepness", given.steepness), within=(0.2, 1.0))
        per_recruit = _unfished_spawners_per_recruit(stock, m, spec.plus_group)
        b = (5 * h - 1) / ((1 - h) * per_recruit * level)
        a = pt.log(4 * h / ((1 - h) * per_recruit))
    quantity("stock_recruit_b", b, units=f"per {spec.units.biomass}")
    return quantity("stock_recruit_a", a, units="log recruits per spawner", curve=given.process), b


def _unfished_spawners_per_recruit(stock: StockData, m: Tensor, plus_group: bool) -> Tensor:
    """With the biology of the last year of catch."""
    m = m + np.zeros((len(stock.years), len(stock.ages)))
    fecundity = stock.mature_weight * (stock.ages > 0) * pt.exp(-stock.m_before_spawning * m)
    m, fecundity = m[stock.last_catch_row], fecundity[stock.last_catch_row]
    alive = pt.exp(m - pt.cumsum(m))
    if plus_group:
        alive = alive[-1].set(alive[-1] / (1 - pt.exp(-m[-1])))
    return (alive * fecundity).sum()
