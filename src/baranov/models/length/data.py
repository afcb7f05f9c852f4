"""The tables of the length model, as one labelled dataset."""

import numpy as np
import pandas as pd
import xarray as xr

from baranov.blocks.settings import SettingError
from baranov.errors import InputError
from baranov.models.age_tables import biology, biology_grid
from baranov.models.length.samples import WHEN, aged_fish, binned
from baranov.models.length.schema import LengthSpec
from baranov.spec import limits
from baranov.spec.tables import FILLED, TEXT, WHOLE, Column, Layout, Table, all_faults, require_size

NUMBERS = ("catch", "effort", "index", "cv", "sample_size", "weight_sample_size")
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
    "weights": Layout(
        WHEN | {"weight": FILLED},
        {"value": FILLED},
        required=False,
        meaning="Fish at each weight, summed into `weight_bins`. Their sum is the size, unless that is given.",
    ),
    "ages": Layout(
        WHEN | {"length": FILLED, "age_class": WHOLE},
        {"value": FILLED},
        required=False,
        meaning="Aged fish, by length and by class counted from 1. Scale the values to an effective number.",
    ),
    "movement": Layout(
        {"month": WHEN["month"], "age_class": WHOLE, "origin": TEXT, "destination": TEXT},
        {"value": Column("share", blank=False)},
        required=False,
        meaning="The known share that leaves one region for another as a month starts. It replaces `[movement]`.",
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
    counts = binned(lengths, "length", spec.bins, rows, table.source)
    if ("weights" in tables) != (spec.weight_bins is not None):
        raise SettingError("weight_bins and data.weights: each needs the other")

    rows["fishes"] = rows["fleet"].map(lambda name: spec.fleets[name].kind == "fishery")
    later, time = np.divmod(rows["month"] - spec.recruitment_month + 0.5, 12)
    by_end = spec.years_named_by == "end" and spec.recruitment_month > 1
    rows = rows.assign(model_year=rows["year"] + later.astype(int) + by_end, time=time / 12)
    reported = set(rows.loc[rows["fishes"], "model_year"])  # A catch of 0 is a known catch.
    kept = ~(rows["fishes"] & (rows["catch"] == 0)).to_numpy()
    listed, rows, counts = rows, rows[kept].copy(), counts[kept]
    for name in names:
        column = "catch" if spec.fleets[name].kind == "fishery" else "index"
        if not (rows.loc[rows["fleet"] == name, column] > 0).any():
            raise SettingError(f"fleets.{name}: data.incidents has no {column} above 0 for it")
    rows["sample_size"] = rows["sample_size"].fillna(pd.Series(counts.sum(axis=1), rows.index)) * counts.any(axis=1)
    rows["place"] = [spec.regions.index(spec.fleets[name].region or spec.regions[0]) for name in rows["fleet"]]
    years = np.arange(rows["model_year"].min(), rows["model_year"].max() + 1)
    if len(years) < 3 or not rows["fishes"].any() or not rows["sample_size"].any():
        raise InputError(f"{table.source}: the model needs at least 3 years, a fishery, and a length sample")

    coords = {"year": years, "age": spec.first_age + np.arange(spec.n_ages)}
    aged = aged_fish(spec, tables["ages"].of_fleets(names), rows, table.source) if "ages" in tables else {}
    rows = rows.rename(columns={"year": "calendar_year", "fleet": "fleet_name"})
    data = xr.Dataset({name: ("incident", np.array(rows[name].tolist())) for name in rows}, coords)
    data = data.assign_coords(incident=np.arange(len(rows)), length=spec.bins.middles).assign(aged)
    data["lengths"] = ("incident", "length"), counts
    if spec.weight_bins:
        require_size(table.source, {"incidents": len(listed), "bins": spec.weight_bins.count})
        weighed = binned(tables["weights"].of_fleets(names), "weight", spec.weight_bins, listed, table.source)[kept]
        data["weights"] = xr.DataArray(weighed, {"weight": spec.weight_bins.middles}, ("incident", "weight"))
        total = data["weights"].sum("weight")
        data["weight_sample_size"] = data["weight_sample_size"].fillna(total) * (total > 0)
    if "movement" in tables:
        data["movement"] = _movement(spec, tables["movement"])
    if "natural_mortality" in tables:
        data["natural_mortality"] = biology_grid(tables["natural_mortality"], coords, years[-1])
    in_weight = rows["fleet_name"].map(lambda name: spec.fleets[name].measures == "weight")
    mostly_weight = in_weight[rows["fishes"]].mean() > 0.5
    return data.assign_attrs(
        fleets=names,
        **({"exact_catch": True} if spec.catches == "exact" else {}),
        last_year_fished=int(years[-1] in reported),
        total_catch=float(rows.loc[rows["fishes"] & (in_weight == mostly_weight), "catch"].sum()),
        catch_unit=spec.units.biomass if mostly_weight else spec.units.counts,
        index_values=int(rows["effort"].count() + rows["index"].count()),
    )


def _movement(spec: LengthSpec, table: Table) -> xr.DataArray:
    """Matrices (month, to, from, class), whose columns sum to 1."""
    if spec.movement.model_fields_set:
        raise SettingError("movement: give either these keys or data.movement")
    frame, regions = table.frame, spec.regions
    table.refuse_cells(frame["month"][~frame["month"].between(1, 13, "left")], "month", "{:g} is not a month".format)
    staying = frame["destination"][frame["destination"] == frame["origin"]]
    table.refuse_cells(staying, "destination", "{} is also the origin; those that do not leave stay".format)
    classes = 1 + np.arange(spec.age_classes)
    shares = table.grid(
        {"month": table.labels("month"), "destination": regions, "origin": regions, "age_class": classes}
    )
    leaving = shares.sum("destination")
    for where in np.argwhere(leaving.values > 1 + 1e-9)[:1]:
        cell = ", ".join(f"{dim} {leaving[dim].values[i]}" for dim, i in zip(leaving.dims, where, strict=True))
        raise InputError(f"{table.source}: the shares that leave sum to more than 1 at {cell}")
    matrices = shares.fillna(0) + (shares["destination"] == shares["origin"]) * (1 - leaving).clip(0)
    return matrices.rename(month="movement_month")
