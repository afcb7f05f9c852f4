"""One year in the life of a stock, for every draw at once.

A state is an array (..., draw, age); a production model has one age, its biomass. The `intensity` of
fishing, (..., draw), multiplies selectivity. F, as users quote it, follows from that.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from baranov.advice.stock.solve import Function, first_root, threshold
from baranov.blocks import production
from baranov.blocks.mortality import continuous_catch, grow_older, pulse_catch

MAX_F = 5.0  # On the most selected age. A catch that needs more is capped.
MAX_SHARE = 1 - np.exp(-12)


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
        held = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: change(x) for name, x in held.items() if isinstance(x, np.ndarray)})

    @property
    def max_intensity(self) -> np.ndarray:
        raise NotImplementedError

    def biomass(self, state: np.ndarray) -> np.ndarray:
        return state[..., 0]

    def exploitable(self, state: np.ndarray) -> np.ndarray:
        return state[..., 0]

    def spawners(self, state: np.ndarray, intensity: np.ndarray) -> np.ndarray:
        return state[..., 0]

    def parents(self, state: np.ndarray, intensity: np.ndarray, lag: int) -> np.ndarray:
        """The spawners that enter a stock-recruit curve. Recruits of age 0 are not their own parents."""
        return self.spawners(state if lag else state * (np.arange(state.shape[-1]) > 0), intensity)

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
class AgeStock(Stock):
    """Numbers at age. `selectivity` and `catch_weight` are (draw, age, season); the rest (draw, age).

    `dynamics` is as in `blocks.stock`. Seasons are of equal length; only continuous fishing has several.
    `f_share` and `m_share` are the mortality before spawning, and `f_ages` weights the ages in the quoted F.
    """

    dynamics: str
    plus_group: bool
    natural: np.ndarray
    selectivity: np.ndarray
    catch_weight: np.ndarray
    stock_weight: np.ndarray
    maturity: np.ndarray
    f_share: np.ndarray
    m_share: np.ndarray
    f_ages: np.ndarray

    @cached_property
    def _selected(self) -> np.ndarray:
        return self.selectivity.sum(axis=-1)

    @cached_property
    def max_intensity(self) -> np.ndarray:
        return (MAX_SHARE if self.dynamics == "availability" else MAX_F) / self._selected.max(axis=-1)

    @cached_property
    def _exploitable_weight(self) -> np.ndarray:
        return self._selected * self.stock_weight

    @cached_property
    def _spawning_weight(self) -> np.ndarray:
        return self.maturity * self.stock_weight * np.exp(-self.m_share * self.natural)

    @cached_property
    def _mid_year_weight(self) -> np.ndarray:
        return pulse_catch(self.catch_weight[..., 0], 1.0, self.natural)

    @cached_property
    def _survival(self) -> np.ndarray:
        return np.exp(-self.natural)

    def _by_age(self, intensity: np.ndarray, per_age: np.ndarray) -> np.ndarray:
        """intensity x per_age, with age slowest in memory."""
        return np.moveaxis(per_age.T.reshape(-1, *[1] * (intensity.ndim - 1), len(per_age)) * intensity, 0, -1)

    def fishing(self, intensity: np.ndarray) -> np.ndarray:
        """F at age, over the whole year."""
        scaled = self._by_age(intensity, self._selected)
        return -np.log1p(-scaled) if self.dynamics == "availability" else scaled

    def f(self, intensity: np.ndarray) -> np.ndarray:
        return _weigh(self.fishing(intensity), self.f_ages)

    def biomass(self, state: np.ndarray) -> np.ndarray:
        return _weigh(state, self.stock_weight)

    def exploitable(self, state: np.ndarray) -> np.ndarray:
        return _weigh(state, self._exploitable_weight)

    def spawners(self, state: np.ndarray, intensity: np.ndarray) -> np.ndarray:
        if self.f_share.any():
            state = state * np.exp(-self.f_share * self.fishing(intensity))
        return _weigh(state, self._spawning_weight)

    def fish(self, state: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.dynamics != "continuous":
            scaled = self._by_age(intensity, self._selected)
            taken = state * (scaled if self.dynamics == "availability" else -np.expm1(-scaled))
            return (state - taken) * self._survival, _weigh(taken, self._mid_year_weight)
        catch, seasons = np.zeros(()), self.selectivity.shape[-1]
        for season in range(seasons):
            fishing = self._by_age(intensity, self.selectivity[..., season])
            total = fishing + self.natural / seasons
            catch = catch + _weigh(continuous_catch(state, fishing, total), self.catch_weight[..., season])
            state = state * np.exp(-total)
        return state, catch

    def renew(self, survivors: np.ndarray) -> np.ndarray:
        return grow_older(survivors, np.zeros(survivors.shape[:-1]), self.plus_group)

    def intensity_for_catch(self, state: np.ndarray, catch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.dynamics != "availability":
            return super().intensity_for_catch(state, catch)
        wanted = catch / np.maximum(_weigh(state, self._selected * self._mid_year_weight), 1e-200)
        return np.minimum(wanted, self.max_intensity), wanted > self.max_intensity

    def per_recruit(self, intensity: np.ndarray) -> np.ndarray:
        """The state at equilibrium, with one recruit a year."""
        survival = np.exp(-self.natural - self.fishing(intensity))
        state = np.concatenate([np.ones_like(survival[..., :1]), survival[..., :-1]], axis=-1).cumprod(axis=-1)
        if self.plus_group:
            state[..., -1] /= 1 - survival[..., -1]
        return state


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


def _weigh(state: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("...a,...a->...", state, weights)
