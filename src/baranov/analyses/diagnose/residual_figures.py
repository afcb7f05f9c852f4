"""Figures of residuals and of predictive checks: a panel for each source of data."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from baranov.analyses.diagnose.residuals import tested
from baranov.analyses.tables import series_names, table_of
from baranov.findings import Findings
from baranov.plotting.charts import BLUE, RED, Chart, Charts, figures, panels, tidy

MOST_PANELS = 36
BUBBLE, KEY = 16, (-3, -1, 1, 3)  # The area of one SD, and the sizes in the legend.
RELIABLE_SHARE = 0.8
SEQUENTIAL = {
    "one_step": ("One-step-ahead residuals", "The error in predicting each observation from all those before it"),
    "process": ("Process residuals", "What is new in each year's states, in one draw from their posterior"),
}


def charts(found: Findings) -> Charts:
    held = set(table_of(found, "residual_groups")["by"])
    makers = {f"residuals_by_{by}": partial(_groups, found, by) for by in ("year", "age", "length") if by in held}
    makers |= {"pit": partial(_pit, found)} if held else {}
    makers |= {name: partial(_sequential, found, name) for name in SEQUENTIAL if len(table_of(found, name))}
    drawn = table_of(found, "predictive")
    stages = [stage for stage in ("posterior", "prior") if drawn[f"{stage}_median"].notna().any()]
    return {**makers, **{f"{stage}_predictive": partial(_predictive, found, stage) for stage in stages}}


def _panels(table: pd.DataFrame, columns: int = 3) -> tuple[Figure, Iterator[tuple[Axes, str, pd.DataFrame]], str]:
    """The figure; each panel with its name and rows; and a remark if some had to be left out."""
    parts = list(table.groupby(series_names(table), sort=False))
    figure, axes = panels(min(len(parts), MOST_PANELS), columns=2 if len(parts) in (2, 4) else columns, height=1.9)
    remark = f" Only the first {MOST_PANELS} of {len(parts)} are drawn." * (len(parts) > MOST_PANELS)
    return figure, ((axis, str(name), rows) for axis, (name, rows) in zip(axes, parts, strict=False)), remark


def _groups(found: Findings, by: str) -> Chart:
    table = table_of(found, "residual_groups")
    table = table[table["by"] == by].copy()
    figure, each, remark = _panels(table)
    for axis, name, rows in each:
        limit = 1.96 / np.sqrt(rows["count"])
        axis.fill_between(rows["label"], -limit, limit, step="mid", color="grey", alpha=0.15, linewidth=0)
        colours = np.where(rows["mean"].abs() > limit, RED, BLUE)
        axis.vlines(rows["label"], 0, rows["mean"], colors=colours.tolist(), linewidth=1)
        axis.scatter(rows["label"], rows["mean"], s=9, c=colours)
        tidy(axis, name, from_zero=False)
    caption = (
        f"The mean quantile residual at each {by}, in SDs; above 0 the data exceed the model. If the model is right, "
        "about 1 in 20 leaves the grey band (orange), and there are no long runs."
    )
    return Chart(f"Residuals by {by}", caption + remark, figure, table)


def _sequential(found: Findings, name: str) -> Chart:
    """Bubbles by year and age, on one scale; a source without ages is a series."""
    table, (title, meaning) = table_of(found, name), SEQUENTIAL[name]
    figure, each, remark = _panels(table, columns=2)
    for axis, source, rows in each:
        rows = rows.dropna(subset="residual")
        time, z = rows["time"].to_numpy(float), rows["residual"].to_numpy(float)
        colours, by_age = (
            np.where(z > 0, BLUE, RED),
            len(rows) and rows["age"].notna().all() and rows["age"].nunique() > 1,
        )
        if by_age:
            axis.scatter(time, rows["age"], s=BUBBLE * np.minimum(np.abs(z), 10), c=colours, alpha=0.7, linewidths=0)
            axis.set_ylim(rows["age"].min() - 0.7, rows["age"].max() + 0.7)
            axis.locator_params(axis="y", integer=True)
        else:
            axis.axhspan(-1.96, 1.96, color="grey", alpha=0.15, linewidth=0)
            axis.vlines(time, 0, z, colors=colours.tolist(), linewidth=1)
            axis.scatter(time, z, s=9, c=colours)
        tidy(axis, source, y="age" if by_age else "SDs", from_zero=False)
    keys = [figure.axes[0].scatter([], [], s=BUBBLE * abs(z), color=BLUE if z > 0 else RED, linewidths=0) for z in KEY]
    figure.legend(keys, [f"{z:+d}" for z in KEY], loc="outside lower center", ncols=len(KEY))
    caption = f"{meaning}, in SDs. If the model is right they are independent, with no pattern by year, age or cohort."
    return Chart(title, caption + remark, figure, table)


def _pit(found: Findings) -> Chart:
    table, grid, curves = table_of(found, "residuals").dropna(subset="pit"), np.linspace(0, 1, 201), []
    figure, each, remark = _panels(table)
    for axis, name, rows in each:
        rough, rows = rows["reliable"].mean() < RELIABLE_SHARE, tested(rows)
        excess = np.searchsorted(np.sort(rows["pit"]), grid, side="right") / len(rows) - grid
        limit = 1.96 * np.sqrt(grid * (1 - grid) / len(rows))
        axis.fill_between(grid, -limit, limit, color="grey", alpha=0.15, linewidth=0)
        axis.plot(grid, excess, linewidth=1.2, color="grey" if rough else BLUE)
        tidy(axis, name + " (rough)" * bool(rough), from_zero=False, whole_x=False)
        curves.append(pd.DataFrame({"source": name, "pit": grid, "excess": excess, "limit": limit}))
    caption = (
        "The share of PIT values below each level, less a uniform's; the band holds 95% at each level. A curve that "
        "is high and then low means data that scatter more than assumed; low and then high, less; a hump, bias. "
        "Rough curves are of data that the fit follows so closely that they look tighter than they are."
    )
    return Chart("Calibration", caption + remark, figure, pd.concat(curves, ignore_index=True))


def _predictive(found: Findings, stage: str) -> Chart:
    table = table_of(found, "predictive")
    figure, each, remark = _panels(table)
    for axis, name, rows in each:
        rows = rows.sort_values("time")
        low, middle, high = (rows[f"{stage}_{key}"] for key in ("q025", "median", "q975"))
        axis.fill_between(rows["time"], low, high, color=BLUE, alpha=0.2, linewidth=0)
        axis.plot(rows["time"], middle, color=BLUE, linewidth=1)
        outside = (rows["observed"] < low) | (rows["observed"] > high)
        axis.scatter(rows["time"], rows["observed"], s=8, c=np.where(outside, RED, "black"), zorder=3)
        _frame(axis, rows["observed"], low, high)
        along = rows["along"].iloc[0]
        tidy(axis, name, along * (along != "year"), rows["statistic"].iloc[0], from_zero=False)
    made = "the fitted model" if stage == "posterior" else "the priors alone, before any fitting"
    caption = f"Points are the data. The line and band are the median and 95% of data drawn from {made}."
    return Chart(f"{stage.title()} predictive check", caption + remark, figure, table)


def _frame(axis: Axes, observed: pd.Series, low: pd.Series, high: pd.Series) -> None:
    """Vague priors span many powers of ten. Keep the data legible, and let the band run off the panel."""
    least, most = observed.min(), observed.max()
    if least > 0 and high.max() > 50 * least and low.median() >= 0:
        axis.set_yscale("log")
        axis.set_ylim(np.clip(low.min(), least / 1e3, least) / 1.5, np.clip(high.max(), most, most * 1e3) * 1.5)
        axis.yaxis.set_major_formatter(FuncFormatter(lambda value, _: figures(value)))
        axis.yaxis.set_minor_formatter(NullFormatter())
    elif reach := 20 * max(most - least, abs(most)):
        bottom, top = axis.get_ylim()
        axis.set_ylim(max(bottom, least - reach), min(top, most + reach))
