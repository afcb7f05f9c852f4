"""The one reader of tables."""

import math
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from baranov.errors import InputError, InputWarning
from baranov.io import cells, dates
from baranov.io.files import File
from baranov.io.grids import Grid, read_grid
from baranov.spec.tables import Column, Layout, Table

LABEL_RANGES = {"year": (0, 2999), "age": (0, 200)}
MAX_YEARS = 1000
SYNONYMS = {"yr": "year", "years": "year", "ages": "age", "values": "value", "lat": "latitude", "lon": "longitude"}
MISSING_CODES = (-1, -9, -99, -999, -9999, -99999)

AGE_HEADING = re.compile(r"(?:age|a|x)?[_.]?(\d{1,3})(?:\+|\.|\.0|_?plus)?")


def heading(cell: str) -> str:
    """A column's name, whatever its letter case and spacing."""
    name = re.sub(r"[\s-]+", "_", cell.strip().casefold())
    return SYNONYMS.get(name, name)


def read_table(file: File, layout: Layout, names: Iterable[str] = ()) -> Table:
    """Read a table in long form, or with ages across the columns. The error lists every fault.

    `names` are the labels, such as fleets, that text columns are expected to hold.
    """
    columns = layout.keys | layout.values
    names = list(names)

    def score(row: list[str]) -> int:
        headings = [heading(cell) for cell in row]
        found = len(columns.keys() & set(headings))
        across = "age" in columns and any(AGE_HEADING.fullmatch(name) for name in headings)
        return 2 * found + (across and (found > 0 or not row[0]))

    grid = read_grid(file, score, names)
    rows, texts, places = _columns(file.name, grid, layout)
    numeric = [texts[name] for name in texts if columns[name].kind not in ("text", "date")]
    if grid.delimiter == "," and not any("," in "".join(column) for column in numeric):
        decimal: str | None = "."
    else:
        decimal = cells.decimal_mark({cell for column in numeric for cell in column}, grid.delimiter)

    values, faults = {}, []
    for name, column in texts.items():
        values[name], causes = _convert(column, name, columns[name], decimal, names)
        faults += [
            (rows[i], f"{file.name}, row {rows[i]}, column {places.get(name, {}).get(i, name)}: {causes[cell]}")
            for i, cell in enumerate(column if causes else ())
            if cell in causes
        ]
    frame = pd.DataFrame(values, index=rows)
    keys = [key for key in layout.keys if key in frame]
    faults += _repeats(file.name, frame, keys)
    if faults:
        raise InputError(*dict.fromkeys(message for _, message in sorted(faults, key=lambda fault: fault[0])))
    frame = frame.astype({name: int for name in texts if columns[name].kind == "whole" and not columns[name].blank})
    if "year" in frame and np.ptp(frame["year"].to_numpy()) >= MAX_YEARS:
        first, last = frame["year"].min(), frame["year"].max()
        raise InputError(f"{file.name}, column year: {first} to {last} is beyond the limit of {MAX_YEARS} years")
    return Table(file.name, frame.sort_values(keys) if keys else frame, tuple(keys))


def _columns(
    source: str, grid: Grid, layout: Layout
) -> tuple[list[int], dict[str, list[str]], dict[str, dict[int, str]]]:
    """Row numbers and cells of each column in long form, and the headings that values came from."""
    columns = layout.keys | layout.values
    line, header = grid.header
    headings = [heading(cell) for cell in header]
    for name in columns:
        if headings.count(name) > 1:
            raise InputError(f"{source}, row {line}: two columns are called {name}")
    found = {name: headings.index(name) for name in columns if name in headings}
    across = {}
    if "age" in layout.keys and not {"age", "value"} & found.keys():
        across = {i: match[1] for i, name in enumerate(headings) if (match := AGE_HEADING.fullmatch(name))}
        if across and "year" in columns and "year" not in found and not headings[0]:
            found["year"] = 0
    absent = [name for name in columns if name not in found and not (across and name in ("age", "value"))]
    if needed := [name for name in absent if columns[name].required]:
        seen = ", ".join(cell for cell in header if cell)[:200]
        raise InputError(f"{source}, row {line}: no column called {' or '.join(needed)} (the header has: {seen})")
    for i, name in enumerate(headings):
        if i in across or i in found.values():
            continue
        if near := get_close_matches(name, absent, n=1, cutoff=0.7):
            warnings.warn(f"{source}: column '{header[i]}' is ignored; did you mean '{near[0]}'?", InputWarning, 1)
        elif across and name and name != "total" and any(row[i] for _, row in grid.rows):
            warnings.warn(f"{source}: column '{header[i]}' is not an age, and is ignored", InputWarning, 1)
    if not grid.rows:
        raise InputError(f"{source}, row {line}: there are no rows below the header")
    copies = across or {0: ""}
    texts = {name: [row[i] for _, row in grid.rows for _ in copies] for name, i in found.items()}
    places = {}
    if across:
        texts["age"] = list(across.values()) * len(grid.rows)
        texts["value"] = [row[i] for _, row in grid.rows for i in across]
        places["value"] = dict(enumerate([header[i] for i in across] * len(grid.rows)))
    return [number for number, _ in grid.rows for _ in copies], texts, places


