"""Figures of the fit to each source of data."""

import re
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from baranov.figures import samples
from baranov.plotting.charts import BLUE, RED, Chart, Charts, band, panels, spaced, tidy, words
from baranov.plotting.small_multiples import SmallMultiples, extent

MAX_PANELS = 60
FITTED = "Points are data; the line is the fitted value, with 95% of its draws."
BUBBLES = "Standardised residuals are blue where the data lie above the fit and orange below; area is size."


def sources(trace: xr.DataTree) -> list[str]:
    """The observed variables that have fitted values, and can be drawn."""
    if "fits" not in trace.children:
        return []
    observed, fits = trace["observed_data"].dataset, trace["fits"].dataset
    return [str(name) for name, x in observed.items() if f"{name}_expected" in fits and x.ndim in (1, 2) and x.count()]


def is_lengths(trace: xr.DataTree, name: str) -> bool:
    return f"{name}_components" in trace["fits"].data_vars


def charts(trace: xr.DataTree) -> Charts:
    names = [name for name in sources(trace) if not is_lengths(trace, name) and name not in samples.of_kind(trace)]
    return {f"fit_{name}": partial(_fit, trace, name) for name in names}


def fitted(trace: xr.DataTree, name: str) -> xr.Dataset:
    """A source's `observed` values, their `estimate` and its limits, and each `residual`."""
    observed, fits = trace["observed_data"].dataset[name], trace["fits"].dataset
    low, middle, high = fits[f"{name}_expected"].values
    residual = fits[f"{name}_residual"].values[1] if f"{name}_residual" in fits else np.nan * middle
    columns = {"observed": observed.values, "estimate": middle, "q025": low, "q975": high, "residual": residual}
    return xr.Dataset({key: (observed.dims, x) for key, x in columns.items()}, observed.coords, observed.attrs)


def counts(trace: xr.DataTree, cells: dict[str, dict[str, int]]) -> pd.DataFrame:
    """For each source, the cells that were fitted or left out, and the size of its residuals."""
    table = pd.DataFrame.from_dict(cells, orient="index")
    table = table.loc[:, table.any()].astype(str)
    for name in set(sources(trace)) & set(cells):
        residuals = fitted(trace, name)["residual"]
        table.loc[name, "RMS of residuals, in SDs"] = f"{float(np.sqrt((residuals**2).mean())):.2f}"
    return table.fillna("").rename(index=words).reset_index(names="source").rename(columns=words)


def bubbles(
    axis: Axes, x: np.ndarray, y: np.ndarray, residuals: np.ndarray, label: str, title: str = "Residuals"
) -> None:
    """Residuals (x, y), on a scale that suits their number."""
    sizes = np.nan_to_num(residuals).ravel()
    largest, area = np.abs(sizes).max(), min(30, 360 / len(y), 1500 / len(x))
    across, up = np.meshgrid(x, y, indexing="ij")
    axis.scatter(
        across,
        up,
        s=area * np.minimum(np.abs(sizes), 20),
        c=np.array([to_rgb(RED), to_rgb(BLUE)])[(sizes > 0).astype(int)],
        alpha=0.75,
        linewidths=0,
    )
    tidy(axis, f"{title} (the largest is {largest:.1f} standard deviations)", "", label, from_zero=False)
    axis.locator_params(axis="y", integer=True, min_n_ticks=1)


def label_of(dim: object) -> str:
    """What a dimension such as `survey_index_age` measures."""
    return {"time": "year"}.get(last := str(dim).rpartition("_")[2], last)


