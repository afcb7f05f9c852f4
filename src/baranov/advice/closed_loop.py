"""Try a harvest rule on every draw for many years, with a manager who sees the stock with error."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.advice.future import Future, Population
from baranov.advice.rules import RULES, Estimate, Sweep
from baranov.advice.statistics import mean_with_error
from baranov.errors import InputError

CELLS_AT_ONCE = 150_000  # Rates x draws x ages: large enough to hide Python, small enough for the cache.
NEAR_BEST = 0.9


@dataclass(frozen=True)
class Loop:
    """All that is common to the rules under trial.

    `errors` (year, draw) multiply the true biomass. The first quota comes from `first_estimate`, of
    exploitable and spawning biomass, since a manager cannot see which draw is true.
    """

    future: Future
    errors: np.ndarray
    first_estimate: tuple[float, float]
    limit: np.ndarray
    risk_years: int
    average_recruits: bool

    def evaluate(self, sweep: Sweep) -> pd.DataFrame:
        """One row for each rate. Long-term figures use the last half of the years."""
        outset = self.future.outset
        size = max(1, CELLS_AT_ONCE // (len(sweep.rates) * outset.state.shape[1]))
        parts = [slice(start, start + size) for start in range(0, outset.size, size)]
        threads = min(os.cpu_count() or 1, 4) if sweep.name in RULES else 1  # A user's rule may not be thread-safe.
        with ThreadPoolExecutor(threads) as pool:
            results = list(pool.map(lambda rows: self._run(sweep, rows), parts))
        each = {name: np.concatenate([result[name] for result in results], axis=1) for name in results[0]}
        mean = {name: values.mean(axis=1) for name, values in each.items()}
        with_errors: dict[str, np.ndarray] = {}
        for name, key in (("mean_yield", "yield"), ("mean_spawning_biomass", "spawners"), ("prob_below_limit", "fell")):
            with_errors |= mean_with_error(name, each[key], outset.chains)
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
                "unit": outset.units["biomass"],
                **sweep.columns,
            }
        )

    def _run(self, sweep: Sweep, rows: slice) -> dict[str, np.ndarray]:
        outset, years = self.future.outset, len(self.errors)
        population = Population(self.future, len(sweep.rates), rows)
        stock, shape, limit = population.stock, population.intensity.shape, self.limit[rows]
        sums = {name: np.zeros(shape) for name in ("yield", "yield_squared", "change", "spawners", "below", "capped")}
        fell, recruits_so_far = np.zeros(shape, dtype=bool), np.zeros(shape)
        quota = last_catch = np.full(shape, np.median(outset.history["catch"][:, -1]))
        per_recruit = stock.exploitable(np.eye(outset.state.shape[1])[0])
        for step in range(years):
            state = population.state
            exploitable = stock.exploitable(state)
            if self.average_recruits:
                recruits_so_far += state[..., 0]
                exploitable = exploitable + per_recruit * (recruits_so_far / (step + 1) - state[..., 0])
            error = self.errors[step, rows]
            seen = (exploitable * error, population.spawners() * error) if step else self.first_estimate
            estimate = Estimate(
                outset.year + step, sweep.rates[:, None], *(np.broadcast_to(x, shape) for x in seen), quota
            )  # type: ignore[call-arg]
            quota = np.broadcast_to(sweep.quota(estimate), shape)
            if not quota.min() >= 0:
                raise InputError(f"rule '{sweep.name}' gave a negative or missing quota in {estimate.year}")
            intensity, capped = stock.intensity_for_catch(state, quota)
            catch, spawners = population.advance(intensity)
            if step < self.risk_years:
                fell |= spawners < limit
            if step >= years // 2:
                year = (catch, catch**2, np.abs(catch - last_catch), spawners, spawners < limit, capped)
                for total, value in zip(sums.values(), year, strict=True):
                    total += value
            last_catch = catch
        return {"fell": fell, **{name: total / (years - years // 2) for name, total in sums.items()}}


def verdict_on(table: pd.DataFrame, sweep: Sweep) -> str:
    """The best rate of a rule, and those that come within 10% of its yield."""
    best, near = table[table["best"]].iloc[0], table.loc[table["near_best"], "harvest_rate"]
    text = (
        f"{sweep.name} ({sweep.meaning}): the best rate is {best['harvest_rate']:.3g}, with a mean yield of "
        f"{best['mean_yield']:,.4g} {best['unit']} and a risk of {best['prob_below_limit']:.2f}; "
        f"rates from {near.min():.3g} to {near.max():.3g} come within 10% of that yield."
    )
    at_edge = len(table) > 1 and best["harvest_rate"] == table["harvest_rate"].max()
    return text + " That is the highest rate tried, so yield has no peak in this range." * bool(at_edge)
