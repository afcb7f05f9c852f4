"""The tables of the production model, as one labelled dataset."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.blocks.priors import Scale
from baranov.blocks.processes import Parameter
from baranov.blocks.settings import SettingError
from baranov.errors import InputError, warn
from baranov.models.age_tables import span_of
from baranov.models.identification import NO_TREND, informs_size
from baranov.models.production.schema import Index, ProductionSpec
from baranov.spec import limits
from baranov.spec.priors import PriorSet
from baranov.spec.suspects import name_cells
from baranov.spec.tables import FILLED, FLEET, WHOLE, Column, Layout, Table, all_faults

BY_FLEET = {"year": WHOLE, "fleet": FLEET}
TABLES = {
    "catch": Layout(
        BY_FLEET,
        {"value": Column()},
        meaning="Catch in weight; sets the years. Fleets are summed. A cell may be empty only if effort is given.",
    ),
    "index": Layout(
        BY_FLEET,
        {"value": Column(), "se": Column(required=False)},
        required=False,
        meaning="Indices of biomass; se is the standard error of the log.",
    ),
    "effort": Layout(BY_FLEET, {"value": FILLED}, required=False, meaning="For a model conditioned on effort."),
    "weighting": Layout(
        BY_FLEET,
        {"weight": FILLED},
        required=False,
        meaning="Multiplies a fleet's weight in one year. Other years have 1, and 0 leaves the value out.",
    ),
}


@all_faults
def assemble(spec: ProductionSpec, tables: dict[str, Table]) -> xr.Dataset:
    """The years run to the one after the last catch."""
    catch, names = tables["catch"], sorted(spec.fleets)
    fished = catch.span("year")
    if len(fished) < 3 or not (catch.frame["value"] > 0).any():
        raise InputError(f"{catch.source}: the model needs at least 3 years, and some catch above 0")
    if ("effort" in tables) != (spec.conditioning == "effort"):
        raise SettingError('data.effort and conditioning = "effort" go together: give both or neither')
    if "effort" not in tables:
        empty = catch.frame["value"][catch.frame["value"].isna()]
        catch.refuse_cells(empty, "value", lambda _: "this cell needs a value")
    years = np.append(fished, fished[-1] + 1)
    data = xr.Dataset(coords={"year": years, "fleet": names})
    data["catch"] = _total_catch(catch, fished)
    data["catch_in_weight"] = data["catch"]
    notes: list[str] = []

    index = tables["index"].of_fleets(names) if "index" in tables else Table.empty(TABLES["index"])
    for name, column in (("index", "value"), ("index_se", "se")):
        data[name] = index.grid({"fleet": names, "year": years}, column, basis="the years of the catch")
    if "effort" in tables:
        notes += _add_effort(data, tables["effort"].of_fleets(names), catch, index)
    weighting = tables["weighting"].of_fleets(names) if "weighting" in tables else Table.empty(TABLES["weighting"])
    weights = weighting.grid({"fleet": names, "year": years}, "weight", basis="the years of the catch")
    data["weighting"] = weights.fillna(1.0)
    if (weights == 0).any():
        unweighted = weighting.frame[weighting.frame["weight"] == 0]
        notes.append(f"Values with a weight of 0 are not fitted: {name_cells(unweighted)}.")
        data["index"] = data["index"].where(data["weighting"] > 0)
    for name in names:
        own = data.sel(fleet=name)
        if not ((own["index"] > 0).any() or ("effort" in own and (own["effort"] > 0).any())):
            raise SettingError(f"fleets.{name}: data.index has no value above 0 for it")
    late = late_indices(spec, data)
    if late:
        notes.append(
            f"The index of {', '.join(late)} in {years[-1]} comes after the last catch. To fit it, F in {years[-1]} is "
            f"assumed to be that of {fished[-1]}. No result or forecast uses that F."
        )
    _warn_of_idle_settings(spec, data)
    series = data["index"].fillna(data["effort"]) if "effort" in data else data["index"]
    if not any(informs_size(spec.fleets[name].catchability, series.sel(fleet=name)) for name in names):
        data.attrs["unidentified"] = NO_TREND
    return data.assign_attrs(
        fleets=names,
        last_year=int(fished[-1]),
        total_catch=float(catch.frame["value"].sum()),
        largest_catch=float(catch.frame.groupby("year")["value"].sum().max()),
        notes=notes,
        catch_unit=spec.units.biomass,
        index_values=int(data["index"].count() + (data["effort"].count() if "effort" in data else 0)),
        exact_catch=True,
    )


@dataclass(frozen=True)
class FleetData:
    """What the graph needs of a fleet, worked out before it."""

    name: str  # Of its observed variable
    spec: Index
    observed: xr.DataArray  # Its index, or its catch if it has effort
    effort: Array | None
    years: Array  # From its first to its last
    q: Parameter
    q_scale: Scale
    known_variance: Array
    weight: Array


def fleet_data(name: str, spec: ProductionSpec, data: xr.Dataset, priors: PriorSet) -> FleetData:
    fleet, own = spec.fleets[name], data.sel(fleet=name, drop=True)
    if "effort" in own and own["effort"].count():
        effort, seen = own["effort"].values[:-1], own["effort"] > 0
        observed = own["fleet_catch"].where(seen & (own["weighting"] > 0))
        observed = observed.assign_attrs(table="catch", fleet=name, units=spec.units.biomass, resampled=1)
        scale = Scale(0.1 / float(own["effort"].mean()), "0.1 / the mean effort")
    else:
        effort, seen, timing = None, own["index"] > 0, 0.5 if fleet.timing == "mean" else fleet.timing
        observed = own["index"].assign_attrs(table="index", fleet=name, units="index", resampled=1, timing=timing)
        guess = float(observed.mean()) / (5 * data.attrs["largest_catch"])
        scale = Scale(guess, "the mean index / 5 times the largest catch")
    years, variance = (
        span_of(own["year"].values, seen.values),
        own["index_se"].fillna(0).values ** 2 + fleet.fixed_sd**2,
    )
    weight = fleet.weight * own["weighting"].where(own["weighting"] > 0, 1.0).values
    q, label = priors.resolve("catchability", fleet.catchability), f"{name}_{observed.attrs['table']}"
    return FleetData(label, fleet, observed, effort, years, q=q, q_scale=scale, known_variance=variance, weight=weight)


def late_indices(spec: ProductionSpec, data: xr.Dataset) -> list[str]:
    """The fleets with a value from within the year after the last catch."""
    last = data["index"].isel(year=-1)
    return [name for name, fleet in sorted(spec.fleets.items()) if fleet.timing != 0 and last.sel(fleet=name) > 0]


def _add_effort(data: xr.Dataset, effort: Table, catch: Table, index: Table) -> list[str]:
    """Add the effort and the catch of each fleet, and tell of what then goes unfitted. Returns notes."""
    fleets = list(effort.labels("fleet"))
    labels = {"fleet": fleets, "year": data["year"].values[:-1]}
    catch = catch.of_fleets(fleets)
    data["effort"] = effort.grid(labels, complete=True, basis="the years of the catch")
    data["fleet_catch"] = catch.grid(labels)

    idle = (data["fleet_catch"] > 0) & (data["effort"] == 0)
    if idle.any():
        warn(f"{catch.source}: a catch without effort is neither fitted nor taken from the stock: {_cells(idle)}")
    has_effort = data["fleet"].isin(fleets)
    unused = data["index"].notnull() & has_effort
    if unused.any():
        warn(
            f"{index.source}: a fleet with effort has its catch fitted, and not its index: {_cells(unused)}. "
            "To fit the index too, give it another name"
        )
        data["index"] = data["index"].where(~has_effort)
    unknown = data["fleet_catch"].isnull() & (data["effort"] > 0)
    return [f"Catches that are not given are estimated from effort: {_cells(unknown)}."] if unknown.any() else []


def _cells(marked: xr.DataArray) -> str:
    rows = marked.rename("marked").to_dataframe().reset_index()
    return name_cells(rows[rows["marked"]])


def _warn_of_idle_settings(spec: ProductionSpec, data: xr.Dataset) -> None:
    for key in sorted({"catch_sd", "fishing_mortality"} & spec.model_fields_set):
        if not spec.latent_f:
            warn(f"{key} has no effect: it is for a model conditioned on catch, with process error in continuous time")
    for name, fleet in spec.fleets.items():
        if fleet.timing != "mean" and "effort" in data and data["effort"].sel(fleet=name).count():
            warn(f"fleets.{name}.timing has no effect: a fleet with effort fishes through the year")


def _total_catch(catch: Table, years: Array) -> xr.DataArray:
    """A fleet may start late or end early, but has no gaps. A year with an empty cell has no total."""
    fleets = catch.labels("fleet") if "fleet" in catch.keys else ()
    if len(fleets) > limits.FLEETS:
        raise InputError(f"{catch.source}: {len(fleets):,} fleets are beyond the limit of {limits.FLEETS}")
    rows = catch.frame.assign(value=catch.frame.groupby("year")["value"].transform("sum")).drop_duplicates("year")
    totals = replace(catch, frame=rows, keys=("year",)).grid({"year": years}, complete=True)
    for fleet in fleets if len(fleets) > 1 else ():
        own = catch.only("fleet", [fleet])
        own.require_rows({"year": own.span("year")})
        if len(fleets) > 2 and np.allclose(2 * own.grid({"year": years}), totals, rtol=0.01):
            warn(f"{catch.source}: the fleet '{fleet}' is the sum of the others, and is added to them; delete a total")
    return totals.where(~totals["year"].isin(catch.frame["year"][catch.frame["value"].isna()].to_numpy()))
