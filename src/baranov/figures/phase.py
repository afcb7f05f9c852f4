"""Phase plots: fishing against the stock, year by year."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from baranov.figures.stock import heading
from baranov.findings import Findings
from baranov.plotting.charts import RED, Chart, Charts, panels, spaced, tidy, uncrowded, words
from baranov.summary import estimates

LOW_STOCK = 0.25  # Of Bmsy.
MAX_DOTS = 500
RELATIVE = ("b_over_bmsy", "f_over_fmsy")
GOOD, WARY, BAD, WORSE, LOST = "#cfe8df", "#fbf3c4", "#fae3b8", "#f3c6a8", "#dcdcdc"


def charts(trace: xr.DataTree, findings: dict[str, Findings]) -> Charts:
    held = trace["posterior"].dataset
    yearly = [name for name, values in held.items() if values.dims[2:] == ("year",)]
    if all(name in yearly for name in RELATIVE):
        return {"phase": partial(_relative, trace)}
    stock = next((name for name in ("spawning_biomass", "biomass") if name in yearly), None)
    return {"phase": partial(_absolute, trace, stock, findings)} if stock and "fishing_mortality" in yearly else {}


def _path(axis: Axes, trace: xr.DataTree, names: tuple[str, str]) -> tuple[pd.DataFrame, float, float, str]:
    """Draw the estimates, and the last year's draws. Returns the path, the room it needs, and a caption."""
    path = pd.DataFrame({name: estimates(trace, name)["estimate"].to_series() for name in names}).dropna()
    last = np.array([trace["posterior"].dataset[name].sel(year=path.index[-1]).values.ravel() for name in names])
    caption = "Each year's estimate"
    if last.shape[1] > 1:
        axis.plot(*last[:, spaced(last.shape[1], MAX_DOTS)], ".", markersize=3, alpha=0.4, markeredgewidth=0)
        caption += f", and in blue, draws of {path.index[-1]}"
    axis.plot(*path.values.T, "o-", color="black", markersize=2.5, linewidth=0.8)
    axis.plot(*path.values[-1], "o", color="black", markerfacecolor="white", markersize=6)
    right, top = np.maximum(1.1 * path.max().to_numpy(), np.quantile(last, 0.99, axis=1))
    ends, decades = [len(path) - 1, 0], [i for i in range(2, len(path) - 2) if path.index[i] % 10 == 0]
    for i in {*ends, *uncrowded(path.values, [*ends, *decades], (0.05 * right, 0.04 * top))}:
        style = {"fontweight": "bold"} if i in ends else {"fontsize": 8}
        axis.annotate(str(path.index[i]), path.values[i], (5, 4), textcoords="offset points", **style)
    return path.reset_index(), right, top, f"{caption}."


def _zones(axis: Axes, zones: dict[str, tuple[float, float, float, float, str]]) -> None:
    for name, (left, low, right, high, colour) in zones.items():
        if high > low and right > left:
            axis.add_patch(Rectangle((left, low), right - left, high - low, color=colour, linewidth=0, zorder=0))
            place: dict[str, Any] = {"ha": "right", "va": "bottom", "color": "#444444", "fontsize": 8}
            narrow = right - left < 0.012 * len(name) * max(zone[2] for zone in zones.values())
            text = name.replace(", ", ",\n") if narrow else name
            axis.annotate(text, (right, low), (-3, 3), textcoords="offset points", rotation=90 * narrow, **place)


def _relative(trace: xr.DataTree) -> Chart:
    """With the zones of Sinclair (2000). Above `crash`, no stock lasts."""
    figure, (axis,) = panels(1, height=4.2)
    path, right, top, caption = _path(axis, trace, RELATIVE)
    shape = float(trace["posterior"].dataset.get("production_shape", xr.DataArray(1.0)).median())
    right, top = max(2.1, right), max(2.5, top)
    crash = min(1 + 1 / (shape - 1), top) if shape > 1 else top
    zones = {
        "target": (1, 0, right, 1, GOOD),
        "overexploitation": (1, 1, right, crash, WARY),
        "overexploited": (LOW_STOCK, 0, 1, crash, BAD),
        "unacceptable": (0, 0, LOW_STOCK, crash, WORSE),
        "unsustainable": (0, crash, right, top, LOST),
    }
    _zones(axis, zones)
    axis.set(xlim=(0, right), ylim=(0, top))
    tidy(axis, "", "B / Bmsy", "F / Fmsy", whole_x=False)
    return Chart("Phase plot", f"{caption} The low limit, {LOW_STOCK} Bmsy, is our choice.", figure, path)


def _absolute(trace: xr.DataTree, stock: str, findings: dict[str, Findings]) -> Chart:
    """In the run's own units, with whatever reference points the advice has given."""
    figure, (axis,) = panels(1, height=4.2)
    path, right, top, caption = _path(axis, trace, (stock, "fishing_mortality"))
    harvest = findings.get("harvest")
    if harvest and "reference_points" in harvest.tables and not harvest.settings.get("f_ages"):
        points = harvest["reference_points"].set_index("quantity")["estimate"]
        path["bmsy"], path["fmsy"] = b, f = float(points["bmsy"]), float(points["fmsy"])
        right, top = max(right, 1.3 * b), max(top, min(1.3 * f, 3 * top))
        f = min(f, top)
        zones = {
            "above Bmsy, below Fmsy": (b, 0, right, f, GOOD),
            "above Fmsy": (b, f, right, top, WARY),
            "below Bmsy": (0, 0, b, f, WARY),
            "below Bmsy, above Fmsy": (0, f, b, top, WORSE),
        }
        _zones(axis, zones)
        caption += " The zones meet at the medians of Bmsy and Fmsy, which rest on the model of recruitment."
    elif not harvest:
        caption += " Reference points are added by the command 'baranov harvest'."
    if advice := findings.get("projection") or harvest:
        path["limit"] = limit = advice.settings["limit"]
        axis.axvline(limit, color=RED, linestyle=":")
        right, caption = max(right, 1.1 * limit), f"{caption} The dotted line is the limit used in the advice."
    b_attrs, f_attrs = (trace["posterior"][name].attrs for name in (stock, "fishing_mortality"))
    axis.set(xlim=(0, right), ylim=(0, top or 1))
    fishing = f"{heading('fishing_mortality', f_attrs)}, {f_attrs.get('units', '')}"
    tidy(axis, "", f"{words(stock)}, {b_attrs.get('units', '')}", fishing, whole_x=False)
    return Chart("Phase plot", caption, figure, path)
