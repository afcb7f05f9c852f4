"""Import JABBA's tables of catch, CPUE and standard errors."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, state_space_production
from baranov.io.grids import read_grid
from baranov.io.tables import heading, read_table
from baranov.spec.tables import WHOLE, Column, Layout

NAMES = {"catch": r"catch", "cpue": r"cpue|index|indices", "se": r"^(se|cv)|(?<![a-z])(se|cv)(?![a-z])"}
FIXED_SD = 0.2


def read(paths: list[Path]) -> Imported:
    files = _files(paths)
    catch, cpue = _series(files["catch"]), _series(files["cpue"])
    errors = _series(files["se"]) if "se" in files else None
    result = Imported(files["catch"].resolve().parent.name, "production")
    if len(gaps := np.setdiff1d(np.arange(catch.index[0], catch.index[-1] + 1), catch.dropna(how="all").index)):
        raise InputError(f"{files['catch']}: there is no catch for {gaps[0]}; give 0 for a year without fishing")
    fleets: list[str] = []
    for column in catch:
        fleets.append(fleet_name(column, fleets, "catch"))
        result.add("catch", pd.DataFrame({"year": catch.index, "fleet": fleets[-1], "value": catch[column].fillna(0)}))
    if len(fleets) > 1:
        result.assumed.append(
            f"the catches {', '.join(fleets)} are fleets, and are summed, with empty cells as 0. If they are rival "
            "estimates of one catch, delete all but one from catch.csv."
        )
    indices: dict[str, list[str]] = {}
    for column in cpue:
        values = cpue[column].dropna()
        if len(outside := values.index.difference(catch.index)):
            raise InputError(f"{files['cpue']}, column {column}: {outside[0]} is outside the years of {files['catch']}")
        if not (values > 0).any():
            result.left_out.append(f"{column}, which has no values.")
            continue
        se = pd.Series(np.nan, values.index)
        if errors is not None:
            match = [other for other in errors if heading(other) == heading(column)]
            if not match:
                raise InputError(f"{files['se']}: there is no column {column}, as there is in {files['cpue']}")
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


def _series(path: Path) -> pd.DataFrame:
    """A table with the year first and a column for each series."""
    file = File.read(path)
    header = read_grid(file, lambda row: ("year" in map(heading, row)) * len(row)).header[1]
    titles = {heading(title): title for title in header if title and heading(title) != "year"}
    table = read_table(file, Layout({"year": WHOLE}, dict.fromkeys(titles, Column())))
    if not titles:
        raise InputError(f"{path}, row 1: there is no column beside the year")
    return table.frame.set_index("year").rename(columns=titles)
