"""What a part of the report provides."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from baranov.findings import Findings
from baranov.report.charts import Chart

Charts = dict[str, Callable[[], Chart]]


class View(NamedTuple):
    """How one kind of findings is shown. `headline` gives a sentence for the report's first screen."""

    title: str
    charts: Callable[[Findings], Charts]
    tables: Callable[[Findings], dict[str, pd.DataFrame]]
    headline: Callable[[Findings], str] | None = None
