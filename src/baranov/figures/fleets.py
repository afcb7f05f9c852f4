"""Figures of the fleets: catchability and selectivity."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from baranov.figures.curves import plain
from baranov.figures.stock import BY_YEAR, by_age, stacked, varies
from baranov.plotting.charts import INTERVALS, Chart, Charts, band, long, panels, percent, shades, tidy
from baranov.plotting.small_multiples import SmallMultiples, extent
from baranov.summary import estimates

RISE = 1.3  # The rise in catchability that Haist & Fournier (2002) ask about.
DEVIATION = "_effort_deviation"


def charts(trace: xr.DataTree) -> Charts:
    held = trace["posterior"].dataset
    names = [name for name in ("catchability", "selectivity") if name in held]
    has = [name for name in names if {"fleet", "index_fleet"} & set(held[name].dims)]
    makers = {
        "catchability": (_catchability, "catchability" in has and varies(held["catchability"][0, 0])),
        "effort_deviations": (_effort_deviations, any(str(name).endswith(DEVIATION) for name in held)),
        "selectivity": (_selectivity, "selectivity" in has),
        "size_selectivity": (_size_selectivity, "full_selection_length" in held),
    }
    return {name: partial(make, trace) for name, (make, possible) in makers.items() if possible}


def _by_fleet(values: xr.Dataset) -> dict[str, xr.Dataset]:
    fleets = {str(fleet): values.sel(fleet=fleet) for fleet in values["fleet"].values}
    return {fleet: part for fleet, part in fleets.items() if part["estimate"].notnull().any()}


def _own_years(values: xr.Dataset) -> xr.Dataset:
    """A q that changes every year is held level before and after its fleet's own years, which are left out."""
    values = values.dropna("year", subset=["estimate"])
    changes = np.flatnonzero(np.diff(values["estimate"]))
    yearly = len(changes) > 2 and np.ptp(changes) < 2 * len(changes)
    return values.isel(year=slice(changes[0], changes[-1] + 2)) if yearly else values


def _catchability(trace: xr.DataTree) -> Chart:
    values, draws = plain(estimates(trace, "catchability")), plain(trace["posterior"].dataset[["catchability"]])
    fleets = {fleet: _own_years(part) for fleet, part in _by_fleet(values).items()}
    figure, axes = panels(len(fleets), columns=2 if len(fleets) <= 4 else 3, height=2.1)
    tables, between = [], ": " if len(fleets) <= 2 else "\n"
    for axis, (fleet, part) in zip(axes, fleets.items(), strict=True):
        band(axis, part["year"], part)
        ends = part["year"].values[[0, -1]]
        first, last = draws["catchability"].sel(fleet=fleet, year=ends).values.reshape(-1, 2).T
        rose = float(np.mean(last >= RISE * first)) if np.ptp(last / first) > 1e-9 else np.nan
        title = fleet if np.isnan(rose) else f"{fleet}{between}P(rose by 30% or more) is {percent(rose)}"
        tidy(axis, title, y=values.attrs.get("units", ""))
        tables.append(long(part).assign(prob_rose_30=rose))
    caption = f"{INTERVALS} The probability of a rise compares the last year drawn with the first."
    return Chart("Catchability through time", caption, figure, pd.concat(tables))


def _effort_deviations(trace: xr.DataTree) -> Chart:
    names = [str(name) for name in trace["posterior"].data_vars if str(name).endswith(DEVIATION)]
    values = {name: estimates(trace, name) for name in names}
    values = {name: part.rename({part["estimate"].dims[0]: "time"}) for name, part in values.items()}
    table, sheet = (
        stacked(values),
        SmallMultiples(len(names), 3, 1.3, y="log of F over catchability x effort", y_ticks=False),
    )
    limits = extent(table["time"]), extent(table["estimate"], 0)
    for name, part in values.items():
        panel = sheet.panel(name.removesuffix(DEVIATION), *limits)
        panel.line(limits[0], [0, 0], width=0.8)
        panel.points(part["time"], part["estimate"])
    caption = "The estimate for each incident. A run of one sign is a change in catchability that the model misses."
    return Chart("Effort deviations", caption, sheet.finish(), table)


def _selectivity(trace: xr.DataTree) -> Chart:
    values = estimates(trace, "selectivity")
    curves: dict[bytes, tuple[list[str], xr.Dataset]] = {}
    for fleet, part in _by_fleet(values).items():
        curves.setdefault(part["estimate"].values.tobytes(), ([], part))[0].append(fleet)
    figure, axes = panels(len(curves), columns=2 if len(curves) in (2, 4) else 3, height=2.4)
    for axis, (names, part) in zip(axes, curves.values(), strict=True):
        by_age(axis, part, names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more")
    shared = [f" One curve serves {', '.join(names)}." for names, _ in curves.values() if len(names) > 1]
    return Chart("Selectivity at age", BY_YEAR + "".join(shared), figure, long(values))


def _size_selectivity(trace: xr.DataTree) -> Chart:
    values = {name: estimates(trace, name) for name in ("full_selection_length", "selectivity_width")}
    full, width = values.values()
    fleets = _by_fleet(full)
    sizes = np.linspace(0.3, 1.15, 100) * float(full["estimate"].max())
    figure, axes = panels(len(fleets), height=2.4)
    for axis, (fleet, part) in zip(axes, fleets.items(), strict=True):
        below = np.minimum(np.log(sizes / part["estimate"].values[:, None]), 0)
        curves = np.exp(-0.5 * below**2 / width["estimate"].sel(fleet=fleet).values[:, None])
        shades(axis, sizes, curves, part["year"].values, "year")
        tidy(axis, fleet, f"length, {full.attrs['units']}", "proportion")
    caption = "Each year's curve at the estimates of its two parameters, before any size limit."
    return Chart("Selectivity at length", caption, figure, stacked(values))
