"""What an assessment's fleets would observe of another stock than the one that they saw.

Each observation keeps its catchability, selectivity and error. Its expected value moves with the fish that it counts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from baranov.advice.harvest.closed_loop import Fished
from baranov.advice.stock.ages import AgeStock
from baranov.analyses.graph.masks import Series, series_of
from baranov.analyses.graph.simulator import in_python
from baranov.blocks.metadata import Labels, Observation, read
from baranov.blocks.mortality import continuous_catch, pulse_catch

LEAST = 1e-6  # Of what was seen before. A closed fishery then still has a composition to draw from.


@dataclass(frozen=True)
class State:
    """A year of the stock, by age. A production model has one age, and counts in biomass."""

    start: np.ndarray
    end: np.ndarray
    caught: np.ndarray
    fishing: float

    @classmethod
    def at_age(cls, numbers: np.ndarray, fishing: np.ndarray, natural: np.ndarray, dynamics: str) -> "State":
        total = fishing + natural
        continuous = dynamics == "continuous"
        caught = (
            continuous_catch(numbers, fishing, total)
            if continuous
            else pulse_catch(numbers, -np.expm1(-fishing), natural)
        )
        return cls(numbers, numbers * np.exp(-total), caught, float(fishing.max()))

    @classmethod
    def of(cls, year: Fished) -> "State":
        stock, before = year.stock, year.before[0, 0]
        if isinstance(stock, AgeStock):
            return cls.at_age(before, stock.fishing(year.intensity)[0, 0], stock.natural[0], stock.dynamics)
        return cls(before, year.after[0, 0], year.catch[0], float(year.intensity[0, 0]))

    def alive(self, timing: float) -> np.ndarray:
        return self.start ** (1 - timing) * self.end**timing


class Monitor:
    """Observes with the parameters of one posterior draw at a time, which `adopt` sets."""

    def __init__(self, model: pm.Model, numbers_factor: float = 1.0) -> None:
        self.series, self._model, self._factor = series_of(model), model, numbers_factor
        self._years, self._ages = list(model.coords["year"]), np.array(model.coords.get("age") or [np.nan])
        self._fisheries = {
            x for one in self.series if "catch" in (one.role, one.attrs["table"]) for x in one.fleet.ravel()
        }
        by_age = "numbers" in model.named_vars
        self._dynamics = read(model["numbers"], Labels).attrs["dynamics"] if by_age else ""
        past = ("numbers", "fishing_mortality_at_age", "natural_mortality")
        outputs: dict[Any, Any] = {
            name: model[name] for name in (past if by_age else ("biomass", "catch", "fishing_mortality"))
        }
        if not by_age and read(model["biomass"], Observation).at_year_end is not None:
            outputs["at_year_end"] = read(model["biomass"], Observation).at_year_end
        for one in self.series:
            rv = one.variable
            outputs |= {(one.name, i): x for i, x in enumerate(rv.owner.op.dist_params(rv.owner))}
            parts = read(rv, Observation).by_age
            if parts is not None:
                outputs[one.name, "by_age"] = parts
        self._keys = list(outputs)
        self._function = in_python(model.free_RVs, list(outputs.values()))

    def adopt(self, draw: xr.Dataset) -> None:
        with np.errstate(all="ignore"):
            values = self._function(*(draw[rv.name].values for rv in self._model.free_RVs))
        self._at = dict(zip(self._keys, values, strict=True))

    def past(self, year: int) -> State:
        """The state that the draw has in one of the assessment's own years."""
        t, at = self._years.index(year), self._at
        if not self._dynamics:
            later = at["at_year_end"][t] if "at_year_end" in at else at["biomass"][min(t + 1, len(self._years) - 1)]
            return State(at["biomass"][t, None], later[None], at["catch"][t, None], at["fishing_mortality"][t])
        natural = at["natural_mortality"]
        natural = natural[t] if natural.ndim else natural
        return State.at_age(at["numbers"][t], at["fishing_mortality_at_age"][t], natural, self._dynamics)

    def observe(self, now: State, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """A new value for every cell, as if the stock had been in this state in that cell's year."""
        drawn = {}
        for one in self.series:
            op, count = one.variable.owner.op, len(one.variable.owner.op.dist_params(one.variable.owner))
            mask, expected, *rest = [self._at[one.name, i] for i in range(count)]
            with np.errstate(all="ignore"):
                ratio = np.maximum(np.nan_to_num(self._ratio(one, now), nan=1.0, posinf=1.0), LEAST)
            if one.attrs.get("units") == "proportion":
                ratio *= expected.sum(axis=-1, keepdims=True) / (expected * ratio).sum(axis=-1, keepdims=True)
            drawn[one.name] = op.rng_fn(rng, mask, expected * ratio, *rest, None)
        return drawn

    def _ratio(self, one: Series, now: State) -> np.ndarray:
        attrs, ratio = one.attrs, np.ones(one.values.shape)
        if one.role == "other" and attrs.get("units") != "proportion":  # Sizes at age, say, stay as they were.
            return ratio
        for year in set(one.year[one.used]) & set(self._years):
            then, cells = self.past(int(year)), one.year == year
            if attrs["table"] == "effort":
                ratio[cells] = now.fishing / then.fishing
                continue
            timing, fished = attrs.get("timing", 0.5), np.isin(one.fleet[cells], list(self._fisheries))
            by_age = np.where(fished[:, None], now.caught / then.caught, now.alive(timing) / then.alive(timing))
            if self._dynamics == "availability" and one.role == "catch":  # Its past F includes bycatch.
                by_age = now.caught / (self._at[one.name, 1][cells] * self._factor)
            shares = self._shares(one, cells, then)
            ratio[cells] = np.where(shares > 0, shares * by_age, 0).sum(axis=-1) / shares.sum(axis=-1)
        return ratio

    def _shares(self, one: Series, cells: np.ndarray, then: State) -> np.ndarray:
        """Each age's part in each cell. If the model does not say, a total counts the ages as the catch did."""
        if (one.name, "by_age") in self._at:
            return self._at[one.name, "by_age"][cells]
        if not np.isnan(one.age).any():
            return 1.0 * (one.age[cells][:, None] == self._ages)
        return np.tile(then.caught if self._dynamics else 1.0, (cells.sum(), 1))
