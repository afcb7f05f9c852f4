"""The report: one HTML page that needs nothing else."""

import base64
import io
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from baranov.advice.project.figures import options
from baranov.features import FIGURES
from baranov.figures import fits, run_charts
from baranov.findings import Findings
from baranov.io.tables.reader import to_csv
from baranov.plotting.charts import Chart, Charts, png, styled, words
from baranov.plotting.html import templates
from baranov.report import headline
from baranov.report.headline import status

LARGEST_CSV = 100_000  # Bytes. Larger tables are zipped.
LARGEST_INPUTS = 2_000_000  # Bytes, zipped. Larger ones stay in the run's folder.
NEXT_STEPS = {
    "harvest": ("harvest", "reference points and harvest rates"),
    "diagnosis": ("diagnose", "checks of the fit"),
    "retro": ("retro", "the retrospective"),
}


def render(
    trace: xr.DataTree, record: dict[str, Any], findings: dict[str, Findings], inputs: Mapping[str, bytes] | None = None
) -> str:
    warning = trace.attrs.get("warning", "")
    tables = {
        "Stock": {"Latest estimates": status(trace)},
        "Fits to the data": {"Cells by source": fits.counts(trace, record["assessment"]["observations"])},
        "Priors": {"Priors in force": priors_table(pd.DataFrame(record["priors"]))},
    }
    *own, sampler = (
        _section(title, charts, warning, tables.get(title, {})) | {"charts_first": title == "Priors"}
        for title, charts in run_charts(trace, record, findings).items()
    )
    added = [_findings_section(findings[kind]) for kind in FIGURES if kind in findings]
    sections = [part for part in (*own, *added, sampler) if part["charts"] or part["tables"] or part["notes"]]
    files = _zipped(inputs or {})
    return templates.get_template("report.html").render(
        record=record,
        sections=sections,
        findings=findings,
        inputs=_encoded(files) if inputs and len(files) <= LARGEST_INPUTS else "",
        **_first_screen(trace, findings),
    )


def render_findings(found: Findings) -> str:
    """A page for findings that belong to no run."""
    return templates.get_template("findings.html").render(section=_findings_section(found))


def priors_table(priors: pd.DataFrame) -> pd.DataFrame:
    return priors.map(lambda cell: cell or "").rename(columns=words)


def _first_screen(trace: xr.DataTree, findings: dict[str, Findings]) -> dict[str, Any]:
    views = {kind: findings[kind]._view for kind in FIGURES if kind in findings}
    return {
        "cards": headline.cards(trace),
        "sentences": headline.sentences(trace, findings),
        "options": options(findings["projection"]) if "projection" in findings else None,
        "headlines": [
            (view.title, view.headline(findings[kind]), findings[kind].converged)
            for kind, view in views.items()
            if view.headline
        ],
        "next_steps": [step for kind, step in NEXT_STEPS.items() if kind not in findings],
    }


def _findings_section(found: Findings) -> dict[str, Any]:
    view = found._view
    return _section(view.title, view.charts(found), found.warning, view.tables(found)) | {"notes": found.notes}


def _section(title: str, charts: Charts, warning: str, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    tables = {name: table for name, table in tables.items() if len(table)}
    drawn = [_embedded(name, styled(make, warning)) for name, make in charts.items()]
    return {"title": title, "warning": warning, "notes": [], "tables": tables, "charts": drawn}


def _embedded(name: str, chart: Chart) -> dict[str, str]:
    name = re.sub(r"[^\w-]", "_", name)
    numbers = to_csv(chart.table, digits=6).encode()
    small = len(numbers) <= LARGEST_CSV
    return {
        "title": chart.title,
        "caption": chart.caption,
        "image": _encoded(png(chart.figure)),
        "file": f"{name}.csv" if small else f"{name}.zip",
        "type": "text/csv" if small else "application/zip",
        "numbers": _encoded(numbers if small else _zipped({f"{name}.csv": numbers})),
    }


def _zipped(files: Mapping[str, bytes]) -> bytes:
    """The same files give the same bytes: the archive holds no dates."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def _encoded(content: bytes) -> str:
    return base64.b64encode(content).decode()
