"""ArviZ's views of the chains."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from baranov.report.charts import WIDTH, Chart, adopt

RANK_PANELS = 6


def charts(trace: xr.DataTree) -> dict[str, Callable[[], Chart]]:
    if "sample_stats" not in trace.children or trace["posterior"].sizes["draw"] < 20:
        return {}
    ranks = {"rank": partial(_rank, trace)} if trace["posterior"].sizes["chain"] > 1 else {}
    return {**ranks, "energy": partial(_energy, trace)}


def _figure(collection: Any) -> Figure:
    return adopt(collection.viz["figure"].item())


def _rank(trace: xr.DataTree) -> Chart:
    import arviz_plots

    worst = []
    for name, ess in trace["diagnostics"].dataset.sel(statistic="ess_bulk", drop=True).items():
        if ess.notnull().any():
            cell = dict(zip(ess.dims, np.unravel_index(np.nanargmin(ess.values), ess.shape), strict=True))
            labels = ", ".join(str(ess[dim].values[i]) for dim, i in cell.items())
            draws = trace["posterior"].dataset[name].isel(cell, drop=True)
            worst.append((float(ess.min()), f"{name}\n{labels}", draws))
    worst = sorted(worst, key=lambda entry: entry[0])[:RANK_PANELS]
    chosen = xr.DataTree.from_dict({"posterior": xr.Dataset({label: draws for _, label, draws in worst})})
    size = {"figsize": (WIDTH, 2.4 * -(-len(worst) // 3)), "layout": "constrained"}
    plot = arviz_plots.plot_rank(chosen, backend="matplotlib", col_wrap=3, thin=True, figure_kwargs=size)
    table = pd.DataFrame([(label.replace("\n", " "), ess) for ess, label, _ in worst], columns=["cell", "ess_bulk"])
    caption = (
        "The variables that mixed most slowly. Each line is one chain's distribution of ranks, less a uniform one; "
        "chains that agree stay near zero. Draws are thinned to be nearly independent."
    )
    return Chart("Ranks", caption, _figure(plot), table)


def _energy(trace: xr.DataTree) -> Chart:
    import arviz_plots

    energy = trace["sample_stats"]["energy"]
    chosen = xr.DataTree.from_dict({"sample_stats": xr.Dataset({"energy": energy})})
    size = {"figsize": (WIDTH, 2.8), "layout": "constrained"}
    plot = arviz_plots.plot_energy(chosen, backend="matplotlib", figure_kwargs=size)
    caption = "Steps in energy should be about as wide as the energy itself. A BFMI below 0.3 means slow exploration."
    return Chart("Energy", caption, _figure(plot), energy.to_dataframe().reset_index())
