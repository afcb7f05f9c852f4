"""The stock-recruit curve, and each cohort's distance from it."""

from functools import partial

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from baranov.figures.curves import plain
from baranov.figures.stock import stacked
from baranov.plotting.charts import BLUE, Chart, Charts, band, panels, tidy, uncrowded, words
from baranov.summary import estimates

NEEDED = ("recruitment_curve", "depletion", "recruitment", "log_recruitment_anomaly")
NAMED_COHORTS = 4


def charts(trace: xr.DataTree) -> Charts:
    held = trace["posterior"].data_vars
    if not all(name in held for name in NEEDED):
        return {"stock_recruit": partial(_pairs, trace)} if _has_pairs(trace) else {}
    return {"recruitment_deviations": partial(_deviations, trace), "stock_recruit": partial(_curve, trace)}


def _has_pairs(trace: xr.DataTree) -> bool:
    held = trace["posterior"].dataset
    if not all(name in held and held[name].dims[2:] == ("year",) for name in ("spawning_biomass", "recruitment")):
        return False
    return held["recruitment"].attrs.get("first_age", np.inf) < held.sizes["year"] - 1


def _pairs(trace: xr.DataTree) -> Chart:
    """For a model that reports no curve."""
    values = {name: estimates(trace, name) for name in ("spawning_biomass", "recruitment")}
    age = int(values["recruitment"].attrs["first_age"])
    born = values["spawning_biomass"]["year"].values[: -age or None]
    spawners, recruits = values["spawning_biomass"].sel(year=born), values["recruitment"].isel(year=slice(age, None))
    x, y = spawners["estimate"].values, recruits["estimate"].values
    figure, (axis,) = panels(1, height=3.6)
    axis.vlines(x, recruits["q025"], recruits["q975"], color="grey", alpha=0.4, linewidth=0.7)
    colours = mpl.colors.ListedColormap(mpl.colormaps["viridis"](np.linspace(0, 0.92, 64)))
    points = axis.scatter(x, y, s=14, c=born, cmap=colours, zorder=3)
    figure.colorbar(points, label="year of birth", aspect=30, format="%d")
    _name_cohorts(axis, x, y, born)
    units = spawners.attrs["units"], recruits.attrs["units"]
    tidy(axis, "", f"spawning biomass, {units[0]}", f"recruits at age {age}, {units[1]}", whole_x=False)
    axis.set(xlim=(0, None), ylim=(0, min(axis.get_ylim()[1], 1.6 * np.nanmax(y))))
    caption = "Each year class, with any 95% interval, against its parents. The largest and the last are named."
    table = stacked({"spawning_biomass": spawners, "recruitment": recruits.assign_coords(year=born)})
    return Chart("Stock and recruitment", caption, figure, table.rename(columns={"year": "year_class"}))


def _deviations(trace: xr.DataTree) -> Chart:
    names = [name for name in ("log_initial_anomaly", NEEDED[-1]) if name in trace["posterior"].data_vars]
    parts = {name: plain(estimates(trace, name)) for name in names}
    figure, (axis,) = panels(1, height=2.8)
    axis.axhline(0, color="grey", linewidth=0.8)
    for name, own in parts.items():
        colour = BLUE if name == NEEDED[-1] else "grey"
        axis.vlines(own["year"], own["q025"], own["q975"], color=colour, alpha=0.45, linewidth=1)
        axis.plot(own["year"], own["estimate"], "o", color=colour, markersize=3)
    tidy(axis, "", "year of birth", "log of recruitment over the curve", from_zero=False)
    caption = (
        "Estimates, with any 95% intervals. The curve gives the mean, so a cohort of which the data say little lies "
        "below 0 by half the variance of the deviations, unless a mode's bias adjustment says otherwise."
    )
    caption += " Grey cohorts were born before the first year." * (len(parts) > 1)
    return Chart("Recruitment deviations", caption, figure, stacked(parts))


def _curve(trace: xr.DataTree) -> Chart:
    values = {name: estimates(trace, name) for name in NEEDED[:3]}
    curve, (x, y) = values["recruitment_curve"], (values[name]["estimate"].values for name in NEEDED[1:3])
    years, along = values["depletion"]["year"].values, curve["curve_depletion"].values
    right = 1.05 * max(1.0, np.nanmax(x))
    drawn = slice(np.searchsorted(along, right) + 1)
    figure, (axis,) = panels(1, height=3.6)
    band(axis, along[drawn], curve.isel(curve_depletion=drawn))
    colours = mpl.colors.ListedColormap(mpl.colormaps["viridis"](np.linspace(0, 0.92, 64)))
    figure.colorbar(axis.scatter(x, y, s=14, c=years, cmap=colours, zorder=3), label="year", aspect=30, format="%d")
    _name_cohorts(axis, x, y, years)
    tidy(axis, "", "spawning biomass over its unfished level", f"recruits, {curve.attrs['units']}", whole_x=False)
    axis.set_xlim(0, right)
    caption = (
        f"The first year's curve ({words(curve.attrs['curve']).title()}) gives mean recruitment, with any 80% and 95% "
        "bands. Points are the estimates of each year. The largest cohorts and the last are named."
    )
    return Chart("Stock and recruitment", caption, figure, stacked(values))


def _name_cohorts(axis: Axes, x: np.ndarray, y: np.ndarray, years: np.ndarray) -> None:
    wanted = [len(years) - 1, *np.argsort(-y)[:NAMED_COHORTS]]
    for i in uncrowded(np.column_stack([x, y]), wanted, (0.06 * x.max(), 0.05 * y.max())):
        axis.annotate(str(years[i]), (x[i], y[i]), (4, 3), textcoords="offset points", fontsize=8)
