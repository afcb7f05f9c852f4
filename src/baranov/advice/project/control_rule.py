"""A harvest control rule as US assessments state it: a limit on fishing, a ramp with the stock, and a buffer."""

from dataclasses import dataclass

import numpy as np

from baranov.advice import reference_points
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.future import Population
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.policy import Policy


def ramp(depletion: np.ndarray, upper: float, lower: float, on_catch: bool = True) -> np.ndarray:
    """The factor on fishing, which is 1 above `upper` and 0 below `lower`.

    Between them F falls in a straight line; or else the catch does, which is the 40-10 rule.
    """
    line = np.clip((depletion - lower) / (upper - lower), 0, 1)
    return np.where(on_catch & (depletion < upper), line * upper / np.maximum(depletion, 1e-300), line)


@dataclass(frozen=True)
class ControlRule:
    """A policy, with each draw's own `limit` on the intensity of fishing, and the stock that `anchor`s its ramp."""

    policy: Policy
    limit: np.ndarray
    anchor: np.ndarray

    @classmethod
    def of(cls, initial: InitialState, policy: Policy) -> "ControlRule":
        at_msy = "msy" in (policy.fishing, policy.anchor)
        msy = reference_points.intensity_at_msy(initial) if at_msy else np.zeros(initial.size)
        if policy.anchor == "virgin" and initial.virgin is not None:
            anchor = initial.virgin
        else:
            anchor = reference_points.equilibrium(initial, msy * (policy.anchor == "msy"))[1]
        return cls(policy, msy if policy.fishing == "msy" else _limit(initial, policy), anchor)

    def overfishing_limit(self, population: Population) -> np.ndarray:
        return population.catch_at(self._allowed(population, 1.0))

    def catch(self, population: Population, buffer: float | None = None, *, ramped: bool = True) -> np.ndarray:
        """What the rule allows this year. A `buffer` on the catch takes the place of the policy's own."""
        policy, factor = self.policy, np.ones(())
        if ramped and policy.ramp != "none":
            depletion = population.spawners() / np.maximum(self.anchor, 1e-300)
            factor = ramp(depletion, *policy.ramp_between[::-1], on_catch=policy.ramp == "catch")
        if buffer is None and policy.buffer_on == "f":
            return population.catch_at(self._allowed(population, factor * policy.buffer_in(population.year)))
        buffer = policy.buffer_in(population.year) if buffer is None else buffer
        return buffer * population.catch_at(self._allowed(population, factor))

    def _allowed(self, population: Population, factor: np.ndarray | float) -> np.ndarray:
        return np.minimum(self.limit * factor, population.stock.max_intensity) + np.zeros_like(population.intensity)


def _limit(initial: InitialState, policy: Policy) -> np.ndarray:
    stock = initial.reference_stock
    assert isinstance(stock, AgeStock)
    if policy.fishing == "spr":
        return reference_points.intensity_at_spr(stock, policy.spr)
    if policy.fishing == "depletion":
        return reference_points.intensity_at_depletion(initial, policy.depletion)
    if policy.fishing == "f01":
        return reference_points.intensity_at_f01(stock)
    if policy.fishing == "recent":
        assert initial.recent_intensity is not None
        return initial.recent_intensity
    return np.full(initial.size, policy.fishing)
