"""Which columns and rows of a grid hold a table, and their cells in long form."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches

from baranov.errors import InputError, refuse, warn
from baranov.io.tables.cells import MISSING, folded, is_number, number
from baranov.io.tables.grids import Grid, Row
from baranov.spec.tables import Layout

SYNONYMS = {
    "yr": "year", "years": "year", "ages": "age", "values": "value", "fleets": "fleet",
    "lat": "latitude", "lon": "longitude", "long": "longitude",
}  # fmt: skip
SUMMARIES = frozenset({"total", "totals", "sum", "grand_total", "mean", "average"})
PRECISIONS = frozenset({"cv", "se", "sd", "sigma", "variance", "sample_size"})

_AGE = re.compile(r"(?:age|a|x)?[_.]?(\+|>=|\u2265)?_?(\d{1,3})(?:\.0)?(?:_?(\+|plus)|\.)?(?:_?(?:years?|yrs?))?")
_PLUS_GROUP = re.compile(r"\+_?(gp|group)?|plus_?(gp|group)?")
_YEAR = re.compile(r"[xy]?([12]\d{3})")
_UNIT = re.compile(r"_?[(\[][^()\[\]]*[)\]]$")


@dataclass(frozen=True)
class Found:
    """The cells of each column, with their rows. In a wide table, `across` are the headings of a row's values."""

    rows: list[int]
    cells: dict[str, list[str]]
    across: list[str]

    def heading(self, name: str, position: int) -> str:
        return self.across[position % len(self.across)] if self.across and name == "value" else name


def heading(cell: str) -> str:
    """A column's name, whatever its letter case and spacing."""
    name = re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", cell[:200]).strip().casefold())
    return SYNONYMS.get(name, name)


def score(row: list[str], layout: Layout) -> int:
    """How much a row looks like this table's header."""
    names = _names(row, layout)
    found = len((layout.keys | layout.values).keys() & set(names))
    across = "value" in layout.values and bool(_across(names, layout)[1])
    return 2 * found + (across and (found > 0 or not row[0] or len(row) > 1))


def find_columns(source: str, grid: Grid, layout: Layout, labels: Collection[str], called: str) -> Found:
    """The column of values may also go by what the table is `called`. `labels` are the names that rows may hold."""
    columns, (line, header) = layout.keys | layout.values, grid.header
    names = _names(header, layout)
    if "value" in columns and "value" not in names:
        own = {called, called.removesuffix("_at_age"), called.removesuffix("_at_age").rpartition("_")[2]} - {""}
        own |= {"cpue"} if "index" in own else set()
        names = ["value" if _UNIT.sub("", name) in own else name for name in names]
    refuse(f"{source}, row {line}: two columns are called {name}" for name in columns if names.count(name) > 1)
    found = {name: names.index(name) for name in columns if name in names}
    key, across = _across(names, layout) if "value" in columns else ("", {})
    down = "year" if key == "age" else "age"
    if across and down in columns and down not in found and re.fullmatch(rf"|.*({down}\W|\W{down}).*", names[0]):
        found[down] = 0
    absent = [name for name in columns if name not in found and not (across and name in (key, "value"))]
    if needed := [name for name in absent if columns[name].required]:
        seen = ", ".join(cell for cell in header if cell)[:200]
        raise InputError(f"{source}, row {line}: no column called {' or '.join(needed)} (the header has: {seen})")
    rows = _without_margins(grid.rows, found, across, layout, labels)
    for i, name in enumerate(names):
        if i in across or i in found.values() or _UNIT.sub("", name) in SUMMARIES:
            continue
        if near := get_close_matches(name, absent, n=1, cutoff=0.7):
            warn(f"{source}: column '{header[i]}' is ignored; did you mean '{near[0]}'?")
        elif name in PRECISIONS and "value" in columns and not PRECISIONS & found.keys():
            taken = " or ".join(sorted(PRECISIONS & columns.keys()))
            advice = f"this table takes {taken}" if taken else "this table has no column of errors"
            warn(f"{source}: column '{header[i]}' is ignored; {advice}")
        elif across and (name or i > min(across)) and any(is_number(cells[i]) for _, cells in rows):
            if re.fullmatch(r"[\W\d_lo]*", name):
                raise InputError(f"{source}, row {line}, column {i + 1}: the heading '{header[i]}' is not one {key}")
            warn(f"{source}: column '{header[i]}' is not one {key}, and is ignored")
    if not rows:
        raise InputError(*grid.faults or [f"{source}, row {line}: there are no rows below the header"])
    copies = across or {0: ""}
    texts = {name: [cells[i] for _, cells in rows for _ in copies] for name, i in found.items()}
    if across:
        texts[key] = list(across.values()) * len(rows)
        texts["value"] = [cells[i] for _, cells in rows for i in across]
        if grid.short and max(across) == len(names) - 1:
            warn(f"{source}, row {grid.short[0]}: this row is short, and its last {key}s are taken as missing")
    return Found([row for row, _ in rows for _ in copies], texts, [header[i] for i in across])


def _names(header: list[str], layout: Layout) -> list[str]:
    """Headings, without a unit in brackets where that leaves the name of a column."""
    names = [heading(cell) for cell in header]
    wanted = (layout.keys | layout.values).keys() - set(names)
    return [bare if (bare := heading(_UNIT.sub("", name))) in wanted else name for name in names]


def _across(names: list[str], layout: Layout) -> tuple[str, dict[int, str]]:
    """The key that runs across the columns, if one does, and its label in each."""
    if "value" in names:
        return "", {}
    labels: dict[int, str] = {}
    if "age" in layout.keys and "age" not in names:
        for i, name in enumerate(names):
            if match := _AGE.fullmatch(name):
                labels[i] = match[2] + "+" * bool(match[1] or match[3])
            elif _PLUS_GROUP.fullmatch(name) and labels.get(i - 1, "").isdigit():
                labels[i] = f"{int(labels[i - 1]) + 1}+"
            elif (value := number(name, ".")) is not None and value.is_integer() and 0 <= value < 1000:
                labels[i] = f"{value:.0f}"
        if labels:
            return "age", labels
    if {"year", "age"} <= layout.keys.keys() and "year" not in names:
        return "year", {i: match[1] for i, name in enumerate(names) if (match := _YEAR.fullmatch(name))}
    return "", {}


def _without_margins(
    rows: list[Row], found: dict[str, int], across: dict[int, str], layout: Layout, labels: Collection[str]
) -> list[Row]:
    """Leave out a row of units below the header, and rows of totals or means at the foot."""
    columns, known = layout.keys | layout.values, {folded(name) for name in labels}

    def holds_units(cells: list[str]) -> bool:
        for name, i in found.items():
            if columns[name].kind == "text" and cells[i].lower() not in MISSING and not _UNIT.fullmatch(cells[i]):
                return False
            if columns[name].kind in ("whole", "date") and re.search(r"\d", cells[i]):
                return False
        keyed = any(name in layout.keys or not columns[name].blank for name in found)
        return keyed and not any(is_number(cells[i]) for i in (*found.values(), *across))

    def holds_totals(cells: list[str]) -> bool:
        first = next(cell for cell in cells if cell)
        if heading(first).rstrip(":") not in SUMMARIES or folded(first) in known:
            return False
        when = [cells[i] for name, i in found.items() if columns[name].kind in ("whole", "date")]
        return first in when or not any(re.search(r"\d", cell) for cell in when)

    start, end = int(len(rows) > 1 and holds_units(rows[0][1])), len(rows)
    while end > start + 1 and any(rows[end - 1][1]) and holds_totals(rows[end - 1][1]):
        end -= 1
    return rows[start:end]
