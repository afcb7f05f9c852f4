"""The figure and short table of a calibration."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from baranov.findings import Findings, View
from baranov.plotting.charts import DASHES, GREY, PALETTE, Chart, Charts, panels, tidy, words

METHODS = {"nuts": "NUTS", "laplace": "mode + Hessian"}


def charts(found: Findings) -> Charts:
    return {"calibration": partial(_ranks, found)}


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    rows = []
    for name, methods in found["calibration"].groupby("quantity", sort=False):
        for method, own in methods.groupby("method", sort=False):
            levels = {f"{x.level:.0%} interval": f"{100 * x.coverage:.0f} ± {100 * x.se:.0f}" for x in own.itertuples()}
            first = own.iloc[0]
            counts = {words(key): first[key] for key in ("simulations", "unconverged", "failed")}
            bias = {"Median error": f"{first['median_error']:+.1%}"}
            rows.append({"Quantity": words(name), "Method": METHODS[method], **levels, **bias, **counts})
    return {"Per cent of intervals that hold the last year's truth, with binomial errors": pd.DataFrame(rows)}


def headline(found: Findings) -> str:
    table = found["calibration"]
    rows = table[(table["quantity"] == table["quantity"].iloc[0]) & (table["level"] == table["level"].max())]
    first, held = rows.iloc[0], " and ".join(f"{x.coverage:.0%} by {METHODS[x.method]}" for x in rows.itertuples())
    what = f"{first['level']:.0%} intervals for {words(first['quantity']).lower()}"
    return f"of {first['simulations']} simulations, {what} held the truth in {held}."


def _ranks(found: Findings) -> Chart:
    table, shares = found["simulations"], np.linspace(0, 1, 401)
    count = table["quantity"].nunique()
    figure, axes = panels(count, columns=2 + (count in (3, 5)), sharey=True)
    for axis, (name, own) in zip(axes, table.groupby("quantity", sort=False), strict=True):
        limit = stats.kstwo.ppf(0.95, own["simulation"].nunique())
        axis.axhspan(-limit, limit, color=GREY, alpha=0.5, linewidth=0)
        axis.axhline(0, color="grey", linewidth=0.6)
        for i, (method, rows) in enumerate(own.groupby("method", sort=False)):
            below = (rows["rank"].to_numpy()[:, None] <= shares).mean(axis=0)
            axis.plot(shares, below - shares, color=PALETTE[i], linestyle=DASHES[i], label=METHODS[method])
        tidy(axis, words(name), "quantile of the fit", "excess" * (axis is axes[0]), from_zero=False, whole_x=False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    caption = (
        "The share of truths below each quantile, less that quantile. A right posterior stays in the grey 19 times in "
        "20. An arch means estimates too high, a trough too low, and an arch followed by a trough intervals too narrow."
    )
    return Chart("Where the truth falls", caption, figure, table.copy())


VIEW = View("Calibration", charts, tables, headline)
