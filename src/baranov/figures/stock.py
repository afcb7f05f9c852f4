"""Figures of the stock: through time, at age, and its biology."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from baranov.figures import source
from baranov.plotting.charts import (
    BLUE,
    INTERVALS,
    PALETTE,
    RED,
    Chart,
    Charts,
    band,
    long,
    panels,
    shades,
    tidy,
    words,
)
from baranov.summary import QUANTILES, REPORTED_CATCH, TRAJECTORIES, estimates

BY_PART = {
    "regional_biomass": "Biomass by region",
    "exploitation_rate": "Exploitation rate by age group",
    "movement": "Rate of movement at age",
}
BIOLOGY = ("stock_weight", "maturity", "natural_mortality")
MOST_CELLS = 10_000  # In a table with intervals.
BY_YEAR = "Each year's estimate, from dark to light; or with 80% and 95% bands where the years do not differ."


def charts(trace: xr.DataTree) -> Charts:
    held = trace["posterior"].data_vars
    makers: dict[str, tuple[Any, bool]] = {
        "trajectories": (_trajectories, bool(trajectories(trace))),
        **{name: (partial(_parts, name=name), name in held) for name in BY_PART},
        "at_age": (_at_age, "numbers" in held and "fishing_mortality_at_age" in held),
        "growth": (_growth, "length_at_age" in held),
        "biology": (_biology, "numbers" in held and "natural_mortality" in held),
    }
    return {name: partial(make, trace) for name, (make, possible) in makers.items() if possible}


def trajectories(trace: xr.DataTree) -> list[str]:
    """The main quantities that a run has by year."""
    held = trace["posterior"].dataset
    names = [name for name in TRAJECTORIES if name in held and held[name].dims[2:] == ("year",)]
    # In a production model these only repeat the biomass and F.
    repeated = ("exploitable_biomass", "harvest_rate") if "b_over_bmsy" in names and "biomass" in names else ()
    return [name for name in names if name not in repeated]


def heading(name: str, attrs: Any) -> str:
    """A quantity's name, with the ages that it covers."""
    first, last = attrs.get("first_age"), attrs.get("last_age")
    if first is None:
        return words(name)
    if name == "recruitment" or first == last:
        return f"{words(name)}, age {first}"
    return f"{words(name)}, age {first}+" if last is None else f"{words(name)}, ages {first}-{last}"


def stacked(values: dict[str, xr.Dataset]) -> pd.DataFrame:
    """Several quantities in one long table."""
    return pd.concat({name: long(part) for name, part in values.items()}, names=["quantity"]).reset_index(level=0)


def varies(values: xr.DataArray, dim: str = "year") -> bool:
    return dim in values.dims and bool((values.max(dim) - values.min(dim) > 1e-9 * abs(values).max()).any())


def by_age(axis: Axes, values: xr.Dataset, title: str) -> None:
    """A quantity at age, with a line for each year if the years differ."""
    values = values.dropna("year", how="all") if "year" in values.dims else values
    if varies(values["estimate"]):
        shades(axis, values["age"], values["estimate"].transpose("year", "age").values, values["year"].values, "year")
    else:
        band(axis, values["age"], values.isel(year=-1, missing_dims="ignore"))
    tidy(axis, title, "age", values.attrs.get("units", ""))


def _trajectories(trace: xr.DataTree) -> Chart:
    values = {name: estimates(trace, name) for name in trajectories(trace)}
    joined = len(values) > 6 and "biomass" in values and "exploitable_biomass" in values
    names = [name for name in values if not (joined and name == "exploitable_biomass")]
    figure, axes = panels(len(names), height=2.1)
    sources, caption = source.series(trace), INTERVALS
    if set(sources) & set(names):
        caption += f" Dashed lines are the estimates of {source.program(trace)}."
    if "catch" in values and REPORTED_CATCH in trace.children:
        values["catch"]["reported"] = trace[REPORTED_CATCH].dataset["value"]
        caption += " Crosses are the reported catches."
    for axis, name in zip(axes, names, strict=True):
        own = values[name]
        if "reported" in own:
            axis.plot(own["year"], own["reported"], "x", color="black", markersize=3.5, markeredgewidth=0.7, zorder=3)
        band(axis, own["year"], own, label="total")
        if name in sources:
            source.draw(axis, sources[name])
        if joined and name == "biomass":
            band(axis, own["year"], values["exploitable_biomass"], RED, "exploitable")
            axis.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, borderpad=0, fontsize=8)
        if "_over_" in name:
            axis.axhline(1, color="grey", linestyle=":")
        tidy(axis, heading(name, own.attrs), y=own.attrs.get("units", ""))
    return Chart("The stock through time", caption, figure, stacked(values))


