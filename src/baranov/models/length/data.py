"""The tables of the length model, as one labelled dataset, and what the graph needs worked out from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.blocks.settings import SettingError
from baranov.errors import InputError, warn
from baranov.models.age_tables import biology, biology_grid
from baranov.models.length.schema import LengthSpec
from baranov.spec import limits
from baranov.spec.suspects import warn_unless_whole
from baranov.spec.tables import FILLED, FLEET, WHOLE, Column, Layout, Table, all_faults, require_size

WHEN = {"year": WHOLE, "month": Column("positive", blank=False), "fleet": FLEET}
NUMBERS = ("catch", "effort", "index", "cv", "sample_size")
GUESSED_F = 0.15
OUTSIDE_BINS = 0.05  # A larger share of the fish suggests another unit of length.
TABLES = {
    "incidents": Layout(
        WHEN,
        dict.fromkeys(NUMBERS, Column(required=False)),
        meaning="One fleet at one time. `month` is its middle, and may be fractional; `cv` replaces effort_sd.",
    ),
    "lengths": Layout(
        WHEN | {"length": FILLED},
        {"value": FILLED},
        meaning="Fish at each length, summed into the bins. Their sum is the sample size, unless that is given.",
    ),
    "natural_mortality": biology("positive", "M."),
}


@all_faults
def assemble(spec: LengthSpec, tables: dict[str, Table]) -> xr.Dataset:
    """Incidents have `model_year`, and `time` as a fraction of it. One with a catch of 0 is dropped."""
    names = sorted(spec.fleets)
    table, lengths = (tables[name].of_fleets(names) for name in ("incidents", "lengths"))
    rows = table.frame.reindex(columns=[*WHEN, *NUMBERS]).sort_values(list(WHEN))
    for what, count, most in (("fleets", len(names), limits.FLEETS), ("regions", len(spec.regions), limits.REGIONS)):
        if count > most:
            raise SettingError(f"{what}: {count} are beyond the limit of {most}")
    require_size(table.source, {"incidents": len(rows), "bins": spec.bins.count})
    require_size(table.source, {"years": len(table.span("year")), "ages": spec.age_classes, "fleets": len(names)})
    wrong = rows["month"][~rows["month"].between(0.5, 12.5, "left")]
    table.refuse_cells(wrong, "month", lambda month: f"{month:g} is not a month")
    counts = _binned(spec, lengths, rows, table.source)

    rows["fishes"] = rows["fleet"].map(lambda name: spec.fleets[name].kind == "fishery")
    later, time = np.divmod(rows["month"] - spec.recruitment_month + 0.5, 12)
    rows = rows.assign(model_year=rows["year"] + later.astype(int), time=time / 12)
    reported = set(rows.loc[rows["fishes"], "model_year"])  # A catch of 0 is a known catch.
    kept = ~(rows["fishes"] & (rows["catch"] == 0)).to_numpy()
    rows, counts = rows[kept].copy(), counts[kept]
    for name in names:
        column = "catch" if spec.fleets[name].kind == "fishery" else "index"
        if not (rows.loc[rows["fleet"] == name, column] > 0).any():
            raise SettingError(f"fleets.{name}: data.incidents has no {column} above 0 for it")
    rows["sample_size"] = rows["sample_size"].fillna(pd.Series(counts.sum(axis=1), rows.index)) * counts.any(axis=1)
    rows["place"] = [spec.regions.index(spec.fleets[name].region or spec.regions[0]) for name in rows["fleet"]]
    years = np.arange(rows["model_year"].min(), rows["model_year"].max() + 1)
    if len(years) < 3 or not rows["fishes"].any() or not rows["sample_size"].any():
        raise InputError(f"{table.source}: the model needs at least 3 years, a fishery, and a length sample")

    coords = {"year": years, "age": spec.first_age + np.arange(spec.age_classes)}
    middles = spec.bins.first + spec.bins.width * (np.arange(spec.bins.count) + 0.5)
    rows = rows.rename(columns={"year": "calendar_year", "fleet": "fleet_name"})
    data = xr.Dataset({name: ("incident", np.array(rows[name].tolist())) for name in rows}, coords)
    data = data.assign_coords(incident=np.arange(len(rows)), length=middles)
    data["lengths"] = ("incident", "length"), counts
    if "natural_mortality" in tables:
        data["natural_mortality"] = biology_grid(tables["natural_mortality"], coords, years[-1])
    in_weight = rows["fleet_name"].map(lambda name: spec.fleets[name].measures == "weight")
    mostly_weight = in_weight[rows["fishes"]].mean() > 0.5
    return data.assign_attrs(
        fleets=names,
        last_year_fished=int(years[-1] in reported),
        total_catch=float(rows.loc[rows["fishes"] & (in_weight == mostly_weight), "catch"].sum()),
        catch_unit=spec.units.biomass if mostly_weight else spec.units.counts,
        index_values=int(rows["effort"].count() + rows["index"].count()),
    )


def _binned(spec: LengthSpec, lengths: Table, incidents: pd.DataFrame, source: str) -> Array:
    """Fish in each incident and bin. The first and last bins take those beyond them."""
    fish, keys = lengths.frame, list(WHEN)
    known = pd.MultiIndex.from_frame(incidents[keys]).get_indexer(pd.MultiIndex.from_frame(fish[keys]))
    strays = fish.loc[known < 0, keys].drop_duplicates()
    labels = [f"{fleet} in {year}, month {month:g}" for year, month, fleet in strays.to_numpy()]
    lengths.refuse_cells(pd.Series(labels, strays.index), "month", lambda label: f"{source} has no row for {label}")
    warn_unless_whole(lengths, ["fleet", "year", "month"])
    bins = np.floor((fish["length"].to_numpy() - spec.bins.first) / spec.bins.width + 1e-9)
    values, inside = fish["value"].to_numpy(), bins.clip(0, spec.bins.count - 1)
    if (beyond := values[bins != inside].sum()) > OUTSIDE_BINS * values.sum():
        warn(
            f"{lengths.source}, row {fish.index[bins != inside][0]}, column length: {beyond / values.sum():.0%} of the "
            "fish lie beyond the bins, and are put in the first or last; check the unit of length"
        )
    counts = np.zeros((len(incidents), spec.bins.count))
    np.add.at(counts, (known[known >= 0], inside[known >= 0].astype(int)), values[known >= 0])
    return counts


class Incidents(NamedTuple):
    """An incident is one fleet at one time. `fleet`, `year` and `region` are places along those dimensions."""

    fleet: Array
    year: Array
    region: Array
    time: Array  # as a fraction of the year
    fishes: Array  # false for a survey
    in_weight: Array  # whether its catch or index is a weight
    effort: Array  # where it is missing, its fleet's mean, or 1
    sd: Array  # the scale of its effort deviation, or the SD of its log index


class Periods(NamedTuple):
    """Each region's year, cut half way between the times at which it is fished."""

    duration: Array  # (year, region, period)
    cell: tuple[Array, Array, Array]  # each incident's place along those
    elapsed: Array  # how far through its period each incident falls


