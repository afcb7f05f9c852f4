"""What a fleet's samples should hold. `rows` are samples, with their `year`, `month` and perhaps `part`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value, distinct
from baranov.blocks.parameters.by_year import ByYear
from baranov.models.integrated.biology import Biology
from baranov.models.integrated.dynamics import Stock
from baranov.models.integrated.gear import Fate, Gear, per_fish

ALL_YEAR = -1.0


def in_groups(group: Array, compute: Callable[[Array], Tensor]) -> Tensor:
    """What `compute` gives for the rows of each group, back in the order of the rows."""
    members = [np.flatnonzero(group == own) for own in np.unique(group)]
    return pt.concatenate([compute(rows) for rows in members])[np.argsort(np.concatenate(members))]


@dataclass(frozen=True)
class Sightings:
    """Samples of one fleet, and of fish with one fate."""

    biology: Biology
    stock: Stock
    gear: Gear
    fate: Fate
    rows: pd.DataFrame

    @property
    def year(self) -> Array:
        """The place of each sample's year."""
        return self.rows["year"].to_numpy(int) - self.biology.spec.years[0]

    @property
    def time(self) -> Array:
        """Its share of the year, or `ALL_YEAR`."""
        return np.nan_to_num((self.rows["month"].to_numpy(float) - 1) / 12, nan=ALL_YEAR)

    @property
    def part(self) -> Array:
        """The part of the year whose age-length key serves it."""
        sizes, time = self.biology.sizes, np.where(self.time == ALL_YEAR, 0.5, self.time)
        return sizes.part(time) if sizes else np.zeros(len(time), int)

    def total(self, unit: str) -> Tensor:
        """The `numbers` or `weight` that the fleet would take with an F of 1."""
        alive, year, part = self._alive(None), self.year, self.part

        def of_part(own: Array) -> Tensor:
            taken = per_fish(self.gear, self.biology, self.fate, unit, part[own[0]])
            return (alive[own] * taken[year[own]]).sum(axis=(1, 2))

        return in_groups(part, of_part)

    def by_length(self) -> Tensor:
        """Numbers (sample, sex, length)."""
        seen = self._alive(self.gear.selected("age", self.fate))
        lengths = self._by_key(lambda key, own: (seen[own][:, :, None] @ key)[:, :, 0])
        selected = self.gear.selected("length", self.fate)
        return lengths * selected[self.year] if selected else lengths

    def by_age(self, ranges: Array | None = None, size: Value = 1.0, sizes_differ: Array | int = 0) -> Tensor:
        """Numbers (sample, sex, age) in `ranges` (sample, length), each times its `size` (sample, sex, length).

        `sizes_differ` labels the samples, so that those with one label have the same `size`.
        """
        seen, selected = self._alive(self.gear.selected("age", self.fate)), self.gear.selected("length", self.fate)
        if ranges is None:
            if not selected and isinstance(size, float):
                return seen
            ranges = np.ones((len(self.rows), len(self.biology.with_growth(self.gear.name).edges)), bool)
        counted = pt.as_tensor(ranges[:, None] * np.ones((len(self.biology.spec.sexes), 1))) * size
        counted = counted * selected[self.year] if selected else counted
        periods = selected.period[self.year] if selected else 0 * self.year
        alike = distinct(ranges, periods, sizes_differ + 0 * periods)[1]

        def through_key(key: Tensor, own: Array) -> Tensor:
            first, same = distinct(alike[own])
            return (key @ counted[own[first]][..., None])[..., 0][same]

        return seen * self._by_key(through_key)

    def _alive(self, selected: ByYear | None) -> Tensor:
        """Numbers (sample, sex, age) at the time of each sample, times a selectivity at age."""
        first, occasion = distinct(self.year, self.time)
        year, time, stock = self.year[first], self.time[first, None, None], self.stock
        alive = pt.where(time == ALL_YEAR, stock.exposed[year], stock.numbers[year] * pt.exp(-stock.total[year] * time))
        return (alive * selected[year] if selected else alive)[occasion]

    def _by_key(self, compute: Callable[[Tensor, Array], Tensor]) -> Tensor:
        """Work on the samples that share an age-length key (sex, age, length), a group at a time."""
        sizes, year, part = self.biology.with_growth(self.gear.name), self.year, self.part
        group = distinct(part, sizes.key(part[0]).period[year])[1]
        return in_groups(group, lambda own: compute(sizes.key(part[own[0]])[year[own[0]]], own))
