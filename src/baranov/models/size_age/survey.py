"""The survey's gears: selectivity by year, and the comparison of two of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks.processes import through_time
from baranov.blocks.selectivity.by_size import Selected, selected
from baranov.blocks.settings import SettingError
from baranov.models.size_age.schema import Gear, SizeSelectivity, Survey
from baranov.spec.priors import PriorSet


def size_selectivity(
    name: str, curve: SizeSelectivity, priors: PriorSet, years: np.ndarray
) -> tuple[TensorVariable, TensorVariable]:
    """Log length at full selection, and the width of the curve, in these years."""
    full = through_time(f"{name}_full_length", priors.resolve("full_length", curve.full_length), years)
    width = through_time(f"{name}_width", priors.resolve("selectivity_width", curve.width), years)
    return pt.log(full), width


@dataclass(frozen=True)
class FishedGear:
    """A gear in the years in which it was fished. `rows` are their places among all years."""

    settings: Gear
    rows: np.ndarray
    full: TensorVariable
    width: TensorVariable
    caught: Selected


class Gears:
    """The gears of a survey, and the one in use in each year."""

    def __init__(self, survey: Survey, priors: PriorSet, data: xr.Dataset, mu: Any, sd: Any) -> None:
        self._survey, self._mu, self._sd = survey, mu, sd
        self._years = years = data["year"].values
        names = sorted(survey.gears, key=lambda name: survey.gears[name].first_year)
        starts = [survey.gears[name].first_year for name in names]
        self._in_use = np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)
        self.fished: dict[str, FishedGear] = {}
        for i, name in enumerate(names):
            fished = data["surveyed"].values & (self._in_use == i)
            if survey.comparison and name in survey.comparison.ratio:
                fished |= years == survey.comparison.year
            rows = np.flatnonzero(fished)
            if not rows.size:
                raise SettingError(f"fleets.survey.gears.{name}: no survey falls in this gear's years")
            full, width = size_selectivity(name, survey.gears[name], priors, years[rows])
            caught = selected(mu[rows], sd(mu[rows]), full[:, None], width[:, None])
            self.fished[name] = FishedGear(survey.gears[name], rows, full, width, caught)

    def setting(self, key: str) -> np.ndarray:
        """A setting of the gear in use, in each year."""
        return np.array([getattr(gear.settings, key) for gear in self.fished.values()])[self._in_use]

    def curve(self) -> tuple[TensorVariable, TensorVariable]:
        """Full log length and width in each year. A year without a survey has those of the one before."""
        gears = list(self.fished.values())
        offsets = np.cumsum([0, *(len(gear.rows) for gear in gears)])
        latest = [
            offsets[i] + max(np.searchsorted(gears[i].rows, row, side="right") - 1, 0)
            for row, i in enumerate(self._in_use)
        ]
        full, width = pt.concatenate([g.full for g in gears]), pt.concatenate([g.width for g in gears])
        return full[np.array(latest)], width[np.array(latest)]

    def catch_ratio(self, numbers: Any, lower: np.ndarray, upper: np.ndarray) -> TensorVariable:
        """The expected catch of one gear over that of the other, in each bin of log length."""
        assert self._survey.comparison is not None
        row = int(np.searchsorted(self._years, self._survey.comparison.year))
        mu, closed = self._mu[row][:, None], np.isfinite(upper)
        catches = []
        for gear in (self.fished[name] for name in self._survey.comparison.ratio):
            at = int(np.searchsorted(gear.rows, row))
            above_lower, above_upper = (
                selected(mu, self._sd(mu), gear.full[at], gear.width[at], edge).share
                for edge in (lower, np.where(closed, upper, lower))
            )
            catches.append(gear.settings.power * pt.dot(numbers[row], above_lower - closed * above_upper))
        return catches[0] / catches[1]
