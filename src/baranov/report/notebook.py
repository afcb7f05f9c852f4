"""Assessments, runs and findings as short HTML, for a notebook."""

from typing import Any

import pandas as pd
import xarray as xr

from baranov.findings import Findings
from baranov.report import VIEWS, fits, headline
from baranov.report.page import priors_table, templates


def assessment_html(held: dict[str, Any], priors: pd.DataFrame) -> str:
    """What `baranov check` prints. `held` is an assessment's description."""
    tables = {"Data": fits.counts(xr.DataTree(), held["observations"]), "Priors in force": priors_table(priors)}
    return _render(held["name"], "SIMULATED DATA" * held["simulated"], held["notes"], held=held, folded=tables)


def run_html(trace: xr.DataTree, record: dict[str, Any], findings: dict[str, Findings], plots: list[str]) -> str:
    held, verdict = record["assessment"], record["verdict"]["text"]
    warnings = [verdict] * (not record["converged"]) + ["SIMULATED DATA"] * held["simulated"]
    notes = [verdict] * record["converged"] + held["notes"] + headline.sentences(trace, findings)
    tables = {"Latest estimates": headline.status(trace)}
    return _render(held["name"], " ".join(warnings), notes, held=held, tables=tables, plots=plots)


def findings_html(found: Findings) -> str:
    view = VIEWS[found.kind]
    names = {"plots": list(view.charts(found)), "names": list(found.tables)}
    return _render(view.title, found.warning, found.notes, tables=view.tables(found), **names)


def _render(title: str, warning: str, notes: list[str], **more: Any) -> str:
    parts: dict[str, Any] = {"held": None, "tables": {}, "folded": {}, "plots": [], "names": []} | more
    return templates.get_template("notebook.html").render(title=title, warning=warning, notes=notes, **parts)
