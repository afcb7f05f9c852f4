"""The one reader of tables."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from baranov.blocks.settings import SettingError
from baranov.errors import InputError, first_few, noted, refuse
from baranov.io.files import File
from baranov.io.tables import cells, headers
from baranov.io.tables.columns import Spelling, convert
from baranov.io.tables.grids import SPREADSHEET, read_grid
from baranov.spec import limits
from baranov.spec.suspects import warn_of_jumps, warn_of_zero_weights
from baranov.spec.tables import Layout, Table

STAND_IN = 1.0  # Legal in every kind of column.

_FORMULA = re.compile(r"(^\s*|[;\t\r\n])(?=[=+\-@])")


def read_table(file: File, layout: Layout, names: Iterable[str] = (), missing: Collection[float] = ()) -> Table:
    """Read a table in long form, or with ages or years across the columns. The error lists every fault.

    `names` are the labels, such as fleets, that text columns are expected to hold. `missing` are codes for no value.
    """
    table, faults = _read(file, layout, list(names), missing, "")
    refuse(faults)
    return table


def read_tables(
    files: dict[str, File],
    layouts: dict[str, Layout],
    names: Iterable[str] = (),
    missing: Collection[float] = (),
    compare: Callable[[dict[str, Table]], object] | None = None,
) -> dict[str, Table]:
    """Read several tables, and report the faults of all of them at once.

    If cells are at fault, `compare` gets what is sound in each table, to add its gaps and disagreements.
    """
    tables, names = {}, list(names)
    faults: list[str] = []
    for key, file in files.items():
        with noted(faults):
            tables[key], own = _read(file, layouts[key], names, missing, key)
            faults += own
    if faults and compare and len(tables) == len(files) and all(len(table.frame) for table in tables.values()):
        with noted(faults), suppress(SettingError), warnings.catch_warnings(action="ignore"):
            compare(tables)
    refuse(faults)
    for key, table in tables.items():
        of_weights = key.endswith(("weight", "weight_at_age"))
        warn_of_jumps(table, layouts[key], steady=of_weights)
        if of_weights and "year" in table.keys and "value" in table.frame:
            warn_of_zero_weights(table)
    return tables


def _read(
    file: File, layout: Layout, names: list[str], missing: Collection[float], called: str
) -> tuple[Table, list[str]]:
    """A table and its faults. A faulty value has a stand-in, and a row with a faulty key is left out."""
    columns = layout.keys | layout.values
    grid = read_grid(file, lambda row: headers.score(row, layout), names)
    found = headers.find_columns(file.name, grid, layout, names, called)
    numeric = [name for name in found.cells if columns[name].kind not in ("text", "date")]
    spelling = Spelling(_decimal_mark(found.cells, numeric, grid.delimiter), names, missing)
    values, faults = {}, list(grid.faults)
    for name, texts in found.cells.items():
        values[name], causes = convert(texts, name, columns[name], spelling, file.name)
        wrong = [i for i, cell in enumerate(texts) if cell in causes] if causes else []
        # In a wide table, a row's key stands in each of its cells.
        places = {(found.rows[i], found.heading(name, i)): causes[texts[i]] for i in wrong}
        messages = (f"{file.name}, row {row}, column {at}: {cause}" for (row, at), cause in places.items())
        faults += first_few(messages, len(places), f"{file.name}, column {name}")
        for i in wrong if name in numeric and name not in layout.keys else ():
            values[name][i] = STAND_IN
    keys = [key for key in layout.keys if key in values]
    frame = pd.DataFrame(values, index=found.rows)
    plus = frame[[cell.endswith("+") for cell in found.cells["age"]]] if "age" in keys else frame[:0]
    frame = frame.dropna(subset=keys)
    frame = frame.astype({name: int for name in values if columns[name].kind == "whole" and not columns[name].blank})
    if "year" in keys and len(frame) and np.ptp(frame["year"].to_numpy()) >= limits.YEARS:
        far = (frame["year"] - frame["year"].median()).abs().argmax()
        place = f"{file.name}, row {frame.index[far]}, column year: {frame['year'].iloc[far]}"
        raise InputError(*faults, f"{place} makes the table longer than the limit of {limits.YEARS} years")
    if layout.keys and not keys and len(frame) > 1:
        raise InputError(*faults, f"{file.name}, row {grid.header[0]}: no column called {' or '.join(layout.keys)}")
    if keys and (repeated := frame.duplicated(keys)).any():
        faults += first_few(_repeats(file.name, frame, keys), frame.index[repeated].nunique(), file.name)
        frame = frame[~repeated]
    plus_groups = plus[[key for key in ("fleet", "age") if key in keys]].dropna().drop_duplicates()
    return Table(file.name, frame.sort_values(keys) if keys else frame, tuple(keys), plus_groups), faults


def _decimal_mark(texts: dict[str, list[str]], numeric: list[str], delimiter: str) -> str | None:
    """The mark of the numbers that are written as text. A workbook's true numbers are rewritten to suit it."""
    if delimiter == "," and not any("," in "".join(texts[name]) for name in numeric):
        return "."
    typed = ({cell for cell in texts[name] if not isinstance(cell, cells.Exact)} for name in numeric)
    mark = cells.decimal_mark(typed, delimiter)
    for name in numeric if delimiter == SPREADSHEET and mark != "." else ():
        texts[name] = [
            f"{float(cell):.16e}".replace(".", mark or ".") if isinstance(cell, cells.Exact) else cell
            for cell in texts[name]
        ]
    return mark


def _repeats(source: str, frame: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    first: dict[tuple[Any, ...], int] = {}
    told = None
    for row, *label in frame.loc[frame.duplicated(keys, keep=False), keys].itertuples():
        if tuple(label) in first and row != told:
            what = ", ".join(
                f"{k} {x:g}" if isinstance(x, float) else f"{k} {x}" for k, x in zip(keys, label, strict=True)
            )
            earlier, told = first[tuple(label)], row
            yield f"{source}, row {row}: {what} repeats {'another column' if earlier == row else f'row {earlier}'}"
        first.setdefault(tuple(label), row)


def to_csv(frame: pd.DataFrame, digits: int | None = 10) -> str:
    """A table as CSV, in which no text can be taken for a formula, even by a spreadsheet that splits at semicolons.

    Without `digits`, numbers are exact.
    """

    def defuse(cell: Any) -> Any:
        return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell

    safe = frame.copy()
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            safe[name] = safe[name].map(defuse)
    float_format = None if digits is None else f"%.{digits}g"
    return str(safe.rename(columns=defuse).to_csv(index=False, float_format=float_format, lineterminator="\n"))
