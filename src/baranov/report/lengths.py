"""Figures of length samples, and of results by region or age group."""

import numpy as np
import xarray as xr

from baranov.report.charts import BLUE, INTERVALS, PALETTE, RED, Chart, band, panels, tidy, words
from baranov.summary import estimates, summarise


def samples(trace: xr.DataTree, name: str) -> Chart:
    parts = trace["fits"].dataset[f"{name}_components"].isel(quantile=1, drop=True)
    observed = trace["observed_data"].dataset[name]
    fitted, residual = (
        trace["fits"].dataset[name + end].isel(quantile=1, drop=True) for end in ("_expected", "_residual")
    )
    lengths, rows = observed["length"].values, np.atleast_1d(parts.attrs["rows"])
    figure, axes = panels(len(rows), columns=4, height=1.6, sharex=True)
    for axis, row, own in zip(axes, rows, parts, strict=True):
        axis.fill_between(lengths, observed[row], step="mid", color="lightgrey")
        axis.plot(lengths, own.values.T, color=RED, linewidth=0.5)
        axis.plot(lengths, fitted[row], color=BLUE)
        tidy(axis, "")
        axis.set_title(str(own[parts.dims[0]].item()), fontsize=7)
        axis.locator_params(nbins=3)
    figure.supxlabel("length", fontsize=9)
    figure.supylabel("proportion", fontsize=9)
    table = xr.Dataset({"observed": observed, "estimate": fitted, "residual": residual}).to_dataframe().reset_index()
    caption = "Samples spread evenly through the series: data in grey, the fit in blue, its ages in orange."
    return Chart("Length samples", caption, figure, table)


def parts(trace: xr.DataTree, name: str) -> Chart:
    """A quantity by year, with one line for each label of its other dimension; or by age alone."""
    values = estimates(trace, name)
    figure, (axis,) = panels(1, height=3.0)
    *groups, along = values["estimate"].dims
    for i, label in enumerate(values[groups[0]].values if groups else [None]):
        band(
            axis,
            values[along],
            values.isel(dict.fromkeys(groups, i)),
            PALETTE[i % len(PALETTE)],
            label and f"{groups[0]} {label}",
        )
    tidy(axis, "", str(along), values.attrs["units"])
    if groups:
        figure.legend(loc="outside right center")
    return Chart(words(name), INTERVALS, figure, summarise(trace, [name]))
