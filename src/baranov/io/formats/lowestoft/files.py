"""The files of the Lowestoft (ICES, VPA suite) format, and the role of each."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from baranov.errors import InputError, warn
from baranov.io.files import File
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.streams import LIMITS, Lines, to_number

# A role's usual names, and FLCore's type code. Real files often have the wrong code, so names come first.
ROLES = {
    "catch": (("cn", "canum"), 25),
    "landings": (("ln", "lanum"), 2),
    "discards": (("dn", "disnum"), 22),
    "catch_weight": (("cw", "weca"), 26),
    "landings_weight": (("lw", "weland", "wela"), 3),
    "discard_weight": (("dw", "wedis"), 23),
    "landed_share": (("lf",), None),
    "stock_weight": (("sw", "west"), 4),
    "natural_mortality": (("nm", "natmor"), 5),
    "maturity": (("mo", "matprop", "mat"), 6),
    "f_before_spawning": (("pf", "fprop"), 7),
    "m_before_spawning": (("pm", "mprop"), 8),
    "catch_total": (("caton",), 24),
    "landings_total": (("la", "laton"), 1),
}
# Weights on the observations, by how their names end.
WEIGHTS = {"weights_of_catch": r"(cn|canum)[_-]weights", "weights_of_survey": r"surveys?[_-]weights"}
SHARES = ("landed_share", "maturity", "f_before_spawning", "m_before_spawning")
CATCHES = ("catch", "landings", "discards", "catch_total", "landings_total", "weights_of_catch")
MISSING = (-1, -9, -99, -999, -9999)
SUFFIXES = ("", ".dat", ".txt", ".low", ".idx", ".ind", ".tun", ".prn", ".csv")


@dataclass(frozen=True)
class Quantity:
    """`cells` are by year and age, and repeat those that the file gives only once."""

    source: str
    role: str
    years: np.ndarray
    ages: np.ndarray
    cells: Field

    def part(self, years: np.ndarray, ages: np.ndarray) -> Field:
        return self.cells[np.ix_(years - self.years[0], ages - self.ages[0])]

    def meaning(self, values: np.ndarray) -> np.ndarray:
        """Values of the file, with NaN for those that stand for missing ones."""
        return _meaning(values, self.role)


@dataclass(frozen=True)
class Tuning:
    """One fleet of a survey file. `rows` have the effort, and then the catches. A biomass index has no ages."""

    title: str
    years: np.ndarray
    ages: np.ndarray | None
    season: Field
    rows: Field


def read_quantity(path: Path, role: str, ledger: Ledger) -> Quantity:
    lines = Lines(File.read(path), ledger, titled=True)
    lines.field(2, "the sex and type codes").dismiss("they only label the file")
    years, ages = _span(lines, "year", 0, 2999), _span(lines, "age", 0, 200)
    code = lines.field(1, "the format code")
    code.dismiss("it only says how the rows are laid out")
    form = lines.checked(code.values[0], "the format code", 1, 5)
    if form == 4:
        lines.fail("format 4 is not defined; the formats are 1, 2, 3 and 5")
    rows, width = [], len(ages) if form in (1, 2) else 1
    labels: list[Any] = years.tolist() if form in (1, 5) else ["all years"]
    for year in labels:
        after = _leading_numbers(lines.peek())[width:] if form in (2, 3) else []
        rows.append(lines.row_field(width, f"the row for {year}", year if form in (1, 5) else None))
        if any(after):
            warn(f"{path}, line {lines.line}: format {form} needs {width} numbers; those after them are ignored")
        _check_row(lines, rows[-1].values, role, year)
    lines.finish()
    if _leading_numbers(lines.peek()):
        lines.text("more")
        warn(f"{path}, line {lines.line}: rows beyond the years of the header ({years[0]}-{years[-1]}) are ignored")
    table = _as_one(ledger, role.replace("_", " "), rows)
    cells = Field(table.entry, np.broadcast_to(table.positions, (len(years), len(ages))))
    return Quantity(str(path), role, years, ages, cells)


def _meaning(values: np.ndarray, role: str) -> np.ndarray:
    if role in CATCHES:
        return np.where(np.isin(values, MISSING), np.nan, values)
    return np.minimum(values, 1) if role in SHARES else values


def _check_row(lines: Lines, row: np.ndarray, role: str, year: Any) -> None:
    if role in CATCHES:
        row = _meaning(row, role)
    elif np.isnan(row).any() and role not in ("discard_weight", "landings_weight", "catch_weight"):
        lines.note(f"a value is missing in the row for {year}")
    if (row < 0).any() or (role in SHARES and (row > 1 + 1e-6).any()):
        worst = np.nanmin(row) if (row < 0).any() else np.nanmax(row)
        lines.note(f"{role.replace('_', ' ')} cannot be {worst:g}")


def _leading_numbers(line: str) -> list[float | None]:
    words = re.split(r"[\s;]+" if re.search(r"\d[\s;]+-?\d", line) or line.count(",") == 1 else r"[\s,;]+", line)
    numbers = (to_number(word.strip(",").replace(",", ".")) for word in words)
    return list(takewhile(lambda number: number is not None, numbers))


def _span(lines: Lines, what: str, low: int, high: int) -> np.ndarray:
    ends = lines.field(2, f"the first and last {what}")
    ends.dismiss("they only label the values, which are each accounted for")
    first = lines.checked(ends.values[0], f"the first {what}", low, high)
    last = lines.checked(ends.values[1], f"the last {what}", first, min(high, first + LIMITS[f"{what}s"] - 1))
    return np.arange(first, last + 1)


def _as_one(ledger: Ledger, what: str, rows: list[Field]) -> Field:
    """Put one table in the place of the rows that the ledger took last."""
    del ledger.entries[-len(rows) :]
    width, values = len(rows[0]), [row.values for row in rows]
    return ledger.enter(what, rows[0].entry.source, values, lambda i: rows[i // width].entry.locate(i % width))


def read_surveys(path: Path, ledger: Ledger) -> list[Tuning]:
    lines = Lines(File.read(path), ledger, titled=True)
    count = lines.field(1, "100 + the number of fleets")
    count.dismiss("every fleet in the file is read")
    declared = lines.checked(count.values[0], "100 + the number of fleets", 100, 9999) - 100
    fleets: list[Tuning] = []
    while lines.remaining or not fleets or len(fleets) < declared < 100:
        title = lines.text(f"fleet {len(fleets) + 1}")
        if len(words := title.split()) > 1 and all(to_number(word) is not None for word in words):
            lines.fail("a row of numbers where a fleet's name should be; do the years above match the rows?")
        if len(fleets) == LIMITS["fleets"]:
            lines.fail(f"there are more fleets than the limit of {len(fleets)}")
        years = _span(lines, "year", 0, 2999)
        header = lines.field(4, f"the timing of {title}")
        header[:2].dismiss("the codes of sex and effort, which SAM passes over too")
        if not 0 <= header.values[2] <= header.values[3] <= 1:
            lines.fail(f"the start and end of {title} must be fractions of a year, in order")
        ages = _span(lines, "age", -1, 200)
        if ages[0] < 0 < len(ages) - 1:
            lines.fail(f"the ages of {title} must start from 0 or more, or both be -1 for an index of biomass")
        rows = [lines.row_field(1 + len(ages), f"the row for {year} of {title}", year) for year in years]
        fleets.append(Tuning(title, years, None if ages[0] < 0 else ages, header[2:], _as_one(ledger, title, rows)))
    lines.finish()
    return fleets


def sort_files(paths: list[Path]) -> tuple[str, dict[str, list[Path]], list[Path]]:
    """A title; the files of each role, and of `survey`; and those that play no part.

    The first path is a folder, an index file or a data file. Any further file overrides others of its role.
    """
    first, title, listed = paths[0], "", None
    if first.is_dir():
        candidates = _beside(first)
    elif _kind(first) == "index":
        lines = Lines(File.read(first), titled=True)
        lines.text("the code")
        title, names = lines.title, {path.name.casefold(): path for path in first.parent.iterdir()}
        listed = []
        while lines.remaining:
            name = re.split(r"[\\/]", lines.text("a name").strip("\"'"))[-1]
            if name.casefold() in names:
                listed.append(names[name.casefold()])
            elif name.strip("*"):
                warn(f"{first}, line {lines.line}: {name[:80]} is not beside this file")
        candidates = listed + [path for path in _beside(first.parent) if path not in listed and _kind(path) == "survey"]
    else:
        candidates = [first]
    roles, unused = _by_role(candidates, trust_codes=listed is not None)
    named, unknown = _by_role(paths[1:], trust_codes=True)
    if unknown:
        raise InputError(f"{unknown[0]}: neither its name nor its type code says what it holds")
    if first.is_dir():  # Tags, or weights on the observations, say.
        placed = {*unused, *paths, *(path for files in roles.values() for path in files)}
        unused += [path for path in candidates if path not in placed and path.suffix.lower() == ".dat"]
    elif listed:
        unused += [path for path in listed if path not in unused and not any(path in x for x in roles.values())]
    return title, roles | named, unused


def _beside(folder: Path) -> list[Path]:
    files = (path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith("."))
    return [path for path in files if path.suffix.lower() in SUFFIXES]


def _head(path: Path) -> list[list[float | None]]:
    lines = Lines(File.read(path), titled=True)
    return [[to_number(word) for word in re.split(r"[\s,;]+", lines.peek(i))] for i in range(2)]


def _kind(path: Path) -> str:
    code, after = _head(path)
    if code[0] is None:
        return "other"
    if code[0] >= 100:
        return "survey" if code[1:2] in ([], [None]) else "other"
    return "quantity" if len(code) > 1 and code[1] is not None else "index" if after[0] is None else "other"


def _named_role(path: Path) -> str | None:
    stem = path.stem.casefold()
    words = re.findall(r"[a-z]+", stem)
    if {"survey", "surveys", "tun", "tuning"} & {*words, path.suffix[1:].casefold()}:
        return "survey"
    for word in reversed(words):
        for role, (names, _) in ROLES.items():
            if word in names:
                return role
    return None


def _by_role(paths: list[Path], trust_codes: bool) -> tuple[dict[str, list[Path]], list[Path]]:
    roles: dict[str, list[Path]] = {}
    unnamed = []
    for path in paths:
        if weighs := [role for role, end in WEIGHTS.items() if re.search(f"{end}$", path.stem.casefold())]:
            roles.setdefault(weighs[0], []).append(path)
            continue
        role = _named_role(path)
        try:
            kind = _kind(path)
        except InputError:
            if role or trust_codes:
                raise
            continue
        if kind == "quantity" and role is None:  # An old name such as COD347CN.DAT
            role = next((role for role, (names, _) in ROLES.items() if path.stem.casefold().endswith(names)), None)
        if kind == "survey" or (role and kind != "index" and not (kind == "other" and path.suffix.lower() == ".csv")):
            roles.setdefault("survey" if kind == "survey" else str(role), []).append(path)
        elif kind == "quantity":
            unnamed.append(path)
    codes = {path: _head(path)[0][1] for path in unnamed}
    for role, (_, code) in ROLES.items():
        claims = [path for path in unnamed if codes[path] == code]
        if len(claims) == 1 and role not in roles and not (role == "landings" and "catch" in roles):
            roles[role] = claims
            unnamed.remove(claims[0])
    return roles, unnamed
