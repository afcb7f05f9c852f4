"""The stock in the year of the advice, and what each catch would do to it. All the frameworks share this.

A manager sets one catch without seeing which draw is true. So every scenario is a catch, which all draws must pay:
the median of the catches that would meet its target in each draw.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from baranov.advice.project.projection import fish_a_year
from baranov.advice.project.tables import path_frames
from baranov.advice.project.targets import Management, Target
from baranov.advice.statistics import mean_with_error
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.future import Future, Population
from baranov.errors import InputError

Year = dict[str, np.ndarray]  # Each quantity as (option, draw).
SLIDER_POINTS = 41
CAUTION = "Caution:"  # A note that begins so goes to the top of the page.


class Scenario(NamedTuple):
    """A catch of NaN cannot be had, and the remark then says why."""

    basis: str
    catch: float
    remark: str = ""


class Reference(NamedTuple):
    """A reference point: a number, or one for each draw. It is a level of `fishing`, `stock` or `catch`."""

    name: str
    values: np.ndarray | float
    of: str
    basis: str


@dataclass(frozen=True)
class Advice:
    """What a framework concludes. The advised scenario comes first, and `futures` begins with the years under it.

    Risks refer to the `limit` on the stock and the `f_reference`.
    """

    scenarios: list[Scenario]
    references: list[Reference]
    limit: Reference
    f_reference: Reference
    futures: dict[str, list[Year]]
    notes: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


class Outlook:
    """The draws, projected through the `fixed` years to the start of `year`."""

    def __init__(self, future: Future, fixed: dict[int, Target], year: int, shares: np.ndarray | None) -> None:
        self.future, self.initial, self.fixed, self.year = future, future.initial, fixed, year
        self.management = Management(self.initial, self.initial.limit[0], shares=shares)
        self.population, self.interim = Population(future, 1), []
        while self.population.year < year:
            self.interim.append(self.fish(self.population, fixed[self.population.year]))

    def fish(self, population: Population, target: Target, *, parts: bool = True) -> Year:
        return fish_a_year(population, *self.management.meet(population, target), parts=parts)

    def scenario(self, basis: str, kind: str, value: float | np.ndarray, limit: float | None = None) -> Scenario:
        """The catch that meets a target in the year of the advice. A risk is that of being below `limit`."""
        population, limits = self.population.branch(), np.full(self.initial.size, limit or 0.0)
        try:
            met = Management(self.initial, limits, shares=self.management.shares).meet(population, Target(kind, value))
        except InputError as impossible:
            return Scenario(basis, np.nan, str(impossible))
        remark = "the stock cannot supply this, so it is capped" if met[1].mean() > 0.5 else ""
        return Scenario(basis, float(np.median(population.catch_at(met[0]))), remark)

    def status_quo(self) -> list[Scenario]:
        """The F and the catch of the year before, as far as they are known."""
        before, rows = self.year - 1, []
        if self.interim or "f" in self.initial.history:
            f = self.interim[-1]["fishing_mortality"] if self.interim else self.initial.last_f
            rows.append(self.scenario(f"F = F({before})", "f", f))
        if catch := float(np.median(self.population.last_catch)):
            rows.append(self.scenario(f"Catch = catch({before})", "catch", catch))
        return rows

    def extrapolated(self, name: str, spawners: np.ndarray) -> list[str]:
        """A caution, if a reference point lies far beyond any stock that was seen."""
        seen = self.initial.history["spawners"]
        ratio = np.median(spawners / seen.max(axis=1)) if seen.size else 0.0
        text = f"{CAUTION} {name} is {ratio:.1f} times the largest stock seen, so it rests on the model's curve alone."
        return [text] * bool(ratio > 1.5)

    def years_under(self, catch: float, later: Callable[[Year], Target], years: int, parts: bool = True) -> list[Year]:
        """From the year of the advice on. `later` gives the target of the years after it, from that year's results."""
        population = self.population.branch()
        first = self.fish(population, Target("catch", catch), parts=parts)
        return [first, *(self.fish(population, later(first), parts=parts) for _ in range(years))]

    def scenario_table(self, advice: Advice) -> pd.DataFrame:
        rows = []
        for basis, catch, remark in advice.scenarios:
            outcome = self._outcome(catch, advice, parts=True) if np.isfinite(catch) else {}
            rows.append({"basis": basis, "catch": catch, **outcome, "remark": remark})
        table = pd.DataFrame(rows)
        about = {"year": self.year, "unit": self.initial.units["biomass"], "stock_unit": self.initial.spawners_unit}
        return table.drop(columns="remark").assign(**about, remark=table["remark"])

    def risk_curve(self, advice: Advice) -> pd.DataFrame:
        """The same results, from no catch to beyond the advice."""
        advised, catches = advice.scenarios[0].catch, [scenario.catch for scenario in advice.scenarios]
        usual = self.scenario("", "f", advice.f_reference.values).catch
        top = float(f"{max(min(np.nanmax(catches), 3 * usual), 1.5 * advised, 1.5 * usual):.2g}")
        grid = np.union1d(np.linspace(0, top, SLIDER_POINTS), [advised])
        return pd.DataFrame([{"catch": catch, **self._outcome(catch, advice, parts=False)} for catch in grid])

    def _outcome(self, catch: float, advice: Advice, *, parts: bool) -> dict[str, Any]:
        population = self.population.branch()
        last_catch = float(np.median(population.last_catch))
        year = {name: x[0] for name, x in self.fish(population, Target("catch", catch), parts=parts).items()}
        before, after, f = year["spawning_biomass"], population.spawners()[0], year["fishing_mortality"]
        below, (low, middle, high) = after < advice.limit.values, np.quantile(after, [0.05, 0.5, 0.95])
        row = {"fishing_mortality": np.median(f), "spawning_biomass": middle, "prob_below_limit": below.mean()}
        row |= {"prob_f_above_reference": np.mean(f > (1 + 1e-6) * advice.f_reference.values)}
        row |= {"prob_decline": np.mean(after < (1 - 1e-6) * before), "prob_capped": year["capped"].mean()}
        row |= {"stock_change": middle / max(np.median(before), 1e-300) - 1}
        row |= {"catch_change": catch / last_catch - 1 if last_catch else np.nan}
        row |= {"spawning_biomass_q05": low, "spawning_biomass_q95": high}
        if parts:
            row |= mean_with_error("prob_below_limit", below, self.initial.chains) | self._parts(year)
        return row

    def _parts(self, year: Year) -> dict[str, float]:
        """The parts of the catch are means, and those of F are scaled to its median, so that they add up."""
        stock = self.initial.stock
        if not isinstance(stock, AgeStock) or stock.fleets is None:
            return {}
        to_median = np.median(year["fishing_mortality"]) / max(year["fishing_mortality"].mean(), 1e-300)
        names = ["landings", "discards", "f_landings", "f_discards"]
        means = {name: year[f"fleet_{name}"].mean(axis=0) * (to_median if name[0] == "f" else 1) for name in names}
        row = {name: values.sum() for name, values in means.items()}
        for i, fleet in enumerate(stock.fleets.names if len(stock.fleets.names) > 1 else ()):
            row |= {f"{name}[{fleet}]": values[i] for name, values in means.items()}
        return row

    def projection_tables(self, advice: Advice) -> dict[str, pd.DataFrame]:
        """The percentiles of each future, from the first year projected."""
        frames: dict[str, list[pd.DataFrame]] = {}
        for basis, later in advice.futures.items():
            years = [*self.interim, *later]
            paths = {name: np.array([year[name][0] for year in years]) for name in years[-1]}
            for table, frame in path_frames(self.initial, {"basis": basis}, paths):
                frames.setdefault(f"advice_{table}", []).append(frame)
        return {name: pd.concat(parts, ignore_index=True) for name, parts in frames.items()}
