"""What the graph needs to know of each incident, and rough sizes from the data."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.models.length.schema import LengthSpec

GUESSED_F = 0.15


class Incidents(NamedTuple):
    """An incident is one fleet at one time. `fleet`, `year` and `region` are places along those dimensions."""

    fleet: Array
    year: Array
    region: Array
    time: Array  # as a fraction of the year
    season: Array  # of recruitment, counted from the start of the first year
    size_time: Array  # the time whose lengths its fish have
    fishes: Array  # false for a survey
    exact: Array  # whether its F is solved from its catch
    has_q: Array  # whether a catchability links it to the stock
    in_weight: Array  # whether its catch or index is a weight
    effort: Array  # where it is missing, its fleet's mean, or 1
    sd: Array  # the scale of its effort deviation, or the SD of its log index


class Guesses(NamedTuple):
    """Rough sizes from the data, for relative priors and for the start of a fit."""

    small_length: float
    large_length: float
    stock: float
    largest_stock: float  # the same, for the year of the largest catch
    f: Array  # each incident's F, or a survey's q


def incidents_in(spec: LengthSpec, data: xr.Dataset) -> Incidents:
    names, fishes = data["fleet_name"].values, data["fishes"].values
    settings = pd.DataFrame([dict(spec.fleets[name]) for name in names])
    effort = data["effort"].where(data["effort"] > 0).to_series()
    sd = np.where(data["cv"] > 0, np.sqrt(np.log1p(data["cv"] ** 2)), settings["effort_sd"])
    year, time = data["model_year"].values - data["year"].values[0], data["time"].values
    season_of_year = np.floor(time * spec.recruitments_per_year + 1e-9).astype(int)
    month_start = np.maximum(time - 0.5 / 12, season_of_year / spec.recruitments_per_year)
    exact = fishes & (data["catch"].values > 0) & (spec.catches == "exact")
    return Incidents(
        fleet=np.searchsorted(data.attrs["fleets"], names),
        year=year,
        region=data["place"].values,
        time=time,
        season=year * spec.recruitments_per_year + season_of_year,
        size_time=month_start if spec.growth.at_month_start else time,
        fishes=fishes,
        exact=exact,
        has_q=~exact | effort.notna().to_numpy(),
        in_weight=settings["measures"].to_numpy() == "weight",
        effort=effort.fillna(effort.groupby(names).transform("mean")).fillna(1.0).to_numpy(),
        sd=np.where(fishes & effort.isna(), settings["no_effort_sd"], sd),
    )


def guesses_from(spec: LengthSpec, data: xr.Dataset, incidents: Incidents) -> Guesses:
    lengths, samples = data["length"].values, data["lengths"][data["sample_size"] > 0]
    pooled = (samples / samples.sum("length")).mean("incident").values
    small, large = np.interp([0.01, 0.98], np.cumsum(pooled), lengths)
    per_count = spec.weight.a * (pooled @ lengths**spec.weight.b) * spec.units.biomass_factor
    amount = data["catch"].where(data["fishes"], data["index"]).to_series().where(lambda x: x > 0)
    amount = amount.fillna(amount.groupby(incidents.fleet).transform("median")).to_numpy()
    numbers = amount * np.where(incidents.in_weight, 1 / per_count, spec.units.numbers_factor)
    stock = numbers[incidents.fishes].sum() / data.sizes["year"] / GUESSED_F
    largest = np.bincount(incidents.year, numbers * incidents.fishes).max() / GUESSED_F
    return Guesses(float(small), float(large), stock, largest, numbers / stock)
