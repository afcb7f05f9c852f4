"""An imported model's estimates in the program that it came from, beside ours."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from baranov.plotting.charts import BLUE, Chart, Charts, band, long, panels, tidy, words
from baranov.spec.source import RESULTS
from baranov.summary import TRAJECTORIES, estimates


def charts(trace: xr.DataTree) -> Charts:
    return {"source": partial(_beside, trace)} if series(trace) else {}


def program(trace: xr.DataTree) -> str:
    return trace[RESULTS].attrs["program"]


def series(trace: xr.DataTree) -> dict[str, xr.Dataset]:
    """The source's `value` and `sd` of each quantity that this run has too, in the run's years."""
    if RESULTS not in trace.children:
        return {}
    held, theirs = trace["posterior"].dataset, trace[RESULTS].to_dataset()
    names = [str(name) for name in theirs["quantity"].values if name in held and held[name].dims[2:] == ("year",)]
    names.sort(key=lambda name: [*TRAJECTORIES, name].index(name))
    found = {name: theirs.sel(quantity=name, drop=True).reindex(year=held["year"].values) for name in names}
    return {name: own for name, own in found.items() if own["value"].count()}


def draw(axis: Axes, theirs: xr.Dataset, label: str | None = None) -> None:
    known = theirs.dropna("year", subset=["value"])
    marker = "o" if known.sizes["year"] == 1 else ""
    axis.plot(known["year"], known["value"], "--", color="black", linewidth=1, marker=marker, label=label)


def _beside(trace: xr.DataTree) -> Chart:
    sources, name_of_source, tables = series(trace), program(trace), []
    figure, axes = panels(2 * len(sources), height=2.3)
    for (name, theirs), both, ratio in zip(sources.items(), axes[::2], axes[1::2], strict=True):
        ours, value = estimates(trace, name), theirs["value"].where(theirs["value"] > 0)
        reach = np.exp(1.96 * theirs["sd"] / value)
        low, high = value / reach, value * reach
        band(both, ours["year"], ours, label="this fit")
        draw(both, theirs, name_of_source)
        top = both.get_ylim()[1]
        for limit in (low, high):
            both.plot(limit["year"], limit, ":", color="black", linewidth=0.7)
        tidy(both, words(name), y=ours.attrs.get("units", ""))
        both.set_ylim(top=min(both.get_ylim()[1], 1.5 * top))

        ratio.axhline(1, color="black", linewidth=1, linestyle="--")
        ratio.plot(ours["year"], ours["estimate"] / value, color=BLUE)
        ratio.update_datalim([(float(ours["year"][0]), 0.9), (float(ours["year"][0]), 1.1)])
        tidy(ratio, f"This fit's estimate over {name_of_source}'s", from_zero=False)
        beside = ours.assign(source_estimate=theirs["value"], source_q025=low, source_q975=high)
        tables.append(long(beside).assign(quantity=name))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    caption = (
        f"This fit is blue, with any 80% and 95% bands. {name_of_source}'s own estimates, as they were imported, are "
        "dashed; dotted lines are lognormal 95% limits from its SDs, where it gave them. A posterior median need not "
        "equal a mode, and any change to the assessment since the import moves only the blue."
    )
    return Chart(f"Beside {name_of_source}", caption, figure, pd.concat(tables, ignore_index=True))
