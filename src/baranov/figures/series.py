"""The fit to indices, discards, landings and mean sizes, with the errors that their tables give."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from baranov.figures import samples
from baranov.figures.curves import SEX_COLOURS
from baranov.figures.fits import MAX_PANELS
from baranov.plotting.charts import BLUE, Chart, Charts, band, panels, spaced, tidy
from baranov.plotting.small_multiples import SmallMultiples, extent

FEW = 6  # Fewer years than this, or several values in one, are drawn as points and not joined.


def charts(trace: xr.DataTree) -> Charts:
    series = [name for kind in ("index", "catch", "discards", "mean_size") for name in samples.of_kind(trace, kind)]
    found: Charts = {f"fit_{name}": partial(_series, trace, name) for name in series}
    return found | {f"fit_{name}": partial(_size_at_age, trace, name) for name in samples.of_kind(trace, "size_at_age")}


def _limits(table: pd.DataFrame, errors: str) -> tuple[pd.Series, pd.Series]:
    observed, reach = table["observed"], 1.96 * table["sd"]
    if errors == "lognormal":
        return observed * np.exp(-reach), observed * np.exp(reach)
    return observed - reach, observed + reach


def _series(trace: xr.DataTree, name: str) -> Chart:
    table, about = samples.cells(trace, name).sort_values("time"), samples.attributes(trace, name)
    time, (low, high) = table["time"], _limits(table, about["errors"])
    figure, axes = panels(1 + bool(about["fitted"]), height=2.2)
    fit = axes[0]
    if time.is_unique and len(table) >= FEW:
        band(fit, time, table)
    else:
        fit.vlines(time, table["q025"], table["q975"], color=BLUE, alpha=0.3, linewidth=7)
        fit.plot(time, table["estimate"], "_", color=BLUE, markersize=9, markeredgewidth=2)
    fit.plot(time, table["observed"], "o", color="black", markersize=2.5)
    bottom, top = fit.get_ylim()
    fit.vlines(time, low, high, color="black", alpha=0.5, linewidth=0.7)
    positive = bool(table["observed"].min() >= 0)
    tidy(fit, "Fit", "", about["units"], from_zero=positive)
    fit.set_ylim(top=min(fit.get_ylim()[1], top + (top if positive else top - bottom)))
    for axis in axes[1:]:
        axis.axhline(0, color="grey", linewidth=0.8)
        axis.vlines(time, 0, table["residual"], color=BLUE)
        axis.plot(time, table["residual"], "o", markersize=3)
        axis.update_datalim([(time.min(), -2), (time.min(), 2)])
        tidy(axis, "Residuals", "", "standard deviations", from_zero=False)
    for axis in axes:
        axis.set_xlim(time.min() - 1.2, time.max() + 1.2)
    caption = (
        "Points are data, with 1.96 of the table's SDs either side. The fit is blue, with 95% of its draws."
        + " Residuals count any extra SD too." * (about["kind"] == "index" and bool(about["fitted"]))
        + " A mean over a period is drawn in the year of its value." * ("model_year" in table)
        + samples.weighting(trace, name)
    )
    return Chart(samples.title(trace, name), caption, figure, table.drop(columns="row").assign(unit=about["units"]))


def _size_at_age(trace: xr.DataTree, name: str) -> Chart:
    table, about = samples.cells(trace, name), samples.attributes(trace, name)
    every = list(table.groupby(["year", "sample"]))
    shown = [every[i][1].sort_values("age") for i in spaced(len(every), MAX_PANELS)]
    unit = f"{about['measure']}, {about['units']}"
    sheet = SmallMultiples(max(len(shown), 3), 6, 1.5, "age", unit, y_ticks=False)
    limits = extent(table["age"]), extent(table["observed"], table["q025"], table["q975"])
    for own in shown:
        panel, colour = sheet.panel(str(own["year"].iloc[0]), *limits), SEX_COLOURS.get(own["sex"].iloc[0], BLUE)
        panel.fill(own["age"].to_numpy(), own["q025"], own["q975"], colour)
        panel.line(own["age"], own["estimate"], colour)
        panel.points(own["age"], own["observed"])
    caption = "Points are the mean of each age as it was read; the line is the fit, with 95% of its draws."
    caption += samples.weighting(trace, name)
    return Chart(
        samples.title(trace, name), caption, sheet.finish(), table.drop(columns="row").assign(unit=about["units"])
    )
