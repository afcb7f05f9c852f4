"""Weights and maturity by year and age: as their tables have them, or as latent processes."""

from dataclasses import dataclass

import xarray as xr

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.latent_biology import latent_biology
from baranov.blocks.stock import YEAR_AGE
from baranov.models.catch_at_age.coverage import raised_catch
from baranov.models.catch_at_age.schema import CatchAtAgeSpec
from baranov.spec.priors import PriorSet


@dataclass(frozen=True)
class Biology:
    """Weights are in the units of the results."""

    stock_weight: Tensor | Array
    catch_weight: Tensor | Array
    maturity: Tensor | Array


def biology_of(spec: CatchAtAgeSpec, data: xr.Dataset, priors: PriorSet) -> Biology:
    units, last_catch = spec.units, data.attrs["last_catch_year"]
    tables = {
        "stock_weight": data["stock_weight"],
        "catch_weight": mean_catch_weight(spec, data),
        "maturity": data["maturity"],
    }
    values = {}
    for name, table in tables.items():
        is_share = name == "maturity"
        factor = 1.0 if is_share else units.biomass_factor
        if name not in spec.biology:
            values[name] = table.values * factor
            continue
        # After the last catch, a row that repeats the one before it was filled in, and not measured.
        measured = (table["year"] <= last_catch) | (table != table.sel(year=last_catch, drop=True)).any("age")
        table = table.where(measured).assign_attrs(units="proportion mature" if is_share else units.weight)
        reported = "proportion" if is_share else f"{units.biomass} per {units.numbers}"
        given = spec.biology[name]  # type: ignore[index]
        values[name] = latent_biology(name, given, table, last_catch, priors.constant, factor=factor, units=reported)
    return Biology(**values)


def mean_catch_weight(spec: CatchAtAgeSpec, data: xr.Dataset) -> xr.DataArray:
    """Over the fisheries, in proportion to their catches."""
    if data.sizes["fishery"] == 1:
        return data["catch_weight"].isel(fishery=0, drop=True).transpose(*YEAR_AGE)
    caught = raised_catch(spec, data) + 1e-12
    return ((caught * data["catch_weight"]).sum("fishery") / caught.sum("fishery")).transpose(*YEAR_AGE)
