"""Weights on the observations, from files laid out as the catch or the surveys are."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from baranov.errors import InputError
from baranov.io.formats.imported import Imported
from baranov.io.formats.ledger import Field
from baranov.io.formats.lowestoft.files import Tuning, read_quantity, read_surveys
from baranov.io.formats.lowestoft.surveys import Fleet


def add_weights(
    result: Imported, roles: dict[str, list[Path]], fleets: list[Fleet], surveys: list[Tuning], are_variances: bool
) -> list[Fleet]:
    """A weight divides its cell's variance, or else is the variance of the log. One that is not above 0 is missing."""
    weighted = set()
    for path in roles.get("weights_of_catch", []):
        held = read_quantity(path, "weights_of_catch", result.ledger)
        weighted |= _add(result, fleets[0].name, "catch_at_age", held.cells, held.years, held.ages, are_variances)
    for path in roles.get("weights_of_survey", []):
        for held_survey in read_surveys(path, result.ledger):
            names = [fleet.name for fleet, x in zip(fleets[1:], surveys, strict=True) if x.title == held_survey.title]
            if len(names) != 1:
                raise InputError(f"{path}: '{held_survey.title[:80]}' must be the title of one of the surveys")
            held_survey.season.dismiss("the survey's own file gives its season")
            held_survey.rows[:, 0].dismiss("weights have no effort")
            table, cells = "index" if held_survey.ages is None else "index_at_age", held_survey.rows[:, 1:]
            weighted |= _add(result, names[0], table, cells, held_survey.years, held_survey.ages, are_variances)
    if weighted:
        meaning = "are the variances of the logs" if are_variances else "divide the variances"
        result.assumed.append(f"the weights on {', '.join(sorted(weighted))} {meaning}.")
    return [replace(fleet, weighted=fleet.name in weighted) for fleet in fleets]


def _add(
    result: Imported, name: str, table: str, cells: Field, years: np.ndarray, ages: np.ndarray | None, variances: bool
) -> set[str]:
    cells.dismiss("it is missing, or its observation is not fitted")
    if table not in result.tables:
        return set()
    rows = result.tables[table] = result.tables[table].reset_index(drop=True)
    fitted = rows[(rows["fleet"] == name) & (rows["value"] > 0)]
    inside = fitted[fitted["year"].isin(years) & (True if ages is None else fitted["age"].isin(ages))]
    own = cells[inside["year"].to_numpy() - years[0], 0 if ages is None else inside["age"].to_numpy() - ages[0]]
    given = own.values > 0
    if not given.any():
        return set()
    if variances and (given.sum() < len(fitted) or own.values.max() > 100):
        raise InputError(
            f"{cells.place()}: as variances, the weights of {name} must be given for every value, up to 100"
        )
    weights = own[given].carry()
    rows.loc[inside.index[given], "cv" if variances else "relative_precision"] = (
        np.sqrt(np.expm1(weights)) if variances else weights
    )
    return {name}
