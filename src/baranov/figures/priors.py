"""Priors against posteriors. The priors are read from the run's record, so that no model need be built."""

import re
import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from baranov.figures import densities
from baranov.figures.densities import Density
from baranov.plotting.charts import BLUE, GREY, Chart, Charts, spaced, words
from baranov.plotting.small_multiples import SmallMultiples, extent

MAX_PANELS, MAX_SHEETS, MAX_CELLS, BINS = 40, 4, 12, 36
LONG_NAME = 40  # Letters. It takes a third line.
LEVELS = np.array([0.1, 0.5, 0.9])
# By the names and arguments that `baranov check` prints. A lognormal is given as the normal of its log.
DISTRIBUTIONS: dict[str, Callable[..., Density]] = {
    "Normal": densities.normal,
    "LogNormal": densities.normal,
    "StudentT": densities.student_t,
    "HalfNormal": lambda mu, sigma: densities.normal(mu, sigma, lower=mu),
    "TruncatedNormal": densities.normal,
    "Exponential": lambda scale: densities.gamma(1, scale),
    "Gamma": densities.gamma,
    "InverseGamma": densities.inverse_gamma,
    "Beta": densities.beta,
    "Uniform": densities.uniform,
}


def parse(prior: str) -> Density | None:
    """A prior as the record writes it, as a density; or None if its arguments are not plain numbers."""
    match = re.fullmatch(r"(\w+)\((.*)\)(?: from (\S+) to (\S+))?", prior)
    if not match or match[1] not in DISTRIBUTIONS:
        return None
    try:
        arguments = {key: float(value) for key, value in (pair.split("=") for pair in match[2].split(", "))}
        if match[3]:
            return _bounded(match[1], arguments, float(match[3]), float(match[4]))
        return DISTRIBUTIONS[match[1]](**arguments)
    except (ValueError, TypeError, KeyError):
        return None


def _bounded(name: str, given: dict[str, float], low: float, high: float) -> Density:
    """A beta is stretched between its bounds, and the others are cut off at them. A gamma's `beta` is its rate."""
    if name == "Beta":
        return replace(densities.beta(**given), shift=low, scale=high - low)
    if name == "Gamma":
        whole = densities.gamma(given["alpha"], 1 / given["beta"])
        return densities.cut(whole, partial(special.gammainc, given["alpha"]), low, high)
    with np.errstate(divide="ignore"):
        lower, upper = np.log([low, high]) if name == "LogNormal" else (low, high)
    return densities.normal(**given, lower=lower, upper=upper)


def charts(trace: xr.DataTree, priors: list[dict[str, Any]]) -> Charts:
    """Single parameters come first, and if they are many, those that are not uniform.

    The normal shocks of a process are left out: its SD speaks for them.
    """
    rows = [row for row in priors if row["parameter"] in trace["posterior"].data_vars]
    rows = [row for row in rows if not (row["size"] > MAX_CELLS / 2 and row["prior"].startswith("Normal(mu=0,"))]
    rows = [row | {"density": density} for row in rows if (density := parse(row["prior"])) is not None]
    many = len(rows) > MAX_PANELS
    rows.sort(key=lambda row: (row["size"] > 1, many and row["prior"].startswith("Uniform")))
    starts = range(0, len(rows), MAX_PANELS)[:MAX_SHEETS]
    sheets = [rows[start : None if start == starts[-1] else start + MAX_PANELS] for start in starts]
    return {f"priors_{i}" if i > 1 else "priors": partial(_priors, trace, own, i) for i, own in enumerate(sheets, 1)}


def _priors(trace: xr.DataTree, rows: list[dict[str, Any]], number: int) -> Chart:
    lines = 3 if max(len(row["parameter"]) for row in rows) > LONG_NAME else 2
    columns, height = 4 if len(rows) in (4, 7, 8) else 5, 1 + 0.125 * lines
    sheet = SmallMultiples(len(rows[:MAX_PANELS]), columns, height, y="density", x_ticks=True, y_ticks=False)
    numbers = []
    for row in rows:
        name, prior, variable = row["parameter"], row["density"], trace["posterior"].dataset[row["parameter"]]
        cells = variable.values.reshape(variable.sizes["chain"] * variable.sizes["draw"], -1).T
        logged = row["prior"].startswith("LogNormal")
        cells = np.log(cells) if logged else cells
        logged, name = logged or name.startswith("log_"), name if logged else name.removeprefix("log_")
        before, after = prior.ppf(LEVELS), np.quantile(cells, LEVELS, axis=1).T
        widths = (after[:, 2] - after[:, 0]) / (before[2] - before[0])
        back = np.exp if logged else np.asarray
        labels = variable[0, 0].to_series().index if variable.ndim > 2 else [""]
        numbers += [(name, label, *back(before), *back(after[i]), widths[i]) for i, label in enumerate(labels)]
        if row in rows[:MAX_PANELS]:
            title = words(name) + (f", {unit}" if (unit := variable.attrs.get("units")) else "")
            title += f" ({len(cells)})" * (len(cells) > 1)
            wrapped = textwrap.wrap(title, 25, max_lines=lines, placeholder="...")
            title = "\n".join([""] * (lines - len(wrapped)) + wrapped)
            _draw(sheet, title, prior, cells[spaced(len(cells), MAX_CELLS)], logged, float(np.median(widths)))
    quantiles = [f"{part}_{level}" for part in ("prior", "posterior") for level in ("q10", "median", "q90")]
    caption = (
        "The prior is grey, and the estimates are blue; a parameter with several values has a line for each, up to "
        f"{MAX_CELLS}. Where a prior is vague, only a part of it is in view. The percentage is the width of the "
        "posterior's 80% interval over the prior's: near 100%, the data have not narrowed it."
    )
    if len(rows) > MAX_PANELS:
        caption += f" {len(rows) - MAX_PANELS} more parameters are among the numbers."
    table = pd.DataFrame(numbers, columns=["parameter", "cell", *quantiles, "width_ratio"])
    return Chart("Priors against posteriors" + f" ({number})" * (number > 1), caption, sheet.finish(), table)


def _draw(sheet: SmallMultiples, title: str, prior: Density, cells: np.ndarray, logged: bool, width: float) -> None:
    (least, most), (low, high) = prior.ppf([0.002, 0.998]), np.quantile(cells, [0.001, 0.999])
    reach = 1.5 * (high - low) or np.inf
    x = np.linspace(min(low, max(least, low - reach)), max(high, min(most, high + reach)), 80)
    curves = []
    for draws in cells if width else ():
        density, edges = np.histogram(draws, BINS, tuple(np.quantile(draws, [0.001, 0.999])), density=True)
        smooth = np.convolve(np.pad(density, 2, "edge"), np.array([1, 4, 6, 4, 1]) / 16, "valid")
        curves.append((np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]], np.r_[0, smooth, 0]))
    before = prior.pdf(x)
    ys = extent(np.quantile(before, 0.97), *(y for _, y in curves), zero=True)
    panel = sheet.panel(title, extent(x), ys, logged)
    if width:
        panel.note(f"{width:.0%}" if width >= 0.005 else "<1%")
    panel.fill(x, 0, before, GREY, 1.0)
    panel.line(x, before, "#777777", 0.8)
    for along, density in curves:
        panel.fill(along, 0, density, BLUE, 0.3 if len(curves) == 1 else 0.05)
        panel.line(along, density, width=1.2 if len(curves) == 1 else 0.6)
    for draws in () if width else cells:
        panel.line([draws[0]] * 2, ys)
