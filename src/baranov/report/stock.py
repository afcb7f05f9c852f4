"""Figures of the stock and its fisheries."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.report import lengths
from baranov.report.charts import INTERVALS, Chart, band, panels, shades, tidy, words
from baranov.report.phase import phase_chart
from baranov.summary import estimates, summarise

TRAJECTORIES = (
    "spawning_biomass", "biomass", "exploitable_biomass", "recruitment", "harvest_rate", "fishing_mortality",
    "catch", "b_over_bmsy", "f_over_fmsy",
)  # fmt: skip
BY_PART = ("regional_biomass", "exploitation_rate", "movement")


def charts(trace: xr.DataTree) -> dict[str, Callable[[], Chart]]:
    held = trace["posterior"].data_vars
    makers: dict[str, tuple[Callable[..., Chart], bool]] = {
        "trajectories": (_trajectories, any(name in held for name in TRAJECTORIES)),
        "phase": (_phase, "b_over_bmsy" in held and "f_over_fmsy" in held),
        "catchability": (_catchability, "catchability" in held and "year" in held["catchability"].dims),
        "selectivity": (_selectivity, "selectivity" in held),
        "size_selectivity": (_size_selectivity, "full_selection_length" in held),
        "growth": (_growth, "length_at_age" in held),
        **{name: (partial(lengths.parts, name=name), name in held) for name in BY_PART},
    }
    return {name: partial(make, trace) for name, (make, possible) in makers.items() if possible}


def heading(name: str, attrs: Any) -> str:
    """A quantity's name, with the ages that it covers."""
    if "last_age" in attrs:
        return f"{words(name)}, ages {attrs['first_age']}-{attrs['last_age']}"
    if "first_age" in attrs:
        return f"{words(name)}, age {attrs['first_age']}{'' if name == 'recruitment' else '+'}"
    return words(name)


def _trajectories(trace: xr.DataTree) -> Chart:
    names = [name for name in TRAJECTORIES if name in trace["posterior"].data_vars]
    if "b_over_bmsy" in names:  # In a production model these only repeat the biomass and F.
        names = [name for name in names if name not in ("exploitable_biomass", "harvest_rate")]
    figure, axes = panels(len(names), height=2.3)
    for axis, name in zip(axes, names, strict=True):
        values = estimates(trace, name)
        band(axis, values["year"], values)
        if "_over_" in name:
            axis.axhline(1, color="grey", linestyle=":")
        tidy(axis, heading(name, values.attrs), y=values.attrs["units"])
    return Chart("The stock through time", INTERVALS, figure, summarise(trace, names))


def _phase(trace: xr.DataTree) -> Chart:
    names = ["b_over_bmsy", "f_over_fmsy"]
    b, f = (estimates(trace, name)["estimate"] for name in names)
    path = pd.DataFrame({"year": b["year"], "b": b, "f": f}).dropna()
    last = [trace["posterior"].dataset[name].sel(year=path["year"].iloc[-1]).values.ravel() for name in names]
    shape = float(trace["posterior"].dataset.get("production_shape", xr.DataArray(2.0)).median())
    return phase_chart(path, last, crash=1 + 1 / (shape - 1) if shape > 1 else np.inf)


def _by_fleet(values: xr.Dataset) -> dict[str, xr.Dataset]:
    fleets = {str(fleet): values.sel(fleet=fleet) for fleet in values["fleet"].values}
    return {fleet: part for fleet, part in fleets.items() if part["estimate"].notnull().any()}


def _catchability(trace: xr.DataTree) -> Chart:
    values = estimates(trace, "catchability")
    fleets = _by_fleet(values)
    figure, axes = panels(len(fleets), height=2.3)
    for axis, (fleet, part) in zip(axes, fleets.items(), strict=True):
        band(axis, part["year"], part)
        q = trace["posterior"].dataset["catchability"].sel(fleet=fleet).dropna("year")
        rose = f": P(rose by 30% or more) = {float((q[..., -1] >= 1.3 * q[..., 0]).mean()):.2f}"
        varies = q.sizes["draw"] > 1 and float((q[..., -1] / q[..., 0]).std()) > 1e-9
        tidy(axis, fleet + rose * varies, y=values.attrs["units"])
    return Chart("Catchability through time", INTERVALS, figure, summarise(trace, ["catchability"]))


def _selectivity(trace: xr.DataTree) -> Chart:
    values = estimates(trace, "selectivity")
    fleets = _by_fleet(values)
    figure, axes = panels(len(fleets))
    for axis, (fleet, part) in zip(axes, fleets.items(), strict=True):
        part = part.dropna("year", how="all") if "year" in part.dims else part
        if "year" in part.dims and np.nanmax(np.ptp(part["estimate"].values, axis=0)) > 1e-9:
            shades(axis, part["age"], part["estimate"].values, part["year"].values, "year")
        else:
            band(axis, part["age"], part.isel(year=-1, missing_dims="ignore"))
        tidy(axis, fleet, "age", values.attrs["units"])
    caption = "The estimate for each year, or with 80% and 95% bands where selectivity is constant."
    return Chart("Selectivity at age", caption, figure, summarise(trace, ["selectivity"]))


def _size_selectivity(trace: xr.DataTree) -> Chart:
    full, width = (estimates(trace, name) for name in ("full_selection_length", "selectivity_width"))
    fleets = _by_fleet(full)
    sizes = np.linspace(0.3, 1.15, 100) * float(full["estimate"].max())
    figure, axes = panels(len(fleets))
    for axis, (fleet, part) in zip(axes, fleets.items(), strict=True):
        below = np.minimum(np.log(sizes / part["estimate"].values[:, None]), 0)
        curves = np.exp(-0.5 * below**2 / width["estimate"].sel(fleet=fleet).values[:, None])
        shades(axis, sizes, curves, part["year"].values, "year")
        tidy(axis, fleet, f"length, {full.attrs['units']}", "proportion")
    caption = "Each year's curve at the estimates of its two parameters, before any size limit."
    table = summarise(trace, ["full_selection_length", "selectivity_width"])
    return Chart("Selectivity at length", caption, figure, table)


def _growth(trace: xr.DataTree) -> Chart:
    values = estimates(trace, "length_at_age")
    length, units = values["estimate"], values.attrs["units"]
    figure, (by_year, by_age) = panels(2, height=3.0)
    shades(by_year, length["year"], length.values.T, length["age"].values, "age")
    shades(by_age, length["age"], length.values, length["year"].values, "year")
    tidy(by_year, "Each age through time", y=units, from_zero=False)
    tidy(by_age, "Each year's length at age", "age", units, from_zero=False)
    return Chart("Growth", "Estimated median length in the population.", figure, summarise(trace, ["length_at_age"]))
