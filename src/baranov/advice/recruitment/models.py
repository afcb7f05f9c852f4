"""Future recruitment. Each parameter is an array with one value for each draw."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from baranov.blocks.recruitment import Curve, density_dependence

# Recruits in step t, from their parents' biomass, for some rows of the draws.
Path = Callable[[int, np.ndarray, slice], np.ndarray]


class Recruitment:
    """A model of recruitment. Deviations have median 0, and get no bias correction."""

    description: str

    def simulate(self, rng: np.random.Generator, steps: int) -> Path:
        raise NotImplementedError

    def equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        """Recruits that replace themselves, without deviations."""
        raise NotImplementedError

    def median(self, spawners: np.ndarray) -> np.ndarray:
        raise NotImplementedError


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
    """Ricker, R = S exp(a - b S), or Beverton-Holt, R = S exp(a) / (1 + b S), with AR(1) log errors."""

    description: str
    curve: Curve
    a: np.ndarray
    b: np.ndarray
    sd: np.ndarray
    rho: np.ndarray
    last_deviation: np.ndarray | None

    def simulate(self, rng: np.random.Generator, steps: int) -> Path:
        level = self.a + ar1(rng, (steps, len(self.a)), self.sd, self.rho, self.last_deviation)
        return lambda t, s, rows: s * np.exp(level[t, rows] - density_dependence(self.curve, self.b[rows], s))

    def equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        spare = np.maximum(self.a + np.log(spawners_per_recruit), 0)
        return (spare if self.curve == "ricker" else np.expm1(spare)) / self.b / spawners_per_recruit

    def median(self, spawners: np.ndarray) -> np.ndarray:
        return spawners * np.exp(self.a - density_dependence(self.curve, self.b, spawners))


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
        return self.recruits.mean(axis=1) + np.zeros_like(spawners_per_recruit)

    def median(self, spawners: np.ndarray) -> np.ndarray:
        return np.median(self.recruits, axis=1) + np.zeros_like(spawners)
