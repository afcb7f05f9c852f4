"""Numbers by year, region and age, and what each incident meets (Fournier, Hampton & Sibert 1998, equations 1-9)."""

from itertools import pairwise
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks.mortality import grow_older
from baranov.blocks.movement import move, movement_matrices
from baranov.blocks.priors import REAL, parameter
from baranov.blocks.processes import labelled, normal_shocks
from baranov.blocks.quantities import quantity
from baranov.blocks.sums import blurred_tail
from baranov.models.length.schema import LengthSpec
from baranov.spec.priors import PriorSet


class Periods:
    """Each region's year, cut half way between the times at which it is fished.

    `cell` gives each incident's year, region and period, and `elapsed` how far through that period it falls.
    """

    def __init__(self, data: xr.Dataset, n_regions: int) -> None:
        year, region = data["model_year"].values - data["year"].values[0], data["place"].values
        time, fishes = data["time"].values, data["fishes"].values
        period, self.elapsed, lengths = np.zeros(len(time), int), np.zeros(len(time)), {}
        for key in np.ndindex(data.sizes["year"], n_regions):
            own = (year == key[0]) & (region == key[1])
            times = np.unique(time[own & fishes])
            edges = np.array([0, *(times[1:] + times[:-1]) / 2, 1])
            lengths[key], period[own] = np.diff(edges), np.searchsorted(edges, time[own], "right") - 1
            self.elapsed[own] = (time[own] - edges[period[own]]) / lengths[key][period[own]]
        self.lengths = np.zeros((data.sizes["year"], n_regions, max(map(len, lengths.values()))))
        for key, parts in lengths.items():
            self.lengths[key][: len(parts)] = parts
        self.cell = (year, region, period)


def movement(spec: LengthSpec, priors: PriorSet) -> tuple[TensorVariable, TensorVariable]:
    """The movement matrices, and each region's share of recruits."""
    given, regions, n = spec.movement, spec.regions, len(spec.regions)
    if n == 1:
        return pt.ones((1, 1, spec.age_classes)), pt.ones(1)

    def relative_to_first(name: str, value: Any) -> TensorVariable:
        if not isinstance(value, list):
            value = parameter(
                name, priors.constant("regional_factor", value), dims=(labelled("other_region", regions[1:]),)
            )
        return pt.concatenate([[1.0], pt.as_tensor(value)])

    def recruit_shares() -> TensorVariable:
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
    spec: LengthSpec, priors: PriorSet, recruits: Any, survival: Any, first_m: Any, first_selectivity: Any
) -> TensorVariable:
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

    later = pytensor.scan(
        lambda recruits, survival, n, matrices, shares: move(matrices, grow_older(n * survival, recruits * shares)),
        [recruits[1:], survival[:-1]],
        outputs_info=[first],
        non_sequences=[matrices, shares],
        return_updates=False,
    )
    return pt.concatenate([first[None], later])


def _log_equilibrium(z: Any) -> TensorVariable:
    """Log numbers per recruit at each later age, the last a plus group."""
    return (-pt.cumsum(z[:-1]))[-1].inc(-pt.log1p(-pt.exp(-z[-1])))
