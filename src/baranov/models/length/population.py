"""Numbers by year, region and age (Fournier, Hampton & Sibert 1998, equations 1-9)."""

from itertools import pairwise

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.mortality import grow_older
from baranov.blocks.movement import move, movement_matrices
from baranov.blocks.priors import REAL, Prior, Scale, parameter
from baranov.blocks.processes import labelled, normal_shocks, through_time, yearly
from baranov.blocks.quantities import quantity
from baranov.blocks.sums import blurred_tail
from baranov.models.age_tables import natural_mortality
from baranov.models.length.schema import LengthSpec
from baranov.spec.priors import PriorSet


def recruitment(spec: LengthSpec, priors: PriorSet, years: Array, guess: float) -> Tensor:
    scale = Scale(guess, "the selected stock that would give the catches at a mean F of 0.15")
    given = yearly(priors.resolve("recruitment", spec.recruitment))
    return through_time("recruits", given, years, scale=scale, centred=True)


def mortality_at_age(spec: LengthSpec, data: xr.Dataset, priors: PriorSet) -> Tensor:
    """M (year, age). With a walk over the ages, the setting is that of the first."""
    level = natural_mortality(spec.natural_mortality, data, priors, "natural_mortality_base")
    dims, source = (labelled("older_age", data["age"].values[1:]),), "Steps of log M from age to age."
    sd = spec.mortality_by_age_sd
    steps = normal_shocks("mortality_by_age_steps", "mortality_by_age_sd", sd, dims, source=source)
    m = (level[:, None] if level.ndim == 1 else level) * pt.exp(pt.concatenate([[0.0], pt.cumsum(steps)]))
    return pt.broadcast_to(m, (data.sizes["year"], data.sizes["age"]))


def movement(spec: LengthSpec, priors: PriorSet) -> tuple[Tensor, Tensor]:
    """The movement matrices, and each region's share of recruits."""
    given, regions, n = spec.movement, spec.regions, len(spec.regions)
    if n == 1:
        return pt.ones((1, 1, spec.age_classes)), pt.ones(1)

    def relative_to_first(name: str, value: list[float] | float | Prior | None) -> Tensor:
        if not isinstance(value, list):
            dims = (labelled("other_region", regions[1:]),)
            value = parameter(name, priors.constant("regional_factor", value), dims=dims)
        return pt.concatenate([[1.0], pt.as_tensor(value)])

    def recruit_shares() -> Tensor:
        shares = pt.as_tensor(spec.recruit_shares) if spec.recruit_shares else relative_to_first("recruit_share", None)
        return shares / shares.sum()

    if not given.between_regions:
        return pt.as_tensor(np.repeat(np.eye(n)[..., None], spec.age_classes, axis=2)), recruit_shares()
    adjacent = np.zeros((n, n))
    for pair in given.neighbours or pairwise(regions):
        i, j = map(regions.index, pair)
        adjacent[i, j] = adjacent[j, i] = i != j
    k = np.linspace(-1, 1, spec.age_classes)
    slope = parameter("movement_age_slope", priors.constant("movement_age_slope", given.age_slope), within=REAL)
    shape = np.sign(k) * np.maximum(np.abs(k), 1e-9) ** parameter("movement_age_power", given.age_power)
    rates = parameter("movement_rate", priors.constant("movement_rate", given.rate)) * pt.exp(slope * shape)
    quantity("movement", rates, ("age",), units="per year")
    shares = recruit_shares()
    return movement_matrices(rates, relative_to_first("movement_leaving", given.leaving), adjacent), shares


def numbers_by_region(
    spec: LengthSpec, priors: PriorSet, recruits: Tensor, survival: Tensor, first_m: Tensor, first_selectivity: Tensor
) -> Tensor:
    """Numbers (year, region, age) at the start of each year, after movement.

    The first year is the equilibrium of mean recruitment, movement and an initial F, with a deviation at each age.
    The data see the sum of the last two, so that sum is the variable.
    """
    matrices, shares = movement(spec, priors)
    f = parameter("initial_f", priors.constant("initial_f", spec.initial_f), within=(0.0, np.inf))
    dims = (labelled("older_age", spec.first_age + np.arange(1, spec.age_classes)),)
    sd = priors.constant("initial_deviation_sd", spec.initial_deviation_sd)
    steady, fished = _log_equilibrium(first_m), _log_equilibrium(first_m + f * first_selectivity)
    source = "Log of the first year's numbers over the unfished ones, about the equilibrium at initial_f."
    depletion = normal_shocks(
        "initial_log_depletion", "initial_deviation_sd", sd, dims, source=source, centred=True, mean=fished - steady
    )
    depletion = blurred_tail(depletion, (spec.age_classes + 1) // 2)
    cohort = [shares]
    for age in range(spec.age_classes - 1):
        cohort.append((matrices[:, :, age] * cohort[-1]).sum(axis=1))
    sizes = pt.concatenate([recruits[:1], pt.exp(pt.log(recruits).mean() + steady + depletion)])
    first = move(matrices, pt.stack(cohort, axis=1) * sizes)

    def next_year(recruits: Tensor, survival: Tensor, n: Tensor, matrices: Tensor, shares: Tensor) -> Tensor:
        return move(matrices, grow_older(n * survival, recruits * shares))

    later = pytensor.scan(next_year, [recruits[1:], survival[:-1]], [first], [matrices, shares], return_updates=False)
    return pt.concatenate([first[None], later])


def _log_equilibrium(z: Tensor) -> Tensor:
    """Log numbers per recruit at each later age, the last a plus group."""
    return (-pt.cumsum(z[:-1]))[-1].inc(-pt.log1p(-pt.exp(-z[-1])))
