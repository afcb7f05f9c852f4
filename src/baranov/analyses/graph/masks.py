"""Hide or replace a model's data in place, so that one compiled graph serves many fits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.analyses.graph.sources import labelled_cells
from baranov.blocks.metadata import Labels, read
from baranov.blocks.quantities import YEAR_MASK

CATCHES = {"catch", "catches", "landings", "removals"}

Role = Literal["catch", "index", "other"]


@dataclass(frozen=True)
class Series:
    """An observed variable as it was fitted. The arrays have its shape; a year or age that does not apply is NaN."""

    variable: Any
    role: Role
    values: np.ndarray
    used: np.ndarray
    year: np.ndarray
    age: np.ndarray
    fleet: np.ndarray

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def attrs(self) -> Mapping[str, Any]:
        return read(self.variable, Labels).attrs


def series_of(model: pm.Model) -> list[Series]:
    return [_series(model, rv) for rv in model.observed_RVs]


def _series(model: pm.Model, rv: Any) -> Series:
    data, mask = model.rvs_to_values[rv], model.named_vars.get(f"{rv.name}_mask")
    values = np.array(data.get_value() if hasattr(data, "get_value") else data.eval())
    cells, attrs = labelled_cells(model, rv, values), read(rv, Labels).attrs

    def along(key: str, otherwise: Any) -> np.ndarray:
        names = [name for name in (f"model_{key}", key, *cells.dims) if str(name).rpartition("_")[2] == key]
        found = next((cells[name] for name in names if name in cells.coords), xr.DataArray(otherwise))
        return found.broadcast_like(cells).transpose(*cells.dims).values

    fleets = [str(fleet) for fleet in model.coords.get("fleet") or () if rv.name.startswith(f"{fleet}_")]
    fleet = attrs.get("fleet") or max(fleets, key=len, default=rv.name)
    used = np.ones(values.shape, dtype=bool) if mask is None else mask.get_value() > 0
    year, age = (along(key, np.nan) for key in ("year", "age"))
    year, age = (x.astype(float) if x.dtype.kind in "iuf" else np.full(x.shape, np.nan) for x in (year, age))
    return Series(rv, _role(rv, attrs), values, used, year, age, along("fleet", fleet).astype(str))


def _role(rv: Any, attrs: Mapping[str, Any]) -> Role:
    """Unless the model says, a catch is known by the name of its table or its own; a composition by its density."""
    if "role" in attrs:
        return attrs["role"]
    if attrs.get("resampled"):  # Given the effort, a catch is an index.
        return "index"
    if CATCHES & set((attrs.get("column") or attrs.get("table") or rv.name).lower().split("_")):
        return "catch"
    return "other" if "composition" in attrs or getattr(rv.owner.op, "ndim_supp", 0) > 0 else "index"


class Masks:
    """Takes charge of a model's data. `live` names the data that it changes."""

    def __init__(self, model: pm.Model) -> None:
        self.model, self.series = model, series_of(model)
        self._data = {series.name: _data_of(model, series) for series in self.series}
        self.live = [name for key, data in self._data.items() for name in (data.name, f"{key}_mask")]
        self.live += [YEAR_MASK] * (YEAR_MASK in model.named_vars)

    def show(self, keep: Callable[[Series], np.ndarray], last_catch: float = np.inf) -> None:
        """Leave in the fit only the cells that `keep` marks, and exact catches up to a year."""
        for series in self.series:
            self.model[f"{series.name}_mask"].set_value((series.used & keep(series)).astype(float))
        if YEAR_MASK in self.live:
            self.model[YEAR_MASK].set_value((np.array(self.model.coords["year"]) <= last_catch).astype(float))

    def observe(self, values: Mapping[str, np.ndarray]) -> None:
        """Replace the fitted cells of every series."""
        for series in self.series:
            new = np.where(series.used, values[series.name], series.values)
            self._data[series.name].set_value(new.astype(series.values.dtype))


def _data_of(model: pm.Model, series: Series) -> Any:
    """The variable that holds the values. A plain PyMC observation first becomes a term that a mask can switch off."""
    rv = series.variable
    if f"{rv.name}_mask" in model.named_vars:
        return model.rvs_to_values[rv]
    with model:
        data = pm.Data(f"{rv.name}_refitted", series.values)
        mask = pm.Data(f"{rv.name}_mask", series.used.astype(float))
        terms = pm.logp(rv, data)
        held = mask.min(axis=tuple(range(terms.ndim, mask.ndim)))
        pm.Potential(f"{rv.name}_term", pt.where(held > 0, terms, 0.0))
    model.observed_RVs.remove(rv)
    return data
