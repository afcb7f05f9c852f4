"""The tables of the cohort model, as one labelled dataset."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.blocks.priors import Scale
from baranov.blocks.processes import Blocks, Parameter
from baranov.blocks.settings import SettingError
from baranov.errors import InputError
from baranov.models import age_tables
from baranov.models.age_tables import LANDINGS, TIMING, YEAR_AGE, biology, biology_grid, span_of, with_zeros
from baranov.models.cohort.schema import CohortSpec
from baranov.models.identification import NO_TREND, informs_size
from baranov.spec.priors import PriorSet
from baranov.spec.suspects import warn_of_plus_groups
from baranov.spec.tables import FILLED, FLEET, Column, Layout, Table, all_faults

FISHERY = "fishery"
NO_PLUS_GROUP = "the cohort model has no plus group, so leave that age out"
TABLES = {
    "catch_at_age": Layout(YEAR_AGE, {"value": FILLED}, meaning="Catch in numbers, taken as exact; no plus group."),
    "index_at_age": Layout(YEAR_AGE | {"fleet": FLEET}, meaning="Survey catch rates at age."),
    "survey_timing": Layout(
        TIMING.keys,
        TIMING.values | {"q_group": Column("text", blank=False, required=False)},
        required=False,
        meaning=f"{TIMING.meaning} Years with the same q_group share their catchability.",
    ),
    "stock_weight": biology("non-negative", "Weight at the start of the year.", required=True),
    "maturity": biology("share", "Share that is mature.", required=True),
    "catch_weight": biology("non-negative", "Weight in the catch; by default that in the stock."),
    "natural_mortality": biology("positive", "M."),
    "partial_recruitment": biology("non-negative", "Relative F at age for projections; by default the fitted."),
    "catch_total": LANDINGS,
}
BIOLOGY = ("stock_weight", "maturity", "catch_weight", "natural_mortality", "partial_recruitment")


@all_faults
def assemble(spec: CohortSpec, tables: dict[str, Table]) -> xr.Dataset:
    """The years run to the one after the last catch."""
    catch, names = tables["catch_at_age"], sorted(spec.fleets)
    fished, ages = catch.span("year"), catch.span("age")
    if len(fished) < 3 or len(ages) < 3:
        raise InputError(f"{catch.source}: the model needs at least 3 years and 3 ages")
    if FISHERY in names:
        raise SettingError(f"fleets.{FISHERY}: this name is kept for the catch; the fleets listed are surveys")
    age_tables.require_ages("mean_f_ages", spec.mean_f_ages, ages)
    age_tables.require_ages("oldest_f_ages", spec.oldest_f_ages, ages[:-1])
    if spec.likelihood != "quasi" and spec.variance_power != 2:
        raise SettingError('variance_power: only likelihood = "quasi" takes a power other than 2')
    coords = {"year": np.append(fished, fished[-1] + 1), "age": ages}
    data = xr.Dataset(coords=coords)
    data["catch_at_age"] = catch.grid({"year": fished, "age": ages}, complete=True)
    index = tables["index_at_age"].of_fleets(names)
    labels = {"fleet": names, "year": fished, "age": ages}
    data["index_at_age"] = index.grid(labels, basis="the years and ages of the catch").rename(fleet="survey")
    for name in BIOLOGY:
        if name in tables:
            data[name] = biology_grid(tables[name], coords, fished[-1])
    if not (data["catch_at_age"] > 0).any():
        raise InputError(f"{catch.source}: there is no catch above 0")

    timing, groups, table = [], [], tables.get("survey_timing")
    if table is not None and "fleet" in table.keys:
        table = table.of_fleets(names)
    warn_of_plus_groups(catch, FISHERY, None, NO_PLUS_GROUP)
    for name in names:
        warn_of_plus_groups(index, name, None, NO_PLUS_GROUP)
        own = data["index_at_age"].sel(survey=name)
        age_tables.require_some(index, name, own)
        timing.append(age_tables.timing_grid(table, name, spec.fleets[name].timing, own.notnull().any("age")))
        rows = table.only("fleet", [name]).frame if table else None
        named = dict(zip(rows["year"], rows["q_group"], strict=True)) if rows is not None and "q_group" in rows else {}
        groups.append([named.get(year, "all") if spec.fleets[name].q_groups else "all" for year in coords["year"]])
    data["timing"], data["q_group"] = (("survey", "year"), timing), (("survey", "year"), groups)
    _require_survivors(data, catch.source)
    weight = data.get("catch_weight", data["stock_weight"])
    age_tables.compare_with_landings(tables.get("catch_total"), data["catch_at_age"], weight, spec.units.to_biomass)
    surveys = zip(names, groups, strict=True)
    if not any(informs_size(spec.fleets[x].catchability, data["index_at_age"].sel(survey=x), g) for x, g in surveys):
        data.attrs["unidentified"] = NO_TREND
    return data.assign_attrs(
        fleets=[FISHERY, *names],
        last_year=int(fished[-1]),
        total_catch=float((data["catch_at_age"] * weight).sum()) * spec.units.to_biomass,
        catch_unit=spec.units.biomass,
        index_values=int(data["index_at_age"].count()),
        exact_catch=True,
        unfitted=["data.catch_total: it only serves to check the catch at age"] if "catch_total" in tables else [],
    )


def _require_survivors(data: xr.Dataset, source: str) -> None:
    """A year class is rebuilt from its catch at the oldest age. If that is 0, it dies out with its last catch."""
    catch, years, ages = data["catch_at_age"].values[:-1], data["year"].values, data["age"].values
    seen = data["index_at_age"] > 0
    ever, after_fishing = (x.any("survey").transpose("year", "age").values for x in (seen, seen & (data["timing"] > 0)))
    faults = []
    for end in np.flatnonzero(catch[:-1, -1] == 0):
        for year, age in zip(range(end, -1, -1), range(len(ages) - 1, -1, -1), strict=False):
            if (after_fishing if catch[year, age] else ever)[year, age]:
                faults.append(
                    f"{source}, year {years[end]}, age {ages[-1]}: a catch of 0 at the oldest age leaves no fish of "
                    f"this year class for the survey of {years[year]} at age {ages[age]}; give a small catch, "
                    "or end at a younger age"
                )
                break
            if catch[year, age]:
                break
    if faults:
        raise InputError(*faults)


@dataclass(frozen=True)
class SurveyData:
    name: str
    index: xr.DataArray  # In the years of catch
    ages: Array  # Those that it sees
    ran: Array  # Whether it did, by year
    timing: Array  # (year, 1)
    q: Parameter
    q_scale: Scale
    q_groups: Array  # The group of each year
    q_ages: Array  # The first age of each block


def survey_data(name: str, spec: CohortSpec, data: xr.Dataset, priors: PriorSet, mean_catch: Scale) -> SurveyData:
    survey, own = spec.fleets[name], data.sel(survey=name, drop=True).isel(year=slice(-1))
    last_timing = float(own["timing"][own["index_at_age"].notnull().any("age")][-1])
    index = own["index_at_age"].assign_attrs(table="index_at_age", fleet=name, units="index", timing=last_timing)
    index = with_zeros(index, survey.zeros)
    ages = span_of(own["age"].values, (index > 0).any("year").values)
    index, years, groups = index.sel(age=ages), own["year"].values, own["q_group"].values
    q = priors.resolve("catchability", survey.catchability)
    if isinstance(q, Blocks):
        starts = np.unique([years[0], *q.starts])
        groups = np.char.add(groups, [f" from {start}" for start in starts[starts.searchsorted(years, "right") - 1]])
    q_ages = ages if survey.q_ages is None else np.unique([ages[0], *survey.q_ages])
    age_tables.require_within(f"fleets.{name}.q_ages:", q_ages, ages)
    scale = Scale(float(index.mean()) / mean_catch.value, "the mean index / the mean catch at age")
    ran, timing = (index > 0).any("age").values, own["timing"].values[:, None]
    return SurveyData(name, index, ages, ran=ran, timing=timing, q=q, q_scale=scale, q_groups=groups, q_ages=q_ages)
