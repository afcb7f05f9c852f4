"""Figures of the fit to each source of data."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from baranov.report import lengths
from baranov.report.charts import BLUE, RED, Chart, band, panels, tidy, words

MAX_PANELS = 24


def charts(trace: xr.DataTree) -> dict[str, Callable[[], Chart]]:
    if "fits" not in trace.children:
        return {}
    names = [str(name) for name in trace["observed_data"].data_vars if f"{name}_expected" in trace["fits"].data_vars]
    usable = [
        name for name in names if trace["observed_data"][name].ndim in (1, 2) and trace["observed_data"][name].count()
    ]
    makers = {name: lengths.samples if f"{name}_components" in trace["fits"].data_vars else _fit for name in usable}
    return {f"fit_{name}": partial(make, trace, name) for name, make in makers.items()}


def _fit(trace: xr.DataTree, name: str) -> Chart:
    observed, fits = trace["observed_data"][name], trace["fits"]
    low, middle, high = (fits[f"{name}_expected"].isel(quantile=i, drop=True) for i in range(3))
    residual = fits[f"{name}_residual"].isel(quantile=1, drop=True)
    values = xr.Dataset({"observed": observed, "estimate": middle, "q025": low, "q975": high, "residual": residual})
    for dim in observed.dims:
        held = np.flatnonzero(values["observed"].notnull().any([other for other in observed.dims if other != dim]))
        values = values.isel({dim: slice(held[0], held[-1] + 1)})
    units = observed.attrs.get("units", "as in the table")
    caption = "Points are data; the line is the fitted value, with 95% of its draws. Residuals are standardised"
    if observed.ndim == 1:
        figure, caption = _series(values, units), f"{caption}."
    else:
        figure = _surface(values, units)
        caption += ": blue where the data lie above the fit, orange below, with area in proportion to size."
    table = values.to_dataframe().reset_index().dropna(subset="observed")
    return Chart(words(name), caption, figure, table)


def _against_data(axis: Axes, values: xr.Dataset) -> None:
    x = values[values["observed"].dims[0]]
    band(axis, x, values)
    axis.plot(x, values["observed"], "o", color="black", markersize=2.5)


def _series(values: xr.Dataset, units: str) -> Figure:
    dim = str(values["observed"].dims[0])
    figure, (fit, residuals) = panels(2)
    _against_data(fit, values)
    tidy(fit, "Fit", _label(dim), units, from_zero=bool(values["observed"].min() >= 0))
    residuals.axhline(0, color="grey", linewidth=0.8)
    residuals.vlines(values[dim], 0, values["residual"], color=BLUE)
    residuals.plot(values[dim], values["residual"], "o", markersize=3)
    tidy(residuals, "Residuals", _label(dim), "standard deviations", from_zero=False)
    return figure


def _surface(values: xr.Dataset, units: str) -> Figure:
    """A panel for each age (or each of a spread of them), and all residuals as bubbles."""
    along, across = (str(dim) for dim in values["observed"].dims)
    shown = values[across].values[:: -(-values.sizes[across] // MAX_PANELS)]
    columns = min(len(shown), 3 if len(shown) <= 6 else 5)
    rows = -(-len(shown) // columns)
    figure, (whole,) = panels(1, height=1.35 * rows + 2.6)
    whole.remove()
    grid = figure.add_gridspec(rows + 1, columns, height_ratios=[1] * rows + [2])
    for i, label in enumerate(shown):
        axis = figure.add_subplot(grid[i // columns, i % columns])
        _against_data(axis, values.sel({across: label}))
        tidy(axis, f"{_label(across)} {label:g}", y=units if i % columns == 0 else "", from_zero=False)
        axis.locator_params(nbins=3)
        axis.tick_params(labelsize=7)
    axis = figure.add_subplot(grid[rows, :])
    x, y = np.meshgrid(values[along], values[across], indexing="ij")
    residual = np.nan_to_num(values["residual"].values).ravel()
    axis.scatter(x, y, s=22 * np.abs(residual), c=np.where(residual > 0, BLUE, RED), alpha=0.7, linewidths=0)
    axis.locator_params(axis="y", integer=True, min_n_ticks=1)
    largest = np.abs(residual).max()
    tidy(axis, f"Residuals (the largest is {largest:.1f} standard deviations)", "", _label(across), from_zero=False)
    return figure


def _label(dim: str) -> str:
    return dim.rpartition("_")[2]
