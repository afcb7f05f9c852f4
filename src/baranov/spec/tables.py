"""What a family expects of a table, and how tables become arrays aligned by label."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from baranov.blocks.settings import SettingError
from baranov.errors import InputError, first_few, refuse, suggest
from baranov.spec import limits


@dataclass(frozen=True)
class Column:
    """A column of a table. `blank` allows empty cells; a column that is not `required` may be absent."""

    kind: Literal["whole", "text", "date", "number", "non-negative", "positive", "share"] = "non-negative"
    blank: bool = True
    required: bool = True


WHOLE = Column("whole", blank=False)
TEXT = Column("text", blank=False)
FLEET = Column("text", blank=False, required=False)  # May be left out where there is one fleet.
FILLED = Column(blank=False)


@dataclass(frozen=True)
class Layout:
    """The columns of a table. No two rows may have the same keys."""

    keys: dict[str, Column]
    values: dict[str, Column] = field(default_factory=lambda: {"value": Column()})
    required: bool = True
    meaning: str = ""


@dataclass(frozen=True)
class Table:
    """A table that has been read. The frame's index is the row number in the file.

    `plus_groups` are the ages, with any fleets, that it writes as 14+. If it has a list of `faults`,
    its gaps and stray labels are added to that, and do not stop the work.
    """

    source: str
    frame: pd.DataFrame
    keys: tuple[str, ...]
    plus_groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    faults: list[str] | None = None

    @classmethod
    def empty(cls, layout: Layout) -> "Table":
        return cls("", pd.DataFrame(columns=list(layout.keys)), tuple(layout.keys))

    def refuse(self, faults: Iterable[str]) -> None:
        if self.faults is None:
            refuse(faults)
        else:
            self.faults.extend(faults)

    def refuse_cells(self, cells: pd.Series, column: str, cause: Callable[[Any], str]) -> None:
        """Refuse these cells, whose index is their row."""
        messages = (f"{self.source}, row {row}, column {column}: {cause(x)}" for row, x in cells.items())
        self.refuse(first_few(messages, len(cells), f"{self.source}, column {column}"))

    def of_fleets(self, names: list[str]) -> "Table":
        """The table with a column `fleet` that holds only these names."""
        if "fleet" not in self.keys:
            if len(names) != 1:
                raise InputError(f"{self.source}: needs a column fleet, naming one of: {', '.join(names) or 'none'}")
            return replace(self, frame=self.frame.assign(fleet=names[0]), keys=(*self.keys, "fleet"))
        strays = self.frame["fleet"][~self.frame["fleet"].isin(names)].drop_duplicates()
        cause = "is not among the assessment's fleets of this kind"
        self.refuse_cells(strays, "fleet", lambda name: f"'{name[:80]}' {cause}; {suggest(name, names)}")
        own = self.only("fleet", names)
        if own.frame.empty and len(strays):
            raise InputError(*self.faults or ())
        return own

    def labels(self, key: str) -> np.ndarray:
        return np.array(sorted(set(self.frame[key].tolist())))

    def span(self, key: str) -> np.ndarray:
        """Every whole number from the least label to the greatest."""
        return np.arange(self.frame[key].min(), self.frame[key].max() + 1)

    def only(self, key: str, labels: Sequence[Any] | np.ndarray) -> "Table":
        """The rows with these labels. A table without that column holds for all of them."""
        return replace(self, frame=self.frame[self.frame[key].isin(labels)]) if key in self.keys else self

    def require_rows(self, coords: Mapping[str, Any]) -> None:
        """Refuse a gap. A value that is truly unknown has a row with an empty cell."""
        replace(self, frame=self.frame.assign(row=1.0)).grid(coords, "row", complete=True)

    def grid(
        self, coords: Mapping[str, Any], column: str = "value", *, complete: bool = False, basis: str = "the model"
    ) -> xr.DataArray:
        """A column on these labels, NaN where it is missing, and repeated along keys that it lacks.

        A row outside the labels is a fault, and so is a gap if the table must be `complete`.
        """
        labels = {key: pd.Index(values) for key, values in coords.items()}
        require_size(self.source, {f"{key}s": len(index) for key, index in labels.items()})
        keys = [key for key in labels if key in self.keys]
        places = np.reshape([labels[key].get_indexer(self.frame[key]) for key in keys], (len(keys), len(self.frame)))
        for key, place in zip(keys, places, strict=True):
            cause = f"is outside {basis} ({_extent(labels[key])})"
            self.refuse_cells(self.frame[key][place < 0].drop_duplicates(), key, lambda x, cause=cause: f"{x} {cause}")  # type: ignore[misc]
        own, inside = np.full([len(labels[key]) for key in keys], np.nan), (places >= 0).all(axis=0)
        if column in self.frame and inside.any():
            values = self.frame[column].to_numpy(float)[inside]
            own[tuple(places[:, inside])] = values if keys else values[0]
        if complete and np.isnan(own).any():
            gaps = list(self._gaps(np.isnan(own), {key: labels[key] for key in keys}, column))
            self.refuse(first_few(gaps, len(gaps), self.source))
        result = xr.DataArray(own, dims=keys).expand_dims({key: len(labels[key]) for key in labels if key not in keys})
        return result.transpose(*labels).copy().assign_coords({key: np.array(x.tolist()) for key, x in labels.items()})

    def _gaps(self, missing: np.ndarray, labels: dict[str, pd.Index], column: str) -> Iterator[str]:
        """One message for each run of labels that are missing altogether, and for the first other cells."""
        held = self.frame["fleet"].unique() if "fleet" in self.keys else []
        whose = f" of {held[0]}" if len(held) == 1 and "fleet" not in labels else ""
        left = missing.copy()
        for axis, (key, index) in enumerate(labels.items()):
            whole = np.flatnonzero(np.moveaxis(missing, axis, 0).reshape(len(index), -1).all(axis=1))
            if axis == 0 or not missing.all():
                for run in np.split(whole, np.flatnonzero(np.diff(whole) > 1) + 1) if len(whole) else ():
                    what = f"{key} {index[run[0]]}" if len(run) == 1 else f"{key}s {_extent(index[run])}"
                    yield f"{self._near({key: index[run[0]]})}: no {column} for {what}{whose}, which the model needs"
            np.moveaxis(left, axis, 0)[whole] = False
        for cell in np.argwhere(left)[:100]:
            place = {key: labels[key][i] for key, i in zip(labels, cell, strict=True)}
            what = ", ".join(f"{key} {label}" for key, label in place.items())
            yield f"{self._near(place)}: no {column} for {what}{whose}, which the model needs"

    def _near(self, place: dict[str, Any]) -> str:
        """The file, with the row and column next to which a missing label belongs."""
        *outer, last = place or [""]
        if last not in ("year", "age"):
            return self.source
        rows = self.frame[last][(self.frame[outer] == pd.Series(place)[outer]).all(axis=1)]
        before = rows[rows < place[last]].sort_values(kind="stable")
        if rows.empty:
            return self.source
        side, row = ("after", before.index[-1]) if len(before) else ("before", rows.idxmin())
        return f"{self.source}, {side} row {row}, column {last}"


def require_size(source: str, sizes: Mapping[str, int]) -> None:
    if math.prod(sizes.values()) > limits.ARRAY:
        shape = " x ".join(f"{size:,} {name}" for name, size in sizes.items())
        raise InputError(f"{source}: {shape} is beyond the limit of {limits.ARRAY:,} cells")


def all_faults[S](assemble: Callable[[S, dict[str, Table]], xr.Dataset]) -> Callable[[S, dict[str, Table]], xr.Dataset]:
    """Make a family's `assemble` go on past a gap or a stray label, and raise them all at its end."""

    @wraps(assemble)
    def patient(spec: S, tables: dict[str, Table]) -> xr.Dataset:
        faults: list[str] = []
        try:
            data = assemble(spec, {name: replace(table, faults=faults) for name, table in tables.items()})
        except InputError as error:
            faults += error.faults
        except SettingError:  # It may only follow from the faults in the tables.
            if not faults:
                raise
        refuse(faults)
        return data

    return patient


def _extent(index: pd.Index) -> str:
    if pd.api.types.is_numeric_dtype(index) and len(index):
        return f"{index.min()} to {index.max()}"
    return ", ".join(map(str, index)) or "none"
