"""From the cells of a column to its values."""

import math
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov.io.tables import cells, dates
from baranov.spec import limits
from baranov.spec.tables import Column

RANGES: dict[str, tuple[float, float]] = {
    "year": (0, limits.LAST_YEAR),
    "age": (0, limits.AGES),
    "quarter": (1, 4),
    "month": (1, 12),
    "latitude": (-90, 90),
    "longitude": (-360, 360),
}
LARGEST = 1e30  # Products and squares of larger numbers overflow.
LEAST_SIGNED = -9  # Where values may be negative, only lower ones are taken for codes of a missing value.


@dataclass(frozen=True)
class Spelling:
    """How a file writes things: its decimal mark (None if that is in doubt), names, and codes for missing values."""

    decimal: str | None
    names: Collection[str]
    missing: Collection[float]


def convert(texts: list[str], name: str, column: Column, spelling: Spelling, place: str) -> tuple[Any, dict[str, str]]:
    """The values of a column, and what is wrong with each distinct cell that has none."""
    if (plain := _plain_numbers(texts, name, column, spelling)) is not None:
        return plain, {}
    values: dict[str, Any] = {}
    causes: dict[str, str] = {}
    if column.kind == "date":
        values, causes = dates.read_dates(set(texts), f"{place}, column {name}")
    elif column.kind == "text":
        values = _labels(texts, spelling.names, column.blank)
    else:
        for cell in set(texts):
            try:
                values[cell] = _number(cell, name, column, spelling)
            except ValueError as error:
                values[cell], causes[cell] = math.nan, str(error)
    if not column.blank:
        empty = (cell for cell, value in values.items() if value is None or value != value)
        causes = dict.fromkeys(empty, "this cell needs a value") | causes
    return [values.get(cell) for cell in texts], causes


def _plain_numbers(texts: list[str], name: str, column: Column, spelling: Spelling) -> np.ndarray | None:
    """The quick way, for a long column of legal numbers with decimal points."""
    if column.kind in ("number", "non-negative") and spelling.decimal == "." and len(texts) > 1000:
        with suppress(ValueError):
            plain = np.array([cell or "nan" for cell in texts] if column.blank else texts, dtype=float)
            held, joined = plain[~np.isnan(plain)] if column.blank else plain, "".join(texts)
            low, high = RANGES.get(name, (0, LARGEST))
            legal = (held >= low) & (held <= high) & ~np.isin(held, list(spelling.missing))
            if legal.all() and joined.isascii() and "_" not in joined:
                return plain
    return None


def _labels(texts: list[str], names: Collection[str], blank: bool) -> dict[str, str | None]:
    """Each name as it is expected, or else as the column most often spells it."""
    counts = Counter(texts)
    spelt: dict[str, str | None] = {cells.folded(cell): cells.label(cell) for cell, _ in counts.most_common()[::-1]}
    spelt |= dict.fromkeys(("", "na", "<na>", "#n/a") if blank else ("",)) | {cells.folded(x): x for x in names}
    exact = set(names)
    return {cell: cell if cell in exact else spelt[cells.folded(cell)] for cell in counts}


def _number(cell: str, name: str, column: Column, spelling: Spelling) -> float:
    text = cell.removesuffix("+").rstrip() if name == "age" else cell
    value = cells.number(text, spelling.decimal or ".")
    if value is None:
        if name == "month" and cell.rstrip(".").isalpha() and (month := dates.month_number(cell)):
            return month
        cause = "has another decimal mark than the rest of the file" if cells.is_number(text) else "is not a number"
        if cell == "#UNCALCULATED!":
            raise ValueError("this formula was saved without its result; open the workbook and save it again")
        raise ValueError(f"'{cell[:40]}' {cause}")
    if math.isnan(value) or (value in spelling.missing and column.kind != "whole"):
        return math.nan
    if spelling.decimal is None and cells.number(text, ",") not in (value, None):
        raise ValueError(f"'{cell}' could be a fraction or thousands; save it without thousands separators")
    low, high = RANGES.get(name, (0, 10**9 if column.kind == "whole" else LARGEST))
    signed = column.kind == "number" and name not in RANGES
    low = -LARGEST if signed else low
    if value < (LEAST_SIGNED if signed else low) and value in cells.MISSING_CODES:
        raise ValueError(f"{cell} looks like a code for a missing value; empty the cell, or declare it as `missing`")
    if value < 0 <= low:
        raise ValueError(f"{cell} is negative")
    if column.kind == "whole" and not (value.is_integer() and low <= value <= high):
        raise ValueError(f"{cell} is not a whole number from {low} to {high}")
    if name != "month" and not low <= value <= high:
        raise ValueError(f"{cell} is outside {low:g} to {high:g}")
    if column.kind == "positive" and value == 0:
        raise ValueError("must be above 0")
    if column.kind == "share" and value > 1:
        raise ValueError(f"{cell} is a proportion, and cannot be above 1")
    return value
