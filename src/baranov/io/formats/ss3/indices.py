"""The indices of a Stock Synthesis data file, as those of a production model."""

import numpy as np
import pandas as pd

from baranov.io.formats.imported import Imported, fleet_section
from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.file import SURVEY, Ss3File

YEAR, MONTH, FLEET, VALUE, ERROR = range(5)
NUMBERS, BIOMASS, SPAWNERS = 0, 1, 30
MEASURES = {NUMBERS: "numbers", BIOMASS: "biomass", SPAWNERS: "spawners"}
NORMAL, LOGNORMAL = -1, 0
TIMED = 1000  # Added to a month, it gives a fishery's index that time and not the whole season.
FULL_YEAR = 11.9


def indices(result: Imported, file: Ss3File, names: list[str], in_numbers: bool) -> list[str]:
    """Add the table of indices, and return the fleets' sections."""
    file.index[:, FLEET].carry()
    fitted = [_fitted_rows(result, file, k, name) for k, name in enumerate(names)]
    units = file.index_units.values
    any_biomass = any(len(rows) and units[k] in (BIOMASS, SPAWNERS) for k, rows in enumerate(fitted))
    sections = []
    for k, rows in enumerate(fitted):
        usable = units[k] in MEASURES and (units[k] != NUMBERS or in_numbers or not any_biomass)
        if len(rows) and usable:
            sections += _index(result, file, k, names[k], rows, in_numbers)
            continue
        if len(rows):
            result.left_out.append(
                f"the index {names[k]}, {rows[:, VALUE].quote()}, which does not measure biomass: "
                f"its units are {file.index_units[k].quote()}."
            )
        for field in (rows, file.index_units[k], file.index_errors[k], file.timing[k]):
            field.dismiss("the fleet has no index here")
    return sections


def _fitted_rows(result: Imported, file: Ss3File, k: int, name: str) -> Field:
    """A fleet's rows that Stock Synthesis fits, and that a yearly lognormal index can hold."""
    rows = file.index[abs(file.index[:, FLEET].values) == k + 1]
    rows[rows[:, YEAR].values < file.first_year].dismiss("Stock Synthesis skips rows before the first year")
    rows = rows[rows[:, YEAR].values >= file.first_year]
    year, month, fleet, value, _ = rows.values.T
    kept = (fleet > 0) & (year <= file.last_year)
    rows[~kept].dismiss("Stock Synthesis fits no row with a negative fleet, or after the last year")
    for first, last in np.flatnonzero(month < 0).reshape(-1, 2):  # Negative months open and close a super-period.
        period = slice(first, last + 1)
        if np.ptp(year[period]) and kept[period].any():
            result.left_out.append(
                f"{name}'s value of {rows[period][kept[period], VALUE].quote()}, a mean over the years "
                f"{year[period].min():g}-{year[period].max():g}, since an index here belongs to one year."
            )
            rows[period].dismiss("its super-period is named as left out")
            kept[period] = False
    if len(empty := rows[kept & (value <= 0)]):
        result.left_out.append(f"{name}'s values that are not above 0: {empty[:, VALUE].quote()}.")
        empty.dismiss("its value is named as left out")
    return rows[kept & (value > 0)]


def _index(result: Imported, file: Ss3File, k: int, name: str, rows: Field, in_numbers: bool) -> list[str]:
    units, errors = file.index_units[k].carry(), file.index_errors[k]
    if units != (NUMBERS if in_numbers else BIOMASS):
        result.assumed.append(f"the index {name}, of {MEASURES[units]}, follows the stock's size.")
    table = pd.DataFrame(rows[:, [YEAR, VALUE, ERROR]].carry(), columns=["year", "value", "se"])
    if errors.carry() != LOGNORMAL:
        result.assumed.append(f"{name}'s errors are plain lognormal, although their type is {errors.describe()}.")
    if errors.values == NORMAL:
        table["se"] /= table["value"]
    if (repeated := table["year"].duplicated(keep=False).to_numpy()).any():
        result.assumed.append(f"{name}'s values within one year are averaged: {rows[repeated, VALUE].describe()}.")
    yearly = table.groupby("year", as_index=False).mean().astype({"year": int})
    result.add("index", yearly.assign(fleet=name)[["year", "fleet", "value", "se"]])
    return fleet_section(name, timing=_timing(result, file, k, name, rows[:, MONTH]))


def _timing(result: Imported, file: Ss3File, k: int, name: str, when: Field) -> float | str:
    """One timing for all years: a fraction of the year, or the year's mean for an index of a whole season."""
    months, given, setting = file.months.values, abs(when.values), file.timing[k]
    if file.modern:
        seasonlong = (setting.values < 0) & (file.kinds[k] != SURVEY) & (given < TIMED)
        times = (given % TIMED - 1) / 12 if months.sum() >= FULL_YEAR else np.full(len(given), 0.5)
    else:
        seasonlong = np.full(len(given), setting.values < 0)
        season = np.clip(given.astype(int) - 1, 0, len(months) - 1)
        times = (np.cumsum(months)[season] - (1 - setting.values) * months[season]) / max(months.sum(), 1e-9)
    timing = "mean" if seasonlong.all() else float(np.clip(np.median(times[~seasonlong]), 0, 1))
    taken = "the year's mean stock" if timing == "mean" else f"the stock at {timing:.3g} of each year"
    result.assumed.append(
        f"{name} measures {taken}, from its {'months' if file.modern else 'seasons'}, {when.quote()}, "
        f"and its timing, {setting.quote()}."
    )
    return timing
