"""The fit to samples of length and age: summed over the years, by their means, and one by one."""

import textwrap
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from baranov.figures import fits, samples
from baranov.figures.curves import SEX_COLOURS, length_label, middles
from baranov.plotting.charts import BLUE, Chart, Charts, spaced
from baranov.plotting.small_multiples import Limits, Panel, SmallMultiples, extent

MIRRORED = "Where the sexes are apart, females are above the line and males below."
SUMS = ["observed", "estimate"]


def charts(trace: xr.DataTree) -> Charts:
    found: Charts = {}
    for key, kinds in (("length", ["lengths"]), ("age", ["ages", "ages_at_length"])):
        plain, every = samples.of_kind(trace, kinds[0]), samples.of_kind(trace, *kinds)
        if plain:
            found[f"{key}s_by_fleet"] = partial(_summed, trace, plain, key)
        if every:
            found[f"mean_{key}s"] = partial(_means, trace, every, key)
        for name in every:
            by_length = name not in plain and len(samples.cells(trace, name).fillna(0).groupby(_range(trace, name))) > 1
            found[f"fit_{name}"] = partial(_at_length, trace, name) if by_length else partial(_each, trace, name, key)
    return found


def _range(trace: xr.DataTree, name: str) -> list[str]:
    return [key for key in ("shortest", "longest") if f"{name}_label_{key}" in trace["samples"].variables]


def _bins(trace: xr.DataTree, name: str, key: str) -> pd.Series:
    """Where each bin is drawn, by its label: an age, or the middle of a bin of length."""
    labels = np.unique(trace["samples"].variables[f"{name}_label_{key}"].values)
    return pd.Series(middles(labels) if key == "length" else labels, labels, dtype=float)


def _axis_name(trace: xr.DataTree, key: str) -> str:
    return length_label(trace) if key == "length" else "age"


def _heading(trace: xr.DataTree, name: str) -> str:
    lines = textwrap.wrap(samples.title(trace, name), 40, max_lines=2, placeholder="...")
    return "\n".join([""] * (2 - len(lines)) + lines)


def _heights(table: pd.DataFrame, top: float) -> Limits:
    return (-top if table["sex"].nunique() > 1 else 0.0), top


def _histogram(panel: Panel, rows: pd.DataFrame, bins: pd.Series, key: str) -> None:
    """One sample, or a sum of them."""
    for sex, own in rows.groupby("sex"):
        sign, colour = -1 if sex == "male" and panel.ys[0] < 0 else 1, SEX_COLOURS.get(str(sex), BLUE)
        values = sign * own.set_index(key)[SUMS].reindex(bins.index)
        if len(bins) > 1:
            panel.bars(bins.to_numpy(), values["observed"].to_numpy())
        panel.line(bins, values["estimate"], colour, 1.0)
    if panel.ys[0] < 0:
        panel.line(panel.xs, [0, 0], "#444444", 0.4)


def _summed(trace: xr.DataTree, names: list[str], key: str) -> Chart:
    sheet = SmallMultiples(
        len(names), 2 if len(names) in (2, 4) else 3, 1.9, _axis_name(trace, key), "proportion", x_ticks=True
    )
    tables = {}
    for name in names:
        table, bins = samples.cells(trace, name), _bins(trace, name, key)
        fish = table[SUMS].mul(table["sample_size"], axis=0).groupby([table["sex"], table[key]]).sum()
        tables[name] = summed = (fish / fish.sum()).reset_index()
        limits = extent(bins - 0.5, bins + 0.5), _heights(summed, 1.05 * summed[SUMS].max().max())
        _histogram(sheet.panel(_heading(trace, name), *limits), summed, bins, key)
    caption = f"Each source's samples summed by their sizes as fitted. Bars are data, and lines the fit. {MIRRORED}"
    table = pd.concat(tables, names=["source"]).reset_index(level=0)
    return Chart(f"{key.title()}s over all years", caption, sheet.finish(), table)


def _means(trace: xr.DataTree, names: list[str], key: str) -> Chart:
    unit = f"mean {_axis_name(trace, key)}"
    sheet, tables = SmallMultiples(len(names), 2 if len(names) in (2, 4) else 3, 1.7, y=unit, x_ticks=True), {}
    for name in names:
        table = samples.cells(trace, name)
        tables[name] = own = samples.means(table, table[key].map(_bins(trace, name, key)), ["year"])
        years = own["year"].to_numpy()
        panel = sheet.panel(_heading(trace, name), extent(years - 1, years + 1), _around(own))
        _means_with_errors(panel, years, own)
    caption = (
        f"Points are each year's mean {key}, and the fit is blue. Whiskers are 1.96 SDs of a multinomial sample of "
        "the size that was fitted, before any Dirichlet weight: if the fit often misses them, that size is too large."
    )
    table = pd.concat(tables, names=["source"]).reset_index(level=0)
    return Chart(f"Mean {key}s", caption, sheet.finish(), table)


def _around(means: pd.DataFrame) -> Limits:
    """Limits that hold the means, and the whiskers of all but the smallest samples."""
    reach = 1.96 * np.minimum(means["sd"], means["sd"].median())
    return extent(means["observed"] - reach, means["observed"] + reach, means["estimate"])


