"""The report: one HTML page that needs nothing else."""

import base64
from typing import Any

import pandas as pd
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from baranov.io.tables import to_csv
from baranov.report import catalogue
from baranov.report.charts import Chart, figures, png, styled
from baranov.report.stock import TRAJECTORIES, heading
from baranov.summary import estimates

templates = Environment(loader=PackageLoader("baranov.report"), autoescape=True, undefined=StrictUndefined)


def render(trace: xr.DataTree, record: dict[str, Any]) -> str:
    sections: dict[str, list[dict[str, str]]] = {}
    for name, (section, make) in catalogue(trace).items():
        sections.setdefault(section, []).append(_embedded(name, styled(make, trace.attrs.get("warning", ""))))
    return templates.get_template("report.html").render(record=record, status=status(trace), sections=sections)


def status(trace: xr.DataTree) -> pd.DataFrame:
    """The last year's estimate and 95% interval of each main quantity, as text."""
    rows = []
    for name in (name for name in TRAJECTORIES if name in trace["posterior"].data_vars):
        last = estimates(trace, name).dropna("year", subset=["estimate"]).isel(year=-1)
        estimate, low, high = (figures(float(last[key]), 3) for key in ("estimate", "q025", "q975"))
        interval = f"{low} to {high}" if low != high else ""
        rows.append((heading(name, last.attrs), int(last["year"]), estimate, interval, last.attrs["units"]))
    return pd.DataFrame(rows, columns=["Quantity", "Year", "Estimate", "95% interval", "Unit"])


def _embedded(name: str, chart: Chart) -> dict[str, str]:
    return {
        "name": name,
        "title": chart.title,
        "caption": chart.caption,
        "image": base64.b64encode(png(chart.figure)).decode(),
        "numbers": base64.b64encode(to_csv(chart.table, digits=6).encode()).decode(),
    }