class Guesses(NamedTuple):
    """Rough sizes from the data, for relative priors and for the start of a fit."""

    small_length: float
    large_length: float
    stock: float
    f: Array  # each incident's F, or a survey's q


def incidents_in(spec: LengthSpec, data: xr.Dataset) -> Incidents:
    names, fishes = data["fleet_name"].values, data["fishes"].values
    settings = pd.DataFrame([dict(spec.fleets[name]) for name in names])
    effort = data["effort"].where(data["effort"] > 0).to_series()
    sd = np.where(data["cv"] > 0, np.sqrt(np.log1p(data["cv"] ** 2)), settings["effort_sd"])
    return Incidents(
        fleet=np.searchsorted(data.attrs["fleets"], names),
        year=data["model_year"].values - data["year"].values[0],
        region=data["place"].values,
        time=data["time"].values,
        fishes=fishes,
        in_weight=settings["measures"].to_numpy() == "weight",
        effort=effort.fillna(effort.groupby(names).transform("mean")).fillna(1.0).to_numpy(),
        sd=np.where(fishes & effort.isna(), settings["no_effort_sd"], sd),
    )


def periods_of(incidents: Incidents, n_years: int, n_regions: int) -> Periods:
    time = incidents.time
    period, elapsed, spans = np.zeros(len(time), int), np.zeros(len(time)), {}
    for key in np.ndindex(n_years, n_regions):
        own = (incidents.year == key[0]) & (incidents.region == key[1])
        times = np.unique(time[own & incidents.fishes])
        edges = np.array([0, *(times[1:] + times[:-1]) / 2, 1])
        spans[key], period[own] = np.diff(edges), np.searchsorted(edges, time[own], "right") - 1
        elapsed[own] = (time[own] - edges[period[own]]) / spans[key][period[own]]
    duration = np.zeros((n_years, n_regions, max(map(len, spans.values()))))
    for key, parts in spans.items():
        duration[key][: len(parts)] = parts
    return Periods(duration, (incidents.year, incidents.region, period), elapsed)


def guesses_from(spec: LengthSpec, data: xr.Dataset, incidents: Incidents) -> Guesses:
    lengths, samples = data["length"].values, data["lengths"][data["sample_size"] > 0]
    pooled = (samples / samples.sum("length")).mean("incident").values
    small, large = np.interp([0.01, 0.98], np.cumsum(pooled), lengths)
    per_count = spec.weight.a * (pooled @ lengths**spec.weight.b) * spec.units.biomass_factor
    amount = data["catch"].where(data["fishes"], data["index"]).to_series().where(lambda x: x > 0)
    amount = amount.fillna(amount.groupby(incidents.fleet).transform("median")).to_numpy()
    numbers = amount * np.where(incidents.in_weight, 1 / per_count, spec.units.numbers_factor)
    stock = numbers[incidents.fishes].sum() / data.sizes["year"] / GUESSED_F
    return Guesses(float(small), float(large), stock, numbers / stock)
