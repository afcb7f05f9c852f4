"""The tables of the production model, as one labelled dataset."""

import numpy as np
import xarray as xr

from baranov.blocks.settings import SettingError
from baranov.errors import InputError
from baranov.models.production.schema import ProductionSpec
from baranov.spec.tables import FILLED, FLEET, WHOLE, Column, Layout, Table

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
    totals = catch.frame.groupby("year", as_index=False)["value"].sum()
    data["catch"] = Table(catch.source, totals, ("year",)).grid({"year": fished}, complete=True)
    for fleet in catch.labels("fleet") if "fleet" in catch.keys else ():
        rows = catch.only("fleet", [fleet])
        rows.require_rows({"year": rows.span("year")})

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
        if not ((own["index"] > 0).any() or ("effort" in own and own["effort"].count())):
            raise SettingError(f"fleets.{name}: data.index has no value above 0 for it")
        if own["index"][-1].notnull() and spec.fleets[name].timing != 0:
            raise SettingError(f"fleets.{name}: its value for {years[-1]}, after the last catch, needs timing = 0")
    return data.assign_attrs(
        fleets=names,
        last_year=int(fished[-1]),
        total_catch=float(data["catch"].sum()),
        catch_unit=spec.units.biomass,
        index_values=int(data["index"].count() + (data["effort"].count() if "effort" in data else 0)),
        exact_catch=True,
    )
