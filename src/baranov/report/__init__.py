"""Figures and the HTML page. They read a run by the names of its quantities, and know no model."""

from typing import Any

import xarray as xr

from baranov.errors import InputError, suggest
from baranov.findings import Findings
from baranov.report import (
    checks,
    coverage,
    fits,
    fleets,
    harvest,
    lengths,
    phase,
    priors,
    production,
    profile,
    projection,
    refits,
    sampler,
    stock,
)
from baranov.report.charts import Chart, styled
from baranov.report.view import Charts, View

VIEWS = {
    "projection": View("Projections and risk", projection.charts, projection.tables),
    "harvest": View("Reference points and harvest rates", harvest.charts, harvest.tables, harvest.headline),
    "profile": View("Profile", profile.charts, profile.tables),
    **checks.VIEWS,
    **refits.VIEWS,
}


def run_charts(
    trace: xr.DataTree, record: dict[str, Any] | None = None, findings: dict[str, Findings] | None = None
) -> dict[str, Charts]:
    """The charts that a run allows, by section and name."""
    own = stock.charts(trace)
    first = {"trajectories": own.pop("trajectories")} if "trajectories" in own else {}
    return {
        "Stock": first | phase.charts(trace, findings or {}) | production.charts(trace) | own,
        "Fleets": fleets.charts(trace),
        "Fits to the data": coverage.charts(trace) | fits.charts(trace) | lengths.charts(trace),
        "Priors": priors.charts(trace, (record or {}).get("priors", [])),
        "Sampler": sampler.charts(trace),
    }


def findings_charts(found: Findings) -> Charts:
    return VIEWS[found.kind].charts(found)


def draw(charts: Charts, name: str, warning: str) -> Chart:
    """One chart, stamped with the warning if there is one."""
    if name not in charts:
        raise InputError(f"there is no plot '{name}'; {suggest(name, charts)}")
    return styled(charts[name], warning)
