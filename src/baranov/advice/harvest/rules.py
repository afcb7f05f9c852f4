"""Harvest rules: from the manager's estimates to a quota."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from baranov.advice import reference_points
from baranov.advice.statistics import in_words
from baranov.advice.stock.dynamics import AgeStock, Stock
from baranov.errors import InputError, suggest


@dataclass(frozen=True)
class Estimate:
    """What the manager knows when setting a quota. The arrays broadcast to (rate, draw)."""

    year: int
    rate: np.ndarray
    exploitable_biomass: np.ndarray
    spawning_biomass: np.ndarray
    last_quota: np.ndarray


Rule = Callable[[Estimate], np.ndarray]
RULES = ("constant-rate", "constant-catch", "hockey-stick", "limited-change", "constant-spr")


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
    """The settings that some of the rules take."""

    rates: np.ndarray
    catches: np.ndarray
    spr: np.ndarray
    trigger: float
    max_change: float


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
