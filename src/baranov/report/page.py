"""The report: one HTML page that needs nothing else."""

import base64
import io
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import xarray as xr

from baranov.advice.project.figures import options
from baranov.features import FIGURES
from baranov.findings import Findings
from baranov.io.tables.reader import to_csv
from baranov.plotting.charts import Chart, png, styled
from baranov.plotting.html import templates
from baranov.report import contents, headline
from baranov.report.files import plain_name
from baranov.report.tables import as_csv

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
    files = _zipped(inputs or {})
    return templates.get_template("report.html").render(
        record=record,
        sections=[_drawn(section) for section in contents.sections(trace, record, findings)],
        findings=findings,
        inputs=_encoded(files) if inputs and len(files) <= LARGEST_INPUTS else "",
        **_first_screen(trace, findings),
    )


def render_findings(found: Findings) -> str:
    """A page for findings that belong to no run."""
    return templates.get_template("findings.html").render(section=_drawn(contents.of_findings(found)))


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


def _drawn(section: contents.Section) -> dict[str, Any]:
    """What the template takes: the section's charts as pictures, and each table's file."""
    charts = [_embedded(name, styled(make, section.warning)) for name, make in section.charts.items()]
    downloads = {
        title: {"file": f"{plain_name(title)}.csv", "numbers": _encoded(as_csv(table, section.warning))}
        for title, table in (section.tables | section.long_tables).items()
    }
    return vars(section) | {"charts": charts, "downloads": downloads, "charts_first": section.title == "Priors"}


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
