"""The figures of a fit. They read a run by the names of its quantities, and know no model."""

from typing import Any

import xarray as xr

from baranov.figures import (
    catches,
    compositions,
    coverage,
    curves,
    fits,
    fleets,
    lengths,
    phase,
    priors,
    production,
    recruitment,
    sampler,
    series,
    source,
    stock,
)
from baranov.findings import Findings
from baranov.plotting.charts import Charts


def run_charts(
    trace: xr.DataTree, record: dict[str, Any] | None = None, findings: dict[str, Findings] | None = None
) -> dict[str, Charts]:
    """The charts that a run allows, by section and name."""
    own = recruitment.charts(trace) | stock.charts(trace) | curves.stock_charts(trace)
    first = {"trajectories": own.pop("trajectories")} if "trajectories" in own else {}
    fitted = fits.charts(trace) | lengths.charts(trace) | series.charts(trace) | compositions.charts(trace)
    return {
        "Stock": first | source.charts(trace) | phase.charts(trace, findings or {}) | production.charts(trace) | own,
        "Fleets": catches.charts(trace) | fleets.charts(trace) | curves.fleet_charts(trace),
        "Fits to the data": coverage.charts(trace) | fitted,
        "Priors": priors.charts(trace, (record or {}).get("priors", [])),
        "Sampler": sampler.charts(trace),
    }
