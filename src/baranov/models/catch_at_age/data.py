"""The tables of the catch-at-age model, as one labelled dataset."""

import numpy as np
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.blocks.settings import SettingError
from baranov.errors import InputError
from baranov.models import age_tables
from baranov.models.age_tables import BY_YEAR, TIMING, YEAR_AGE, biology, biology_grid
from baranov.models.catch_at_age import coverage
from baranov.models.catch_at_age.schema import CatchAtAgeSpec, Fishery
from baranov.models.identification import NO_TREND, informs_size, is_stated
from baranov.spec import limits, suspects
from baranov.spec.tables import FLEET, WHOLE, Column, Layout, Table, all_faults, require_size

ERRORS = {"cv": Column("positive", required=False), "relative_precision": Column("positive", required=False)}
AT_AGE = (YEAR_AGE | {"fleet": FLEET}, {"value": Column(), **ERRORS})
TOTAL = ({"year": WHOLE, "fleet": FLEET}, AT_AGE[1] | {"sample_size": Column(required=False)})

TABLES = {
    "catch_at_age": Layout(*AT_AGE, meaning="Dead catch in numbers, discards included; sets the years and ages."),
    "catch_total": Layout(*TOTAL, required=False, meaning="Dead catch in weight, and the size of the age sample."),
    "effort": Layout(TOTAL[0], required=False, meaning="A fishery's effort."),
    "index_at_age": Layout(*AT_AGE, required=False, meaning="Survey catch rates, or age samples, at age."),
    "index": Layout(*TOTAL, required=False, meaning="Survey totals, and the size of the age sample."),
    "survey_timing": TIMING,
    "stock_weight": biology("non-negative", "Weight in the stock.", required=True),
    "maturity": biology("share", "Share that is mature.", required=True),
    "catch_weight": biology("non-negative", "Weight in the catch; by default that in the stock.", by_fleet=True),
    "index_weight": biology("non-negative", "Weight in a survey; by default that in the stock.", by_fleet=True),
    "natural_mortality": biology("positive", "M."),
    "f_before_spawning": biology("share", "Share of F before spawning; by default 0."),
    "m_before_spawning": biology("share", "Share of M before spawning; by default 0."),
    "discarded_share": biology("share", "Share of the dead catch in numbers that was discarded."),
    "discard_weight": biology("non-negative", "Weight of discards; by default that in the catch."),
    "released_share": biology("share", "Share of the fish caught that a fishery releases.", by_fleet=True),
    "release_at_age": Layout(*AT_AGE, required=False, meaning="Released fish that die, in numbers."),
    "release_total": Layout(*TOTAL, required=False, meaning="The same in weight, and the size of the age sample."),
    "release_weight": biology("non-negative", "Weight of released fish; by default that in the catch.", by_fleet=True),
    "final_numbers": Layout(
        {"draw": WHOLE, **YEAR_AGE},
        {"value": Column("positive", blank=False)},
        required=False,
        meaning="Draws of the numbers in the year after the last, from `baranov export anchor`.",
    ),
}
BIOLOGY = (*BY_YEAR, "discarded_share", "discard_weight")
OBSERVED = {
    "fishery": ("catch_at_age", "catch_total", "release_at_age", "release_total", "effort"),
    "survey": ("index_at_age", "index"),
}


