"""Assessments and runs as short HTML, for a notebook."""

from typing import Any

import pandas as pd
import xarray as xr

from baranov.figures import fits
from baranov.findings import Findings
from baranov.plotting.html import card
from baranov.report import headline
from baranov.report.contents import priors_table


def assessment_html(held: dict[str, Any], priors: pd.DataFrame) -> str:
    """What `baranov check` prints. `held` is an assessment's description."""
    tables = {"Data": fits.counts(xr.DataTree(), held["observations"]), "Priors in force": priors_table(priors)}
    return card(held["name"], "SIMULATED DATA" * held["simulated"], held["notes"], held=held, folded=tables)


def run_html(trace: xr.DataTree, record: dict[str, Any], findings: dict[str, Findings], plots: list[str]) -> str:
    held, verdict = record["assessment"], record["verdict"]["text"]
    warnings = [verdict] * (not record["converged"]) + ["SIMULATED DATA"] * held["simulated"]
    warnings += filter(None, [record.get("scale", {}).get("text")])
    notes = [verdict] * record["converged"] + held["notes"] + headline.sentences(trace, findings)
    tables = {"Latest estimates": headline.status(trace)}
    return card(held["name"], " ".join(warnings), notes, held=held, tables=tables, plots=plots)
