"""Length at age through time, with size-selective fishing (equations 10-15 and 17)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.blocks.priors import REAL, parameter
from baranov.blocks.processes import labelled, through_time
from baranov.blocks.selectivity.by_size import selected
from baranov.models.size_age.schema import Growth
from baranov.spec.priors import PriorSet


def mean_log_length(
    growth: Growth,
    priors: PriorSet,
    years: np.ndarray,
    n_ages: int,
    fishery: tuple[TensorVariable, TensorVariable, float | None],
    harvest: TensorVariable,
) -> tuple[TensorVariable, Callable[[Any], TensorVariable]]:
    """mu by year and age, before the fishing season, and the SD of log length as a function of it."""

    def constant(role: str, given: Any, **options: Any) -> TensorVariable:
        return parameter(role, priors.constant(role, given), **options)

    c = constant("length_sd", growth.length_sd)
    d = constant("length_sd_slope", growth.length_sd_slope, within=REAL)
    recruit = through_time("recruit_length", priors.resolve("recruit_length", growth.recruit_length), years)

    # The intercepts are stated as the growth of a fish of middling length. Intercept against slope
    # would be a curved ridge.
    beta0 = constant("initial_growth_slope", growth.initial_slope)
    alpha0 = constant("initial_growth_increment", growth.initial_increment, within=REAL)
    alpha0 += growth.reference_length * (1 - beta0)
    beta = constant("growth_slope", growth.slope)
    alpha = through_time(
        "growth_increment", priors.resolve("growth_increment", growth.increment), years[:-1], within=REAL
    )
    alpha += growth.reference_length * (1 - beta)
    if growth.trend_degree:
        degrees = labelled("degree", np.arange(1, growth.trend_degree + 1))
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(years) - 1), growth.trend_degree)[:, 1:]
        alpha += pt.dot(basis, constant("growth_trend", growth.trend, within=REAL, dims=(degrees,)))

    powers = beta0 ** np.arange(n_ages)
    first = pt.log(powers * recruit[0] + alpha0 * (pt.cumsum(powers) - powers))
    full, width, limit = fishery

    def next_year(recruit: Any, alpha: Any, full: Any, width: Any, harvest: Any, mu: Any, *constants: Any) -> Any:
        beta, c, d = constants
        caught = selected(mu, c + d * mu, full, width, limit)
        taken = caught.share * harvest
        survivors = mu - taken * caught.shift / (1 - taken)
        # The plus group has the size of the age below it, grown by a year.
        return pt.log(pt.concatenate([recruit[None], alpha + beta * pt.exp(survivors[:-1])]))

    yearly = [recruit[1:], alpha, full[:-1], width[:-1], harvest[:-1]]
    later = pytensor.scan(next_year, yearly, outputs_info=[first], non_sequences=[beta, c, d], return_updates=False)
    return pt.concatenate([first[None], later]), lambda mu: c + d * mu