def _convert(
    texts: list[str], name: str, column: Column, decimal: str | None, names: list[str]
) -> tuple[Any, dict[str, str]]:
    """The values of a column, and what is wrong with each distinct cell that has none."""
    if column.kind in ("number", "non-negative") and decimal == "." and len(texts) > 1000:
        with suppress(ValueError):  # The quick way, for a long column of plain numbers.
            plain = np.array([cell or "nan" for cell in texts] if column.blank else texts, dtype=float)
            held, joined = plain[~np.isnan(plain)] if column.blank else plain, "".join(texts)
            legal = held >= 0 if column.kind == "non-negative" else ~np.isin(held, MISSING_CODES[2:])
            if np.isfinite(held).all() and legal.all() and joined.isascii() and "_" not in joined:
                return plain, {}
    day_first = dates.day_comes_first(set(texts)) if column.kind == "date" else None
    spelling = {label.casefold(): label for label in names} | {label: label for label in names}
    values: dict[str, Any] = {}
    causes = {}
    for cell in set(texts):
        try:
            if column.kind == "text":
                label = " ".join(cell.split())
                values[cell] = spelling.get(label, spelling.get(label.casefold(), label)) or None
            elif column.kind == "date":
                values[cell] = dates.parse_date(cell, day_first)
            else:
                values[cell] = _number(cell, name, column, decimal)
            if not column.blank and (values[cell] is None or values[cell] != values[cell]):
                raise ValueError("this cell needs a value")
        except ValueError as error:
            values[cell], causes[cell] = None, str(error)
    return [values[cell] for cell in texts], causes


def _number(cell: str, name: str, column: Column, decimal: str | None) -> float:
    text = cell.removesuffix("+").rstrip() if name == "age" else cell
    value = cells.number(text, decimal or ".")
    if value is None:
        other = cells.number(text, "." if decimal == "," else ",")
        cause = "is not a number" if other is None else "has another decimal mark than the rest of the file"
        raise ValueError(f"'{cell[:40]}' {cause}")
    if math.isnan(value):
        return value
    if decimal is None and value != cells.number(text, ","):
        raise ValueError(f"'{cell}' could be a fraction or thousands; save it without thousands separators")
    if value < 0 and (column.kind != "number" or value in MISSING_CODES[2:]):
        cause = "looks like a code for a missing value; leave the cell empty" if value in MISSING_CODES else ""
        raise ValueError(f"{cell} {cause or 'is negative'}")
    if column.kind == "positive" and value == 0:
        raise ValueError("must be above 0")
    if column.kind == "share" and value > 1:
        raise ValueError(f"{cell} is a proportion, and cannot be above 1")
    if column.kind == "whole":
        low, high = LABEL_RANGES.get(name, (0, 10**9))
        if not value.is_integer() or not low <= value <= high:
            raise ValueError(f"{cell} is not a whole number from {low} to {high}")
    return value


def _repeats(source: str, frame: pd.DataFrame, keys: list[str]) -> list[tuple[int, str]]:
    if not keys:
        return []
    labels = frame[keys].dropna()
    first: dict[tuple[Any, ...], int] = {}
    faults: list[tuple[int, str]] = []
    for row, *label in labels[labels.duplicated(keep=False)].itertuples():
        if tuple(label) in first:
            what = ", ".join(
                f"{k} {x:g}" if isinstance(x, float) else f"{k} {x}" for k, x in zip(keys, label, strict=True)
            )
            faults.append((row, f"{source}, row {row}: {what} repeats row {first[tuple(label)]}"))
        first.setdefault(tuple(label), row)
    return faults


def read_tables(files: dict[str, File], layouts: dict[str, Layout], names: Iterable[str] = ()) -> dict[str, Table]:
    """Read several tables, and report the faults of all of them at once."""
    tables = {}
    faults: list[str] = []
    for key, file in files.items():
        try:
            tables[key] = read_table(file, layouts[key], names)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return tables


def to_csv(frame: pd.DataFrame, digits: int = 10) -> str:
    """A table as CSV, in which no text can be taken for a formula by a spreadsheet."""

    def defuse(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell

    safe = frame.copy()
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            safe[name] = safe[name].map(defuse)
    return str(safe.rename(columns=defuse).to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n"))