def _parts(trace: xr.DataTree, name: str) -> Chart:
    """A quantity by year, with one line for each label of its other dimension; or by age alone."""
    values = estimates(trace, name)
    figure, (axis,) = panels(1, height=2.6)
    *groups, along = values["estimate"].dims
    for i, label in enumerate(values[groups[0]].values if groups else [None]):
        band(axis, values[along], values.isel(dict.fromkeys(groups, i)), PALETTE[i % len(PALETTE)], label)
    tidy(axis, "", str(along), values.attrs["units"])
    if groups:
        figure.legend(loc="outside right center", title=str(groups[0]))
    return Chart(BY_PART[name], INTERVALS, figure, long(values))


def _at_age(trace: xr.DataTree) -> Chart:
    values = {name: estimates(trace, name) for name in ("numbers", "fishing_mortality_at_age")}
    n, f = (part["estimate"].transpose(..., "age", "year") for part in values.values())
    sexes = [{"sex": sex} for sex in n["sex"].values] if "sex" in n.dims else [{}]
    figure, axes = panels(2 * len(sexes), 1, height=2.6, sharex=True)
    room = min(520 / n.sizes["year"], 150 / n.sizes["age"])
    relative = n / n.mean("year").where(lambda mean: mean > 0)
    for sex, numbers, fishing in zip(sexes, axes[::2], axes[1::2], strict=True):
        whose, own = "".join(f" of {name}s" for name in sex.values()), relative.sel(sex).fillna(0).values
        colours = np.where(own.ravel() > 1, BLUE, "#888888")
        numbers.scatter(*np.meshgrid(n["year"], n["age"]), 0.6 * room**2 * own, colours, alpha=0.6, linewidths=0)
        tidy(numbers, f"Numbers{whose}, relative to the mean of each age", "", "age", from_zero=False)
        surface = fishing.pcolormesh(f["year"], f["age"], f.sel(sex).values, vmin=0, vmax=float(f.max()))
        figure.colorbar(surface, label="per year", aspect=30)
        tidy(fishing, f"Fishing mortality{whose}", "", "age", from_zero=False)
    for axis in axes:
        axis.locator_params(axis="y", integer=True)
        axis.tick_params(labelbottom=True)
    caption = (
        "Estimates by year and age. A circle's area is the numbers at the start of the year over that age's mean, "
        "and it is blue above the mean, so a strong year class shows as a blue diagonal."
    )
    table = stacked(values)
    if len(table) > MOST_CELLS:
        table = table.drop(columns=["sd", *QUANTILES], errors="ignore")
        caption += " The intervals are in summary.csv."
    return Chart("The stock at age", caption, figure, table)


def _growth(trace: xr.DataTree) -> Chart:
    values = estimates(trace, "length_at_age")
    length = values["estimate"]
    figure, axes = panels(1 + varies(length), height=2.8)
    by_age(axes[0], values, "Length at age")
    for axis in axes[1:]:
        shades(axis, length["year"], length.values.T, length["age"].values, "age")
        tidy(axis, "Each age through time", y=values.attrs["units"])
    return Chart("Growth", f"Length in the population. {BY_YEAR}", figure, long(values))


def _biology(trace: xr.DataTree) -> Chart:
    known = trace["constant_data"].dataset if "constant_data" in trace.children else xr.Dataset()
    values = {}
    for name in BIOLOGY:
        if name in trace["posterior"].data_vars:
            values[name] = estimates(trace, name)
        elif name in known:
            values[name] = xr.Dataset({"estimate": known[name]}, attrs=known[name].attrs)
    figure, axes = panels(len(values), columns=3, height=2.2)
    for axis, (name, own) in zip(axes, values.items(), strict=True):
        if "age" not in own.dims:
            values[name] = own = own.expand_dims(age=trace["posterior"]["age"].values)
        by_age(axis, own, words(name))
        axis.set_ylim(top=1.05 * axis.get_ylim()[1])
    return Chart("Biology", f"As given to the model, or estimated by it. {BY_YEAR}", figure, stacked(values))
