"""Import JABBA's tables of catch, CPUE and standard errors."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError, noted, refuse
from baranov.io.files import File
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, state_space_production
from baranov.io.tables.cells import MISSING, is_number
from baranov.io.tables.grids import read_grid
from baranov.io.tables.headers import SUMMARIES, heading
from baranov.io.tables.reader import read_table
from baranov.spec import limits
from baranov.spec.tables import WHOLE, Column, Layout

NAMES = {"catch": r"catch", "cpue": r"cpue|index|indices", "se": r"^(se|cv)|(?<![a-z])(se|cv)(?![a-z])"}
FIXED_SD = 0.2


def read(paths: list[Path]) -> Imported:
    files = _files(paths)
    result = Imported(files["catch"].resolve().parent.name, "production")
    catch, cpue, errors = _tables(files, result)
    fleets: list[str] = []
    for column in sorted(catch, key=heading):
        fleets.append(fleet_name(column, fleets, "catch"))
        result.add("catch", pd.DataFrame({"year": catch.index, "fleet": fleets[-1], "value": catch[column].fillna(0)}))
    if len(fleets) > 1:
        result.assumed.append(
            f"the catches {', '.join(fleets)} are fleets, and are summed, with empty cells as 0. If they are rival "
            "estimates of one catch, delete all but one from catch.csv."
        )
    indices: dict[str, list[str]] = {}
    for column in sorted(cpue, key=heading):
        values = cpue[column].dropna()
        if not (values > 0).any():
            result.left_out.append(f"{column}, which has no values.")
            continue
        se = pd.Series(np.nan, values.index)
        if errors is not None:
            match = [other for other in errors if heading(other) == heading(column)]
            se = errors[match[0]].reindex(values.index)
            if 0 < se.count() < len(se):
                result.assumed.append(f"{len(se) - se.count()} missing standard errors of {column} are its median one.")
        name = fleet_name(column, indices, "index")
        indices[name] = fleet_section(name, timing=0.0, fixed_sd=FIXED_SD if se.count() else None)
        rows = {
            "year": values.index,
            "fleet": name,
            "value": values,
            "se": se.fillna(se.median()) if se.count() else se,
        }
        result.add("index", pd.DataFrame(rows))
    if not indices:
        raise InputError(f"{files['cpue']}: there is no index with a value above 0")
    state_space_production(result)
    result.sections += [line for section in indices.values() for line in section]
    result.assumed += [
        f"as in JABBA, indices follow biomass at the start of the year, and an SD of {FIXED_SD} is added to any given.",
        "catches are in tonnes. If not, set units.biomass.",
    ]
    result.left_out.append("JABBA's settings and priors, which are in the R script and not in these tables.")
    return result


def _tables(files: dict[str, Path], result: Imported) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None]:
    """The catch, the CPUE and any SE, or else the faults of them all."""
    tables = {}
    faults: list[str] = []
    for role, path in files.items():
        with noted(faults):
            tables[role] = _series(path, result)
    catch, cpue, errors = map(tables.get, NAMES)
    if catch is not None:
        gaps = np.setdiff1d(np.arange(catch.index[0], catch.index[-1] + 1), catch.dropna(how="all").index)
        faults += [
            f"{files['catch']}: there is no catch for {year}; give 0 for a year without fishing" for year in gaps
        ]
    for column, values in cpue.items() if cpue is not None else ():
        if catch is not None and len(outside := values.dropna().index.difference(catch.index).difference(gaps)):
            faults.append(f"{files['cpue']}, column {column}: {outside[0]} is outside the years of {files['catch']}")
        if errors is not None and (values > 0).any() and heading(column) not in map(heading, errors):
            faults.append(f"{files['se']}: there is no column {column}, as there is in {files['cpue']}")
    refuse(faults)
    catch = tables["catch"]
    for column in catch if catch.shape[1] > 1 else ():
        is_sum = np.allclose(2 * catch[column].fillna(0), catch.sum(axis=1), rtol=0.01)
        if is_sum and (catch.shape[1] > 2 or heading(column) in SUMMARIES):
            result.left_out.append(f"the catch {column}, which is a total of the others.")
            return catch.drop(columns=column), tables["cpue"], errors
    return catch, tables["cpue"], errors


def _files(paths: list[Path]) -> dict[str, Path]:
    """By their names in a folder; otherwise by their names if those tell, or in the order catch, CPUE, SE."""
    folder = paths[0] if len(paths) == 1 and paths[0].is_dir() else None
    candidates = (
        [p for p in sorted(folder.iterdir()) if p.suffix.lower() in (".csv", ".txt", ".tsv", ".xlsx")]
        if folder
        else paths
    )
    found: dict[str, list[Path]] = {}
    for path in candidates:
        role = next((role for role in ("se", "cpue", "catch") if re.search(NAMES[role], path.stem.casefold())), None)
        found.setdefault(role or "", []).append(path)
    unknown = found.pop("", [])
    if {"catch", "cpue"} <= set(found) and all(len(files) == 1 for files in found.values()) and (folder or not unknown):
        return {role: files[0] for role, files in found.items()}
    if folder or not 2 <= len(paths) <= 3:
        raise InputError(f"{paths[0]}: name the tables in the order catch, CPUE and, if there is one, SE")
    return dict(zip(NAMES, paths, strict=False))


def _series(path: Path, result: Imported) -> pd.DataFrame:
    """A table with a column for the year, and one for each series."""
    file = File.read(path)
    grid = read_grid(file, lambda row: ("year" in map(heading, row)) * len(row))
    titles = {}
    for i, title in enumerate(grid.header[1]):
        filled = [cells[i] for _, cells in grid.rows if cells[i].lower() not in MISSING]
        counted = filled == [str(row + 1) for row in range(len(grid.rows))] and heading(title) in ("x", "unnamed:_0")
        if title and (counted or (filled and not any(map(is_number, filled)))):
            result.left_out.append(f"the column {title} of {path.name}, which is no series.")
        elif title and heading(title) != "year":
            titles[heading(title)] = title
    if len(titles) > limits.FLEETS:
        raise InputError(f"{path}, row {grid.header[0]}: there are more series than the limit of {limits.FLEETS}")
    table = read_table(file, Layout({"year": WHOLE}, dict.fromkeys(titles, Column())))
    if not titles:
        raise InputError(f"{path}, row {grid.header[0]}: there is no column of numbers beside the year")
    return table.frame.set_index("year").rename(columns=titles)
