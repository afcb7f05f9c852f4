"""Find JABBA's tables of catch, CPUE and standard errors, and read them into the ledger."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.imported import Imported
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.tables.cells import MISSING, is_number
from baranov.io.tables.grids import Grid, read_grid
from baranov.io.tables.headers import heading
from baranov.io.tables.reader import read_table
from baranov.spec import limits
from baranov.spec.tables import WHOLE, Column, Layout

ROLES = ("catch", "cpue", "se")
SUFFIXES = (".csv", ".txt", ".tsv", ".xlsx")
FILES_NAMED = 10

_ERRORS = re.compile(r"(?<![a-z])(se|cv)(?![a-z])|^(se|cv)(?=cpue|index|indices|catch)")


@dataclass(frozen=True)
class SmallMultiples:
    """A table's years, in order, and its series by title, from left to right."""

    path: Path
    years: np.ndarray
    series: dict[str, Field]


def find_files(paths: list[Path], result: Imported) -> dict[str, Path]:
    """By their names in a folder; otherwise by their names if those tell, or in the order catch, CPUE, SE."""
    folder = paths[0] if len(paths) == 1 and paths[0].is_dir() else None
    candidates = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in SUFFIXES] if folder else paths
    found: dict[str, list[Path]] = {}
    for path in candidates:
        found.setdefault(_role(path.stem), []).append(path)
    unknown = found.pop("", [])
    if {"catch", "cpue"} <= set(found) and all(len(files) == 1 for files in found.values()) and (folder or not unknown):
        if unknown:
            names = ", ".join(path.name for path in unknown[:FILES_NAMED]) + ", ..." * (len(unknown) > FILES_NAMED)
            result.left_out.append(f"the folder's other files: {names}. To use one, name catch, CPUE and SE in order.")
        return {role: found[role][0] for role in ROLES if role in found}
    if folder or not 2 <= len(paths) <= 3:
        raise InputError(f"{paths[0]}: name the tables in the order catch, CPUE and, if there is one, SE")
    if len(paths) == 3 and "catch" in paths[2].stem.casefold() and _ERRORS.search(paths[2].stem.casefold()):
        raise InputError(f"{paths[2]}: this looks like the errors of the catch; the third table is those of the CPUE")
    return dict(zip(ROLES, paths, strict=False))


def _role(stem: str) -> str:
    """The errors of the catch have no role, and a name such as seabass or selectivity is not that of errors."""
    name = stem.casefold()
    of_errors = _ERRORS.search(name) or re.match(r"(se|cv)[A-Z]|(SE|CV)[A-Z][a-z]", stem)
    if re.search("cpue|index|indices", name):
        return "se" if of_errors else "cpue"
    if "catch" in name:
        return "" if of_errors else "catch"
    return "se" if of_errors else ""


def read_sheet(path: Path, result: Imported) -> SmallMultiples:
    """A table with a column for the year, and one for each series."""
    file = File.read(path)
    grid = read_grid(file, lambda row: ("year" in map(heading, row)) * len(row))
    line, titles = grid.header
    columns = _numeric_columns(path, grid, result)
    year = next((i for i, title in enumerate(titles) if heading(title) == "year"), None)
    if year is None:
        if not columns or is_number(titles[columns[0]]):
            raise InputError(f"{path}, row {line}: the table needs a header, with the year first")
        year = columns[0]
        result.assumed.append(f"the first column of {path.name}, {titles[year][:60]}, is the year, as in JABBA.")
    columns = [i for i in columns if i == year or heading(titles[i]) != "year"]
    if len(columns) > limits.FLEETS + 1:
        raise InputError(f"{path}, row {line}: there are more series than the limit of {limits.FLEETS}")
    names = {i: heading(titles[i]) for i in columns if i != year}
    frame = read_table(file, Layout({heading(titles[year]): WHOLE}, dict.fromkeys(names.values(), Column()))).frame
    if not names:
        raise InputError(f"{path}, row {line}: there is no column of numbers beside the year")

    def enter(i: int) -> Field:
        return _enter(result.ledger, path, grid, i, frame.index.to_numpy(), frame[heading(titles[i])].to_numpy())

    years, empty = enter(year), frame[list(names.values())].isna().all(axis=1).to_numpy()
    years[empty].dismiss("the row is empty")
    years[~empty].carry()
    return SmallMultiples(path, years.values, {titles[i]: enter(i) for i in names})


def _numeric_columns(path: Path, grid: Grid, result: Imported) -> list[int]:
    """The places of the year and the series. Text, and the row numbers that R writes, are neither."""
    columns = []
    for i, title in enumerate(grid.header[1]):
        filled = [cells[i] for _, cells in grid.rows if cells[i].lower() not in MISSING]
        counted = filled == [str(row + 1) for row in range(len(grid.rows))] and heading(title) in (
            "",
            "x",
            "unnamed:_0",
        )
        if title and (counted or (filled and not any(map(is_number, filled)))):
            result.left_out.append(f"the column {title} of {path.name}, which is no series.")
        elif title:
            columns.append(i)
        elif filled and not counted:
            result.left_out.append(f"column {i + 1} of {path.name}, which has no heading.")
    return columns


def _enter(ledger: Ledger, path: Path, grid: Grid, column: int, rows: np.ndarray, values: np.ndarray) -> Field:
    cells = dict(grid.rows)

    def locate(i: int) -> tuple[int, int]:
        return int(rows[i]), sum(len(cell.split()) for cell in cells.get(rows[i], [])[:column])

    return ledger.enter(f"the column {grid.header[1][column]}", str(path), values, locate)
