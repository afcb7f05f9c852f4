"""Curves over age or length that may differ between the sexes, and from one period of years to the next."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from baranov.plotting.charts import BLUE, RED, Chart, Charts, band, long, panels, shades, tidy, words
from baranov.summary import estimates

SEX_COLOURS = {"female": RED, "male": BLUE}
MOST_PERIODS = 8  # With more, only a few years are named in the key.
CURVES = (
    "A curve that never changes has its 80% and 95% bands, with females in orange and males in blue where they "
    "differ. Otherwise each line is the estimate from the year in the key, from dark to light."
)
BIOLOGY = ("weight_at_age", "spawning_output_at_age", "natural_mortality")


def plain(values: xr.Dataset) -> xr.Dataset:
    """With a dimension such as `index_fleet` or `selectivity_year` under the name `fleet` or `year`."""
    names = {dim: str(dim).rpartition("_")[2] for dim in values.dims}
    return values.rename({dim: name for dim, name in names.items() if name in ("year", "fleet") and name != dim})


def middles(edges: np.ndarray) -> np.ndarray:
    """Of bins with these lower edges. The last is as wide as the one before."""
    widths = np.diff(edges) if len(edges) > 1 else np.zeros(1)
    return edges + np.append(widths, widths[-1])[: len(edges)] / 2


def length_label(trace: xr.DataTree) -> str:
    length = trace["posterior"].dataset.get("length_at_age")
    return "length" if length is None else f"length, {length.attrs['units']}"


def stock_charts(trace: xr.DataTree) -> Charts:
    makers = {"growth": (_growth, "length_at_age_sd"), "biology": (_biology, "weight_at_age")}
    return {name: partial(make, trace) for name, (make, needed) in makers.items() if _values(trace, needed)}


def fleet_charts(trace: xr.DataTree) -> Charts:
    held, found = trace["posterior"].dataset, {}
    if "selectivity" in held and {"sex", "selectivity_year"} & set(held["selectivity"].dims):
        found["selectivity"] = partial(_selectivity, trace)
    for kind, title in (("length_selectivity", "Selectivity at length"), ("retention", "Retention")):
        if names := [str(name) for name, x in held.items() if name == f"{x.attrs.get('fleet')}_{kind}" and x.ndim > 2]:
            found[kind] = partial(_of_fleets, trace, names, title)
    return dict(found)


def _values(trace: xr.DataTree, name: str) -> xr.Dataset | None:
    """A quantity that was estimated, or that was given to the model."""
    if name in trace["posterior"].data_vars:
        return plain(estimates(trace, name))
    given = trace["constant_data"].dataset.get(name) if "constant_data" in trace.children else None
    return None if given is None else xr.Dataset({"estimate": given}, attrs=given.attrs)


def _while_fished(trace: xr.DataTree, name: str) -> xr.Dataset:
    """A fleet's curve, but not in the year after the last catch, when its last block may have ended."""
    values, catch = plain(estimates(trace, name)), trace["posterior"].dataset.get("catch")
    if "year" not in values.dims or catch is None:
        return values
    return values.sel(year=slice(int(catch[0, 0].dropna("year")["year"][-1])))


