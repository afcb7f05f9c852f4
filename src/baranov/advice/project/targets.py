"""What a year's fishing aims at, and the fishing that meets it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from baranov.advice import reference_points
from baranov.advice.project.control_rule import ControlRule
from baranov.advice.statistics import in_words, numbers
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.dynamics import MAX_F
from baranov.advice.stock.future import Population
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.solve import first_root
from baranov.errors import InputError, suggest

# Each kind of target: its name in a sentence, its least value, and the value that it must stay below.
KINDS = {
    "catch": ("catch", 0.0, np.inf),
    "landings": ("landings", 0.0, np.inf),
    "f": ("F", 0.0, np.inf),
    "harvest_rate": ("harvest rate", 0.0, 1.0),
    "multiplier": ("multiplier of F", 0.0, np.inf),
    "change": ("change of catch", -1.0, np.inf),
    "spawning_biomass": ("spawning biomass", 1e-12, np.inf),
    "risk": ("risk", 1e-6, 1.0),
    "spr": ("share of spawning per recruit", 0.001, 1.0),
    "rule": ("share of the control rule's catch", 0.0, np.inf),
}
SHARE_TOLERANCE, SHARE_STEPS = 1e-6, 40
WARM_YEARS = 5  # The first years are solved again and again, for the risks.

Met = tuple[np.ndarray, np.ndarray]  # The intensity, and whether it was capped, as (option, draw).


class Target(NamedTuple):
    """`value` broadcasts to (option, draw). `shares` divide this catch among the fleets. Only a `bounded` target is
    held within the bounds on change."""

    kind: str
    value: float | np.ndarray
    shares: np.ndarray | None = None
    bounded: bool = False


def checked(kind: str, value: float, where: str = "") -> Target:
    """A user's target."""
    kind = str(kind).replace("-", "_")
    if kind not in KINDS:
        raise InputError(f"target '{kind}'{where} is unknown; {suggest(kind, KINDS)}")
    name, low, below = KINDS[kind]
    found = numbers(name + where, value, low, below)
    if len(found) != 1:
        raise InputError(f"{name}{where}: give one number")
    return Target(kind, float(found[0]))


