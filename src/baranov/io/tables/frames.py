"""Data frames in place of files. Each becomes CSV in memory, so that one reader checks both and a run stores both."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.tables.headers import heading
from baranov.io.tables.reader import to_csv
from baranov.spec import limits


def among(overrides: Mapping[str, Any]) -> tuple[dict[str, File], dict[str, Any]]:
    """The tables that are given as data frames, and the overrides with a file's name in place of each."""
    held = {
        key: as_file(key.removeprefix("data."), value)
        for key, value in overrides.items()
        if key.startswith("data.") and not isinstance(value, str | int | float | os.PathLike)
    }
    return held, dict(overrides) | {key: f"{key}.csv" for key in held}


def as_file(key: str, table: Any) -> File:
    name = f"the data frame '{key}'"
    if isinstance(table, pd.Series):
        table = table.to_frame("value")
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"data.{key}: a table must be a data frame or a path, not {type(table).__name__}")
    if len(table) > limits.ROWS or table.size > limits.CELLS:
        raise InputError(f"{name}: the limits are {limits.ROWS:,} rows and {limits.CELLS:,} cells")
    if table.columns.nlevels > 1:
        raise InputError(f"{name}: its columns have {table.columns.nlevels} rows of headings; give it one")
    table = _with_labels(table.rename(columns=str))
    if table.columns.has_duplicates:
        raise InputError(f"{name}: two columns are called {table.columns[table.columns.duplicated()][0]}")
    return File(name, to_csv(table, digits=None).encode(errors="replace"), first_row=0)


def _with_labels(table: pd.DataFrame) -> pd.DataFrame:
    """A named index becomes columns. So does the index of a matrix, whose rows are years or ages."""
    if named := [name for name in table.index.names if name is not None and name not in table.columns]:
        return table.reset_index(named)
    is_matrix = not {"year", "age", "value"} & {heading(name) for name in table.columns}
    if is_matrix and table.index.nlevels == 1 and not table.index.equals(pd.RangeIndex(len(table))):
        return table.reset_index(names="", allow_duplicates=True)
    return table
