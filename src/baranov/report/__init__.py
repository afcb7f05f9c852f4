"""Figures and the HTML page. They read a run by the names of its quantities, and know no model."""

from collections.abc import Callable

import xarray as xr

from baranov.errors import InputError, suggest
from baranov.report import fits, sampler, stock
from baranov.report.charts import Chart, styled


def catalogue(trace: xr.DataTree) -> dict[str, tuple[str, Callable[[], Chart]]]:
    """The charts that this run allows, by name: the section of each, and a function that draws it."""
    sections = {"Stock": stock.charts(trace), "Fits to the data": fits.charts(trace), "Sampler": sampler.charts(trace)}
    return {name: (section, make) for section, charts in sections.items() for name, make in charts.items()}


def draw(trace: xr.DataTree, name: str) -> Chart:
    """One chart, stamped with the run's warning if it has one."""
    charts = catalogue(trace)
    if name not in charts:
        raise InputError(f"this run has no plot '{name}'; {suggest(name, charts)}")
    return styled(charts[name][1], trace.attrs.get("warning", ""))
