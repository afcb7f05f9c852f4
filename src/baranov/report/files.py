"""Each figure and table of a report as a file of its own, for a working paper."""

import io
import re
from collections.abc import Iterable

import matplotlib as mpl
import pandas as pd

from baranov.errors import InputError, suggest
from baranov.io.tables.reader import to_csv
from baranov.plotting.charts import STYLE, Chart, png, styled
from baranov.report.contents import Section
from baranov.report.tables import as_csv

FORMATS = ("png", "pdf", "svg")
DPI = 300
LONGEST_NAME = 60
CAPTIONS = "captions.csv"


def plain_name(name: str) -> str:
    """A name that is safe as a file's."""
    return re.sub(r"[^\w-]+", "_", name).strip("_").lower()[:LONGEST_NAME]


def single_files(sections: Iterable[Section], format: str) -> dict[str, bytes]:
    """The files by name. They are numbered in the report's order, and `captions.csv` says what each shows."""
    if format not in FORMATS:
        raise InputError(f"format '{format}' is unknown; {suggest(format, FORMATS)}")
    files: dict[str, bytes] = {}
    figures: list[tuple[str, ...]] = []
    tables: list[tuple[str, ...]] = []
    for section in sections:
        for name, make in section.charts.items():
            chart, stem = styled(make, section.warning), f"figure-{len(figures) + 1:02}-{plain_name(name)}"
            files[f"{stem}.{format}"], files[f"{stem}.csv"] = _picture(chart, format), to_csv(chart.table).encode()
            figures.append((f"{stem}.{format}", section.title, chart.title, chart.caption, section.warning))
        for title, table in (section.tables | section.long_tables).items():
            name = f"table-{len(tables) + 1:02}-{plain_name(title)}.csv"
            files[name] = as_csv(table, section.warning)
            tables.append((name, section.title, title, " ".join(section.notes), section.warning))
    captions = pd.DataFrame(figures + tables, columns=["file", "section", "title", "caption", "warning"])
    return files | {CAPTIONS: to_csv(captions).encode()}


def _picture(chart: Chart, format: str) -> bytes:
    if format == "png":
        return png(chart.figure, DPI)
    stream = io.BytesIO()
    with mpl.rc_context(STYLE):
        chart.figure.savefig(stream, format=format)
    return stream.getvalue()
