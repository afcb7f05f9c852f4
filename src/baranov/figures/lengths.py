"""Figures of the fit to length samples."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from baranov.figures import fits
from baranov.figures.curves import length_label
from baranov.plotting.charts import RED, Chart, Charts, spaced, words
from baranov.plotting.small_multiples import SmallMultiples, extent

MAX_SAMPLES = 600  # Drawn in a report, over all fleets.
MAX_WITH_AGES = 20
SAMPLE = r"^(?P<fleet>.+), (?P<year>-?\d+), month (?P<month>[\d.]+)$"


def charts(trace: xr.DataTree) -> Charts:
    found: Charts = {}
    for name in (name for name in fits.sources(trace) if fits.is_lengths(trace, name)):
        found[f"fit_{name}"] = partial(_with_ages, trace, name)
        if fleets := sorted(set(samples(trace["observed_data"].dataset[name])["fleet"].dropna())):
            found[f"fit_{name}_by_fleet"] = partial(_by_fleet, trace, name)
            found |= {f"fit_{name}_{fleet}": partial(_every_sample, trace, name, fleet) for fleet in fleets}
    return found


def samples(observed: xr.DataArray) -> pd.DataFrame:
    """The fleet, year, month and time of each sample, if its label gives them."""
    table = pd.Series(observed[observed.dims[0]].values).astype(str).str.extract(SAMPLE)
    table = table.astype({"year": float, "month": float})
    return table.assign(time=table["year"] + (table["month"] - 0.5) / 12)


def _draw(
    sheet: SmallMultiples, trace: xr.DataTree, name: str, values: xr.Dataset, titles: dict[int, str]
) -> pd.DataFrame:
    """Draw some samples, by their rows, with their ages if the run holds them all. Returns their numbers."""
    parts = trace["fits"].dataset[f"{name}_components"]
    ages = dict(zip(np.atleast_1d(parts.attrs["rows"]).tolist(), parts.values[1], strict=True))
    ages = ages if set(titles) <= set(ages) else {}
    x, observed, estimate = values["length"].values, values["observed"].values, values["estimate"].values
    limits = extent(x), (0.0, 1.1 * float(np.quantile(np.fmax(observed, estimate)[list(titles)].max(axis=1), 0.95)))
    for row, title in titles.items():
        panel = sheet.panel(title, *limits)
        panel.bars(x, observed[row])
        for part in ages.get(row, ()):
            panel.line(x, np.where(part > 0.002 * limits[1][1], part, np.nan), RED, 0.5)
        panel.line(x, estimate[row], width=1.0)
    dims = values["observed"].dims
    return values[["observed", "estimate", "residual"]].isel({dims[0]: list(titles)}).to_dataframe(dims).reset_index()


def _with_ages(trace: xr.DataTree, name: str) -> Chart:
    parts = trace["fits"].dataset[f"{name}_components"].isel(quantile=1, drop=True)
    shown = spaced(len(parts), MAX_WITH_AGES)
    rows, parts = np.atleast_1d(parts.attrs["rows"])[shown], parts[shown]
    titles = [str(label).replace(", ", "\n", 1) for label in parts[parts.dims[0]].values]
    sheet = SmallMultiples(len(rows), 4, 1.45, length_label(trace), "proportion", y_ticks=False)
    table = _draw(sheet, trace, name, fits.fitted(trace, name), dict(zip(rows.tolist(), titles, strict=True)))
    by_age = parts.transpose(..., "length", "age").values.reshape(len(table), -1)
    table[[f"age_{age}" for age in parts["age"].values]] = by_age
    caption = "Samples spread evenly through the series: data in grey, the fit in blue, and its ages in orange."
    return Chart("Length samples and their ages", caption, sheet.finish(), table)


def _every_sample(trace: xr.DataTree, name: str, fleet: str) -> Chart:
    values = fits.fitted(trace, name)
    every = samples(values["observed"])
    own = every[every["fleet"] == fleet]
    own_shown = own.iloc[spaced(len(own), max(8, len(own) * MAX_SAMPLES // len(every)))]
    columns = 8 if len(own_shown) <= 48 else 10
    sheet = SmallMultiples(len(own_shown), columns, 0.68, length_label(trace), "proportion", below=2.5, y_ticks=False)
    titles = {row.Index: f"{row.year:.0f}-{row.month:02g}" for row in own_shown.itertuples()}
    table = _draw(sheet, trace, name, values, titles)
    residuals = values["residual"].values[own_shown.index]
    fits.bubbles(
        sheet.lower_axis(), own_shown["time"].to_numpy(), values["length"].values, residuals, length_label(trace)
    )
    which = "Every sample" if len(own_shown) == len(own) else f"{len(own_shown)} of the {len(own)} samples"
    caption = f"{which}, by year and month: data in grey, and the fit in blue. {fits.BUBBLES}"
    return Chart(f"Length samples: {fleet}", caption, sheet.finish(), table)


def _by_fleet(trace: xr.DataTree, name: str) -> Chart:
    """For each fleet, the mean of its samples, and their mean lengths through time."""
    values = fits.fitted(trace, name)
    every, x = samples(values["observed"]), values["length"].values
    observed, estimate = (np.nan_to_num(values[key].values) for key in ("observed", "estimate"))
    every = every.assign(observed=observed @ x / observed.sum(axis=1), estimate=estimate @ x / estimate.sum(axis=1))
    groups = every.groupby("fleet")
    sheet = SmallMultiples(2 * len(groups), 4, 1.3, x_ticks=True)
    for fleet, own in groups:
        pooled = observed[own.index].mean(axis=0), estimate[own.index].mean(axis=0)
        panel = sheet.panel(
            f"{words(fleet)}\nproportion at {length_label(trace)}", extent(x), extent(*pooled, zero=True)
        )
        panel.bars(x, pooled[0])
        panel.line(x, pooled[1])
        limits = extent(every["time"]), extent(own["observed"], own["estimate"])
        panel = sheet.panel(f"\nmean {length_label(trace)}", *limits)
        panel.line(own["time"], own["estimate"], width=0.8)
        panel.points(own["time"], own["observed"])
    caption = "Each fleet's samples averaged with equal weight, and the mean length of each sample. The fit is blue."
    table = every.rename(columns={"observed": "observed_mean_length", "estimate": "fitted_mean_length"})
    return Chart("Length samples by fleet", caption, sheet.finish(), table)
