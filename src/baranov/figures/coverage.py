"""Which data there are in which years."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from baranov.figures import fits, lengths, samples
from baranov.plotting.charts import BLUE, Chart, Charts, panels, tidy, words


def charts(trace: xr.DataTree) -> Charts:
    return {"data": partial(_coverage, trace)} if _years(trace) else {}


def _years(trace: xr.DataTree) -> dict[str, np.ndarray]:
    """The years in which each source has a fitted cell."""
    found = {}
    for name in fits.sources(trace):
        observed = trace["observed_data"].dataset[name]
        if name in samples.of_kind(trace):
            found[name] = samples.cells(trace, name).dropna(subset="residual")["year"].to_numpy()
        elif fits.is_lengths(trace, name):
            for fleet, rows in lengths.samples(observed).dropna().groupby("fleet"):
                found[f"{fleet}_{name}"] = rows["year"].to_numpy()
        elif fits.label_of(dim := observed.dims[0]) == "year":
            found[name] = observed[dim].values[observed.notnull().values.reshape(len(observed), -1).any(axis=1)]
    return {name: np.unique(np.floor(years)).astype(int) for name, years in sorted(found.items())}


def _coverage(trace: xr.DataTree) -> Chart:
    years = _years(trace)
    table = pd.DataFrame([(name, year) for name, own in years.items() for year in own], columns=["source", "year"])
    figure, (axis,) = panels(1, height=0.3 + 0.2 * len(years))
    axis.plot(
        table["year"],
        table["source"].map(list(years).index),
        "s",
        color=BLUE,
        markersize=min(5, 350 / (np.ptp(table["year"]) + 1)),
    )
    axis.set_yticks(range(len(years)), [words(name) for name in years])
    axis.set_ylim(len(years) - 0.4, -0.6)
    tidy(axis, "", from_zero=False)
    return Chart("Data by year", "A square marks each year in which a source was fitted.", figure, table)
