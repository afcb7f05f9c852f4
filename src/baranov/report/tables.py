"""The tables that a working paper takes from a fit, and any shown table as CSV."""

import re
from typing import Any

import pandas as pd
import xarray as xr

from baranov.figures.stock import heading, trajectories
from baranov.io.tables.reader import to_csv
from baranov.plotting.charts import figures, words
from baranov.summary import estimates

BY_YEAR = ("recruitment", "spawning_biomass", "fishing_mortality", "catch")
PRODUCTION_BY_YEAR = ("biomass", "b_over_bmsy", "f_over_fmsy", "catch")
LIMITS = {"low": "q025", "high": "q975"}
MOST_VALUES = 15  # A parameter with more is a series, and is left to the figures and summary.csv.

_PLAIN_NUMBER = re.compile(r"[-+]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?|")


def by_year(trace: xr.DataTree) -> pd.DataFrame:
    """The stock summary: each main quantity's estimate and 95% limits, as text."""
    held, columns = trajectories(trace), {}
    for name in PRODUCTION_BY_YEAR if "b_over_bmsy" in held else BY_YEAR:
        if name in held:
            values, unit = estimates(trace, name), trace["posterior"][name].attrs.get("units", "")
            title = heading(name, values.attrs) + (f", {unit}" if unit not in ("", "ratio", "per year") else "")
            columns[title] = [figures(x) for x in values["estimate"].values]
            if name != "catch" and values["q025"].count():
                short = "F" if name == "fishing_mortality" else words(name)
                columns |= {
                    f"{short}, {side}": [figures(x, 3) for x in values[key].values] for side, key in LIMITS.items()
                }
    return pd.DataFrame({"Year": trace["posterior"].dataset["year"].values.astype(str), **columns} if columns else {})


def parameters(trace: xr.DataTree, priors: list[dict[str, Any]]) -> pd.DataFrame:
    """The estimate, SD and 95% limits of each parameter that has few values, as text."""
    rows = []
    for name in (prior["parameter"] for prior in priors if prior["size"] <= MOST_VALUES):
        if name in trace["posterior"].data_vars:
            values = estimates(trace, name)
            labels = values["estimate"].to_series().index if values.dims else [""]
            numbers = (values[key].values.ravel() for key in ("estimate", "sd", *LIMITS.values()))
            for label, *own in zip(labels, *numbers, strict=True):
                label = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
                rows.append([f"{name}[{label}]" if label else name, *(figures(x, 3) for x in own)])
    table = pd.DataFrame(rows, columns=["Parameter", "Estimate", "SD", "Low", "High"])
    return table.loc[:, (table != "").any()]


def as_csv(table: pd.DataFrame, warning: str) -> bytes:
    """A table as it is shown, except that columns of plain numbers are numbers again."""
    saved = pd.concat([_as_numbers(cells) for _, cells in table.items()], axis="columns")
    return to_csv(saved.assign(warning=warning) if warning else saved).encode()


def _as_numbers(cells: pd.Series) -> pd.Series:
    """A column of percentages has the sign in its heading. Any other text stays as it is."""
    texts = [str(cell) for cell in cells]
    in_percent = any(texts) and all(text.endswith("%") for text in texts if text)
    texts = [text.removesuffix("%") for text in texts] if in_percent else texts
    if not all(map(_PLAIN_NUMBER.fullmatch, texts)):
        return cells
    numbers = [float(text.replace(",", "") or "nan") for text in texts]
    return pd.Series(numbers, cells.index, name=f"{cells.name}, %" if in_percent else cells.name)
