"""Mean length at age under three curves of growth. Parameters broadcast against ages, which are the last axis."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value


@dataclass(frozen=True)
class Richards:
    """Von Bertalanffy's curve of length^`power`. With no old age, the old length is the asymptote."""

    young_length: Tensor
    old_length: Tensor
    k: Tensor
    power: Value
    young_age: float
    old_age: float | None

    @property
    def asymptote(self) -> Tensor:
        return self._top ** (1 / self.power)

    def length(self, age: Array) -> Tensor:
        """From the young age on."""
        return self.grown(self.young_length, age, np.maximum(age - self.young_age, 0))

    def grown(self, length: Tensor, age: Array, time: Array | float) -> Tensor:
        """What a length at this age becomes in so much time."""
        return (self._top + (length**self.power - self._top) * pt.exp(-self.k * time)) ** (1 / self.power)

    @property
    def _top(self) -> Tensor:
        young, old = self.young_length**self.power, self.old_length**self.power
        if self.old_age is None:
            return old
        return young + (old - young) / (1 - pt.exp(-self.k * (self.old_age - self.young_age)))


@dataclass(frozen=True)
class Cessation:
    """Growth at the rate `k`, which stops along a logistic curve of this `steepness` (Maunder et al. 2018)."""

    young_length: Tensor
    asymptote: Tensor
    k: Tensor
    steepness: Tensor
    young_age: float

    def length(self, age: Array) -> Tensor:
        """Within a year of age, fish grow in a straight line."""
        whole = np.floor(age)
        return self.grown(self._curve(whole - self.young_age), whole, age - whole)

    def grown(self, length: Tensor, age: Array, time: Array | float) -> Tensor:
        return length + time * (self._curve(age + time + 1) - self._curve(age + time))

    def _curve(self, since: Array) -> Tensor:
        rate, steep = self.k, self.steepness
        turn = pt.log(pt.expm1((self.asymptote - self.young_length) * steep / rate)) / steep
        lost = (pt.softplus(steep * (since - turn)) - pt.softplus(-steep * turn)) / steep
        return self.young_length + rate * (since - lost)


def plus_group_share(rule: str | float, k: Tensor, oldest: int) -> Value:
    """How far the plus group's mean length lies from that of its first age towards the asymptote."""
    if rule == "none":
        return 0.0
    if isinstance(rule, str):  # Growth is linear, and ends at twice the age. Z is 0.2.
        beyond = np.arange(oldest + 1)
        return float(np.average(beyond / oldest, weights=np.exp(-0.2 * beyond)))
    beyond = np.arange(2 * oldest + 1)
    weights = np.exp(-rule * beyond)
    return ((1 - pt.exp(-k * beyond)) * weights / weights.sum()).sum(axis=-1, keepdims=True)


def without_shrinking(length: Tensor, grown: Tensor, asymptote: Tensor) -> Tensor:
    """Growth stops smoothly in fish that have reached an asymptote which has fallen."""
    gap = length - asymptote
    return length + (grown - length) * pt.where(gap > -1, pt.sigmoid(-50 * gap / (1 + abs(gap))), 1.0)
