"""Harvest rules: from the manager's estimates to a quota."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from baranov.advice import reference_points
from baranov.advice.project.control_rule import ramp
from baranov.advice.statistics import in_words
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.dynamics import Stock
from baranov.errors import InputError, suggest


@dataclass(frozen=True)
class Estimate:
    """What the manager knows when setting a quota. The arrays broadcast to (rate, draw).

    `index` holds the latest five years of an index of the exploitable biomass, oldest first. It is scaled to the first
    estimate of that biomass, so only its changes tell anything new.
    """

    year: int
    rate: np.ndarray
    exploitable_biomass: np.ndarray
    spawning_biomass: np.ndarray
    last_quota: np.ndarray
    index: tuple[np.ndarray, ...] = ()


Rule = Callable[[Estimate], np.ndarray]
RULES = (
    "constant-rate", "constant-catch", "hockey-stick", "limited-change", "constant-spr",
    "ices", "40-10", "index-rate", "index-trend",
)  # fmt: skip
INDEX_YEARS = 5


@dataclass(frozen=True)
class Sweep:
    """A rule, the rates at which to try it, and any columns that say more about those."""

    name: str
    quota: Rule
    rates: np.ndarray
    meaning: str
    columns: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Tuning:
    """The settings that some of the rules take. The `limit` and the `unfished` stock are medians over the draws."""

    rates: np.ndarray
    catches: np.ndarray
    spr: np.ndarray
    trigger: float
    max_change: float
    limit: float
    unfished: float
    first_year: int


def constant_rate(estimate: Estimate) -> np.ndarray:
    return estimate.rate * estimate.exploitable_biomass


def require_known(rule: str | Rule) -> None:
    if not callable(rule) and rule not in RULES:
        raise InputError(f"rule '{rule}' is unknown; {suggest(str(rule), RULES)}")


def make_sweep(rule: str | Rule, tuning: Tuning, stock: Stock, first_estimate: float) -> Sweep:
    rates, plain = tuning.rates, "the quota is the rate times the estimated exploitable biomass"
    if callable(rule):
        return Sweep(getattr(rule, "__name__", "own-rule"), rule, rates, "the user's own function")
    if rule == "constant-catch":
        rates = tuning.catches / first_estimate if tuning.catches.size else rates
        meaning = "the quota never changes; its rate is that of the first year"
        return Sweep(rule, lambda e: e.rate * first_estimate, rates, meaning, {"quota": rates * first_estimate})
    if rule == "hockey-stick":
        meaning = f"{plain}, and the rate falls in proportion once the stock is estimated below "
        meaning += in_words(tuning.trigger, 5)
        return Sweep(
            rule, lambda e: constant_rate(e) * np.minimum(e.spawning_biomass / tuning.trigger, 1), rates, meaning
        )
    if rule == "ices":

        def ices(e: Estimate) -> np.ndarray:
            share = np.minimum(e.spawning_biomass / tuning.trigger, 1)
            return constant_rate(e) * share * (e.spawning_biomass >= tuning.limit)

        meaning = f"{plain}; the rate falls in proportion below {in_words(tuning.trigger, 5)}, and is 0 below the limit"
        return Sweep(rule, ices, rates, meaning)
    if rule == "40-10":
        if not tuning.unfished > 0:
            raise InputError("rule '40-10' needs an unfished stock, and this one does not replace itself")
        meaning = f"{plain}; it falls in a line to 0 between 40% and 10% of the unfished {in_words(tuning.unfished, 5)}"
        return Sweep(
            rule, lambda e: constant_rate(e) * ramp(e.spawning_biomass / tuning.unfished, 0.4, 0.1), rates, meaning
        )
    if rule == "index-rate":
        meaning = "the quota is the rate times the mean of the index's last three years"
        return Sweep(rule, lambda e: e.rate * sum(e.index[-3:]) / 3, rates, meaning)
    if rule == "index-trend":

        def two_over_three(e: Estimate) -> np.ndarray:
            if e.year == tuning.first_year:
                return constant_rate(e)
            trend = (sum(e.index[-2:]) / 2) / np.maximum(sum(e.index[-5:-2]) / 3, 1e-300)
            return e.last_quota * np.clip(trend, 1 - tuning.max_change, 1 + tuning.max_change)

        meaning = "the rate sets the first quota, which then follows the index's last two years over the three before, "
        return Sweep(rule, two_over_three, rates, meaning + f"by at most {tuning.max_change:.0%} a year")
    if rule == "limited-change":

        def limited(e: Estimate) -> np.ndarray:
            held = np.clip(
                constant_rate(e), (1 - tuning.max_change) * e.last_quota, (1 + tuning.max_change) * e.last_quota
            )
            return np.where(e.last_quota > 0, held, constant_rate(e))

        return Sweep(rule, limited, rates, f"{plain}, but changes by at most {tuning.max_change:.0%} a year")
    if rule == "constant-spr":
        if not isinstance(stock, AgeStock):
            raise InputError("rule 'constant-spr' needs an age-structured model")
        known = stock.typical()
        rates = np.concatenate(
            [
                reference_points.rate_at_equilibrium(known, reference_points.intensity_at_spr(known, x))
                for x in tuning.spr
            ]
        )
        meaning = "the rate leaves a set share of unfished spawning per recruit, by the median biology"
        return Sweep(rule, constant_rate, rates, meaning, {"spr": tuning.spr})
    return Sweep(rule, constant_rate, rates, plain)
