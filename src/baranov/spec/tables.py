"""What a family expects of a table, and how tables become arrays aligned by label."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from baranov.errors import InputError, suggest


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
    """A table that has been read. The frame's index is the row number in the file."""

    source: str
    frame: pd.DataFrame
    keys: tuple[str, ...]

    @classmethod
    def empty(cls, layout: Layout) -> "Table":
        return cls("", pd.DataFrame(columns=list(layout.keys)), tuple(layout.keys))

    def of_fleets(self, names: list[str]) -> "Table":
        """The table with a column `fleet` that holds only these names."""
        if "fleet" not in self.keys:
            if len(names) != 1:
                raise InputError(f"{self.source}: needs a column fleet, naming one of: {', '.join(names) or 'none'}")
            return Table(self.source, self.frame.assign(fleet=names[0]), (*self.keys, "fleet"))
        strays = self.frame["fleet"][~self.frame["fleet"].isin(names)].drop_duplicates()
        if len(strays):
            cause = "is not among the assessment's fleets of this kind"
            raise InputError(
                *(
                    f"{self.source}, row {row}, column fleet: '{name}' {cause}; {suggest(name, names)}"
                    for row, name in strays.items()
                )
            )
        return self

    def labels(self, key: str) -> np.ndarray:
        return np.array(sorted(set(self.frame[key].tolist())))

    def span(self, key: str) -> np.ndarray:
        """Every whole number from the least label to the greatest."""
        return np.arange(self.frame[key].min(), self.frame[key].max() + 1)

    def only(self, key: str, labels: Sequence[Any] | np.ndarray) -> "Table":
        """The rows with these labels. A table without that column holds for all of them."""
        if key not in self.keys:
            return self
        return Table(self.source, self.frame[self.frame[key].isin(labels)], self.keys)

    def require_rows(self, coords: Mapping[str, Any]) -> None:
        """Refuse a gap. A value that is truly unknown has a row with an empty cell."""
        present = Table(self.source, self.frame.assign(row=1.0), self.keys)
        present.grid(coords, "row", complete=True)

    def grid(
        self, coords: Mapping[str, Any], column: str = "value", *, complete: bool = False, basis: str = "the model"
    ) -> xr.DataArray:
        """A column on these labels, NaN where it is missing, and repeated along keys that it lacks.

        A row outside the labels is an error, and so is a gap if the table must be `complete`.
        """
        labels = {key: pd.Index(values) for key, values in coords.items()}
        result = np.full([len(index) for index in labels.values()], np.nan)
        keys = [key for key in labels if key in self.keys]
        places = [labels[key].get_indexer(self.frame[key]) for key in keys]
        faults = [
            f"{self.source}, row {row}, column {key}: {label} is outside {basis} ({_extent(labels[key])})"
            for key, place in zip(keys, places, strict=True)
            for row, label in self.frame[key][place < 0].drop_duplicates().items()
        ]
        if faults:
            raise InputError(*faults)
        if column in self.frame and len(self.frame):
            view = np.moveaxis(result, [list(labels).index(key) for key in keys], range(len(keys)))
            view[tuple(places)] = self.frame[column].to_numpy(float).reshape(-1, *[1] * (len(labels) - len(keys)))
        if complete and np.isnan(result).any():
            raise InputError(*self._gaps(result, labels, column))
        return xr.DataArray(result, {key: np.array(index.tolist()) for key, index in labels.items()}, list(labels))

    def _gaps(self, result: np.ndarray, labels: dict[str, pd.Index], column: str) -> list[str]:
        """One message for each cell that is missing, or for each label that is missing altogether."""
        missing, places = np.isnan(result), []
        left = missing.copy()
        for axis, (key, index) in enumerate(labels.items()):
            whole = np.moveaxis(missing, axis, 0).reshape(len(index), -1).all(axis=1)
            places += [f"{key} {label}" for label in index[whole]]
            np.moveaxis(left, axis, 0)[whole] = False
        for cell in np.argwhere(left):
            places.append(", ".join(f"{key} {labels[key][i]}" for key, i in zip(labels, cell, strict=True)))
        return [f"{self.source}: no {column} for {place}, which the model needs" for place in places]


def _extent(index: pd.Index) -> str:
    if pd.api.types.is_numeric_dtype(index) and len(index):
        return f"{index.min()} to {index.max()}"
    return ", ".join(map(str, index)) or "none"
