"""The stock-recruit penalty, and the spawning biomass that there would have been without fishing."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.metadata import PriorNote, attach
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.quantities import quantity, year_mask
from baranov.blocks.settings import SettingError
from baranov.blocks.stock_recruit import StockRecruit
from baranov.models.length.dynamics import Processes, begin_stage
from baranov.models.length.schema import LengthSpec
from baranov.spec.priors import PriorSet


def stock_recruit(
    spec: LengthSpec, priors: PriorSet, years: Array, life: Processes, *, spawners: Tensor, output: Tensor, scale: Scale
) -> Tensor | None:
    """Add the penalty, if there is one. Returns the spawning biomass at which the curve has half its asymptote.

    `spawners` is by season, and `output` is one fish's part in it, by class. The curve links yearly totals.
    """
    given, n = spec.stock_recruit, spec.recruitments_per_year
    if given is None:
        return None
    last_known = years[-1] - -(-given.lag // n)
    first, last = given.years or (years[0], last_known)
    if not years[0] <= first <= last <= last_known:
        raise SettingError(f"stock_recruit.years: must lie in order within {years[0]} to {last_known}")
    h = parameter("steepness", given.steepness, within=(0.2, 1.0))
    if given.steepness == 0.2:
        raise SettingError("stock_recruit.steepness: must be above 0.2")
    prior = priors.constant("unfished_recruitment", given.unfished_recruitment)
    r0 = parameter("curve_unfished_recruits", prior, scale=scale)
    m = life.m[0] / n
    alive = pt.exp(m - pt.cumsum(m))
    s0 = r0 / n * (alive[-1].set(alive[-1] / (1 - pt.exp(-m[-1]))) * output).sum()
    curve = StockRecruit("beverton-holt", r0, s0, h, 1.0)

    seasons = np.arange((first - years[0]) * n, (last + 1 - years[0]) * n).reshape(-1, n)
    parents, recruits = spawners[seasons].mean(axis=1), life.recruits.sum(axis=1)[seasons + given.lag].sum(axis=1)
    deviations = pt.log(recruits / curve.recruits(parents))
    counted = year_mask()[(seasons[:, -1] + given.lag) // n]
    penalty = pm.Potential("stock_recruit", -0.5 * (counted * (deviations / given.sd) ** 2).sum())
    attach(penalty, PriorNote(f"Log recruits about a Beverton-Holt curve, with SD {given.sd:g}, for {first}-{last}."))
    return s0 * (1 - h) / (5 * h - 1)


def without_fishing(
    spec: LengthSpec, life: Processes, first: Tensor, *, spawners: Tensor, output: Tensor, half: Tensor | None
) -> None:
    """Report the stock with the same first year and recruits, and no fishing. `output` is (season, class).

    With a stock-recruit curve, the recruits are raised by what the curve gives the extra spawners.
    """
    timeline, given = life.timeline, spec.stock_recruit
    lag = given.lag if given else 1
    half = half if given and given.scales_unfished else pt.constant(0.0, dtype="float64")

    def next_stage(
        new: Tensor, recruits: Tensor, matrices: Tensor, survival: Tensor, output: Tensor, fished: Tensor,
        n: Tensor, gains: Tensor, half: Tensor,
    ) -> tuple[Tensor, ...]:  # fmt: skip
        n = begin_stage(n, new, recruits * gains[0], matrices)
        unfished = (n * output).sum()
        gain = unfished / (half + unfished) * (half + fished) / fished
        gains = pt.where(new, pt.concatenate([gains[1:], gain[None]]), gains)
        return n * survival, pt.specify_shape(gains, (lag,)), unfished

    by_stage = [
        pt.as_tensor(timeline.recruits),
        life.recruits[timeline.season],
        life.moves[timeline.move],
        pt.exp(-life.natural.sum(axis=2)),
        output[timeline.season],
        spawners[timeline.season],
    ]
    *_, unfished = pytensor.scan(next_stage, by_stage, [first, pt.ones(lag), None], [half], return_updates=False)
    by_year = unfished[timeline.opening[:: spec.recruitments_per_year]]
    quantity("spawning_biomass_without_fishing", by_year, ("year",), units=spec.units.biomass)
    ratio = spawners[:: spec.recruitments_per_year] / by_year
    quantity("spawning_biomass_over_unfished", ratio, ("year",), units="ratio")
