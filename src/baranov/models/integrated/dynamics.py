"""The stock from its first equilibrium to the year after the last. Arrays are (year, fishery, sex, age)."""

from dataclasses import dataclass

import pytensor
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.exact_catch import continuous_rates, mean_alive, pulse_rates
from baranov.blocks.mortality import grow_older
from baranov.blocks.parameters.by_year import stacked
from baranov.blocks.quantities import at_mode
from baranov.blocks.stock_recruit import StockRecruit
from baranov.models.integrated.biology import Biology
from baranov.models.integrated.gear import Gear, per_fish
from baranov.models.integrated.recruitment import Cohorts
from baranov.models.integrated.schema import Fishing

EVERY_YEAR = slice(None)
LEAST_START = 1e-4  # Of R0, for an equilibrium that fishing would wipe out.
ROOM = 4.0  # In the posterior a penalty limits F, and the search for F may go this many times as far.


@dataclass(frozen=True)
class Removals:
    """By year and fishery: the catches to take exactly, and the F of those fisheries that are not `solved` for."""

    fisheries: list[Gear]
    units: list[str]
    catch: Tensor
    f: Tensor
    solved: Array
    initial_f: Tensor


@dataclass(frozen=True)
class Stock:
    numbers: Tensor
    """On 1 January."""
    spawners: Tensor
    f: Tensor
    """By year and fishery, where selectivity is 1. At mid-year it is the share taken."""
    total: Tensor
    """Z."""
    exposed: Tensor
    """The numbers on which F acts: their mean over the year, or those at mid-year."""
    landings: Tensor
    """By year and fishery, in the unit of its catch."""
    initial_catch: Tensor
    """The dead catch of the first equilibrium, by fishery."""
    unfished: Tensor
    """Spawning output."""
    curve: StockRecruit
    """The parameters by year."""


def project(biology: Biology, removals: Removals, cohorts: Cohorts) -> Stock:
    spec, p, oldest = biology.spec, biology.p, biology.spec.plus_group
    rules, recruitment = spec.fishing, spec.recruitment
    natural, output = biology.natural_mortality[EVERY_YEAR], biology.spawning_output[EVERY_YEAR]
    paired = list(zip(removals.fisheries, removals.units, strict=True))
    dead = stacked([per_fish(gear, biology, "dead", "numbers") for gear, _ in paired])[EVERY_YEAR]
    landed = stacked([per_fish(gear, biology, "landed", unit) for gear, unit in paired])[EVERY_YEAR]

    # The unfished stock, and the curve through it.
    r0 = pt.exp(p("recruitment_log_r0")[EVERY_YEAR])
    per_recruit = output[0] @ equilibrium(biology.sex_shares, natural[0])[0]
    needed = {"steepness": recruitment.curve != "constant", "shape": recruitment.curve == "survival"}
    steepness, shape = (p(f"recruitment_{key}")[EVERY_YEAR] if own else pt.ones_like(r0) for key, own in needed.items())
    curve = StockRecruit(recruitment.curve, r0, r0 * per_recruit, steepness, shape)

    # The fished equilibrium, and the cohorts that differ from it.
    regime, anomaly = p.with_equilibrium("recruitment_regime")[EVERY_YEAR], pt.exp(cohorts.log_anomaly)
    total, alive = mortality(rules, natural[0], pt.tensordot(removals.initial_f, dead[0], 1))
    start, recruits = equilibrium(biology.sex_shares, total), r0[0]
    if recruitment.curve_at_start:
        first_curve = StockRecruit(curve.curve, *(values[0] for values in curve[1:]))  # type: ignore[index]
        recruits = pt.maximum(first_curve.equilibrium(output[0] @ start[0] / per_recruit), LEAST_START * recruits)
    start *= recruits * pt.exp(regime[0])
    killed = pt.stack([per_fish(gear, biology, "dead", unit)[0] for gear, unit in paired])
    initial_catch = removals.initial_f * (killed * start * alive).sum(axis=(1, 2))

    def one_year(*values: Tensor) -> list[Tensor]:
        natural, output, dead, landed, catch, other_f, anomaly, *of_curve, survivors, sex_shares, most = values
        spawners = output[1:] @ survivors[0, 1:]
        recruits = StockRecruit(curve.curve, *of_curve).recruits(spawners + recruitment.added_spawners, anomaly)
        numbers = survivors[:, 0].set(sex_shares * recruits)
        cells = numbers.ravel(), natural.ravel(), dead.flatten(2), landed.flatten(2)
        if rules.timing == "mid-year":
            f = pulse_rates(catch, *cells, rules.max_f)
        else:
            solved = removals.solved
            f = continuous_rates(catch, *cells, others=other_f, solved=solved, steps=rules.steps, most=most)
        total, alive = mortality(rules, natural, (f @ cells[2]).reshape(natural.shape))
        return [grow_older(numbers * pt.exp(-total), 0 * sex_shares), numbers, spawners, f, total, numbers * alive]

    by_year = [natural, output, dead, landed, removals.catch, removals.f, anomaly[oldest:] * pt.exp(regime[1:])]
    first = pt.specify_shape(start * anomaly[oldest::-1], (len(spec.sexes), oldest + 1))
    _, numbers, spawners, f, total, exposed = pytensor.scan(
        lambda *values: _shaped_as(first, one_year(*values)),
        [*by_year, *curve[1:]],
        [first, *[None] * 5],
        [biology.sex_shares, rules.max_f * pt.where(at_mode() > 0, 1.0, ROOM)],
        return_updates=False,
    )
    landings = f * (landed * exposed[:, None]).sum(axis=(2, 3))
    return Stock(numbers, spawners, f, total, exposed, landings, initial_catch, r0[0] * per_recruit, curve)


def equilibrium(recruits: Tensor, total: Tensor) -> Tensor:
    """Numbers (sex, age) under constant recruits and Z."""
    numbers = recruits[:, None] * pt.exp(total - pt.cumsum(total, axis=1))
    return numbers[:, -1].set(numbers[:, -1] / (1 - pt.exp(-total[:, -1])))


def mortality(rules: Fishing, natural: Tensor, fishing: Tensor) -> tuple[Tensor, Tensor]:
    """Z, and the share of the year's first numbers on which F acts."""
    if rules.timing == "mid-year":
        return natural - pt.log1p(-fishing), pt.exp(-natural / 2)
    return natural + fishing, mean_alive(natural + fishing)


def _shaped_as(first: Tensor, results: list[Tensor]) -> list[Tensor]:
    """A loop's state must keep its type, and with one sex that includes an axis of length 1."""
    return [pt.specify_shape(results[0], first.type.shape), *results[1:]]
