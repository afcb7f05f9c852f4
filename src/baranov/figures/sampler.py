"""Views of the chains."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.plotting.charts import GREY, PALETTE, Chart, Charts, spaced
from baranov.plotting.small_multiples import SmallMultiples, extent

SLOWEST, RANK_BINS, TRACED = 4, 20, 250


def charts(trace: xr.DataTree) -> Charts:
    if not {"sample_stats", "diagnostics"} <= set(trace.children) or trace["posterior"].sizes["draw"] < 20:
        return {}
    ranks = {"rank": partial(_rank, trace)} if _slowest(trace) else {}
    return {**ranks, "energy": partial(_energy, trace)}


def _slowest(trace: xr.DataTree) -> list[tuple[float, str, np.ndarray]]:
    """The bulk ESS, name and draws of the worst cell in each of the variables that mixed most slowly."""
    worst: dict[Any, Any] = {}
    posterior = trace["posterior"].dataset
    for name, ess in trace["diagnostics"].dataset.sel(statistic="ess_bulk", drop=True).items():
        if not np.isnan(ess.values).all():
            cell = np.unravel_index(np.nanargmin(ess.values), ess.shape)
            labels = ", ".join(str(ess[dim].values[i]) for dim, i in zip(ess.dims, cell, strict=True))
            draws = posterior[name].isel(dict(zip(ess.dims, cell, strict=True))).values
            worst.setdefault(float(ess.values[cell]), (f"{name}[{labels}]" if labels else str(name), draws))
    return [(ess, *worst[ess]) for ess in sorted(worst)[:SLOWEST]]


def _rank(trace: xr.DataTree) -> Chart:
    slowest, rows = _slowest(trace), []
    sheet, middles = SmallMultiples(2 * len(slowest), 2, 1.15, x_ticks=True), (np.arange(RANK_BINS) + 0.5) / RANK_BINS
    for ess, name, draws in slowest:
        ranks = draws.ravel().argsort().argsort().reshape(draws.shape) / draws.size
        shares = np.array([np.histogram(chain, RANK_BINS, (0, 1), density=True)[0] for chain in ranks])
        shown = spaced(draws.shape[1], TRACED)
        path = sheet.panel(f"{name} by draw: bulk ESS {ess:,.0f}", extent(shown), extent(draws[:, shown]))
        flat = sheet.panel("density of its ranks", (0, 1), extent(shares, 2, zero=True))
        for chain, own in enumerate(shares):
            path.line(shown, draws[chain, shown], PALETTE[chain % len(PALETTE)], 0.4)
            flat.line(middles, own, PALETTE[chain % len(PALETTE)])
            rows += [(name, ess, chain, *pair) for pair in zip(middles, own, strict=True)]
    caption = (
        "The variables that mixed most slowly, with a colour for each chain. "
        "Chains that agree overlap, and the density of each one's ranks among all draws stays near 1."
    )
    table = pd.DataFrame(rows, columns=["cell", "ess_bulk", "chain", "rank", "density"])
    return Chart("Chains and their ranks", caption, sheet.finish(), table)


def _energy(trace: xr.DataTree) -> Chart:
    energy = trace["sample_stats"].dataset["energy"].values
    level, steps = energy - energy.mean(axis=1, keepdims=True), np.diff(energy, axis=1)
    edges = np.linspace(*extent(np.quantile(level, [0.001, 0.999]), np.quantile(steps, [0.001, 0.999])), 31)
    x, rows = (edges[1:] + edges[:-1]) / 2, []
    sheet = SmallMultiples(
        len(energy), 4, 1.2, "energy, in units of log density", "density", x_ticks=True, y_ticks=False
    )
    for chain, pair in enumerate(zip(level, steps, strict=True)):
        bfmi = np.mean(pair[1] ** 2) / pair[0].var()
        own, moved = (np.histogram(part, edges, density=True)[0] for part in pair)
        panel = sheet.panel(f"chain {chain}: BFMI {bfmi:.2f}", extent(edges), extent(own, moved, zero=True))
        panel.bars(x, own, GREY)
        panel.line(x, moved)
        rows += [(chain, bfmi, *cell) for cell in zip(x, own, moved, strict=True)]
    caption = (
        "Steps in energy (blue) should be about as wide as the energy itself (grey). "
        "A BFMI below 0.3 means slow exploration."
    )
    table = pd.DataFrame(rows, columns=["chain", "bfmi", "energy", "density", "density_of_steps"])
    return Chart("Energy", caption, sheet.finish(), table)
