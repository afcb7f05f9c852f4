"""What the tables cover: the dead fish that they count, the years left unknown, and the values left unused."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from baranov.blocks.settings import SettingError
from baranov.errors import warn
from baranov.models.age_tables import name_years, require_ages
from baranov.models.catch_at_age.schema import CatchAtAgeSpec, Fishery, Fleet, Survey
from baranov.spec.tables import Table

PARTS = ("catch", "release")
Unused = Iterator[tuple[str, xr.DataArray, str]]
"""A table, the cells that are unused, and what they are and why."""


def shares(spec: CatchAtAgeSpec, data: xr.Dataset, tables: dict[str, Table]) -> dict[str, xr.DataArray]:
    """Of each fishery's dead fish, the share that was released, and the shares that its tables count."""
    released, inside = xr.zeros_like(data["released_share"]), xr.ones_like(data["released_share"])
    for name, fleet in spec.fisheries.items():
        own = data.sel(fishery=name)
        if fleet.ages:
            require_ages(f"fleets.{name}.ages", fleet.ages, data["age"].values)
            inside.loc[name] = inside.loc[name] * ((own["age"] >= fleet.ages[0]) & (own["age"] <= fleet.ages[1]))
        if fleet.release_mortality is None:
            if any((own[table] > 0).any() for table in ("released_share", "release_at_age", "release_total")):
                raise SettingError(f"fleets.{name}.release_mortality: it releases fish, so give the share that die")
            continue
        if "released_share" not in tables or "discarded_share" in tables:
            raise SettingError(f"fleets.{name}.release_mortality: needs data.released_share, and no discarded_share")
        dying = own["released_share"] * fleet.release_mortality
        released.loc[name] = dying / np.maximum(1 - own["released_share"] + dying, 1e-300)
    kept = (1 - released) * (data["released_share"] < 1)
    for name in data["fishery"].values[~((kept * inside > 0) & (data["catch_at_age"] > 0)).any(("year", "age")).values]:
        if spec.fisheries[name].likelihood == "lognormal" and (data["catch_at_age"].loc[name] > 0).any():
            raise SettingError(f"fleets.{name}: all of its catch is of ages that it releases, or does not count")
    closed = (fitted_size(spec, data, "catch") == 0) & ~(fitted_size(spec, data, "release") > 0)
    return {
        "dead_release_share": released,
        "catch_counted": kept * inside,
        "release_counted": released * inside * ~closed,
    }


def fitted_size(spec: CatchAtAgeSpec, data: xr.Dataset, part: str, each: xr.DataArray | float = 1.0) -> xr.DataArray:
    """By fishery and year: the sum over ages, times `each`, or the total, whichever is fitted. NaN if neither is."""
    fleets, total = spec.fisheries.values(), data[f"{part}_total"]
    at_age = xr.DataArray([fleet.likelihood == "lognormal" for fleet in fleets], dims="fishery")
    fills = xr.DataArray([fleet.total_sd is not None for fleet in fleets], dims="fishery")
    summed = (data[f"{part}_at_age"] * each).sum("age", min_count=1)
    return summed.fillna(total.where(fills)).where(at_age, total)


def total_weight(spec: CatchAtAgeSpec, data: xr.Dataset) -> float:
    sizes = (fitted_size(spec, data, part, data[f"{part}_weight"] * spec.units.to_biomass) for part in PARTS)
    return float(sum(size.sum() for size in sizes))


def yearly_weight(spec: CatchAtAgeSpec, data: xr.Dataset) -> xr.DataArray:
    """The weight of the reported catch and releases. It is NaN in a year for which some fishery reports none."""
    kept, released = (fitted_size(spec, data, part, data[f"{part}_weight"] * spec.units.to_biomass) for part in PARTS)
    return (kept + released.fillna(0)).sum("fishery", skipna=False)


def raised_catch(spec: CatchAtAgeSpec, data: xr.Dataset) -> xr.DataArray:
    """Catch at age, raised to the total in weight where there is one: it may be only a sample."""
    at_age = data["catch_at_age"].fillna(0)
    products = (at_age * data["catch_weight"]).sum("age") * spec.units.to_biomass
    return at_age * (data["catch_total"] / products.where(products > 0)).fillna(1)


def warn_of_gaps(spec: CatchAtAgeSpec, data: xr.Dataset, tables: dict[str, Table], last_catch: int) -> None:
    """Warn of the years in which a fishery fishes, and nothing that is fitted says how much."""
    years = data["year"].values
    for name, fleet in spec.fisheries.items():
        own = data.sel(fishery=name)
        unknown = own["catch_size"].isnull().values & (years <= last_catch)
        unused = unknown & own["catch_total"].notnull().values
        if unused.any():
            warn(
                f"{tables['catch_total'].source}: the totals of {name} are not fitted, though it has no ages in "
                f"{name_years(years[unused])}. To fit them in those years, set fleets.{name}.total_sd = 0.02"
            )
        if len(spec.fisheries) > 1:  # It does not fish before its first catch, or after its last.
            caught = own["catch_size"].values > 0
            unknown &= (np.cumsum(caught) > 0) & (np.cumsum(caught[::-1])[::-1] > 0)
        blank = unknown & ~unused & own["effort"].isnull().values
        if blank.any():
            by_age = fleet.likelihood == "lognormal"
            remedy = f", and set fleets.{name}.total_sd" if by_age else ""
            warn(
                f"{tables.get('catch_at_age' if by_age else 'catch_total', tables['catch_at_age']).source}: {name} has "
                f"no data on the size of its catch in {name_years(years[blank])}, so the model estimates it. "
                f"If the totals are known, give them as data.catch_total{remedy}"
            )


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
        "survey_timing": all(x.mean_over_year or not x.has_timing for x in surveys)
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
        yield ages, own[f"{ages}_relative_precision"].notnull(), "precisions, which only lognormal ages use"
        yield ages, (own[ages] > 0) & ~_sampled(fleet, own, total), "values in years with a sample size of 0"


def _sampled(fleet: Fleet, own: xr.Dataset, total: str) -> xr.DataArray:
    return own[f"{total}_sample_size"].fillna(fleet.sample_size or 0) > 0
