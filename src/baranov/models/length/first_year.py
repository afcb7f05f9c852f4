"""Numbers (region, class) as the first year starts, before any move."""

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Tensor
from baranov.blocks.movement import move
from baranov.blocks.priors import parameter
from baranov.blocks.processes import normal_shocks
from baranov.blocks.settings import SettingError
from baranov.blocks.sums import blurred_tail
from baranov.models.length.dynamics import Processes
from baranov.models.length.population import later_classes
from baranov.models.length.schema import Equilibrium, LengthSpec
from baranov.spec.priors import PriorSet

DOUBLINGS = 10  # The plus group is summed over 2^10 years.


def first_numbers(spec: LengthSpec, priors: PriorSet, life: Processes, selectivity: Tensor, z: Tensor) -> Tensor:
    """`selectivity` is that of the first fishery, and `z` the known mortality (stage, region, period, class)."""
    given, n = spec.equilibrium, spec.recruitments_per_year
    if given and max(given.recruitment_years + 1, given.fishing_years) > life.timeline.year[-1] + 1:
        raise SettingError("equilibrium: its years are more than the model has")
    if given and given.fishing_years:
        fishing = (z - life.natural)[life.timeline.year < given.fishing_years].sum(axis=(0, 2)) / given.fishing_years
    else:
        f = parameter("initial_f", priors.constant("initial_f", spec.initial_f), within=(0.0, np.inf))
        fishing = f * selectivity
    if given:
        first = _equilibrium(spec, given, life, given.mortality_factor * life.m[0] + given.added_mortality + fishing)
    else:
        first = _near_equilibrium(spec, priors, life, life.m[0] / n, fishing / n)
    return pt.specify_shape(first, (len(spec.regions), spec.age_classes))


def _near_equilibrium(spec: LengthSpec, priors: PriorSet, life: Processes, m: Tensor, fishing: Tensor) -> Tensor:
    """The equilibrium of mean recruitment, movement and an initial F, with a deviation at each age.

    The data see the sum of the last two, so that sum is the variable.
    """
    sd = priors.constant("initial_deviation_sd", spec.initial_deviation_sd)
    steady, fished = _log_equilibrium(m), _log_equilibrium(m + fishing)
    source = "Log of the first year's numbers over the unfished ones, about the equilibrium at initial_f."
    dims, mean = (later_classes(spec),), fished - steady
    depletion = normal_shocks(
        "initial_log_depletion", "initial_deviation_sd", sd, dims, source=source, centred=True, mean=mean
    )
    depletion = blurred_tail(depletion, (spec.age_classes + 1) // 2)
    recruits = life.recruits.sum(axis=1)
    matrices, cohort = _through_seasons(spec, life, pt.zeros(spec.age_classes)), [life.recruits[0] / recruits[0]]
    for age in range(spec.age_classes - 1):
        cohort.append((matrices[age % len(matrices)][:, :, age] * cohort[-1]).sum(axis=1))
    sizes = pt.concatenate([recruits[:1], pt.exp(pt.log(recruits).mean() + steady + depletion)])
    return pt.stack(cohort, axis=1) * sizes


def _log_equilibrium(z: Tensor) -> Tensor:
    """Log numbers per recruit at each later age, the last a plus group."""
    return (-pt.cumsum(z[:-1]))[-1].inc(-pt.log1p(-pt.exp(-z[-1])))


def _equilibrium(spec: LengthSpec, given: Equilibrium, life: Processes, z: Tensor) -> Tensor:
    """The state that repeats if every year has the first one's moves, this yearly mortality, and mean recruitment."""
    n, last = spec.recruitments_per_year, spec.age_classes - 1
    recruits = life.recruits[1 : 1 + n * given.recruitment_years].reshape((-1, n, len(spec.regions))).mean(axis=0)
    matrices = _through_seasons(spec, life, z)

    # Follow every class for as many seasons as there are classes. The last holds only those that have just entered it.
    numbers, entering = pt.zeros((len(spec.regions), spec.age_classes)), []
    for season in range(-spec.age_classes - n, 0):
        survivors = move(matrices[season % n], numbers)
        numbers = pt.concatenate([recruits[season % n][:, None], survivors[:, :last]], axis=1)
        entering.append(numbers[:, last])

    one_year, added = pt.as_tensor(np.eye(len(spec.regions))), pt.zeros(len(spec.regions))
    for season, entrants in zip(matrices, entering[-n:], strict=True):
        one_year, added = season[:, :, last] @ one_year, season[:, :, last] @ added + entrants
    plus = 2 * one_year @ added if given.plus_group_doubled else added
    for _ in range(DOUBLINGS):
        plus, one_year = plus + one_year @ plus, one_year @ one_year
    return numbers[:, last].set(plus)


def _through_seasons(spec: LengthSpec, life: Processes, z: Tensor) -> list[Tensor]:
    """For each season of the first year, the matrices (to, from, class) of its moves and of survival at the rate z."""
    timeline = life.timeline
    moves = [timeline.first_move, *timeline.move[1:]]
    seasons = [life.moves[-1]] * spec.recruitments_per_year
    for stage in np.flatnonzero(timeline.year == 0):
        survival = pt.exp(-timeline.duration[stage].sum(axis=1)[:, None] * z)
        moved = (life.moves[moves[stage]][:, :, None] * seasons[timeline.season[stage]][None]).sum(axis=1)
        seasons[timeline.season[stage]] = survival[:, None] * moved
    return seasons