@all_faults
def assemble(spec: CatchAtAgeSpec, tables: dict[str, Table]) -> xr.Dataset:
    """Observations have the dimension `fishery` or `survey`. A table x with CVs also gives `x_cv`."""
    fleets = {"fishery": list(spec.fisheries), "survey": list(spec.surveys)}
    kinds = {name: kind for kind, names in OBSERVED.items() for name in names}
    tables = tables | {name: tables[name].of_fleets(fleets[kind]) for name, kind in kinds.items() if name in tables}
    catch = tables["catch_at_age"]
    catches = [tables[name].span("year") for name in ("catch_at_age", "catch_total") if name in tables]
    first, last_catch = min(span[0] for span in catches), max(span[-1] for span in catches)
    if last_catch - first >= limits.YEARS:
        raise InputError(
            f"{catch.source}: the catches of {first} to {last_catch} pass the limit of {limits.YEARS} years"
        )
    surveyed = [tables[name].frame.dropna(subset="value")["year"] for name in OBSERVED["survey"] if name in tables]
    later = any((years > last_catch).any() for years in surveyed)
    coords = {"year": np.arange(first, last_catch + 1 + later), "age": catch.span("age")}
    if len(coords["year"]) < 3 or len(coords["age"]) < 3:
        raise InputError(f"{catch.source}: the model needs at least 3 years and 3 ages")
    require_size(catch.source, {"years": len(coords["year"]), "ages": len(coords["age"]), "fleets": len(spec.fleets)})
    age_tables.require_ages("mean_f_ages", spec.mean_f_ages, coords["age"])

    data = xr.Dataset(coords=coords | fleets)
    for name, kind in kinds.items():
        labels = {"fleet": fleets[kind], **{key: coords[key] for key in coords if key in TABLES[name].keys}}
        table = tables.get(name, Table.empty(TABLES[name]))
        for column in TABLES[name].values:
            values = table.grid(labels, column, basis="the years and ages of the catch").rename(fleet=kind)
            data[name if column == "value" else f"{name}_{column}"] = values
    for name in BIOLOGY:
        if name in tables:
            data[name] = biology_grid(tables[name], coords, last_catch)
    for name, kind in (("catch_weight", "fishery"), ("index_weight", "survey")):
        default = data["stock_weight"].expand_dims({kind: fleets[kind]})
        data[name] = _by_fleet(tables.get(name), default, last_catch)
    data["release_weight"] = _by_fleet(tables.get("release_weight"), data["catch_weight"], last_catch)
    data["released_share"] = _by_fleet(tables.get("released_share"), xr.zeros_like(data["catch_weight"]), last_catch)
    if "final_numbers" in tables:
        data["final_numbers"] = _final_numbers(tables["final_numbers"], coords, spec.plus_group)

    _check_fisheries(spec, data, tables, last_catch)
    if "survey_timing" in tables and "fleet" in tables["survey_timing"].keys:
        tables["survey_timing"].of_fleets(fleets["survey"])
    timing = [_check_survey(spec, name, data, tables) for name in spec.surveys]
    data["timing"] = (("survey", "year"), np.reshape(timing, (-1, len(coords["year"]))))
    data = data.assign(coverage.shares(spec, data, tables))
    kept, released = (coverage.fitted_size(spec, data, part) for part in coverage.PARTS)
    data["catch_size"] = kept.where(~(released > 0), kept.fillna(0) + released)
    data["catch_known"] = (data["catch_size"].notnull() | data["effort"].notnull()).any("fishery")
    data["catch_in_weight"] = coverage.yearly_weight(spec, data)
    coverage.warn_of_gaps(spec, data, tables, last_catch)
    indices = int(sum(data[name].count() for name in ("index_at_age", "index", "effort")))
    data.attrs = {
        "fleets": [*spec.fisheries, *spec.surveys],
        "last_catch_year": int(last_catch),
        "total_catch": coverage.total_weight(spec, data),
        "catch_unit": spec.units.biomass,
        "index_values": indices,
        "unfitted": coverage.unfitted(spec, data, tables),
    }
    reason = None if "final_numbers" in data else _unidentified(spec, data)
    return data.assign_attrs(unidentified=reason) if reason else data


def _unidentified(spec: CatchAtAgeSpec, data: xr.Dataset) -> str | None:
    if not data.attrs["index_values"]:
        return "catches alone cannot tell stock size from F: add an index, effort or final numbers"
    series = [(fleet, data["effort"].sel(fishery=name)) for name, fleet in spec.fisheries.items()] + [
        (survey, data[table].sel(survey=name))
        for name, survey in spec.surveys.items()
        for table in ("index", "index_at_age")
    ]
    if not any(informs_size(fleet.catchability, values) for fleet, values in series):
        return NO_TREND
    fished = set(range(int(data["year"][0]), data.attrs["last_catch_year"] + 1))
    unscaled = all(fished <= _misreported(x) and not is_stated(x.multiplier) for x in spec.fisheries.values())
    if unscaled and not any(is_stated(fleet.catchability) for fleet in spec.surveys.values()):
        return (
            "with a multiplier on every year's catch, nothing sets the size of the stock: take some years as reported"
        )
    return None


def _misreported(fleet: Fishery) -> set[int]:
    """The years in which no age is taken as reported."""
    return {
        *fleet.multiplier_years,
        *(year for cells in fleet.multiplier_groups if not cells.ages for year in cells.years),
    }


def _by_fleet(table: Table | None, default: xr.DataArray, last_catch: int) -> xr.DataArray:
    """Biology by fleet, year and age. A fleet without rows has the default."""
    coords = {"year": default["year"].values, "age": default["age"].values}
    values, names = default.copy(), default[default.dims[0]].values.tolist()
    if table is None:
        return values
    if "fleet" in table.keys:
        table.of_fleets(names)
    for name in names:
        own = table.only("fleet", [name])
        if len(own.frame):
            values.loc[name] = biology_grid(own, coords, last_catch)
    return values


def _final_numbers(table: Table, coords: dict[str, Array], plus_group: bool) -> xr.DataArray:
    """Draws of the survivors' ages, with older ages summed into the plus group."""
    year, ages = coords["year"][-1] + 1, coords["age"][1:]
    held = np.arange(ages[0], max(ages[-1], table.frame["age"].max() if plus_group else 0) + 1)
    labels = {"draw": table.labels("draw"), "year": np.array([year]), "age": held}
    if len(labels["draw"]) > limits.DRAWS:
        raise InputError(f"{table.source}: {len(labels['draw']):,} draws are beyond the limit of {limits.DRAWS:,}")
    draws = table.only("age", held).grid(labels, complete=True, basis="the year after the last").isel(year=0).values
    if len(draws) < 5 * len(ages):
        raise InputError(
            f"{table.source}: {len(draws)} draws are too few for a covariance; give {5 * len(ages)} or more"
        )
    merged = np.column_stack([draws[:, : len(ages) - 1], draws[:, len(ages) - 1 :].sum(axis=1)])
    return xr.DataArray(merged, {"final_age": ages}, ("final_draw", "final_age"))


