"""What the graph needs of the data, worked out before it in NumPy: spans, masks and starting guesses."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.mortality import continuous_catch
from baranov.blocks.settings import SettingError
from baranov.models.age_tables import span_of
from baranov.models.catch_at_age.coverage import raised_catch
from baranov.models.catch_at_age.schema import CatchAtAgeSpec, Fishery, Survey

GUESSED_F = 0.3
GUESS = "the numbers that would give the mean catch at F = 0.3"


@dataclass(frozen=True)
class StockData:
    years: Array
    ages: Array
    mature_weight: Tensor | Array  # (year, age), in the units of the results
    f_before_spawning: Array | float
    m_before_spawning: Array | float
    last_catch_row: int
    guess: dict[str, Array]  # Of each thing that a survey can measure, by age


@dataclass(frozen=True)
class Series:
    """A catch, dead releases or an index. Cells that are not fitted are NaN."""

    name: str
    total: xr.DataArray
    at_age: xr.DataArray
    has_ages: bool
    tables: xr.Dataset  # All of its fleet's, with the CVs and sample sizes
    weight: Array  # Of one fish, in the units of its table
    counted: Array | None = None  # The share of the dead fish that it counts, unless that is all

    def column(self, values: xr.DataArray, name: str) -> xr.DataArray:
        return self.tables[f"{values.attrs['table']}_{name}"].reindex_like(values)


@dataclass(frozen=True)
class FisheryData:
    name: str
    spec: Fishery
    years: Array  # Those with an F of their own
    ages: Array  # Those that it selects
    fishes: Array  # Whether it does, in each of the model's years
    released_share: Array
    removals: list[Series]  # The catch, and then any dead releases
    effort: xr.DataArray


@dataclass(frozen=True)
class SurveyData:
    name: str
    spec: Survey
    years: Array  # From its first to its last
    ages: Array  # Those that it sees
    timing: Array  # (year, 1)
    index: Series
    guessed_q: float


def stock_data(spec: CatchAtAgeSpec, data: xr.Dataset) -> StockData:
    years, numbers = data["year"].values, _guessed_numbers(spec, data)
    weight = data["stock_weight"].values * spec.units.biomass_factor
    mature_weight = weight * data["maturity"].values
    guess = {"numbers": numbers, "biomass": numbers * weight.mean(0), "spawners": numbers * mature_weight.mean(0)}
    guess |= {"catch": GUESSED_F * guess["biomass"], "fishable": guess["biomass"] / len(numbers)}
    f_before, m_before = (data[x].values if x in data else 0.0 for x in ("f_before_spawning", "m_before_spawning"))
    last = data.attrs["last_catch_year"] - int(years[0])
    return StockData(years, data["age"].values, mature_weight, f_before, m_before, last_catch_row=last, guess=guess)


def fishery_data(name: str, spec: CatchAtAgeSpec, data: xr.Dataset) -> FisheryData:
    fleet, own, last_catch = spec.fisheries[name], data.sel(fishery=name, drop=True), data.attrs["last_catch_year"]
    years, ages, caught = data["year"].values, data["age"].values, own["catch_size"].values
    fishes = caught != 0
    # With one fishery, a year of empty cells is unknown. With several, a fleet may start late or end early.
    if len(spec.fisheries) > 1:
        fishes &= np.isin(np.minimum(years, last_catch), span_of(years, caught > 0))
        if fleet.likelihood == "lognormal":
            ages = span_of(ages, (own["catch_at_age"] > 0).any("year").values)
    if fleet.f_walk and fleet.f_walk.ages:
        ages = np.arange(fleet.f_walk.ages[0], fleet.f_walk.ages[1] + 1)
    removals = [_removals(name, "catch", spec, own)]
    if fleet.release_mortality is not None and (own["release_total"].count() or own["release_at_age"].count()):
        removals.append(_removals(name, "release", spec, own))
    years = years[fishes] if fleet.f_walk else years[fishes & (years <= last_catch)]
    effort, released = _from_table(own, "effort", name, "effort"), own["released_share"].values
    return FisheryData(name, fleet, years, ages, fishes, released_share=released, removals=removals, effort=effort)


def _removals(name: str, part: str, spec: CatchAtAgeSpec, own: xr.Dataset) -> Series:
    """The cells that are fitted, of the tables of `catch` or of `release`."""
    fleet, share = spec.fisheries[name], own[f"{part}_counted"]
    at_age = _from_table(own, f"{part}_at_age", name, spec.units.counts).where(share > 0)
    total = _from_table(own, f"{part}_total", name, spec.units.biomass)
    total, has_ages = total.where((total > 0) & (share > 0).any("age")), bool(at_age.count())
    if part == "release" or fleet.correlation:
        at_age.attrs["role"] = total.attrs["role"] = "catch"
    if fleet.likelihood == "lognormal":
        total = total.where(at_age.isnull().all("age") & (fleet.total_sd is not None))
        if fleet.total_sd == 0 and (total.notnull() & own[f"{part}_total_cv"].isnull()).any():
            raise SettingError(f"fleets.{name}.total_sd: can be 0 only if every total that is fitted has a CV")
        if fleet.zeros != "drop":  # Zeros mark years and ages without fishing, and are never replaced there.
            at_age = at_age.where((at_age.sum("age") > 0) & (at_age.sum("year") > 0))
    label, counted = name if part == "catch" else f"{name}_release", None if (share == 1).all() else share.values
    return Series(label, total, at_age, has_ages, tables=own, weight=own[f"{part}_weight"].values, counted=counted)


def survey_data(name: str, spec: CatchAtAgeSpec, data: xr.Dataset, stock: StockData) -> SurveyData:
    survey, own, ages = spec.surveys[name], data.sel(survey=name, drop=True), stock.ages
    at_age, total = _from_table(own, "index_at_age", name, "index"), _from_table(own, "index", name, "index")
    has_ages, surveyed = bool(at_age.count()), (at_age > 0).any("age") | (total > 0)
    if survey.ages:
        ages = np.arange(survey.ages[0], survey.ages[1] + 1)
    elif has_ages:
        ages = span_of(ages, (at_age > 0).any("year").values)
    at_age.attrs["timing"] = total.attrs["timing"] = float(own["timing"][surveyed][-1])
    if survey.correlation:
        at_age.attrs["role"] = "index"
    if survey.power or survey.measures in ("catch", "fishable"):
        at_age.attrs["not_proportional"] = total.attrs["not_proportional"] = 1
    at_age = at_age.sel(age=ages)

    guess = stock.guess[survey.measures][ages - stock.ages[0]]
    guesses = [total.mean() / guess.sum()]
    if survey.likelihood == "lognormal" and has_ages:
        guesses = [at_age.isel(age=-1).mean() / guess[-1], at_age.sum("age", min_count=1).mean() / guess.sum()]
    guessed_q = next((float(q) for q in guesses if q > 0), 1.0)
    index = Series(name, total, at_age, has_ages, tables=own, weight=own["index_weight"].values)
    years, timing = span_of(stock.years, surveyed.values), own["timing"].values[:, None]
    return SurveyData(name, survey, years=years, ages=ages, timing=timing, index=index, guessed_q=guessed_q)


def _from_table(own: xr.Dataset, table: str, fleet: str, units: str) -> xr.DataArray:
    return own[table].assign_attrs(table=table, fleet=fleet, units=units)


def _guessed_numbers(spec: CatchAtAgeSpec, data: xr.Dataset) -> Array:
    """The steady stock that would give the mean catch, with F = 0.3 at the older ages. It sets starts and scales."""
    caught = raised_catch(spec, data).sum("fishery").mean("year").values * spec.units.numbers_factor
    m = data["natural_mortality"].mean("year").values if "natural_mortality" in data else np.full(len(caught), 0.2)
    oldest = max(caught[-1], 1e-3 * caught.max()) / continuous_catch(1.0, GUESSED_F, GUESSED_F + m[-1])
    numbers = np.full(len(caught), oldest)
    for age in range(len(caught) - 2, -1, -1):
        entering = 1 - np.exp(-GUESSED_F - m[-1]) if spec.plus_group and age == len(caught) - 2 else 1.0
        numbers[age] = numbers[age + 1] * entering * np.exp(m[age]) + caught[age] * np.exp(m[age] / 2)
    return numbers
