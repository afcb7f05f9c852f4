"""A model's observed variables, each with the labels of the cells that were fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from baranov.analyses.graph.points import PYTHON
from baranov.blocks.metadata import Labels, Observation, read
from baranov.inference.program import label

KEYS = ("fleet", "year", "month", "age", "length")
DETAILS = {"sample": "sample", "sex": "sex", "shortest": "lengths from"}  # Part of a cell's place, where they differ.


@dataclass(frozen=True)
class Source:
    """One observed variable. `cells` has a row for each cell in `used`: `KEYS`, `place`, `time` and `observed`.

    A point is what cross-validation leaves out: a cell, or a whole row if the source is `joint`.
    """

    variable: Any
    values: np.ndarray
    used: np.ndarray
    cells: pd.DataFrame
    joint: bool

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def attrs(self) -> Mapping[str, Any]:
        return read(self.variable, Labels).attrs

    @property
    def weight(self) -> float:
        """What its log likelihood is multiplied by."""
        return float(self.attrs.get("weight", 1.0))

    @property
    def occasions(self) -> np.ndarray:
        """For each cell, its row; but the rows of ages at length in one year count as one."""
        return self.cells["year"].to_numpy() if self.attrs.get("kind") == "ages_at_length" else self.rows

    @property
    def rows(self) -> np.ndarray:
        """For each cell, its row: its place along all dimensions but the last."""
        return np.flatnonzero(self.used) // self.used.shape[-1] if self.used.ndim else np.zeros(1, dtype=int)

    @property
    def is_composition(self) -> bool:
        """Whether each row is a sample that is shared out among classes."""
        counts = bool(getattr(self.variable.owner.op, "ndim_supp", 0)) and self.variable.dtype.startswith("int")
        return self.used.ndim == 2 and (counts or self.attrs.get("units") == "proportion")

    @property
    def classes(self) -> tuple[str, np.ndarray]:
        """What the last dimension measures, and each cell's place along it."""
        for key in ("length", "age"):
            if self.cells[key].notna().all():
                return key, self.cells[key].to_numpy(float)
        return "class", np.nonzero(self.used)[-1].astype(float)

    @property
    def point_of_cell(self) -> np.ndarray:
        return np.unique(self.rows, return_inverse=True)[1] if self.joint else np.arange(len(self.cells))

    def points(self) -> pd.DataFrame:
        """The labels of each point."""
        first = self.cells.iloc[np.unique(self.point_of_cell, return_index=True)[1]]
        if self.joint:
            first = first.assign(age=np.nan, length=np.nan, place=first["row_place"])
        return first[["source", *KEYS, "place"]].reset_index(drop=True)

    def by_point(self, terms: np.ndarray) -> np.ndarray:
        """The terms (draw, ...) of the log density, as (draw, point)."""
        if not self.joint:
            return terms[:, self.used]
        if terms.shape[1:] == self.used.shape:
            terms = np.where(self.used, terms, 0.0).sum(axis=-1)
        return terms.reshape(len(terms), -1)[:, np.unique(self.rows)]


def sources_of(model: pm.Model) -> list[Source]:
    """The observed variables that have any cell in the fit. One without a mask has them all."""
    found = []
    for rv in model.observed_RVs:
        data = model.rvs_to_values[rv]
        values = np.asarray(data.get_value() if hasattr(data, "get_value") else data.eval(mode=PYTHON), dtype=float)
        mask = model.named_vars.get(f"{rv.name}_mask")
        used = np.ones(values.shape, dtype=bool) if mask is None else mask.get_value() > 0
        if used.any():
            attrs = read(rv, Labels).attrs
            joint = "composition" in attrs or bool(getattr(rv.owner.op, "ndim_supp", 0))
            cells = cell_labels(model, rv, labelled_cells(model, rv, values), used)
            found.append(Source(rv, values, used, cells.assign(observed=values[used]), joint))
    return found


def labelled_cells(model: pm.Model, rv: Any, values: np.ndarray) -> xr.DataArray:
    """An observation's data with the labels that its block gave them, or else with the model's."""
    cells = read(rv, Observation).cells
    return label(model, rv, values) if cells is None else cells


def along(cells: pd.DataFrame, dimensions: int) -> str:
    """What the column `time` holds: the year, or for a single row of cells its ages or lengths, or else the order."""
    keys = ("year", "age", "length") if dimensions == 1 else ("year",)
    return next((key for key in keys if cells[key].notna().all()), "order")


def cell_labels(model: pm.Model, rv: Any, array: xr.DataArray, used: np.ndarray) -> pd.DataFrame:
    def of_cells(name: Any) -> np.ndarray:
        return array[name].broadcast_like(array).transpose(*array.dims).values[used]

    # A dimension such as `survey_index_age` fills the column `age`.
    named = {str(name).rpartition("_")[2]: name for name in array.coords if name in array.dims or name in KEYS}
    fleets = [str(fleet) for fleet in model.coords.get("fleet") or () if rv.name.startswith(f"{fleet}_")]
    cells = pd.DataFrame({"source": rv.name, "time": np.arange(used.sum(), dtype=float)})
    for key in KEYS:
        fits = key in named and (key == "fleet" or np.issubdtype(array[named[key]].dtype, np.number))
        cells[key] = of_cells(named[key]) if fits else np.nan
    if "fleet" not in named:
        cells["fleet"] = array.attrs.get("fleet") or max(fleets, key=len, default="")
    if "sex" in model.coords:
        cells["sex"] = of_cells("sex") if "sex" in array.coords else ""
    if (axis := along(cells, array.ndim)) != "order":
        cells["time"] = cells[axis] + cells["month"].fillna(0) / 12
    elif array.ndim > 1:
        cells["time"] = np.nonzero(used)[0].astype(float)

    def described(dim: Any) -> list[pd.Series]:
        keys = [key for key, name in named.items() if key in KEYS and dim in array[name].dims]
        columns = {key: of_cells(named[key]) for key in sorted(keys, key=KEYS.index)}
        details = [key for key in DETAILS if key in array.coords and array[key].dims == (dim,)]
        columns |= {DETAILS[key]: of_cells(key) for key in details if len(np.unique(array[key])) > 1}
        columns = columns or {"cell" if "_dim_" in str(dim) else dim: of_cells(dim)}
        return [f"{key} " + pd.Series(x).astype(str).str.removesuffix(".0") for key, x in columns.items()]

    parts = [described(dim) for dim in array.dims]
    for column, dims in (("place", parts), ("row_place", parts[:-1])):
        cells[column] = [", ".join(words) for words in zip(*(x for dim in dims for x in dim), strict=True)] or ""
    return cells
