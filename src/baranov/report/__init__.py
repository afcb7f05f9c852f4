"""Figures and the HTML page. They read a run by the names of its quantities, and know no model."""

import xarray as xr

from baranov.errors import InputError, suggest
from baranov.findings import Findings
from baranov.report import advice, checks, fits, profile, refits, sampler, stock
from baranov.report.charts import Chart, styled
from baranov.report.view import Charts, View

VIEWS = {
    "projection": View("Projections and risk", advice.projection_charts, advice.projection_tables),
    "harvest": View("Reference points and harvest rates", advice.harvest_charts, advice.harvest_tables),
    "profile": View("Profile", profile.charts, profile.tables),
    **checks.VIEWS,
    **refits.VIEWS,
}


def run_charts(trace: xr.DataTree) -> dict[str, Charts]:
    """The charts that a run allows, by section and name."""
    return {"Stock": stock.charts(trace), "Fits to the data": fits.charts(trace), "Sampler": sampler.charts(trace)}


def findings_charts(found: Findings) -> Charts:
    return VIEWS[found.kind].charts(found)


def draw(charts: Charts, name: str, warning: str) -> Chart:
    """One chart, stamped with the warning if there is one."""
    if name not in charts:
        raise InputError(f"there is no plot '{name}'; {suggest(name, charts)}")
    return styled(charts[name], warning)
