"""The surveys of a set of Lowestoft files, on the years and ages of the catch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.io.formats.imported import Imported, long_form
from baranov.io.formats.ledger import Field
from baranov.io.formats.lowestoft.files import Tuning


@dataclass(frozen=True)
class Fleet:
    """The catch or a survey, as its table has it."""

    name: str
    values: np.ndarray  # (year, age)
    ages: np.ndarray | None  # None for an index of biomass
    season: Field | None = None  # None for the catch
    last_age: int = -1  # As its file declares it
    fitted: bool = True
    clipped: bool = False  # Some of its values lie outside the model's years or ages.
    weighted: bool = False


def add_survey(result: Imported, name: str, survey: Tuning, years: np.ndarray, ages: np.ndarray) -> Fleet:
    inside = (survey.years >= years[0]) & (survey.years <= years[-1] + 1)
    survey.rows.dismiss("a missing value, an age with none above 0, or the effort of a year without any")
    if (beyond := ~inside[:, None] & (survey.rows.values[:, 1:] >= 0)).any():
        result.left_out.append(f"{name} outside {years[0]}-{years[-1] + 1}: {survey.rows[:, 1:][beyond].quote()}.")
    effort, cells, own = survey.rows[inside, 0], survey.rows[inside, 1:], survey.ages
    if (idle := ~(effort.values > 0) & (cells.values > 0).any(axis=1)).any():
        result.left_out.append(f"{name} in years with an effort of {effort[idle].quote()}: {cells[idle].quote()}.")
    values = (
        np.where(cells.values >= 0, cells.values, np.nan) / np.where(effort.values > 0, effort.values, np.nan)[:, None]
    )
    used, last_age = np.isfinite(values), -1 if own is None else int(own[-1])
    clipped = bool((survey.rows.values[~inside, 1:] > 0).any())
    if own is not None:
        clipped |= bool((values[:, own < ages[0]] > 0).any())
        values, own, used = _on_model_ages(result, name, cells, values, own, ages)
    if (values > 0).sum() < 2:
        survey.season.dismiss("the survey is left out")
        result.left_out.append(
            f"{name}, which has fewer than two values above 0 in the years and ages of the catch: {cells.quote()}."
        )
        return Fleet(name, values, own, survey.season, fitted=False, clipped=clipped)
    cells[used].carry()
    effort[(used & (cells.values > 0)).any(axis=1)].carry()
    if own is None:
        result.add("index", pd.DataFrame({"year": survey.years[inside], "fleet": name, "value": values[:, 0]}))
    else:
        result.add("index_at_age", long_form(values, survey.years[inside], own, fleet=name))
    return Fleet(name, values, own, survey.season, last_age, clipped=clipped)


def _on_model_ages(
    result: Imported, name: str, cells: Field, values: np.ndarray, own: np.ndarray, ages: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A survey's values and ages within those of the catch, and which of its cells they come from."""
    used, values = np.isfinite(values), values.copy()
    if own[0] < ages[0]:
        young = cells[:, own < ages[0]].quote()
        result.left_out.append(f"{name} below age {ages[0]}, the first age of the catch: {young}.")
    if own[-1] > ages[-1] >= own[0]:
        plus = ages[-1] - own[0]
        result.assumed.append(f"{name}'s ages from {ages[-1]} are summed into the plus group; a missing one adds 0.")
        if (lost := used & ~used[:, [plus]] & (own > ages[-1])).any():
            result.left_out.append(f"{name}'s older ages in years without age {ages[-1]}: {cells[lost].quote()}.")
        values[:, plus] = np.where(used[:, plus], np.nansum(values[:, plus:], axis=1), np.nan)
        used &= ~lost
    seen = own[(values > 0).any(axis=0) & np.isin(own, ages)]
    kept = (own >= seen.min(initial=999)) & (own <= seen.max(initial=-1))
    return values[:, kept], own[kept], used & (kept | (own > ages[-1]))