def _same(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.isclose(one, other, rtol=1e-9, atol=1e-12, equal_nan=True)


def _periods(values: xr.Dataset) -> xr.Dataset:
    """Only the years in which the estimate changes, and no dimension of years if it never does."""
    if "year" not in values.dims:
        return values
    rows = values["estimate"].transpose("year", ...).values.reshape(values.sizes["year"], -1)
    changes = np.flatnonzero(~_same(rows[1:], rows[:-1]).all(axis=1)) + 1
    return values.isel(year=[0, *changes]) if len(changes) else values.isel(year=0, drop=True)


def _parts(title: str, values: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """What goes in each panel. Sexes that differ share one, unless their curves also change in time."""
    values = _periods(values)
    if "sex" in values.dims and _same(*values["estimate"].transpose("sex", ...).values).all():
        values = values.isel(sex=0, drop=True)
    if "sex" in values.dims and "year" in values.dims:
        yield from ((f"{title}, {sex}s", _periods(values.sel(sex=sex))) for sex in values["sex"].values)
    else:
        yield title, values


def _draw(axis: Axes, x: np.ndarray, values: xr.Dataset) -> None:
    if "year" not in values.dims:
        for own in (values.isel(sex=i) for i in range(values.sizes["sex"])) if "sex" in values.dims else [values]:
            sex = str(own["sex"].values) if "sex" in own.coords else None
            band(axis, x, own, SEX_COLOURS.get(sex or "", BLUE if "sex" in values.dims else "#333333"), sex)
        if "sex" in values.dims:
            axis.legend(fontsize=8)
        return
    years, rows = values["year"].values, values["estimate"].transpose("year", ...).values
    if len(years) > MOST_PERIODS:
        shades(axis, x, rows, years, "from")
        return
    for year, row, colour in zip(years, rows, mpl.colormaps["viridis"](np.linspace(0, 0.92, len(years))), strict=True):
        axis.plot(x, row, color=colour, linewidth=1.2, label=str(year))
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "borderaxespad": 0}
    axis.legend(title="from", handlelength=0.8, handletextpad=0.4, labelspacing=0.2, fontsize=8, **place)


def _sheet(trace: xr.DataTree, curves: dict[str, xr.Dataset]) -> tuple[Figure, list[tuple[Axes, xr.Dataset]]]:
    parts = [part for title, values in curves.items() for part in _parts(title, values)]
    figure, axes = panels(len(parts), columns=3 if len(parts) == 3 or len(parts) > 8 else 2, height=2.3)
    for axis, (title, values) in zip(axes, parts, strict=True):
        by_length = "length" in values.dims
        _draw(axis, middles(values["length"].values) if by_length else values["age"].values, values)
        unit = values.attrs.get("units", "")
        tidy(
            axis,
            title,
            length_label(trace) if by_length else "age",
            unit.replace(" per ", "\nper ") if len(unit) > 26 else unit,
        )
        axis.set_ylim(top=1.03 * axis.get_ylim()[1])
    return figure, [(axis, values) for axis, (_, values) in zip(axes, parts, strict=True)]


def _table(curves: dict[str, xr.Dataset], key: str) -> pd.DataFrame:
    return pd.concat({name: long(_periods(x)) for name, x in curves.items()}, names=[key]).reset_index(level=0)


def _selectivity(trace: xr.DataTree) -> Chart:
    values = _while_fished(trace, "selectivity")
    curves = {str(fleet): values.sel(fleet=fleet, drop=True) for fleet in values["fleet"].values}
    caption = f"It includes any selectivity by length, through the lengths of each age at mid-year. {CURVES}"
    return Chart("Selectivity at age", caption, _sheet(trace, curves)[0], _table(curves, "fleet"))


def _of_fleets(trace: xr.DataTree, names: list[str], title: str) -> Chart:
    curves = {values.attrs["fleet"]: values for values in (_while_fished(trace, name) for name in names)}
    caption = "The share of the fish caught that is landed. " * (title == "Retention") + CURVES
    return Chart(title, caption, _sheet(trace, curves)[0], _table(curves, "fleet"))


def _growth(trace: xr.DataTree) -> Chart:
    curves = {name: plain(estimates(trace, name)) for name in ("length_at_age", "length_at_age_sd")}
    mean, sd = curves.values()
    figure, drawn = _sheet(trace, {"Mean length": mean, "SD of length": sd})
    caption = f"Length in the stock on 1 January. {CURVES}"
    if "year" not in {*_periods(mean).dims, *_periods(sd).dims}:
        axis, (centre, spread) = drawn[0][0], (_periods(x)["estimate"] for x in (mean, sd))
        for side in (-1.96, 1.96):
            for sex, row in enumerate(np.atleast_2d((centre + side * spread).transpose(..., "age"))):
                colour = list(SEX_COLOURS.values())[sex] if "sex" in drawn[0][1].dims else "#333333"
                axis.plot(centre["age"], row, ":", color=colour, linewidth=1)
        axis.set_ylim(top=1.05 * float((centre + 1.96 * spread).max()))
        caption += " Dotted lines hold 95% of the fish."
    return Chart("Growth", caption, figure, _table(curves, "quantity"))


def _biology(trace: xr.DataTree) -> Chart:
    curves = {name: values for name in BIOLOGY if (values := _values(trace, name)) is not None}
    figure, _ = _sheet(trace, {words(name.removesuffix("_at_age")): values for name, values in curves.items()})
    caption = f"As given to the model, or estimated by it. Spawning output is maturity times fecundity. {CURVES}"
    return Chart("Biology", caption, figure, _table(curves, "quantity"))