def _means_with_errors(panel: Panel, x: np.ndarray, means: pd.DataFrame) -> None:
    for at, mean, reach in zip(x, means["observed"], 1.96 * means["sd"], strict=True):
        panel.line([at, at], [mean - reach, mean + reach], "#888888", 0.6)
    ends = x if len(x) > 1 else x[0] + np.array([-0.4, 0.4])
    panel.line(ends, np.broadcast_to(means["estimate"], ends.shape))
    panel.points(x, means["observed"])


def _size(fish: float) -> str:
    return f"{fish:.0f}" if fish >= 10 else f"{fish:.2g}"


def _side_by_side(times: pd.Series) -> np.ndarray:
    """Places for samples, such that those of one time do not hide each other."""
    alike = times.groupby(times)
    return (times + 0.8 * ((alike.cumcount() + 0.5) / alike.transform("size") - 0.5)).to_numpy()


def _each(trace: xr.DataTree, name: str, key: str) -> Chart:
    table, bins, label = samples.cells(trace, name), _bins(trace, name, key), _axis_name(trace, key)
    every = [own for _, own in table.groupby(["time", "row"])]
    shown = [every[i] for i in spaced(len(every), fits.MAX_PANELS)]
    sexes = list(table.groupby("sex")) if samples.attributes(trace, name)["fitted"] and len(every) > 2 else []
    apart = table["sex"].nunique() > 1
    columns, below = 4 if len(shown) <= 8 else 6 if len(shown) <= 18 else 10, 2.3 * len(sexes)
    height = (1.05 if apart else 0.8) * (1.3 if columns < 10 else 1)
    sheet = SmallMultiples(max(len(shown), 4), columns, height, label, "proportion", below=below, y_ticks=False)
    top = 1.1 * float(np.quantile([own[SUMS].max().max() for own in shown], 0.85))
    limits = extent(bins - 0.5, bins + 0.5), _heights(table, top)
    for own in shown:
        heading = f"{own['year'].iloc[0]}, n {_size(own['sample_size'].iloc[0])}"
        _histogram(sheet.panel(heading, *limits), own, bins, key)
    for axis, (sex, own) in zip(sheet.lower_axes(len(sexes)), sexes, strict=True):
        grid = own.pivot(index="row", columns=key, values="residual").reindex(columns=bins.index)
        times = _side_by_side(own.groupby("row")["time"].first())
        fits.bubbles(
            axis, times, bins.to_numpy(), grid.to_numpy(), label, f"Residuals of {sex}s" if apart else "Residuals"
        )
        axis.set_xlim(times.min() - 1.2, times.max() + 1.2)
    which = "Every sample" if len(shown) == len(every) else f"{len(shown)} of the {len(every)} samples"
    caption = f"{which}, with its size n as fitted. Bars are data, and lines the fit; a pooled tail is in one bin."
    caption += f" {MIRRORED}" * apart + f" {fits.BUBBLES}" * bool(sexes) + samples.weighting(trace, name)
    return Chart(samples.title(trace, name), caption, sheet.finish(), table.drop(columns=["row", "time"]))


def _at_length(trace: xr.DataTree, name: str) -> Chart:
    """Mean age against length in each year, and the residuals of all years together."""
    table, label = samples.cells(trace, name), length_label(trace)
    edges = trace["posterior"].variables["length"].values
    ends = table.reindex(columns=["shortest", "longest"]).fillna({"shortest": edges[0], "longest": edges[-1]})
    table["length"] = np.interp(ends.clip(edges[0], edges[-1]), edges, middles(edges)).mean(axis=1)
    means = samples.means(table, table["age"], ["year", "length"])
    every = list(means.groupby("year"))
    shown, fitted = [every[i] for i in spaced(len(every), fits.MAX_PANELS)], samples.attributes(trace, name)["fitted"]
    sheet = SmallMultiples(max(len(shown), 4), 7, 1.15, label, "mean age", below=2.6 * bool(fitted), y_ticks=False)
    limits = extent(means["length"]), extent(means["observed"], means["estimate"], zero=True)
    for year, own in shown:
        _means_with_errors(sheet.panel(str(year), *limits), own["length"].to_numpy(), own)
    caption = "Points are the mean age at each length, with 1.96 SDs of a multinomial sample. The fit is blue."
    if fitted:
        size, expected = table["sample_size"], table["estimate"]
        parts = {"gap": size * (table["observed"] - expected), "variance": size * expected * (1 - expected)}
        parts["variance"] += size * samples.attributes(trace, name)["added"]
        sums = table.assign(**parts).groupby(["length", "age"])[list(parts)].sum()
        grid = (sums["gap"] / np.sqrt(sums["variance"].where(sums["variance"] > 0))).unstack()
        axis = sheet.lower_axis()
        fits.bubbles(
            axis, grid.index.to_numpy(), grid.columns.to_numpy(), grid.to_numpy(), "age", "All years, by length"
        )
        caption += f" Below, the fish of all years are summed at each length and age. {fits.BUBBLES}"
    caption += samples.weighting(trace, name)
    return Chart(samples.title(trace, name), caption, sheet.finish(), table.drop(columns=["row", "time"]))
