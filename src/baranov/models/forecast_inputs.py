"""Rows of the tables of biology that lie beyond the last catch. Projections use them in place of means."""

import numpy as np
import xarray as xr

from baranov.models.age_tables import BY_YEAR
from baranov.spec.schema import Units
from baranov.spec.tables import Table

RECENT_YEARS = 3


def forecast_inputs(tables: dict[str, Table], data: xr.Dataset, units: Units) -> xr.Dataset:
    """By `forecast_year` and age, NaN where no row gives a value. Weights are in the units of the results."""
    given = {name: tables[name] for name in (*BY_YEAR, "catch_weight") if name in tables}
    dated = {name: table for name, table in given.items() if "year" in table.keys}
    if "stock_weight" not in data or "catch_at_age" not in data or not dated:
        return xr.Dataset()
    last_catch = data.attrs.get("last_catch_year", data.attrs.get("last_year", int(data["year"][-1])))
    years = np.arange(last_catch + 1, max(table.frame["year"].max() for table in dated.values()) + 1)
    if not years.size:
        return xr.Dataset()

    def later(table: Table) -> xr.DataArray:
        return table.only("year", years).grid({"year": years, "age": data["age"].values})

    inputs = xr.Dataset({name: later(table) for name, table in dated.items() if name in BY_YEAR})
    unknown = xr.DataArray(np.nan, {"year": years, "age": data["age"].values}, ("year", "age"))
    in_stock = inputs.get("stock_weight", unknown)
    by_fleet = []
    for fleet in data["fishery"].values if "fishery" in data.dims else [None]:
        own = tables["catch_weight"].only("fleet", [fleet]) if "catch_weight" in tables else None
        if own is None or own.frame.empty:  # As in the fit, the catch then weighs what the stock does.
            by_fleet.append(in_stock)
        else:
            by_fleet.append(later(own) if "year" in own.keys else unknown)
    caught = data["catch_at_age"].sel(year=slice(last_catch - RECENT_YEARS + 1, last_catch)).sum("year") + 1e-12
    shares = caught / caught.sum("fishery") if "fishery" in data.dims else 1.0
    weights = xr.concat(by_fleet, "fishery")
    inputs["catch_weight"] = (weights.where(weights > 0) * shares).sum("fishery", skipna=False)

    for name in {"stock_weight", "catch_weight"} & set(inputs):
        inputs[name] = inputs[name] * units.biomass_factor
    if "natural_mortality" in inputs:
        inputs["last_natural_mortality"] = data["natural_mortality"].sel(year=last_catch, drop=True)
    return inputs.rename(year="forecast_year")
