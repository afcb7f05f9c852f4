"""Try a harvest rule on every draw for many years, with a manager who sees the stock with error."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from baranov.advice.harvest.rules import INDEX_YEARS, RULES, Estimate, Sweep
from baranov.advice.statistics import in_words, mean_with_error
from baranov.advice.stock.dynamics import Stock
from baranov.advice.stock.future import Future, Population
from baranov.errors import InputError

CELLS_AT_ONCE = 150_000  # Rates x draws x ages: large enough to hide Python, small enough for the cache.
NEAR_BEST = 0.9
AVERAGED = ("yield", "yield_squared", "change", "spawners", "below", "capped", "f")

Totals = dict[str, np.ndarray]  # What each run came to, as (rate, draw).


@dataclass(frozen=True)
class Fished:
    """A year of one run, as it truly was. `before` and `after` are the states at its start and at the next year's."""

    year: int
    stock: Stock
    before: np.ndarray
    intensity: np.ndarray
    catch: np.ndarray
    after: np.ndarray


Manager = Callable[[Fished], tuple[float, float]]
"""Learns of a year, and estimates the exploitable and the spawning biomass of the next."""


@dataclass(frozen=True)
class Loop:
    """All that is common to the rules under trial.

    `errors` (year, draw) multiply the true biomass. The first quota comes from `first_estimate`, of
    exploitable and spawning biomass, since a manager cannot see which draw is true. `index_errors` multiply
    the index, from the years before the first on, and `overruns` the quota. What the manager learns is `lag` years old.
    """

    future: Future
    errors: np.ndarray
    first_estimate: tuple[float, float]
    limit: np.ndarray
    risk_years: int
    average_recruits: bool
    index_errors: np.ndarray
    overruns: np.ndarray
    lag: int = 0

    def evaluate(self, sweep: Sweep) -> pd.DataFrame:
        return self.table(sweep, self.totals(sweep), self.future.initial.chains)

    def totals(self, sweep: Sweep) -> Totals:
        """Every run, with the stand-in for assessment error."""
        initial = self.future.initial
        size = max(1, CELLS_AT_ONCE // (len(sweep.rates) * initial.state.shape[1]))
        parts = [slice(start, start + size) for start in range(0, initial.size, size)]
        threads = min(os.cpu_count() or 1, 4) if sweep.name in RULES else 1  # A user's rule may not be thread-safe.
        with ThreadPoolExecutor(threads) as pool:
            results = list(pool.map(lambda rows: self.run(sweep, rows), parts))
        return {name: np.concatenate([result[name] for result in results], axis=1) for name in results[0]}

    def table(self, sweep: Sweep, each: Totals, chains: int = 1) -> pd.DataFrame:
        """One row for each rate. Long-term figures use the last half of the years."""
        mean = {name: values.mean(axis=1) for name, values in each.items()}
        with_errors: dict[str, np.ndarray] = {}
        for name, key in (("mean_yield", "yield"), ("mean_spawning_biomass", "spawners"), ("prob_below_limit", "fell")):
            with_errors |= mean_with_error(name, each[key], chains)
        some_yield = np.where(mean["yield"] > 0, mean["yield"], np.nan)
        columns = {
            **dict(sorted(with_errors.items(), key=lambda item: item[0].endswith("_mcse"))),
            "yield_cv": np.sqrt(np.maximum(each["yield_squared"] - each["yield"] ** 2, 0).mean(axis=1)) / some_yield,
            "yield_change": mean["change"] / some_yield,
            "share_of_years_below_limit": mean["below"],
            "share_of_years_capped": mean["capped"],
            "best": np.arange(len(some_yield)) == mean["yield"].argmax(),
            "near_best": mean["yield"] >= NEAR_BEST * mean["yield"].max(),
        }
        return pd.DataFrame(
            {
                "rule": sweep.name,
                "harvest_rate": sweep.rates,
                **columns,
                "unit": self.future.initial.units["biomass"],
                **sweep.columns,
                "mean_f": mean["f"],
            }
        )

    def run(self, sweep: Sweep, rows: slice, manager: Manager | None = None) -> Totals:
        """Some of the runs. A `manager` takes the place of the errors, for one run at one rate."""
        initial, years = self.future.initial, len(self.errors)
        population = Population(self.future, len(sweep.rates), rows)
        shape, limit = population.intensity.shape, self.limit[rows]
        sums = {name: np.zeros(shape) for name in AVERAGED}
        fell, recruits_so_far = np.zeros(shape, dtype=bool), np.zeros(shape)
        quota = last_catch = np.full(shape, np.median(initial.history["catch"][:, -1]))
        one_recruit = np.eye(initial.state.shape[1])[0]
        seen: tuple = self.first_estimate
        estimates = deque([seen], self.lag + 1)
        catchability, index = self._past_index(population, rows)
        for step in range(years):
            stock, state = population.stock, population.state
            exploitable = stock.exploitable(state)
            index.append(catchability * exploitable * self.index_errors[step - years, rows])
            if self.average_recruits:
                recruits_so_far += state[..., 0]
                exploitable = exploitable + stock.exploitable(one_recruit) * (
                    recruits_so_far / (step + 1) - state[..., 0]
                )
            if step and manager is None:
                seen = exploitable * self.errors[step, rows], population.spawners() * self.errors[step, rows]
            estimates.append(seen)
            biomass, spawners = (np.broadcast_to(x, shape) for x in estimates[0])
            known = tuple(index)[:INDEX_YEARS]
            estimate = Estimate(initial.year + step, sweep.rates[:, None], biomass, spawners, quota, known)
            quota = np.broadcast_to(sweep.quota(estimate), shape)
            if not quota.min() >= 0:
                raise InputError(f"rule '{sweep.name}' gave a negative or missing quota in {estimate.year}")
            intensity, capped = population.intensity_for_catch(quota * self.overruns[step, rows])
            state = population.state_under(intensity)
            catch, spawners = population.advance(intensity)
            if manager is not None and step < years - 1:
                seen = manager(Fished(estimate.year, stock, state, intensity, catch, population.state))
            if step < self.risk_years:
                fell |= spawners < limit
            if step >= years // 2:
                change = np.abs(catch - last_catch)
                year = (catch, catch**2, change, spawners, spawners < limit, capped, stock.f(intensity))
                for total, value in zip(sums.values(), year, strict=True):
                    total += value
            last_catch = catch
        return {"fell": fell, **{name: total / (years - years // 2) for name, total in sums.items()}}

    def _past_index(self, population: Population, rows: slice) -> tuple[np.ndarray, deque[np.ndarray]]:
        """Each run's catchability, and its index in the years before the first."""
        now, length = population.stock.exploitable(population.state)[0], INDEX_YEARS + self.lag
        history = self.future.initial.history
        past = history["exploitable"][rows] if "exploitable" in history else now[:, None]
        years = np.arange(-length, 0).clip(-past.shape[1])
        catchability = self.first_estimate[0] / np.maximum(now, 1e-300)
        return catchability, deque(catchability * past.T[years] * self.index_errors[:length, rows], length)


@dataclass(frozen=True)
class Tried:
    """The table of each sweep, the number of runs behind it, and what else the manager's estimates call for."""

    results: list[pd.DataFrame]
    runs: int
    notes: list[str]
    warning: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


Refitting = Callable[[Any, Loop, list[Sweep], int], Tried]
"""Given the run and a seed, tries the sweeps with a manager who refits the assessment."""


def first_estimate(future: Future, state: np.ndarray | None = None) -> tuple[float, float]:
    """Exploitable and spawning biomass in the first year: the medians over the draws, or those of a given state."""
    population = Population(future, 1)
    state, stock = population.state if state is None else state, population.stock
    return float(np.median(stock.exploitable(state))), float(np.median(stock.spawners(state, population.intensity)))


def verdict_on(table: pd.DataFrame, sweep: Sweep) -> str:
    """The best rate of a rule, and those that come within 10% of its yield."""
    best, near = table[table["best"]].iloc[0], table.loc[table["near_best"], "harvest_rate"]
    text = (
        f"{sweep.name} ({sweep.meaning}): the best rate is {best['harvest_rate']:.3g}, with a mean yield of "
        f"{in_words(best['mean_yield'])} {best['unit']} and a risk of {best['prob_below_limit']:.2f}; "
        f"rates from {near.min():.3g} to {near.max():.3g} come within 10% of that yield."
    )
    at_edge = len(table) > 1 and best["harvest_rate"] == table["harvest_rate"].max()
    text += " That is the highest rate tried, so yield has no peak in this range." * bool(at_edge)
    if (unfished := table.loc[table["mean_yield"] == 0, "prob_below_limit"].min()) > 0.5:
        text += (
            f" Even with no fishing the risk is {unfished:.2f}: the stock starts below the limit, "
            "or its own dynamics, such as a steep Ricker curve, take it there."
        )
    return text
