"""The figures and short tables of a grid of settings."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from baranov.findings import Findings, View
from baranov.plotting.charts import BLUE, DASHES, PALETTE, RED, Chart, Charts, blank, figures, panels, tidy, words

SCORES = {
    "parameters": ("Parameters", "{:.0f}"),
    "log_likelihood": ("Log likelihood", "{:,.2f}"),
    "aic_diff": ("AIC above best", "{:,.1f}"),
    "elpd_diff": ("LOO below best", "{:,.1f}"),
    "elpd_diff_se": ("Its SE", "{:,.1f}"),
    "weight": ("Weight", "{:.2f}"),
}
MAX_IN_LEGEND = 24
MAX_LABEL = 70


def charts(found: Findings) -> Charts:
    drawn = {"grid": partial(_ends, found)} if "biomass" in found["grid"] else {}
    return drawn | ({"grid_trajectories": partial(_paths, found)} if "grid_trajectories" in found.tables else {})


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    grid = found["grid"]
    table = grid[["run", *found.settings["keys"]]].rename(columns={"run": "Run"})
    table["Converged"] = np.where(grid["converged"], "yes", "NO")
    for key, (title, form) in SCORES.items():
        if key in grid:
            table[title] = (grid[key].abs() if key == "elpd_diff" else grid[key]).map(form.format, "ignore").fillna("")
    for name in (name for name in ("biomass", "depletion") if name in grid):
        estimate, low, high = (grid[f"{name}{end}"].map(partial(figures, digits=3)) for end in ("", "_q025", "_q975"))
        table[f"Last {name}"] = estimate + (" (" + low + " to " + high + ")").where(low != "", "")
    shown = {"Fits": table}
    if len(tests := found.tables.get("likelihood_ratios", pd.DataFrame())):
        tests = tests.drop(columns="warning", errors="ignore")
        tests = tests.assign(deviance=tests["deviance"].map("{:,.2f}".format), p=tests["p"].map("{:.2g}".format))
        shown["Likelihood-ratio tests, one setting at a time"] = tests.rename(columns=words)
    return shown


def _labels(found: Findings) -> pd.Series:
    grid = found["grid"].set_index("run")
    values = grid[found.settings["keys"]].astype(str).agg(", ".join, axis=1)
    return grid.index + ": " + values.where(values.str.len() <= MAX_LABEL, values.str[:MAX_LABEL] + "...")


def _ends(found: Findings) -> Chart:
    table, paths = found["grid"], found["grid_trajectories"]
    score = next((key for key in ("aic_diff", "elpd_diff") if key in table), None)
    figure, rows = blank(1.0 + 0.22 * len(table), "constrained"), np.arange(len(table))
    axes = figure.subplots(1, 2 if score else 1, sharey=True, squeeze=False)[0]
    colours = np.where(table["converged"], BLUE, RED)
    axes[0].hlines(rows, table["biomass_q025"], table["biomass_q975"], colors=colours)
    axes[0].scatter(table["biomass"], rows, c=colours)
    axes[0].set(yticks=rows, yticklabels=_labels(found), ylim=(len(table) - 0.5, -0.5), xlim=(0, None))
    unit = paths.loc[paths["quantity"] == "biomass", "unit"].iloc[0]
    tidy(axes[0], "Last biomass", unit, from_zero=False, whole_x=False)
    if score:
        axes[1].barh(rows, table[score].abs(), color=colours, xerr=table.get("elpd_diff_se"))
        tidy(axes[1], SCORES[score][0], from_zero=False, whole_x=False)
    caption = (
        f"Labels give {', '.join(found.settings['keys'])}. Lines are 95% intervals, and standard errors of LOO. "
        "Red marks a fit that did not converge."
    )
    return Chart("Each combination", caption, figure, table.copy())


def _paths(found: Findings) -> Chart:
    table, labels = found["grid_trajectories"], _labels(found)
    figure, axes = panels(table["quantity"].nunique(), height=2.9)
    for axis, (name, own) in zip(axes, table.groupby("quantity", sort=False), strict=True):
        for i, (run, rows) in enumerate(own.groupby("run", sort=False)):
            style: dict[str, Any] = {
                "color": PALETTE[i % len(PALETTE)],
                "linestyle": DASHES[i // len(PALETTE) % len(DASHES)],
            }
            axis.plot(rows["year"].astype(int), rows["estimate"], linewidth=1, label=labels[run], **style)
        tidy(axis, words(name), y=own["unit"].iloc[0])
    if len(labels) <= MAX_IN_LEGEND:
        columns = int(np.clip(120 // (labels.str.len().max() + 8), 1, 4))
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    return Chart("Trajectories", "The estimate under each combination.", figure, table.copy())


VIEW = View("Grid of settings", charts, tables)
