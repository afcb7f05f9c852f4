"""One year in the life of a stock, for every draw at once.

A state is an array (..., draw, cell). The cells are the ages, of one sex or region after another; a production model
has one cell, its biomass. The `intensity` of fishing, (..., draw), multiplies selectivity. F, as users quote it,
follows from that.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from baranov.advice.stock.fleets import Fleets
from baranov.advice.stock.solve import Function, first_root, threshold
from baranov.blocks import production

MAX_F = 5.0  # On the most selected age. A catch that needs more is capped.


@dataclass(frozen=True)
class Stock:
    """What every kind of stock can do. Array fields have draws along their first axis."""

    process_sd: np.ndarray

    def draws(self, rows: slice) -> Self:
        """Some of the draws, with age slowest in memory: sums over ages are then fastest."""
        return self._each(lambda values: np.asfortranarray(values[rows]))

    def typical(self) -> Self:
        """One draw, of the medians."""
        return self._each(lambda values: np.median(values, axis=0, keepdims=True))

    def _each(self, change: Any) -> Self:
        return _with_each_array(self, change)

    @property
    def max_intensity(self) -> np.ndarray:
        raise NotImplementedError

    @property
    def _f_is_proportional(self) -> bool:
        return True

    def biomass(self, state: np.ndarray) -> np.ndarray:
        return state[..., 0]

    def exploitable(self, state: np.ndarray) -> np.ndarray:
        return state[..., 0]

    def spawners(self, state: np.ndarray, intensity: np.ndarray) -> np.ndarray:
        return state[..., 0]

    def parents(self, state: np.ndarray, intensity: np.ndarray, lag: int) -> np.ndarray:
        """The spawners that enter a stock-recruit curve."""
        return self.spawners(state, intensity)

    def recruits(self, state: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def with_recruits(self, state: np.ndarray, recruits: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def f(self, intensity: np.ndarray) -> np.ndarray:
        return intensity

    def fish(self, state: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What is left at the end of the year, and the catch in weight."""
        raise NotImplementedError

    def renew(self, survivors: np.ndarray) -> np.ndarray:
        """Next year's state, without its recruits."""
        return survivors

    def intensity_for_f(self, f: np.ndarray, steps: int = 45) -> tuple[np.ndarray, np.ndarray]:
        """The intensity that gives this F, and whether it was capped."""
        top = self.max_intensity + np.zeros_like(f)
        if self._f_is_proportional:
            return top * np.minimum(f / np.maximum(self.f(top), 1e-300), 1), self.f(top) < f
        return threshold(lambda x: self.f(x) >= f, top, steps) * (f > 0), self.f(top) < f

    def intensity_for_catch(self, state: np.ndarray, catch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intensity that takes this catch, and whether it was capped."""
        rate = catch / np.maximum(self.exploitable(state), 1e-300)
        return self.intensity_for(lambda x: self.fish(state, x)[1], catch, rate)

    def intensity_for(self, outcome: Function, wanted: np.ndarray, rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least intensity with the wanted outcome, and whether it was capped. `rate` is a rough harvest rate."""
        top = np.broadcast_to(self.max_intensity, rate.shape)
        return first_root(outcome, wanted, np.minimum(rate, top) * (top / MAX_F).clip(max=1), top)


@dataclass(frozen=True)
class BiomassStock(Stock):
    """Surplus production. In annual steps, F is the catch over the biomass at the start of the year."""

    continuous: bool
    r: np.ndarray
    k: np.ndarray
    shape: np.ndarray

    @property
    def max_intensity(self) -> np.ndarray:
        return np.full_like(self.r, MAX_F if self.continuous else 0.99)

    def fish(self, state: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        biomass = np.maximum(state[..., 0], 1e-12 * self.k)
        if self.continuous:
            later, mean = production.continuous_year(biomass, intensity, self.r, self.k)
            return later[..., None], intensity * mean
        later = biomass * (1 - intensity) + production.surplus(biomass, self.r, self.k, self.shape)
        return np.maximum(later, 1e-3 * biomass)[..., None], intensity * biomass


def _with_each_array(record: Any, change: Any) -> Any:
    held = {field.name: getattr(record, field.name) for field in fields(record)}
    changed = {name: change(x) for name, x in held.items() if isinstance(x, np.ndarray)}
    changed |= {name: _with_each_array(x, change) for name, x in held.items() if isinstance(x, Fleets)}
    return replace(record, **changed)
