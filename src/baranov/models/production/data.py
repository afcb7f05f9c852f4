"""The tables of the production model, as one labelled dataset."""

from dataclasses import replace

import numpy as np
import xarray as xr

from baranov.blocks.settings import SettingError
from baranov.errors import InputError, warn
from baranov.models.identification import NO_TREND, informs_size
from baranov.models.production.schema import ProductionSpec
from baranov.spec import limits
from baranov.spec.tables import FILLED, FLEET, WHOLE, Column, Layout, Table, all_faults

BY_FLEET = {"year": WHOLE, "fleet": FLEET}
TABLES = {
    "catch": Layout(BY_FLEET, {"value": FILLED}, meaning="Catch in weight; sets the years. Fleets are summed."),
    "index": Layout(
        BY_FLEET,
        {"value": Column(), "se": Column(required=False)},
        required=False,
        meaning="Indices of biomass; se is the standard error of the log.",
    ),
    "effort": Layout(BY_FLEET, {"value": FILLED}, required=False, meaning="For a model conditioned on effort."),
}


@all_faults
def assemble(spec: ProductionSpec, tables: dict[str, Table]) -> xr.Dataset:
    """The years run to the one after the last catch."""
    catch, names = tables["catch"], sorted(spec.fleets)
    fished = catch.span("year")
    if len(fished) < 3 or not catch.frame["value"].any():
        raise InputError(f"{catch.source}: the model needs at least 3 years, and some catch above 0")
    if ("effort" in tables) != (spec.conditioning == "effort"):
        raise SettingError('data.effort and conditioning = "effort" go together: give both or neither')
    years = np.append(fished, fished[-1] + 1)
    data = xr.Dataset(coords={"year": years, "fleet": names})
    data["catch"] = _total_catch(catch, fished)

    index = tables["index"].of_fleets(names) if "index" in tables else Table.empty(TABLES["index"])
    for name, column in (("index", "value"), ("index_se", "se")):
        data[name] = index.grid({"fleet": names, "year": years}, column, basis="the years of the catch")
    if "effort" in tables:
        effort = tables["effort"].of_fleets(names)
        labels = {"fleet": effort.labels("fleet"), "year": fished}
        data["effort"] = effort.grid(labels, complete=True, basis="the years of the catch")
        data["fleet_catch"] = catch.of_fleets(list(labels["fleet"])).grid(labels)
    for name in names:
        own = data.sel(fleet=name)
        if not ((own["index"] > 0).any() or ("effort" in own and (own["effort"] > 0).any())):
            raise SettingError(f"fleets.{name}: data.index has no value above 0 for it")
        if own["index"][-1].notnull() and spec.fleets[name].timing != 0:
            raise SettingError(f"fleets.{name}: its value for {years[-1]}, after the last catch, needs timing = 0")
    series = data["index"].fillna(data["effort"]) if "effort" in data else data["index"]
    if not any(informs_size(spec.fleets[name].catchability, series.sel(fleet=name)) for name in names):
        data.attrs["unidentified"] = NO_TREND
    return data.assign_attrs(
        fleets=names,
        last_year=int(fished[-1]),
        total_catch=float(data["catch"].sum()),
        catch_unit=spec.units.biomass,
        index_values=int(data["index"].count() + (data["effort"].count() if "effort" in data else 0)),
        exact_catch=True,
    )


def _total_catch(catch: Table, years: np.ndarray) -> xr.DataArray:
    """A fleet may start late or end early, but has no gaps."""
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
    return totals
