"""The figure of surplus production."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from baranov.advice.statistics import percentiles
from baranov.advice.stock.dynamics import BiomassStock
from baranov.advice.stock.initial_state import read_initial_state
from baranov.blocks.production import surplus
from baranov.plotting.charts import Chart, Charts, band, panels, tidy

NEEDS = ("growth_rate", "carrying_capacity", "production_shape", "biomass", "fishing_mortality", "catch")


def charts(trace: xr.DataTree) -> Charts:
    held = trace["posterior"].data_vars
    possible = all(name in held for name in NEEDS) and "numbers" not in held
    return {"production": partial(_production, trace)} if possible else {}


def _production(trace: xr.DataTree) -> Chart:
    initial = read_initial_state(trace, None, "resample", draws=1000)
    stock, unit = initial.stock, initial.units["biomass"]
    assert isinstance(stock, BiomassStock)
    biomass = np.concatenate([initial.history["spawners"], initial.state], axis=1).T
    years, levels = initial.year + np.arange(1 - len(biomass), 0), np.linspace(1e-6, np.median(stock.k), 60)
    produced = np.diff(biomass, axis=0) + initial.history["catch"].T
    series = {
        "curve": {"biomass": levels, **percentiles(surplus(levels[:, None], stock.r, stock.k, stock.shape))},
        "surplus_production": {"year": years, "biomass": np.median(biomass[:-1], axis=1), **percentiles(produced)},
    }
    if noisy := bool(stock.process_sd.any()):
        expected = stock.fish(biomass[:-1, :, None], initial.history["f"].T)[0][..., 0]
        series["process_error"] = {"year": years + 1, **percentiles(np.log(biomass[1:] / expected))}
    tables = {name: pd.DataFrame(columns) for name, columns in series.items()}

    figure, axes = panels(1 + noisy, height=2.8)
    past = tables["surplus_production"]
    axes[0].plot(past["biomass"], past["estimate"], "o", color="black", markersize=2.5)
    band(axes[0], levels, tables["curve"])
    axes[0].set_ylim(bottom=min(0, 1.1 * past["estimate"].min()))
    tidy(axes[0], "Surplus production", f"biomass, {unit}", f"{unit} per year", from_zero=False, whole_x=False)
    if noisy:
        axes[1].axhline(0, color="grey", linestyle=":")
        band(axes[1], years + 1, tables["process_error"])
        tidy(axes[1], "Process error", y="log of biomass over its expected value", from_zero=False)
    caption = "Points are each year's change in biomass plus its catch. Bands hold 80% and 95% of the draws."
    return Chart("Production", caption, figure, pd.concat(tables, names=["series"]).reset_index(level=0))
