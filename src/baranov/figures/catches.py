"""What each fishery took, and its F."""

from functools import partial

import numpy as np
import xarray as xr

from baranov.figures.curves import plain
from baranov.figures.stock import stacked
from baranov.plotting.charts import BLUE, GREY, INTERVALS, RED, Chart, Charts, band, panels, tidy
from baranov.summary import estimates

NAMES = ("fleet_catch", "fleet_fishing_mortality", "fleet_landings", "fleet_all_discards")


def charts(trace: xr.DataTree) -> Charts:
    held = trace["posterior"].dataset
    by_year = [name for name in NAMES if name in held and held[name].ndim == 4 and held[name].dims[-1] == "year"]
    return {"fisheries": partial(_fisheries, trace, by_year)} if set(NAMES[:2]) <= set(by_year) else {}


def _fisheries(trace: xr.DataTree, names: list[str]) -> Chart:
    values = {name: plain(estimates(trace, name)) for name in names}
    fleets = values["fleet_catch"]["fleet"].values
    figure, axes = panels(2 * len(fleets), height=1.9, sharex=True)
    for fleet, taken, rate in zip(fleets, axes[::2], axes[1::2], strict=True):
        own = {name: part.sel(fleet=fleet).dropna("year", subset=["estimate"]) for name, part in values.items()}
        dead, f = own["fleet_catch"]["estimate"], own["fleet_fishing_mortality"]
        landed = own.get("fleet_landings", own["fleet_catch"])["estimate"]
        caught = landed + own["fleet_all_discards"]["estimate"] if "fleet_all_discards" in own else dead
        edges = np.append(dead["year"], dead["year"][-1] + 1) - 0.5
        for top, colour in ((caught, GREY), (dead, RED), (landed, BLUE)):
            taken.stairs(top, edges, fill=True, color=colour, linewidth=0)
        tidy(taken, f"{fleet}: catch", y=values["fleet_catch"].attrs["units"])
        band(rate, f["year"], f)
        tidy(rate, f"{fleet}: F where selectivity is 1", y=f.attrs["units"])
        for axis in (taken, rate):
            axis.tick_params(labelbottom=True)
    parts = "Landings are blue, discards that die are orange, and those that survive are grey."
    caption = f"{parts if 'fleet_landings' in values else 'All the catch is landed.'} For F: {INTERVALS.lower()}"
    return Chart("Catch and F by fleet", caption, figure, stacked(values))
