"""What happens if we take this much? Projections, their risks, and the catch that carries a risk."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from baranov.advice import reference_points
from baranov.advice.statistics import mean_with_error, percentiles
from baranov.advice.stock.dynamics import AgeStock
from baranov.advice.stock.future import Future, Population
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.solve import threshold
from baranov.errors import InputError, suggest

CATCH_MULTIPLES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
ALL_BUT_CLOSED = 0.1  # Of the catch at the reference F.
CURVE_POINTS = 41


@dataclass(frozen=True)
class Projector:
    """Projects options from one initial state, on common random numbers.

    `fixed` gives the years that no option changes, each with its kind (`catch` or `f`) and its value.
    """

    future: Future
    fixed: dict[int, tuple[str, float]]
    limit: np.ndarray
    f_reference: np.ndarray

    @property
    def advice_step(self) -> int:
        """The first step in which the options apply."""
        return first_open_year(self.future.initial.year, self.fixed) - self.future.initial.year

    def run(self, kind: str, values: np.ndarray, years: int) -> dict[str, np.ndarray]:
        """Each quantity as (year, option, draw). `values` is (option, 1) or (option, draw)."""
        population, start, rows = Population(self.future, len(values)), self.future.initial.year, []
        values = np.broadcast_to(values, population.intensity.shape)
        by_f = population.stock.intensity_for_f(values) if kind == "f" else None
        for year in range(start, start + years):
            if year in self.fixed:
                fixed_kind, value = self.fixed[year]
                intensity, capped = _intensity(population, fixed_kind, np.full(values.shape, value))
            else:
                intensity, capped = by_f or _intensity(population, kind, values)
            stock, state = population.stock, population.state_under(intensity)
            exploitable = stock.exploitable(state)
            catch, spawners = population.advance(intensity)
            row = {"spawning_biomass": spawners, "biomass": stock.biomass(state), "exploitable_biomass": exploitable}
            row |= {"catch": catch, "fishing_mortality": stock.f(intensity), "capped": capped}
            if isinstance(stock, AgeStock):
                row["recruits"] = state[..., 0]
            rows.append(row | {"harvest_rate": catch / np.maximum(exploitable, 1e-300)})
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def events(self, paths: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """What befalls each draw between the advice year and the next."""
        now, later = paths["spawning_biomass"][self.advice_step : self.advice_step + 2]
        return {
            "prob_decline": later < now,
            "prob_growth_below_10": later < 1.1 * now,
            "prob_growth_below_20": later < 1.2 * now,
            "prob_below_limit": later < self.limit,
            "prob_f_above_reference": paths["fishing_mortality"][self.advice_step] > self.f_reference,
        }

    def catch_events(self, catches: np.ndarray) -> dict[str, np.ndarray]:
        return self.events(self.run("catch", catches, self.advice_step + 2))


def _intensity(population: Population, kind: str, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if kind == "f":
        return population.stock.intensity_for_f(values)
    return population.intensity_for_catch(values) if kind == "catch" else population.intensity_for_rate(values)


def first_open_year(start: int, fixed: Container[int]) -> int:
    return next(year for year in count(start) if year not in fixed)


def default_catches(projector: Projector) -> np.ndarray:
    """Up to twice the recent catch; or twice the catch at the reference F, if the fishery is all but closed."""
    recent = np.median(projector.future.initial.history["catch"][:, -3:].mean(axis=1))
    allowed = np.median(projector.run("f", projector.f_reference[None], projector.advice_step + 1)["catch"][-1])
    middle = allowed if recent < ALL_BUT_CLOSED * allowed else recent
    return float(f"{middle:.2g}") * np.array(CATCH_MULTIPLES)


def f_reference(initial: InitialState, given: float | str | None) -> tuple[np.ndarray, str]:
    """The reference F of each draw, and a sentence that says what it is."""
    if given is None:
        given = "f01" if isinstance(initial.stock, AgeStock) else "fmsy"
    if not isinstance(given, str):
        return np.full(initial.size, float(given)), f"Reference F: {given:g} (as given)."
    points = {
        name: p for name, p in reference_points.reference_points(initial).items() if p.unit == reference_points.PER_YEAR
    }
    if given not in points:
        raise InputError(f"reference F '{given}' is unknown; give a number, or {suggest(given, points)}")
    values = points[given].values
    return values, f"Reference F: {np.median(values):.3g} (the median; each draw's own {given})."


def option_tables(
    projector: Projector, options: dict[str, np.ndarray], years: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The projections, and the decision table."""
    initial, step = projector.future.initial, projector.advice_step
    units = {
        "fishing_mortality": reference_points.PER_YEAR,
        "harvest_rate": "proportion",
        "recruits": initial.units.get("numbers"),
    }
    projections, risks = [], []
    for kind, value in ((kind, value) for kind, values in options.items() for value in values):
        paths = projector.run(kind, np.array([[value]]), step + years + 1)
        capped, label = paths.pop("capped")[:, 0], {"option": kind, "value": value}
        spawners = paths["spawning_biomass"][:, 0]
        events = {name: x[0] for name, x in projector.events(paths).items()}
        events["prob_below_limit_any_year"] = (spawners[step + 1 :] < projector.limit).any(axis=0)
        events |= {"prob_capped": capped[step], "prob_capped_any_year": capped[:-1].any(axis=0)}
        risk = label | {"year": initial.year + step, "unit": initial.units["biomass"]}
        risk |= {name: np.median(paths[name][step]) for name in ("catch", "fishing_mortality", "harvest_rate")}
        risk["stock_next_year"] = np.median(spawners[step + 1])
        risk["stock_change"] = np.median(spawners[step + 1] / np.maximum(spawners[step], 1e-300)) - 1
        for name, happened in events.items():
            risk |= mean_with_error(name, happened, initial.chains)
        risks.append(risk)
        for name, path in paths.items():
            if isinstance(initial.stock, AgeStock) or not name.endswith("_biomass"):
                when = {"quantity": name, "year": initial.year + np.arange(len(path))}
                columns = {"unit": units.get(name, initial.units["biomass"]), **percentiles(path[:, 0])}
                projections.append(pd.DataFrame(label | when | columns | {"share_capped": capped.mean(axis=1)}))
    return pd.concat(projections, ignore_index=True), pd.DataFrame(risks)


