"""The figure and the short table of a profile."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from baranov.findings import Findings, View
from baranov.plotting.charts import Chart, figures, panels, tidy, words

MOST_CURVES = 12


def charts(found: Findings) -> dict[str, Callable[[], Chart]]:
    return {"profile": partial(_profile, found)}


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    table = found["profile_intervals"].drop(columns="warning", errors="ignore")
    return {"Profile intervals": table.map(lambda x: figures(x) if isinstance(x, float) else x).rename(columns=words)}


def _profile(found: Findings) -> Chart:
    about = found["profile_intervals"].fillna({"unit": ""}).iloc[0]
    return profile_chart(found["profile"], about["quantity"], about["unit"])


def profile_chart(table: pd.DataFrame, quantity: str, unit: str) -> Chart:
    figure, (axis,) = panels(1, height=3.6)
    axis.plot(table["value"], table["total"], color="black", linewidth=2.5, label="total")
    parts = table.drop(columns=["quantity", "unit", "value", "total", "warning"], errors="ignore")
    slight = (parts.max() - parts.min()).nsmallest(max(parts.shape[1] - MOST_CURVES + 1, 0)).index
    if len(slight) > 1:
        parts = parts.drop(columns=slight).assign(**{f"{len(slight)} others": parts[slight].sum(axis=1)})
    for i, name in enumerate(parts.columns):
        axis.plot(table["value"], parts[name], label=name.replace("_", " "), linestyle=("-", "--", ":")[i // 6 % 3])
    tidy(axis, "", words(quantity) + f" ({unit})" * bool(unit), "change in deviance", from_zero=False, whole_x=False)
    figure.legend(loc="outside right center")
    return Chart("Likelihood profile", "Sources whose curves fall on opposite sides disagree.", figure, table.copy())


VIEW = View("Profile", charts, tables)
