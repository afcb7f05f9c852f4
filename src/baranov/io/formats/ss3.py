"""Import the catches and indices of a Stock Synthesis data file as a production assessment."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, only_one, state_space_production
from baranov.io.formats.ss3_file import Ss3File

BIOMASS_UNITS = (1, 30)


def read(paths: list[Path]) -> Imported:
    path = only_one(paths, "Stock Synthesis data file")
    file, result = Ss3File(path), Imported(path.resolve().parent.name + "/" + path.name, "production")
    names: list[str] = []
    for title in file.names:
        names.append(fleet_name(title, names, "fleet"))
    _catch(result, file, names, path)
    sections = [line for k, name in enumerate(names) for line in _index(result, file, k, name)]
    if not sections:
        raise InputError(f"{path}: the file has no index of biomass, which a production model needs")
    state_space_production(result, unfished=not (file.catch.query("year == -999")["value"] > 0).any())
    result.sections += sections

    for name, table in (("length_composition", file.lengths), ("age_composition", file.ages)):
        if len(table):
            result.unused_tables[name] = table
            result.left_out.append(f"the {name.replace('_', ' ')}s from the fit. They are in {name}.csv.")
    merged = [
        f"{n} {what}" for what, n in (("seasons", file.seasons), ("areas", file.areas), ("sexes", file.sexes)) if n > 1
    ]
    if merged:
        result.left_out.append(f"the division into {', '.join(merged)}.")
    blocks = ", ".join([*file.skipped, "ageing error, mean size at age, environmental series and tags"])
    result.left_out += [f"any {blocks}.", "the biology, which is in the control file. This is not the same model."]
    return result


def _catch(result: Imported, file: Ss3File, names: list[str], path: Path) -> None:
    years = pd.Index(np.arange(file.first_year, file.last_year + 1), name="year")
    totals = file.catch.groupby(["fleet", "year"])["value"].sum()
    active = [k for k in np.flatnonzero(file.fishes) if k + 1 in totals and totals[k + 1].reindex(years).sum() > 0]
    if not active:
        raise InputError(f"{path}: the file has no catch above 0")
    if len({file.catch_units[k] for k in active}) > 1:
        counted = ", ".join(names[k] for k in active if file.catch_units[k] == 2)
        raise InputError(
            f"{path}: {counted} give catch in numbers and the others in weight; convert them to weight first"
        )
    for k in active:
        result.add("catch", totals[k + 1].reindex(years, fill_value=0).reset_index().assign(fleet=names[k]))
    if file.catch_units[active[0]] == 2:
        result.sections.append('\n[units]\nbiomass = "thousand fish"')
        result.assumed.append("the stock is modelled in numbers, since the catches are.")


def _index(result: Imported, file: Ss3File, k: int, name: str) -> list[str]:
    rows = file.index[(file.index["fleet"] == k + 1) & file.index["year"].between(file.first_year, file.last_year)]
    rows, units = rows[rows["value"] > 0], file.index_units[k]
    if rows.empty:
        return []
    in_numbers = file.catch_units[file.fishes] == 2
    others = np.isin(file.index_units[file.index.query("fleet > 0")["fleet"].astype(int) - 1], BIOMASS_UNITS).any()
    if units not in (0, *BIOMASS_UNITS) or (units == 0 and others and not in_numbers.all()):
        result.left_out.append(f"the index {name}, which does not measure biomass (its units are {units:g}).")
        return []
    if units != 1:
        result.assumed.append(
            f"the index {name}, of {'numbers' if units == 0 else 'spawners'}, follows the stock's size."
        )
    rows = rows.assign(se=rows["se"] / rows["value"] if file.index_errors[k] == -1 else rows["se"])
    if rows["year"].duplicated().any():
        result.assumed.append(f"{name}'s values within one year are averaged.")
    yearly = rows.groupby("year", as_index=False)[["value", "se"]].mean().astype({"year": int})
    result.add("index", yearly.assign(fleet=name)[["year", "fleet", "value", "se"]])
    timing = "mean" if file.fishes[k] else float(np.clip(rows["timing"].median(), 0, 1))
    return fleet_section(name, timing=timing)