def risk_tables(projector: Projector, largest: float, levels: Iterable[float]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each risk against catch, and the catch at which it reaches each level.

    Both come from the catch at which the event first befalls each draw.
    """
    initial = projector.future.initial
    at_zero = projector.catch_events(np.zeros((1, 1)))
    names = list(at_zero)
    most = projector.run("f", np.full((1, 1), np.inf), projector.advice_step + 1)["catch"][-1, 0]

    def befalls(catches: np.ndarray) -> np.ndarray:
        events = projector.catch_events(catches)
        return np.array([events[name][i] for i, name in enumerate(names)])

    top = np.tile(most, (len(names), 1))
    turning = np.where(befalls(top), threshold(befalls, top, 22), np.inf)
    turning[np.concatenate(list(at_zero.values()))] = -np.inf

    catches = np.linspace(0, largest, CURVE_POINTS)
    common = {"year": initial.year + projector.advice_step, "unit": initial.units["biomass"]}
    curves, inverse = {"catch": catches, **common}, []
    for name, turns in zip(names, turning, strict=True):
        curves |= mean_with_error(name, catches[:, None] >= turns, initial.chains)
        for level in levels:
            catch = np.quantile(turns, level, method="inverted_cdf")
            remark = {-np.inf: "the risk is higher even with no catch", np.inf: "no catch reaches this risk"}.get(catch)
            found = {"catch": np.nan if remark else catch, **common, "remark": remark}
            inverse.append({"event": name.removeprefix("prob_"), "risk": level, **found})
    return pd.DataFrame(curves), pd.DataFrame(inverse)
