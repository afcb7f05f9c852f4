"""The report: one HTML page that needs nothing else."""

import base64
from typing import Any

import pandas as pd
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from baranov.findings import Findings
from baranov.io.tables import to_csv
from baranov.report import VIEWS, Charts, run_charts
from baranov.report.charts import Chart, figures, png, styled, words
from baranov.report.stock import TRAJECTORIES, heading
from baranov.summary import estimates

templates = Environment(loader=PackageLoader("baranov.report"), autoescape=True, undefined=StrictUndefined)


def render(trace: xr.DataTree, record: dict[str, Any], findings: dict[str, Findings]) -> str:
    warning = trace.attrs.get("warning", "")
    parts = {title: _section(title, charts, warning) for title, charts in run_charts(trace).items() if charts}
    if "Fits to the data" in parts:
        counts = pd.DataFrame.from_dict(record["assessment"]["observations"], orient="index")
        parts["Fits to the data"]["tables"] = {"Cells": counts.reset_index(names="source").rename(columns=words)}
    added = [_findings_section(findings[kind]) for kind in VIEWS if kind in findings]
    first = {"Stock status": status(trace)}
    if "projection" in findings:
        title = next(iter(added[0]["tables"]))
        first[title] = added[0]["tables"].pop(title)
    last = [parts.pop("Sampler")] if "Sampler" in parts else []
    sections = [*parts.values(), *added, *last]
    return templates.get_template("report.html").render(record=record, first=first, sections=sections)


def render_findings(found: Findings) -> str:
    """A page for findings that belong to no run."""
    return templates.get_template("findings.html").render(section=_findings_section(found))


def findings_html(found: Findings) -> str:
    """The short tables and the notes, for a notebook."""
    return str(templates.get_template("parts.html").module.section(_findings_section(found, drawn=False)))  # type: ignore[attr-defined]


def _findings_section(found: Findings, drawn: bool = True) -> dict[str, Any]:
    view = VIEWS[found.kind]
    section = _section(view.title, view.charts(found) if drawn else {}, found.warning)
    return section | {"notes": found.notes, "tables": view.tables(found)}


def _section(title: str, charts: Charts, warning: str) -> dict[str, Any]:
    drawn = [_embedded(name, styled(make, warning)) for name, make in charts.items()]
    return {"title": title, "warning": warning, "notes": [], "tables": {}, "charts": drawn}


def status(trace: xr.DataTree) -> pd.DataFrame:
    """The last year's estimate and 95% interval of each main quantity, as text."""
    rows = []
    for name in (name for name in TRAJECTORIES if name in trace["posterior"].data_vars):
        last = estimates(trace, name).dropna("year", subset=["estimate"]).isel(year=-1)
        rows.append(_status_row(heading(name, last.attrs), str(int(last["year"])), last))
    if "msy" in trace["posterior"].data_vars:
        rows.append(_status_row("MSY", "", estimates(trace, "msy")))
    return pd.DataFrame(rows, columns=["Quantity", "Year", "Estimate", "95% interval", "Unit"])


def _status_row(title: str, year: str, values: xr.Dataset) -> tuple[str, ...]:
    estimate, low, high = (figures(float(values[key]), 3) for key in ("estimate", "q025", "q975"))
    return title, year, estimate, f"{low} to {high}" if low != high else "", values.attrs["units"]


def _embedded(name: str, chart: Chart) -> dict[str, str]:
    return {
        "name": name,
        "title": chart.title,
        "caption": chart.caption,
        "image": base64.b64encode(png(chart.figure)).decode(),
        "numbers": base64.b64encode(to_csv(chart.table, digits=6).encode()).decode(),
    }
