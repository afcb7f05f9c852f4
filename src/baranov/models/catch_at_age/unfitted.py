"""The values of the tables that, under these settings, enter neither a density nor a result."""

from collections.abc import Iterator

import xarray as xr

from baranov.models.catch_at_age.removals import PARTS
from baranov.models.catch_at_age.schema import CatchAtAgeSpec, Fishery, Fleet, Survey
from baranov.spec.tables import Table

Unused = Iterator[tuple[str, xr.DataArray, str]]
"""A table, the cells that are unused, and what they are and why."""


def unfitted(spec: CatchAtAgeSpec, data: xr.Dataset, tables: dict[str, Table]) -> list[str]:
    """One line for each kind of value, for `baranov check` to print."""
    unused = {name: _of_fishery(fleet, data.sel(fishery=name)) for name, fleet in spec.fisheries.items()}
    unused |= {name: _of_survey(survey, data.sel(survey=name)) for name, survey in spec.surveys.items()}
    lines = [
        f"data.{table}, {name}: {int(cells.sum())} {why}"
        for name, found in unused.items()
        for table, cells, why in found
        if cells.any()
    ]
    surveys = spec.surveys.values()
    idle = {
        "index_weight": not any(_weighs(survey, data.sel(survey=name)) for name, survey in spec.surveys.items())
        and "no survey is fitted in biomass",
        "survey_timing": all(x.mean_over_year or x.measures == "spawners" for x in surveys)
        and "timing does not apply to spawners, or to a mean over the year",
        "discard_weight": "discarded_share" not in tables and "there is no data.discarded_share",
        "release_weight": not (data["dead_release_share"] > 0).any() and "no released fish die",
    }
    return lines + [f"data.{table}: {why}" for table, why in idle.items() if why and table in tables]


def _weighs(survey: Survey, own: xr.Dataset) -> bool:
    sampled = (
        survey.likelihood != "lognormal" and (own["index_at_age"] > 0).any() and _sampled(survey, own, "index").any()
    )
    measured = survey.likelihood == "lognormal" or own["index"].count()
    return bool((survey.measures == "biomass" and measured) or (survey.composition_of == "biomass" and sampled))


def _of_fishery(fleet: Fishery, own: xr.Dataset) -> Unused:
    for part in PARTS:
        ages, total = f"{part}_at_age", f"{part}_total"
        counted = own[f"{part}_counted"] > 0
        yield ages, (own[ages] > 0) & ~counted, "values at ages that its `ages` or its released shares rule out"
        yield total, (own[total] > 0) & ~counted.any("age"), "totals in years that its released shares rule out"
        yield from _of_likelihood(fleet, own, ages, total)
        if fleet.likelihood == "lognormal":
            aged = own[ages].notnull().any("age") | (fleet.total_sd is None)
            yield total, own[total].notnull() & aged, "totals, since its ages are lognormal; see `total_sd`"


def _of_survey(survey: Survey, own: xr.Dataset) -> Unused:
    if survey.ages:
        outside = (own["age"] < survey.ages[0]) | (own["age"] > survey.ages[1])
        yield "index_at_age", (own["index_at_age"] > 0) & outside, "values outside its `ages`"
    yield from _of_likelihood(survey, own, "index_at_age", "index")


def _of_likelihood(fleet: Fleet, own: xr.Dataset, ages: str, total: str) -> Unused:
    if fleet.likelihood == "lognormal":
        yield total, own[f"{total}_sample_size"] > 0, "sample sizes, which only a likelihood for compositions uses"
    else:
        yield ages, own[f"{ages}_cv"].notnull(), "CVs, which only lognormal ages use"
        yield ages, (own[ages] > 0) & ~_sampled(fleet, own, total), "values in years with a sample size of 0"


def _sampled(fleet: Fleet, own: xr.Dataset, total: str) -> xr.DataArray:
    return own[f"{total}_sample_size"].fillna(fleet.sample_size or 0) > 0
