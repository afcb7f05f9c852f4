"""Recruitment, natural mortality and movement (Fournier, Hampton & Sibert 1998, equations 1-9)."""

from itertools import pairwise

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.movement import movement_matrices
from baranov.blocks.priors import REAL, Prior, Scale, parameter
from baranov.blocks.processes import labelled, normal_shocks, through_time, yearly
from baranov.blocks.quantities import quantity
from baranov.models.age_tables import natural_mortality
from baranov.models.length.growth import SizeAtAge
from baranov.models.length.incidents import Guesses
from baranov.models.length.schema import LengthSpec
from baranov.spec.priors import PriorSet


def later_classes(spec: LengthSpec) -> str:
    """The dimension of every age class but the first."""
    if spec.recruitments_per_year > 1:
        return labelled("older_class", 1 + np.arange(1, spec.age_classes))
    return labelled("older_age", spec.first_age + np.arange(1, spec.age_classes))


def recruitment_scale(spec: LengthSpec, guess: Guesses) -> Scale:
    """Exact catches need a start from which the stock can supply them all."""
    if spec.catches == "exact":
        return Scale(
            10 * guess.largest_stock, "ten times the selected stock that gives the largest catch at an F of 0.15"
        )
    return Scale(guess.stock, "the selected stock that would give the catches at a mean F of 0.15")


def recruitment(spec: LengthSpec, priors: PriorSet, years: Array, guess: Guesses) -> Tensor:
    """Recruits in each season of each year, in one series. Each season has its own level."""
    n, scale = spec.recruitments_per_year, recruitment_scale(spec, guess)
    by = (labelled("recruitment_of_year", 1 + np.arange(n)),) if n > 1 else ()
    scale = Scale(scale.value / n, scale.meaning + f", over {n}" * (n > 1))
    given = yearly(priors.resolve("recruitment", spec.recruitment))
    return through_time("recruits", given, years, by=by, scale=scale, centred=True).ravel()


def by_region(spec: LengthSpec, years: Array, recruits: Tensor, shares: Tensor) -> Tensor:
    """Recruits (season, region)."""
    if len(spec.regions) == 1 or spec.recruit_share_sd == 0:
        return recruits[:, None] * shares
    dims = "year", labelled("recruitment_of_year", 1 + np.arange(spec.recruitments_per_year)), "region"
    source = "Log deviations of each region's share of recruits."
    deviations = normal_shocks(
        "recruit_share_deviations", "recruit_share_sd", spec.recruit_share_sd, dims, source=source
    )
    amounts = shares * pt.exp(deviations.reshape((len(years) * spec.recruitments_per_year, len(spec.regions))))
    return recruits[:, None] * amounts / amounts.sum(axis=1, keepdims=True)


def mortality_at_age(spec: LengthSpec, data: xr.Dataset, priors: PriorSet, size: SizeAtAge) -> Tensor:
    """M (year, class), per year. The setting is M before any factor by age or length."""
    level = natural_mortality(spec.natural_mortality, data, priors, "natural_mortality_base")
    if level.ndim == 2:
        level = pt.repeat(level, spec.recruitments_per_year, axis=1)
    sd, source = spec.mortality_by_age_sd, "Steps of log M from age to age."
    steps = normal_shocks("mortality_by_age_steps", "mortality_by_age_sd", sd, (later_classes(spec),), source=source)
    power = parameter("mortality_length_power", spec.mortality_length_power, within=REAL)
    relative_length = size.length(np.zeros(1)).mean[0] / size.curve.last
    by_class = pt.exp(pt.concatenate([[0.0], pt.cumsum(steps)]) + power * pt.log(relative_length))
    m = (level[:, None] if level.ndim == 1 else level) * by_class * np.array(spec.mortality_factors or 1.0)
    return pt.broadcast_to(m, (data.sizes["year"], spec.age_classes))


def movement(spec: LengthSpec, priors: PriorSet, known: Array | None = None) -> tuple[Tensor, Tensor]:
    """The matrices (move, to, from, class), and each region's share of recruits."""
    given, regions, n = spec.movement, spec.regions, len(spec.regions)
    if n == 1:
        return pt.ones((1, 1, 1, spec.age_classes)), pt.ones(1)

    def relative_to_first(name: str, value: list[float] | float | Prior | None) -> Tensor:
        if not isinstance(value, list):
            dims = (labelled("other_region", regions[1:]),)
            value = parameter(name, priors.constant("regional_factor", value), dims=dims)
        return pt.concatenate([[1.0], pt.as_tensor(value)])

    def recruit_shares() -> Tensor:
        shares = pt.as_tensor(spec.recruit_shares) if spec.recruit_shares else relative_to_first("recruit_share", None)
        return shares / shares.sum()

    if known is not None:
        return pt.as_tensor(known), recruit_shares()
    if not given.between_regions:
        return pt.as_tensor(np.repeat(np.eye(n)[None, ..., None], spec.age_classes, axis=3)), recruit_shares()
    adjacent = np.zeros((n, n))
    for pair in given.neighbours or pairwise(regions):
        i, j = map(regions.index, pair)
        adjacent[i, j] = adjacent[j, i] = i != j
    k = np.linspace(-1, 1, spec.age_classes)
    slope = parameter("movement_age_slope", priors.constant("movement_age_slope", given.age_slope), within=REAL)
    shape = np.sign(k) * np.maximum(np.abs(k), 1e-9) ** parameter("movement_age_power", given.age_power)
    rates = parameter("movement_rate", priors.constant("movement_rate", given.rate)) * pt.exp(slope * shape)
    quantity("movement", rates[:: spec.recruitments_per_year], ("age",), units="per year")
    shares, leaving = recruit_shares(), relative_to_first("movement_leaving", given.leaving)
    return movement_matrices(rates / spec.recruitments_per_year, leaving, adjacent)[None], shares
