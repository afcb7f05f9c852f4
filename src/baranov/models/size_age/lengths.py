"""Length at age through time (equations 10-15 and 17), and what each gear selects of it (8, 9 and 16)."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.age_length_key import between_edges
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.growth import Lengths, ford_walford
from baranov.blocks.priors import REAL, Prior, parameter
from baranov.blocks.processes import labelled, through_time, through_years
from baranov.blocks.selectivity.by_size import Selected, selected
from baranov.models.size_age.data import GearYears
from baranov.models.size_age.schema import Growth, SizeSelectivity, Survey
from baranov.spec.priors import PriorSet


class Curve(NamedTuple):
    """In log length: that of full selection and the width of the curve, by year, and any size limit."""

    full: Tensor
    width: Tensor
    limit: float | None = None

    def select(self, length: Lengths) -> Selected:
        return selected(*length, self.full[:, None], self.width[:, None], self.limit)


def curve(name: str, given: SizeSelectivity, priors: PriorSet, years: Array, limit: float | None = None) -> Curve:
    full = through_time(f"{name}_full_length", priors.resolve("full_length", given.full_length), years)
    width = through_time(f"{name}_width", priors.resolve("selectivity_width", given.width), years)
    return Curve(pt.log(full), width, np.log(limit) if limit else None)


def log_length(growth: Growth, priors: PriorSet, years: Array, ages: Array, fishery: Curve, harvest: Tensor) -> Lengths:
    """Log length (year, age), before the fishing season."""

    def constant(role: str, given: float | Prior | None, **options: Any) -> Tensor:
        return parameter(role, priors.constant(role, given), **options)

    c = constant("length_sd", growth.length_sd)
    d = constant("length_sd_slope", growth.length_sd_slope, within=REAL)
    recruit = through_time("recruit_length", priors.resolve("recruit_length", growth.recruit_length), years)

    # The intercepts are stated as the growth of a fish of middling length: against the slope they would curve.
    beta0 = constant("initial_growth_slope", growth.initial_slope)
    alpha0 = constant("initial_growth_increment", growth.initial_increment, within=REAL)
    alpha0 += growth.reference_length * (1 - beta0)
    beta = constant("growth_slope", growth.slope)
    increment = priors.resolve("growth_increment", growth.increment)
    alpha = through_time("growth_increment", increment, years[:-1], within=REAL) + growth.reference_length * (1 - beta)
    if growth.trend_degree:
        degrees = labelled("degree", np.arange(1, growth.trend_degree + 1))
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(years) - 1), growth.trend_degree)[:, 1:]
        alpha += pt.dot(basis, constant("growth_trend", growth.trend, within=REAL, dims=(degrees,)))

    def next_year(*values: Tensor) -> Tensor:
        recruit, alpha, full, width, harvest, mu, beta, c, d = values
        caught = selected(mu, c + d * mu, full, width, fishery.limit)
        taken = caught.share * harvest
        survivors = mu - taken * caught.shift / (1 - taken)
        # The plus group has the size of the age below it, grown by a year.
        return pt.log(pt.concatenate([recruit[None], alpha + beta * pt.exp(survivors[:-1])]))

    first = pt.log(ford_walford(recruit[0], alpha0, beta0, len(ages)))
    yearly = [recruit[1:], alpha, fishery.full[:-1], fishery.width[:-1], harvest[:-1]]
    later = pytensor.scan(next_year, yearly, outputs_info=[first], non_sequences=[beta, c, d], return_updates=False)
    mu = pt.concatenate([first[None], later])
    return Lengths(mu, c + d * mu)


def curve_in_use(curves: dict[str, Curve], gears: GearYears) -> Curve:
    """The survey's curve in every year. A year without a survey has that of the one before."""
    every = np.arange(len(gears.in_use))
    full = pt.stack([through_years(curves[name].full, rows, every) for name, rows in gears.rows.items()])
    width = pt.stack([through_years(curves[name].width, rows, every) for name, rows in gears.rows.items()])
    return Curve(full[gears.in_use, every], width[gears.in_use, every])


def hook_ratio(
    survey: Survey, data: xr.Dataset, gears: GearYears, curves: dict[str, Curve], *, numbers: Tensor, length: Lengths
) -> Tensor:
    """The expected catch of one gear over that of the other, in each bin of length."""
    assert survey.comparison is not None
    pm.modelcontext(None).add_coord("ratio_length", data["ratio_length"].values)
    edges = np.log(data["ratio_length"].values), np.log(data["ratio_length_upper"].values)
    row = data.indexes["year"].get_loc(survey.comparison.year)
    mean, sd = length.mean[row, :, None], length.sd[row, :, None]

    def catch(name: str) -> Tensor:
        gear, at = curves[name], int(np.searchsorted(gears.rows[name], row))
        shares = between_edges(lambda edge: selected(mean, sd, gear.full[at], gear.width[at], edge).share, *edges)
        return survey.gears[name].power * pt.dot(numbers[row], shares)

    return catch(survey.comparison.ratio[0]) / catch(survey.comparison.ratio[1])
