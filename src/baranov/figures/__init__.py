"""The figures of a fit. They read a run by the names of its quantities, and know no model."""

from typing import Any

import xarray as xr

from baranov.figures import coverage, fits, fleets, lengths, phase, priors, production, sampler, stock
from baranov.findings import Findings
from baranov.plotting.charts import Charts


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
