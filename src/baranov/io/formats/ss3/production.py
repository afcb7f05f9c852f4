"""Import the catches and indices of a Stock Synthesis data file as a production assessment."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.formats.imported import Imported, fleet_name, state_space_production
from baranov.io.formats.ss3.file import BYCATCH, FISHERY, PREDATOR, Ss3File
from baranov.io.formats.ss3.indices import FULL_YEAR, indices

IN_NUMBERS = 2


def read_data_alone(path: Path) -> Imported:
    result = Imported(path.resolve().parent.name + "/" + path.name, "production")
    file = Ss3File(path, result.ledger)
    names: list[str] = []
    for title in file.names:
        names.append(fleet_name(title, names, "fleet"))
    active = [k for k in range(len(file.catches)) if _catch(result, file, k, names[k])]
    if not active:
        raise InputError(f"{path}: the file has no catch above 0")
    in_numbers = _catch_unit(result, file, {k: names[k] for k in active}, path)
    sections = indices(result, file, names, in_numbers)
    if not sections:
        raise InputError(f"{path}: the file has no index of biomass, which a production model needs")
    result.assumed.append("each index has an estimated SD, on top of the file's errors.")
    state_space_production(result, unfished=not _fished_before(result, file, names))
    result.sections += sections
    _structure(result, file)
    _other_data(result, file)
    result.left_out.append("the biology, which is in the control file. This is not the same model.")
    return result


def _catch(result: Imported, file: Ss3File, k: int, name: str) -> bool:
    """Add a fleet's yearly catches, if it has any."""
    own, kind = file.catches[k], file.kinds[k]
    inside = (own.year.values >= file.first_year) & (own.year.values <= file.last_year)
    for field in (own.year, own.value, own.error, file.catch_units[k], *file.multipliers[k : k + 1]):
        field.dismiss("only a fishery's catch within the model's years is a catch")  # That is settled below.
    if kind == BYCATCH:
        result.left_out.append(
            f"the deaths caused by the bycatch fleet {name}, which Stock Synthesis estimates. "
            f"Its records, {own.value[inside].quote()}, only switch it on, and are not catches."
        )
    if kind == PREDATOR:
        result.left_out.append(f"the deaths caused by the predator {name} ({file.timing[k].place()}).")
    if kind != FISHERY or not own.value[inside].values.any():
        return False
    totals = pd.Series(own.value[inside].carry()).groupby(own.year[inside].carry().astype(int)).sum()
    years = pd.Index(np.arange(file.first_year, file.last_year + 1), name="year")
    result.add("catch", totals.reindex(years, fill_value=0).reset_index(name="value").assign(fleet=name))
    errors = own.error[inside] if file.modern else own.error
    result.assumed.append(f"{name}'s catches are exact, although their errors are {errors.quote()}.")
    if file.multipliers and file.multipliers[k].carry():
        result.left_out.append(
            f"the multiplier of {name}'s catches, which is in the control file: flag {file.multipliers[k].describe()}."
        )
    return True


def _catch_unit(result: Imported, file: Ss3File, active: dict[int, str], path: Path) -> bool:
    """Whether the stock is in numbers."""
    counted = [name for k, name in active.items() if file.catch_units[k].carry() == IN_NUMBERS]
    if 0 < len(counted) < len(active):
        raise InputError(
            f"{path}: {', '.join(counted)} give catch in numbers and the others in weight; convert them to weight first"
        )
    if counted:
        result.sections.append('\n[units]\nbiomass = "thousand fish"')
        result.assumed.append("the stock is modelled in numbers, since the catches are.")
    return bool(counted)


def _fished_before(result: Imported, file: Ss3File, names: list[str]) -> bool:
    fished = False
    for own, kind, name in zip(file.catches, file.kinds, names, strict=False):
        own.equilibrium.dismiss("there is no equilibrium catch")
        if kind in (FISHERY, BYCATCH) and (own.equilibrium.values > 0).any():
            result.left_out.append(
                f"the size of {name}'s equilibrium catch, {own.equilibrium.quote()}. "
                "It only tells that the stock was fished before the first year."
            )
            fished = True
    return fished


def _structure(result: Imported, file: Ss3File) -> None:
    if file.months.values.sum() < FULL_YEAR:
        result.assumed.append(f"each year is a step of {file.months.quote()} months, and rates are per such step.")
    if len(file.months) > 1:
        result.left_out.append(
            f"the division into {len(file.months)} seasons of {file.months.quote()} months. "
            f"Catches are summed over the seasons {file.catch_seasons.quote()}."
        )
    file.months.dismiss("the one season is the year")
    file.catch_seasons.dismiss("there is one season")
    if file.structure["areas"].values > 1:
        result.left_out.append(f"the fleets' areas: {', '.join(area.quote() for area in file.areas)}.")
    for area in file.areas:
        area.dismiss("there is one area")
    parts = ", ".join(f"{what} {field.quote()}" for what, field in file.structure.items())
    result.left_out.append(f"the structure of the stock: {parts}.")


def _other_data(result: Imported, file: Ss3File) -> None:
    for what, rows in file.tables.items():
        settings = [field for field in file.settings[what] if len(field)]
        if not len(rows):
            for field in settings:
                field.dismiss("there are no such data")
            continue
        text = f"the {what}: {len(rows)} rows with numbers {rows.quote()}"
        text += f", and their settings, {', '.join(field.quote() for field in settings)}." if settings else "."
        if len(file.compositions.get(what, ())):
            name = what.replace(" ", "_").removesuffix("s")
            result.unused_tables[name] = file.compositions[what]
            text += f" They are in {name}.csv, and are not fitted."
        result.left_out.append(text)
    if set(file.rest.values[:-1]) - {"0"}:
        result.left_out.append(
            f"any sizes at age, environmental series, size frequencies, tags and morphs: {file.rest.quote()}."
        )
    file.rest.dismiss("each 0 says that a kind of data is absent, and 999 ends the file")