def _check_fisheries(spec: CatchAtAgeSpec, data: xr.Dataset, tables: dict[str, Table], last_catch: int) -> None:
    fished = {"year": data["year"].values[data["year"].values <= last_catch]}
    for name, fleet in spec.fisheries.items():
        own = data.sel(fishery=name)
        table = tables["catch_at_age"].only("fleet", [name])
        plus = int(data["age"][-1]) if spec.plus_group else None
        suspects.warn_of_plus_groups(
            table, name, plus, "only the oldest age can be a plus group, with plus_group = true"
        )
        if fleet.f_walk and fleet.f_walk.ages:
            age_tables.require_ages(f"fleets.{name}.f_walk.ages", fleet.f_walk.ages, data["age"].values)
            if (own["catch_at_age"].drop_sel(age=range(fleet.f_walk.ages[0], fleet.f_walk.ages[1] + 1)) > 0).any():
                raise SettingError(f"fleets.{name}.f_walk.ages: it has a catch at other ages too")
        if fleet.likelihood == "lognormal":
            if age_tables.require_some(table, name, own["catch_at_age"]):
                years = fished if len(spec.fisheries) == 1 else {"year": table.span("year")}
                table.require_rows(years | {"age": table.span("age")})
            if "catch_total" in tables:
                products = (own["catch_at_age"] * own["catch_weight"]).sum("age") * spec.units.to_biomass
                suspects.warn_unless_close(tables["catch_total"].source, own["catch_total"], products)
        elif "catch_total" not in tables:
            raise SettingError(f"fleets.{name}.likelihood: {fleet.likelihood} ages need the table data.catch_total")
        else:
            suspects.warn_unless_whole(table, ["fleet", "year"])
            table = tables["catch_total"].only("fleet", [name])
            if (own["release_total"] > 0).any() or age_tables.require_some(table, name, own["catch_total"]):
                table.require_rows(fished if len(spec.fisheries) == 1 else {"year": table.span("year")})


def _check_survey(spec: CatchAtAgeSpec, name: str, data: xr.Dataset, tables: dict[str, Table]) -> Array:
    """Check a survey against its data, and give its timing in each year."""
    survey, own = spec.surveys[name], data.sel(survey=name)
    at_age, total = own["index_at_age"], own["index"]
    if not ((at_age > 0).any() or (total > 0).any()):
        raise SettingError(f"fleets.{name}: neither data.index nor data.index_at_age has a value above 0 for it")
    if survey.likelihood == "lognormal" and at_age.count() and total.count():
        raise SettingError(
            f"fleets.{name}: it has both totals and ages; choose a likelihood for compositions, or drop one"
        )
    lognormal_ages = survey.likelihood == "lognormal" and bool(at_age.count())
    for key in ("catchability_ages", "correlation", "variance_power", "sd_spread"):
        if getattr(survey, key) is not None and not lognormal_ages:
            raise SettingError(f"fleets.{name}.{key}: needs lognormal values in data.index_at_age")
    if survey.power and survey.catchability_ages is None and (lognormal_ages or survey.power.ages):
        raise SettingError(f"fleets.{name}.power: by age, it needs catchability_ages in place of a selectivity")
    if survey.ages:
        age_tables.require_ages(f"fleets.{name}.ages", survey.ages, data["age"].values)
    seen = data["age"].values[(at_age > 0).any("year").values]
    if seen.size:
        table, last = tables["index_at_age"].only("fleet", [name]), survey.ages[1] if survey.ages else seen[-1]
        if survey.ages and not (survey.ages[0] <= seen[-1] and seen[0] <= last):
            raise SettingError(f"fleets.{name}.ages: its data are of the ages {seen[0]} to {seen[-1]}")
        plus = last if survey.plus_group else data["age"].values[-1] if spec.plus_group else None
        suspects.warn_of_plus_groups(table, name, plus, f"set fleets.{name}.plus_group = true")
        if survey.likelihood != "lognormal":
            suspects.warn_unless_whole(table, ["fleet", "year"])
    timing = survey.timing if survey.has_timing or at_age.count() else 0.0
    if survey.mean_over_year:
        if survey.timing is not None or not survey.has_timing:
            raise SettingError(f"fleets.{name}.mean_over_year: goes neither with a timing nor with {survey.measures}")
        return np.full(data.sizes["year"], 0.5)
    return age_tables.timing_grid(
        tables.get("survey_timing"), name, timing, at_age.notnull().any("age") | total.notnull()
    )
