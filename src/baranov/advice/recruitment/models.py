"""Future recruitment. Each parameter is an array with one value for each draw."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from baranov.blocks.recruitment import density_dependence

Average = Literal["mean", "median"]

# Recruits in step t, from their parents' biomass, for some rows of the draws.
Path = Callable[[int, np.ndarray, slice], np.ndarray]


class Recruitment:
    """A model of recruitment. It is stated by its median, about which log deviations are centred."""

    description: str

    def simulate(self, rng: np.random.Generator, steps: int) -> Path:
        raise NotImplementedError

    def equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        """Recruits that replace themselves, at the median."""
        raise NotImplementedError

    def median(self, spawners: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def mean_over_median(self) -> np.ndarray:
        raise NotImplementedError

    def factor(self, average: Average) -> np.ndarray | float:
        """What turns the median into this average."""
        return self.mean_over_median() if average == "mean" else 1.0

    def steady(self, average: Average) -> Path:
        """The future without deviations, for all the draws at once."""
        factor = self.factor(average)
        return lambda t, s, rows: factor * self.median(s)


def ar1(
    rng: np.random.Generator,
    shape: tuple[int, int],
    sd: np.ndarray | float,
    rho: np.ndarray | float,
    last: np.ndarray | None = None,
) -> np.ndarray:
    """AR(1) series (step, draw) with stationary SD `sd`, going on from `last` or from the long run."""
    previous = sd * rng.standard_normal(shape[1])
    previous = previous if last is None else last
    series = rng.standard_normal(shape) * sd * np.sqrt(1 - np.square(rho))
    for row in series:
        row += rho * previous
        previous = row
    return series


@dataclass(frozen=True)
class StockRecruit(Recruitment):
    """A curve with AR(1) log errors of stationary SD `sd`.

    Ricker is R = S exp(a - (b S)^power), Beverton-Holt S exp(a) / (1 + b S), and the hockey stick exp(a) min(S, 1 / b).
    """

    description: str
    curve: str
    a: np.ndarray
    b: np.ndarray
    sd: np.ndarray
    rho: np.ndarray
    last_deviation: np.ndarray | None
    power: np.ndarray | None = None

    def _crowding(self, spawners: np.ndarray, rows: slice = slice(None)) -> np.ndarray:
        lost = crowding(self.curve, self.b[rows], spawners)
        return lost if self.power is None else lost ** self.power[rows]

    def simulate(self, rng: np.random.Generator, steps: int) -> Path:
        level = self.a + ar1(rng, (steps, len(self.a)), self.sd, self.rho, self.last_deviation)
        return lambda t, s, rows: s * np.exp(level[t, rows] - self._crowding(s, rows))

    def equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        spare = np.maximum(self.a + np.log(spawners_per_recruit), 0)
        if self.curve == "ricker":
            crowded = spare if self.power is None else spare ** (1 / self.power)
        else:
            crowded = np.expm1(spare) if self.curve == "beverton-holt" else np.exp(spare) * (spare > 0)
        return crowded / self.b / spawners_per_recruit

    def median(self, spawners: np.ndarray) -> np.ndarray:
        return spawners * np.exp(self.a - self._crowding(spawners))

    def mean_over_median(self) -> np.ndarray:
        return np.exp(self.sd**2 / 2)

    def steady(self, average: Average) -> Path:
        """The last deviation fades, and the variance that the mean allows for builds up."""
        if self.last_deviation is None:
            return super().steady(average)

        def path(t: int, spawners: np.ndarray, rows: slice) -> np.ndarray:
            kept = self.rho ** (t + 1)
            luck = kept * self.last_deviation + (1 - kept**2) * np.log(self.factor(average))
            return self.median(spawners) * np.exp(luck)

        return path


def flat_curve(description: str, level: np.ndarray, sd: np.ndarray) -> StockRecruit:
    """The same median whatever the spawners: a hockey stick that bends at next to none."""
    b = np.full_like(level, 1e30)
    return StockRecruit(description, "hockey-stick", np.log(level * b), b, sd, np.zeros_like(sd), None)


def crowding(curve: str, b: np.ndarray, spawners: np.ndarray) -> np.ndarray:
    """What density takes off log recruits per spawner."""
    if curve == "hockey-stick":
        return np.log(np.maximum(b * spawners, 1))
    return np.asarray(density_dependence("ricker" if curve == "ricker" else "beverton-holt", b, spawners))


@dataclass(frozen=True)
class CurveAverage(Recruitment):
    """Several curves, of which each draw follows the one that is `chosen` for it."""

    description: str
    curves: tuple[StockRecruit, ...]
    chosen: np.ndarray

    def simulate(self, rng: np.random.Generator, steps: int) -> Path:
        paths = [curve.simulate(rng, steps) for curve in self.curves]
        return lambda t, s, rows: np.choose(self.chosen[rows], [path(t, s, rows) for path in paths])

    def equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        return np.choose(self.chosen, [curve.equilibrium(spawners_per_recruit) for curve in self.curves])

    def median(self, spawners: np.ndarray) -> np.ndarray:
        return np.choose(self.chosen, [curve.median(spawners) for curve in self.curves])

    def mean_over_median(self) -> np.ndarray:
        return np.choose(self.chosen, [curve.mean_over_median() for curve in self.curves])

    def steady(self, average: Average) -> Path:
        paths = [curve.steady(average) for curve in self.curves]
        return lambda t, s, rows: np.choose(self.chosen, [path(t, s, rows) for path in paths])


@dataclass(frozen=True)
class Regimes(Recruitment):
    """R = min(slope S, K), where K alternates between two levels (Sullivan, Parma & Clark 1999).

    A regime lasts a uniform number of whole years. The present one had `age` years before the first step.
    """

    description: str
    slope: np.ndarray
    present: np.ndarray
    other: np.ndarray
    sd: np.ndarray
    age: int
    lasts: tuple[int, int] = (20, 30)

    def simulate(self, rng: np.random.Generator, steps: int) -> Path:
        (shortest, longest), n = self.lasts, len(self.slope)
        first = rng.integers(max(shortest, self.age), max(longest, self.age) + 1, n) - self.age
        changes = np.cumsum([first, *rng.integers(shortest, longest + 1, (steps // shortest + 1, n))], axis=0)
        level = np.array([np.where((changes <= t).sum(axis=0) % 2, self.other, self.present) for t in range(steps)])
        noise = np.exp(self.sd * rng.standard_normal((steps, n)))
        return lambda t, s, rows: np.minimum(self.slope[rows] * s, level[t, rows]) * noise[t, rows]

    def equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        return (self.present + self.other) / 2 * (self.slope * spawners_per_recruit >= 1)

    def median(self, spawners: np.ndarray) -> np.ndarray:
        return np.minimum(self.slope * spawners, self.present)

    def mean_over_median(self) -> np.ndarray:
        return np.exp(self.sd**2 / 2)


@dataclass(frozen=True)
class History(Recruitment):
    """Each draw's own past recruits (draw, year), whatever the spawners: at random, or in order from a random year."""

    description: str
    recruits: np.ndarray
    in_order: bool = False

    def simulate(self, rng: np.random.Generator, steps: int) -> Path:
        n, years = self.recruits.shape
        chosen = rng.integers(years, size=(steps, n))
        if self.in_order:
            chosen = (chosen[0] + np.arange(steps)[:, None]) % years
        drawn = self.recruits[np.arange(n), chosen]
        return lambda t, s, rows: drawn[t, rows] + np.zeros_like(s)

    def equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        return self.median(spawners_per_recruit)

    def median(self, spawners: np.ndarray) -> np.ndarray:
        return self._middle + np.zeros_like(spawners)

    def mean_over_median(self) -> np.ndarray:
        return self.recruits.mean(axis=1) / self._middle

    @cached_property
    def _middle(self) -> np.ndarray:
        return np.median(self.recruits, axis=1)
