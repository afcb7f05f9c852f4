"""One year in the life of a stock with ages, and perhaps with sexes or regions, and several fleets."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from baranov.advice.stock.dynamics import MAX_F, Stock
from baranov.advice.stock.fleets import Fleets
from baranov.blocks.mortality import continuous_catch, grow_older, pulse_catch

MAX_SHARE = 1 - np.exp(-12)


@dataclass(frozen=True)
class AgeStock(Stock):
    """Numbers at age. `selectivity` and `catch_weight` are (draw, cell, season); the rest (draw, cell).

    `dynamics` is as in `blocks.stock`. Seasons are of equal length; only continuous fishing has several.
    `f_share` and `m_share` are the mortality before spawning, and `f_ages` weights the cells in the quoted F.

    The other fields may be absent. `fleets` are the parts of selectivity and catch weight. `fecundity` takes the place
    of maturity times weight, and `exploited` that of selectivity times weight. Sexes or regions are groups:
    `recruit_share` (draw, group) divides the recruits, and `movement` (draw, to, from, age) acts as a year begins.
    With `group_share`, each group's part of its age, the quoted F is that of the groups together.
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
    fleets: Fleets | None = None
    fecundity: np.ndarray | None = None
    exploited: np.ndarray | None = None
    recruit_share: np.ndarray | None = None
    movement: np.ndarray | None = None
    group_share: np.ndarray | None = None

    @property
    def groups(self) -> int:
        return 1 if self.recruit_share is None else self.recruit_share.shape[-1]

    @property
    def ages(self) -> int:
        """How many there are."""
        return self.natural.shape[-1] // self.groups

    def by_group(self, cells: np.ndarray) -> np.ndarray:
        """(..., cell) as (..., group, age)."""
        return cells.reshape(*cells.shape[:-1], self.groups, self.ages)

    def fished_by(self, fleets: Fleets) -> "AgeStock":
        """The same fish, under other fishing. Exploitable biomass keeps its meaning."""
        pooled = {"selectivity": fleets.selectivity, "catch_weight": fleets.catch_weight}
        return replace(self, fleets=fleets, exploited=self._exploitable_weight, **pooled)  # type: ignore[arg-type]

    @property
    def _f_is_proportional(self) -> bool:
        return self.dynamics != "availability" and self.group_share is None

    @cached_property
    def _selected(self) -> np.ndarray:
        return self.selectivity.sum(axis=-1)

    @cached_property
    def max_intensity(self) -> np.ndarray:
        return (MAX_SHARE if self.dynamics == "availability" else MAX_F) / self._selected.max(axis=-1)

    @cached_property
    def _exploitable_weight(self) -> np.ndarray:
        return self._selected * self.stock_weight if self.exploited is None else self.exploited

    @cached_property
    def _spawning_weight(self) -> np.ndarray:
        output = self.maturity * self.stock_weight if self.fecundity is None else self.fecundity
        return output * np.exp(-self.m_share * self.natural)

    @cached_property
    def _mid_year_weight(self) -> np.ndarray:
        return pulse_catch(self.catch_weight[..., 0], 1.0, self.natural)

    @cached_property
    def _survival(self) -> np.ndarray:
        return np.exp(-self.natural)

    def _by_age(self, intensity: np.ndarray, per_age: np.ndarray) -> np.ndarray:
        """intensity x per_age, with age slowest in memory."""
        if per_age.ndim > 2:  # It differs between options.
            return intensity[..., None] * per_age
        return np.moveaxis(per_age.T.reshape(-1, *[1] * (intensity.ndim - 1), len(per_age)) * intensity, 0, -1)

    def fishing(self, intensity: np.ndarray) -> np.ndarray:
        """F at age, over the whole year."""
        scaled = self._by_age(intensity, self._selected)
        return -np.log1p(-scaled) if self.dynamics == "availability" else scaled

    def f(self, intensity: np.ndarray) -> np.ndarray:
        return self._quoted(self.fishing(intensity))

    def _quoted(self, fishing: np.ndarray) -> np.ndarray:
        if self.group_share is None:
            return _weigh(fishing, self.f_ages)
        survival = self.by_group(self.group_share * np.exp(-fishing)).sum(axis=-2)
        return _weigh(np.maximum(-np.log(survival), 0), self.by_group(self.f_ages).sum(axis=-2))

    def recruits(self, state: np.ndarray) -> np.ndarray:
        return state[..., :: self.ages].sum(axis=-1)

    def with_recruits(self, state: np.ndarray, recruits: np.ndarray) -> np.ndarray:
        """Put these recruits into the state, and return it."""
        state[..., :: self.ages] = recruits[..., None] * (1.0 if self.recruit_share is None else self.recruit_share)
        return state

    def parents(self, state: np.ndarray, intensity: np.ndarray, lag: int) -> np.ndarray:
        """Recruits of age 0 are not their own parents."""
        return self.spawners(state if lag else state * (np.arange(state.shape[-1]) % self.ages > 0), intensity)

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

    def catches(self, state: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each fleet's landings and dead discards in weight, (..., draw, fleet)."""
        assert self.fleets is not None
        landings, discards, seasons = np.zeros(()), np.zeros(()), self.selectivity.shape[-1]
        for season in range(seasons):
            selected = self.selectivity[..., season]
            scaled = self._by_age(intensity, selected)
            if self.dynamics == "continuous":
                total = scaled + self.natural / seasons
                dead, state = continuous_catch(state, scaled, total), state * np.exp(-total)
            else:
                dead = pulse_catch(
                    state, scaled if self.dynamics == "availability" else -np.expm1(-scaled), self.natural
                )
            by_fleet = (dead / np.maximum(selected, 1e-200))[..., None, :] * self.fleets.dying[..., season]
            landings = landings + _weigh(by_fleet, self.fleets.landed[..., season])
            discards = discards + _weigh(by_fleet, self.fleets.discarded[..., season])
        return landings, discards

    def partial_f(self, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each fleet's part of the quoted F, by its landings and by its discards, (..., draw, fleet)."""
        assert self.fleets is not None
        weights = self.f_ages if self.group_share is None else self.f_ages * self.group_share
        counted = (weights * self.fishing(intensity) / np.maximum(self._selected, 1e-200))[..., None, :]
        dead = _weigh(counted, self.fleets.dying.sum(axis=-1))
        discarded = _weigh(counted, (self.fleets.dying * self.fleets.discard_share).sum(axis=-1))
        scale = (self.f(intensity) / np.maximum(dead.sum(axis=-1), 1e-200))[..., None]
        return scale * (dead - discarded), scale * discarded

    def renew(self, survivors: np.ndarray) -> np.ndarray:
        if self.groups == 1:
            return grow_older(survivors, np.zeros(survivors.shape[:-1]), self.plus_group)
        older = grow_older(self.by_group(survivors), np.zeros((*survivors.shape[:-1], self.groups)), self.plus_group)
        if self.movement is not None:
            older = np.einsum("dtfa,...dfa->...dta", self.movement, older)
        return older.reshape(survivors.shape)

    def intensity_for_catch(self, state: np.ndarray, catch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.dynamics != "availability":
            return super().intensity_for_catch(state, catch)
        wanted = catch / np.maximum(_weigh(state, self._selected * self._mid_year_weight), 1e-200)
        return np.minimum(wanted, self.max_intensity), wanted > self.max_intensity

    def per_recruit(self, intensity: np.ndarray) -> np.ndarray:
        """The state at equilibrium, with one recruit a year."""
        survival = np.exp(-self.natural - self.fishing(intensity))
        if self.movement is not None:
            return self._per_recruit_with_movement(self.by_group(survival)).reshape(survival.shape)
        shape, survival = survival.shape, self.by_group(survival)
        state = np.concatenate([np.ones_like(survival[..., :1]), survival[..., :-1]], axis=-1).cumprod(axis=-1)
        if self.plus_group:
            state[..., -1] /= 1 - survival[..., -1]
        return (state if self.recruit_share is None else state * self.recruit_share[..., None]).reshape(shape)

    def _per_recruit_with_movement(self, survival: np.ndarray) -> np.ndarray:
        assert self.movement is not None and self.recruit_share is not None
        cohort = [np.broadcast_to(self.recruit_share, survival.shape[:-1])]
        for age in range(1, self.ages):
            cohort.append(_weigh(self.movement[..., age], (cohort[-1] * survival[..., age - 1])[..., None, :]))
        if self.plus_group:
            staying = self.movement[..., -1] * survival[..., None, :, -1]
            cohort[-1] = np.linalg.solve(np.eye(self.groups) - staying, cohort[-1][..., None])[..., 0]
        return np.stack(cohort, axis=-1)


def _weigh(state: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("...a,...a->...", state, weights)