def _fit(trace: xr.DataTree, name: str) -> Chart:
    values = fitted(trace, name)
    dims, units = values["observed"].dims, values.attrs.get("units", "as in the table")
    for dim in dims:
        held = np.flatnonzero(values["observed"].notnull().any([other for other in dims if other != dim]))
        values = values.isel({dim: slice(held[0], held[-1] + 1)})
    if len(dims) == 1:
        figure, caption = _series(values, units), FITTED
    elif "composition" in values.attrs or name.endswith("composition"):
        figure, caption = _compositions(values), f"Bars are data; the line is the fit, with 95% of its draws. {BUBBLES}"
    else:
        figure, caption = _surface(values, units), f"{FITTED} {BUBBLES}"
    table = values.to_dataframe(dims).reset_index().dropna(subset="observed")
    return Chart(words(name), caption, figure, table.assign(unit=units))


def _numeric(labels: xr.DataArray) -> np.ndarray:
    """Labels as places along an axis."""
    return labels.values if labels.dtype.kind in "iuf" else np.arange(1, labels.size + 1)


def _series(values: xr.Dataset, units: str) -> Figure:
    (dim,) = values["observed"].dims
    x, along = _numeric(values[dim]), "" if label_of(dim) == "year" else label_of(dim)
    figure, (fit, residuals) = panels(2, height=2.0)
    band(fit, x, values)
    fit.plot(x, values["observed"], "o", color="black", markersize=2.5)
    tidy(fit, "Fit", along, units, from_zero=bool(values["observed"].min() >= 0))
    residuals.axhline(0, color="grey", linewidth=0.8)
    residuals.vlines(x, 0, values["residual"], color=BLUE)
    residuals.plot(x, values["residual"], "o", markersize=3)
    residuals.update_datalim([(x[0], -2), (x[0], 2)])
    tidy(residuals, "Residuals", along, "standard deviations", from_zero=False)
    return figure


def _surface(values: xr.Dataset, units: str) -> Figure:
    """A panel for each age, through the years."""
    along, across = values["observed"].dims
    x, shown = _numeric(values[along]), spaced(values.sizes[across], MAX_PANELS)
    sheet = SmallMultiples(
        len(shown), {6: 3, 7: 4, 8: 4, 11: 4, 12: 4, 16: 4}.get(len(shown), 5), 1.15, y=units, below=2.3
    )
    for i in shown:
        observed, estimate, low, high = (values[key].values[:, i] for key in ("observed", "estimate", "q025", "q975"))
        panel = sheet.panel(f"{label_of(across)} {values[across].values[i]}", extent(x), extent(observed, low, high))
        panel.fill(x, low, high)
        panel.line(x, estimate)
        panel.points(x, observed)
    bubbles(sheet.lower_axis(), x, _numeric(values[across]), values["residual"].values, label_of(across))
    return sheet.finish()


def _short_title(label: str) -> str:
    """A sample of one incident as its year and month, or with ages as its year and length. The table has all."""
    label = re.sub(r"^.+, (\d+), month [\d.]+, length ([\d.]+)$", r"\1, at \2", label)
    return re.sub(r"^.+, (\d+), month ([\d.]+)$", r"\1-\2", label)


def _compositions(values: xr.Dataset) -> Figure:
    """A panel for each year, across the ages."""
    along, across = values["observed"].dims
    x, sampled = _numeric(values[across]), np.flatnonzero(values["observed"].notnull().any([across]))
    shown = sampled[spaced(len(sampled), MAX_PANELS)]
    columns = 5 if len(shown) <= 20 else 8
    sheet = SmallMultiples(len(shown), columns, 0.9, label_of(across), "proportion", below=2.3, y_ticks=False)
    limits = extent(x - 0.5, x + 0.5), extent(values["observed"].values[shown], values["q975"].values[shown], zero=True)
    for i in shown:
        panel = sheet.panel(_short_title(str(values[along].values[i])), *limits)
        panel.bars(x, values["observed"].values[i])
        panel.fill(x, values["q025"].values[i], values["q975"].values[i])
        panel.line(x, values["estimate"].values[i])
    bubbles(sheet.lower_axis(), _numeric(values[along]), x, values["residual"].values, label_of(across))
    return sheet.finish()