@dataclass(frozen=True)
class Management:
    """What holds in every year: the limit that a risk refers to, and any control rule, shares of the catch, and
    largest fall and rise of the catch."""

    initial: InitialState
    limit: np.ndarray
    rule: ControlRule | None = None
    shares: np.ndarray | None = None
    max_change: tuple[float, float] | None = None
    _efforts: dict[tuple, np.ndarray] = field(default_factory=dict)  # The last solution of a year starts the next.

    def meet(self, population: Population, target: Target) -> Met:
        """With shares of the catch, this also sets the population's stock to the mix of fleets that gives them."""
        shares = self.shares if target.shares is None else target.shares
        if target.kind == "rule":
            assert self.rule is not None
            target = target._replace(kind="catch", value=target.value * self.rule.catch(population))
        if shares is None:
            return self._within_bounds(population, target)
        if target.kind == "spr":  # It is that of the usual mix of fleets, whose catch is then shared out.
            target = target._replace(kind="catch", value=population.catch_at(self._solve(population, target)[0]))
        return self._shared(population, target, shares)

    def _shared(self, population: Population, target: Target, shares: np.ndarray) -> Met:
        """A fleet's catch is nearly in proportion to its effort, so correcting by that ratio soon settles."""
        usual = population.stock
        assert isinstance(usual, AgeStock) and usual.fleets is not None
        key = population.year, *population.intensity.shape
        effort = self._efforts.get(key, np.ones((*population.intensity.shape, len(shares))) * (shares > 0))
        for _ in range(SHARE_STEPS):
            population.stock = stock = usual.fished_by(usual.fleets.scaled(effort))
            intensity, capped = self._within_bounds(population, target)
            some = np.maximum(intensity, 1e-9 * stock.max_intensity)
            landings, discards = stock.catches(population.state_under(some), some)
            taken = landings if target.kind == "landings" else landings + discards
            taken = taken / np.maximum(taken.sum(axis=-1, keepdims=True), 1e-300)
            if np.abs(taken - shares).max() < SHARE_TOLERANCE:
                break
            effort = effort * np.where(taken > 0, shares / np.maximum(taken, 1e-100), 1)
            effort *= (stock.max_intensity / usual.max_intensity)[..., None]
        if population.step < WARM_YEARS:
            self._efforts[key] = effort
        return intensity, capped

    def _within_bounds(self, population: Population, target: Target) -> Met:
        intensity, capped = self._solve(population, target)
        if self.max_change is None or not target.bounded:
            return intensity, capped
        (fall, rise), last, catch = self.max_change, population.last_catch, population.catch_at(intensity)
        held = np.where(last > 0, np.clip(catch, (1 - fall) * last, (1 + rise) * last), catch)  # A closure can end.
        again, capped_again = population.intensity_for_catch(held)
        return np.where(held == catch, intensity, again), np.where(held == catch, capped, capped_again)

    def _solve(self, population: Population, target: Target) -> Met:
        kind, stock = target.kind, population.stock
        value = np.broadcast_to(target.value, population.intensity.shape)
        if kind in ("f", "multiplier"):
            return stock.intensity_for_f(value if kind == "f" else value * self.initial.last_f)
        if kind == "harvest_rate":
            return population.intensity_for_rate(value)
        if kind == "landings":
            return population.intensity_for_landings(value)
        if kind == "spr":
            reference = self.initial.reference_stock
            if not isinstance(reference, AgeStock):
                raise InputError("a target of spawning per recruit needs an age-structured model")
            wanted = np.array([reference_points.intensity_at_spr(reference, share) for share in value[:, 0]])
            return np.minimum(wanted, stock.max_intensity), wanted >= stock.max_intensity
        if kind in ("spawning_biomass", "risk"):
            value = self._one_quota(population, kind, value)
        return population.intensity_for_catch((1 + value) * population.last_catch if kind == "change" else value)

    def _one_quota(self, population: Population, kind: str, value: np.ndarray) -> np.ndarray:
        """A manager cannot see which draw is true, so all get the one catch that has this median, or this risk."""
        turning = catch_that_leaves(population, self.limit if kind == "risk" else value)
        levels = value[:, 0] if kind == "risk" else np.full(len(value), 0.5)
        quotas = [np.quantile(row, level, method="inverted_cdf") for row, level in zip(turning, levels, strict=True)]
        for row, (quota, wanted) in enumerate(zip(quotas, value[:, 0], strict=True)):
            if not np.isfinite(quota):
                raise InputError(self._why_impossible(population, kind, wanted, row, quota > 0))
        return np.array(quotas)[:, None] + np.zeros_like(value)

    def _why_impossible(self, population: Population, kind: str, wanted: float, row: int, heaviest: bool) -> str:
        left = population.spawners_after(
            np.zeros_like(population.intensity) + heaviest * population.stock.max_intensity
        )
        fishing, year = "the heaviest fishing" if heaviest else "no catch", population.year
        if kind == "risk":
            return (
                f"the target of a risk of {wanted:g} in {year + 1} cannot be met: even with {fishing} in {year}, "
                f"the chance of being below the limit is {np.mean(left[row] < self.limit):.2g}"
            )
        unit = self.initial.spawners_unit
        return (
            f"the target of a spawning biomass of {in_words(wanted, 6)} {unit} in {year + 1} cannot be met: "
            f"even with {fishing} in {year}, its median is {in_words(np.median(left[row]))} {unit}"
        )


def catch_that_leaves(population: Population, spawners: np.ndarray) -> np.ndarray:
    """Each draw's catch that leaves so many spawners next year.

    It is minus infinity where even no catch leaves fewer, and infinity where the heaviest fishing leaves more.
    """
    none = np.zeros_like(population.intensity)
    unfished, top = population.spawners_after(none), population.stock.max_intensity + none
    spare = np.maximum(unfished - spawners, 0)
    guess = top / MAX_F * np.minimum(spare / np.maximum(unfished, 1e-300), 1)
    intensity, never = first_root(lambda x: unfished - population.spawners_after(x), spare, guess, top)
    return np.where(unfished < spawners, -np.inf, np.where(never, np.inf, population.catch_at(intensity)))
