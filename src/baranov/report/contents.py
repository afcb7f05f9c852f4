"""Which figures and tables a report has, section by section."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from baranov.features import FIGURES
from baranov.figures import fits, run_charts
from baranov.findings import Findings
from baranov.plotting.charts import Charts, words
from baranov.report import tables
from baranov.report.headline import status


@dataclass(frozen=True)
class Section:
    """The page shows `long_tables` last, and folded."""

    title: str
    warning: str
    charts: Charts
    tables: dict[str, pd.DataFrame]
    long_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def sections(trace: xr.DataTree, record: dict[str, Any], findings: dict[str, Findings]) -> list[Section]:
    short = {
        "Stock": {"Latest estimates": status(trace)},
        "Fits to the data": {"Cells by source": fits.counts(trace, record["assessment"]["observations"])},
        "Priors": {"Priors in force": priors_table(pd.DataFrame(record["priors"]))},
    }
    long = {
        "Stock": {"Stock summary by year, with any 95% limits": tables.by_year(trace)},
        "Priors": {"Parameter estimates, with any 95% limits": tables.parameters(trace, record["priors"])},
    }
    warning = trace.attrs.get("warning", "")
    *own, sampler = (
        Section(title, warning, charts, _filled(short.get(title, {})), _filled(long.get(title, {})))
        for title, charts in run_charts(trace, record, findings).items()
    )
    added = [of_findings(findings[kind]) for kind in FIGURES if kind in findings]
    return [part for part in (*own, *added, sampler) if part.charts or part.tables or part.notes]


def of_findings(found: Findings) -> Section:
    view = found._view
    return Section(view.title, found.warning, view.charts(found), _filled(view.tables(found)), notes=found.notes)


def priors_table(priors: pd.DataFrame) -> pd.DataFrame:
    return priors.map(lambda cell: cell or "").rename(columns=words)


def _filled(named: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {title: table for title, table in named.items() if len(table)}
