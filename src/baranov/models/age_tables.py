"""Tables and settings that the model families share."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pydantic import Field

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import AgeYear, Parameter, Process, through_time, through_years
from baranov.blocks.settings import Positive, SettingError
from baranov.spec.priors import PriorSet
from baranov.spec.suspects import warn_unless_close
from baranov.spec.tables import FLEET, WHOLE, Column, Layout, Table

SOMETIMES = Column("whole", blank=False, required=False)
YEAR_AGE = {"year": WHOLE, "age": WHOLE}
BY_YEAR = ("stock_weight", "maturity", "natural_mortality", "f_before_spawning", "m_before_spawning")

Zeros = Annotated[
    Literal["drop"] | Positive,
    Field(description="Zeros under a density that cannot hold them: left out and counted, or replaced by a number."),
]


def biology(kind: Any, meaning: str, *, required: bool = False, by_fleet: bool = False) -> Layout:
    """A table by year and age. Without one of those columns, it holds for all years or all ages."""
    keys = {"year": SOMETIMES, "age": SOMETIMES} | ({"fleet": FLEET} if by_fleet else {})
    return Layout(keys, {"value": Column(kind, blank=False)}, required, meaning)


TIMING = Layout(
    {"year": WHOLE, "fleet": FLEET},
    {"value": Column("share", blank=False)},
    required=False,
    meaning="A survey's timing in each year, as a fraction of the year.",
)
LANDINGS = Layout({"year": WHOLE}, required=False, meaning="Catch in weight. It only serves to check the catch at age.")


def biology_grid(table: Table, coords: Mapping[str, Array], last_catch: int) -> xr.DataArray:
    """Biology for the model's years. Other years are ignored; those after the last catch may repeat the one before."""
    table = table.only("year", coords["year"])
    values = table.grid(coords, basis="the table of catch at age")
    fished = coords["year"][coords["year"] <= last_catch]
    table.only("year", fished).only("age", coords["age"]).grid({**coords, "year": fished}, complete=True)
    return values.fillna(values.sel(year=last_catch))


def natural_mortality(given: Any, data: xr.Dataset, priors: PriorSet, name: str = "natural_mortality") -> Tensor:
    """M as a scalar, by year, or by year and age. With a table of M, the setting is a factor on it."""
    if "natural_mortality" in data:
        factor = 1.0 if given is None else priors.resolve("natural_mortality", given)
        return _by_year_and_age("natural_mortality_factor", factor, data) * data["natural_mortality"].values
    value = priors.resolve("natural_mortality", given)
    if isinstance(value, AgeYear):
        return _by_year_and_age(name, value, data)
    m = through_time(name, value, data["year"].values)
    return m if isinstance(value, Process) else m[0]


def _by_year_and_age(name: str, value: Parameter, data: xr.Dataset) -> Tensor:
    """All ages have one level, whether or not they deviate from it separately."""
    years = data["year"].values
    if not isinstance(value, AgeYear):
        return through_time(name, value, years)[:, None]
    assert value.level is not None
    deviations = value.deviations(name, years, ("age",) if "age" in data.dims else (), centred=True)
    return parameter(f"{name}_level", value.level) * pt.exp(deviations)


def by_year_and_age(natural: Tensor) -> Tensor:
    """M in a shape that broadcasts against (year, age)."""
    return natural[:, None] if natural.ndim == 1 else natural


def catchability(name: str, given: Parameter, span: Array, years: Array, scale: Scale) -> Tensor:
    """A fleet's q by year. It can vary only within the `span` of the fleet's data."""
    return through_years(through_time(f"{name}_catchability", given, span, scale=scale), span, years)


def span_of(labels: Array, held: Array) -> Array:
    """The labels from the first that is held to the last."""
    places = np.flatnonzero(held)
    return labels[places[0] : places[-1] + 1]


def on_all_ages(values: Tensor, own: Array, ages: Array, elsewhere: float = 0.0) -> Tensor:
    """Values by year at a fleet's own ages, placed among all the ages."""
    return pt.full((values.shape[0], len(ages)), elsewhere, dtype="float64")[:, np.searchsorted(ages, own)].set(values)


def with_zeros(values: xr.DataArray, rule: str | float) -> xr.DataArray:
    """Apply the rule for zeros. Those that stay are left out by the density."""
    if isinstance(rule, str):
        return values
    return values.where(values != 0, rule).assign_attrs(values.attrs, zeros_replaced=int((values == 0).sum()))


def timing_grid(table: Table | None, name: str, fixed: float | None, surveyed: xr.DataArray) -> Array:
    """A survey's timing in each year: from the table where it has a row, or else the fleet's setting."""
    years = surveyed["year"].values
    timing = np.full(len(years), np.nan) if table is None else table.only("fleet", [name]).grid({"year": years}).values
    gaps = years[np.isnan(timing) & surveyed.values]
    if fixed is None and gaps.size:
        raise SettingError(f"fleets.{name}.timing: give the fraction of the year at which it ran (none for {gaps[0]})")
    return np.nan_to_num(timing, nan=0.5 if fixed is None else fixed)


def require_ages(key: str, named: tuple[int, int], ages: Array) -> None:
    if not ages[0] <= named[0] <= named[1] <= ages[-1]:
        raise SettingError(f"{key}: must lie in order within the ages of the catch, {ages[0]} to {ages[-1]}")


def require_within(key: str, named: Iterable[int], labels: Array, kind: str = "") -> None:
    if not np.isin(list(named), labels).all():
        raise SettingError(f"{key} must lie within {kind}{labels[0]} to {labels[-1]}")


def require_some(table: Table, name: str, values: xr.DataArray) -> bool:
    """Note a fleet that has no data. True if it has some."""
    some = bool((values > 0).any())
    if not some:
        table.refuse([f"{table.source}: no value above 0 for the fleet '{name}'"])
    return some


def compare_with_landings(table: Table | None, catch: xr.DataArray, weight: xr.DataArray, to_biomass: float) -> None:
    if table is not None:
        years = catch["year"].values
        landings = table.only("year", years).grid({"year": years})
        warn_unless_close(table.source, landings, (catch * weight).sum("age") * to_biomass)


def name_years(years: Array) -> str:
    """As in `1990, 2013-2015`."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
