"""The tables of the size-age model, as one labelled dataset, and what the graph needs worked out from it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.blocks.priors import Scale
from baranov.blocks.settings import SettingError
from baranov.errors import InputError
from baranov.models.age_tables import LANDINGS, YEAR_AGE, compare_with_landings, require_ages
from baranov.models.identification import NO_TREND, informs_size
from baranov.models.size_age.schema import Commercial, SizeAgeSpec, Survey
from baranov.spec import limits, suspects
from baranov.spec.tables import FILLED, WHOLE, Column, Layout, Table, all_faults

YEAR = {"year": WHOLE}
WITH_CV = {"value": Column(), "cv": Column("positive")}
SHARE_WITH_CV = WITH_CV | {"value": Column("share")}
WITH_SE = {"value": Column(), "se": Column("positive")}
BIN, UPPER = {"length_lower": Column("positive", blank=False)}, {"length_upper": Column("positive")}

TABLES = {
    "catch_at_age": Layout(YEAR_AGE, WITH_CV, meaning="Directed removals in numbers; sets the years and ages."),
    "weight_at_age": Layout(YEAR_AGE, {"value": Column("positive", blank=False)}, meaning="Weight in the catch."),
    "effort": Layout(YEAR, meaning="Commercial effort."),
    "catch_log_length_mean": Layout(YEAR_AGE, WITH_SE, meaning="Mean log length in the catch."),
    "catch_log_length_var": Layout(YEAR_AGE, WITH_SE, meaning="Variance of log length in the catch."),
    "survey_cpue": Layout(YEAR, WITH_CV, meaning="Survey catch rate in numbers."),
    "survey_age_composition": Layout(YEAR_AGE, SHARE_WITH_CV, meaning="Survey proportions at age."),
    "survey_log_length_mean": Layout(YEAR_AGE, WITH_SE, meaning="Mean log length in the survey."),
    "survey_log_length_var": Layout(YEAR_AGE, WITH_SE, meaning="Variance of log length in the survey."),
    "hook_ratio": Layout(BIN, UPPER | WITH_SE, required=False, meaning="One gear's catch over another's."),
    "bycatch_at_length": Layout(
        YEAR | BIN, UPPER | {"value": FILLED}, required=False, meaning="Dead bycatch in numbers, taken as exact."
    ),
    "catch_total": LANDINGS,
}
UNITS = {"effort": "effort", "survey_cpue": "fish per unit of effort", "survey_age_composition": "proportion"}
UNITS |= dict.fromkeys(("catch_log_length_mean", "survey_log_length_mean"), "log length")
UNITS |= dict.fromkeys(("catch_log_length_var", "survey_log_length_var"), "variance")
SURVEY_TABLES = ("survey_cpue", "survey_age_composition", "survey_log_length_mean", "survey_log_length_var")


@all_faults
def assemble(spec: SizeAgeSpec, tables: dict[str, Table]) -> xr.Dataset:
    """Each fitted table x gives `x` and `x_error`: the standard error on the scale of its residual."""
    catch = tables["catch_at_age"]
    coords = {"year": catch.span("year"), "age": catch.span("age")}
    basis = "the table of catch at age"
    catch.require_rows(coords)
    data = xr.Dataset(coords=coords)
    data["weight_at_age"] = tables["weight_at_age"].grid(coords, complete=True, basis=basis)
    suspects.warn_unless_whole(tables["survey_age_composition"], ["year"], proportions=True)
    suspects.warn_of_plus_groups(catch, "", coords["age"][-1], "only the oldest age is a plus group")

    for name in ("catch_at_age", "effort", "catch_log_length_mean", "catch_log_length_var", *SURVEY_TABLES):
        table, columns = tables[name], TABLES[name].values
        labels = {key: coords[key] for key in TABLES[name].keys}
        value = table.grid(labels, basis=basis)
        if "cv" in columns:
            error = table.grid(labels, "cv")
        elif "se" in columns:
            error = table.grid(labels, "se") / value.where(value > 0)
        else:
            error = xr.ones_like(value)
        _add_fitted(data, name, value, error, UNITS.get(name, spec.units.counts))

    if "hook_ratio" in tables:
        table = tables["hook_ratio"]
        bins = _bins(data, table, "ratio_length")
        value, error = (table.grid(bins, column).rename(length_lower="ratio_length") for column in ("value", "se"))
        _add_fitted(data, "hook_ratio", value, error, "ratio")
    if "bycatch_at_length" in tables:
        table = tables["bycatch_at_length"]
        bycatch = table.grid({"year": coords["year"]} | _bins(data, table, "length"), complete=True, basis=basis)
        data["bycatch_at_length"] = bycatch.rename(length_lower="length")

    data["surveyed"] = data[list(SURVEY_TABLES)].to_dataarray("table").notnull().any(["table", "age"])
    for name in ("catch_at_age", "effort", "survey_cpue"):
        if not (data[name] > 0).any():
            tables[name].refuse([f"{tables[name].source}: there is no value above 0 (with its cv, where one is taken)"])
    _check_settings(spec, data)
    compare_with_landings(tables.get("catch_total"), catch.grid(coords), data["weight_at_age"], spec.units.to_biomass)
    series: dict[str, Commercial | Survey] = {"effort": spec.fleets.commercial, "survey_cpue": spec.fleets.survey}
    if not spec.weights.catch_at_age:
        data.attrs["unidentified"] = "weights.catch_at_age: without the catch, nothing sets the size of the stock"
    elif not any(getattr(spec.weights, x) and informs_size(fleet.catchability, data[x]) for x, fleet in series.items()):
        data.attrs["unidentified"] = NO_TREND
    return data.assign_attrs(
        fleets=["commercial", "survey"],
        total_catch=float(catch.frame["value"].sum()),
        catch_unit=spec.units.counts,
        index_values=int(data["survey_cpue"].count() + data["effort"].count()),
    )


def _add_fitted(data: xr.Dataset, name: str, value: xr.DataArray, error: xr.DataArray, units: str) -> None:
    """A value without a standard error cannot be weighted: it is left out, and counted."""
    unweighted = (value > 0) & error.isnull()
    left_out = int(unweighted.sum())
    data[name] = value.where(~unweighted).assign_attrs(table=name, units=units, without_error_left_out=left_out)
    data[f"{name}_error"] = error.fillna(1.0)


def _bins(data: xr.Dataset, table: Table, dim: str) -> dict[str, Array]:
    """Add a dimension of lower edges, with upper edges beside it. An empty upper edge is open."""
    edges = table.frame[["length_lower", "length_upper"]].fillna(np.inf).drop_duplicates()
    edges = edges.sort_values("length_lower", kind="stable")
    if len(edges) > limits.BINS:
        raise InputError(f"{table.source}: {len(edges):,} length bins are beyond the limit of {limits.BINS:,}")
    lower, upper = edges.to_numpy().T
    wrong = (upper <= lower) | (lower < np.append(0, upper[:-1]))
    if wrong.any():
        raise InputError(f"{table.source}, row {edges.index[wrong][0]}: this length bin is empty or overlaps another")
    data[f"{dim}_upper"] = xr.DataArray(upper, {dim: lower})
    return {"length_lower": lower}


def _check_settings(spec: SizeAgeSpec, data: xr.Dataset) -> None:
    years, ages, survey = data["year"].values, data["age"].values, spec.fleets.survey
    if len(years) < 3 or len(ages) < 3:
        raise SettingError("data.catch_at_age: the model needs at least 3 years and 3 ages")
    require_ages("first_reported_age", (spec.first_reported_age, spec.first_reported_age), ages)
    require_ages("mean_f_ages", spec.mean_f_ages, ages)
    if ("hook_ratio" in data) != (survey.comparison is not None):
        raise SettingError("fleets.survey.comparison and data.hook_ratio go together: give both or neither")
    if survey.comparison and survey.comparison.year not in years:
        raise SettingError(f"fleets.survey.comparison.year: must lie within {years[0]} to {years[-1]}")
    first_gear = min(gear.first_year for gear in survey.gears.values())
    if (years[data["surveyed"].values] < first_gear).any():
        raise SettingError(f"fleets.survey.gears: there are surveys before the first gear's year, {first_gear}")


class GearYears(NamedTuple):
    """`rows` are the places of the years in which each gear fished. The rest is by year, for the gear in use."""

    rows: dict[str, Array]
    in_use: Array
    power: Array
    index_factor: Array


def gear_years(survey: Survey, data: xr.Dataset) -> GearYears:
    years, rows = data["year"].values, {}
    gears = dict(sorted(survey.gears.items(), key=lambda item: item[1].first_year))
    in_use = np.maximum(np.searchsorted([gear.first_year for gear in gears.values()], years, side="right") - 1, 0)
    for i, name in enumerate(gears):
        fished = data["surveyed"].values & (in_use == i)
        if survey.comparison and name in survey.comparison.ratio:
            fished |= years == survey.comparison.year
        if not fished.any():
            raise SettingError(f"fleets.survey.gears.{name}: no survey falls in this gear's years")
        rows[name] = np.flatnonzero(fished)
    power, index_factor = np.array([(gear.power, gear.index_factor) for gear in gears.values()])[in_use].T
    return GearYears(rows, in_use, power, index_factor)


class Scales(NamedTuple):
    """Sizes from the data for relative priors, so that results do not depend on units."""

    numbers: Scale
    commercial: Scale
    survey: Scale


def prior_scales(spec: SizeAgeSpec, data: xr.Dataset) -> Scales:
    removals = float(data["catch_at_age"].sum("age").mean()) * spec.units.numbers_factor
    return Scales(
        Scale(removals, "the mean yearly catch in numbers"),
        Scale(1 / float(data["effort"].mean()), "1 / the mean effort"),
        Scale(float(data["survey_cpue"].mean()) / removals, "the mean survey catch rate / the mean yearly catch"),
    )
