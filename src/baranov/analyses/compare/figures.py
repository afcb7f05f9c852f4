"""The figures and short tables of a comparison."""

from functools import partial

import numpy as np
import pandas as pd

from baranov.analyses.tables import readable, table_of
from baranov.findings import Findings, View
from baranov.plotting.charts import PALETTE, Chart, Charts, band, panels, tidy, words

MOST_BANDS = 4
SCORES = {
    "run": ("Run", ""),
    "elpd": ("LOO elpd", ",.1f"),
    "elpd_diff": ("Less the best", ",.1f"),
    "elpd_diff_se": ("SE", ".1f"),
    "p_loo": ("p_loo", ".1f"),
    "unreliable": ("High k", ",.0f"),
    "log_likelihood": ("Log likelihood", ",.2f"),
    "parameters": ("Parameters", ",.0f"),
    "aic_diff": ("AIC less the best", ",.2f"),
    "log10_aitkin": ("Log10 Aitkin", ",.2f"),
    "evidence_against": ("Evidence against", ""),
    "weight": ("Weight", ".3f"),
}
RATIOS = {
    "simpler": ("Simpler", ""),
    "richer": ("Richer", ""),
    "deviance": ("Deviance", ",.2f"),
    "degrees_of_freedom": ("Degrees of freedom", ".0f"),
    "p": ("p", ".2g"),
}


def headline(found: Findings) -> str:
    table = table_of(found, "comparison")
    return f"The weights are {', '.join(f'{row.run} {row.weight:.0%}' for row in table.itertuples())}."


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    scores, ratios = table_of(found, "comparison"), table_of(found, "likelihood_ratios")
    if "aitkin_reliable" in scores:
        scores.loc[~scores["aitkin_reliable"], "log10_aitkin"] = np.nan
    shown = {
        "Scores and weights": readable(scores, SCORES),
        "Likelihood-ratio tests": readable(ratios, RATIOS),
        "The last year": _last_year(table_of(found, "overlay")),
    }
    return {title: table for title, table in shown.items() if len(table)}


def charts(found: Findings) -> Charts:
    makers = {"overlay": _overlay, "comparison_by_source": _by_source}
    return {name: partial(make, found) for name, make in makers.items() if len(table_of(found, name))}


def _colours(found: Findings) -> dict[str, str]:
    """Black is kept for the ensemble."""
    return {run: PALETTE[i % 6] for i, run in enumerate(table_of(found, "comparison")["run"])}


def _last_year(overlay: pd.DataFrame) -> pd.DataFrame:
    """The main measure of the stock that every run has."""
    counts = overlay.groupby("quantity", sort=False)["run"].nunique()
    rows = overlay[overlay["quantity"] == (counts.idxmax() if len(counts) else "")].groupby("run", sort=False).tail(1)
    columns = {"run": ("Run", ""), "quantity": ("Quantity", ""), "year": ("Year", ".0f"), "estimate": ("Estimate", "")}
    columns |= {"q025": ("2.5%", ""), "q975": ("97.5%", ""), "unit": ("Unit", "")}
    return readable(rows.assign(quantity=rows["quantity"].map(words)), columns)


def _overlay(found: Findings) -> Chart:
    table, colours = table_of(found, "overlay"), _colours(found)
    repeats = ["exploitable_biomass", "harvest_rate"] if "recruitment" not in set(table["quantity"]) else []
    parts = list(table[~table["quantity"].isin(["catch", *repeats])].groupby(["quantity", "unit"], sort=False))
    parts = parts or list(table.groupby(["quantity", "unit"], sort=False))
    figure, axes = panels(len(parts), height=2.3)
    order, keys = list(dict.fromkeys(table["run"])), {}
    for axis, ((name, unit), rows) in zip(axes, parts, strict=True):
        for run, own in rows.groupby("run", sort=False):
            banded = len(order) <= MOST_BANDS or run not in colours
            values = own[["estimate", "q025", "q975"] if banded and own["q025"].notna().any() else ["estimate"]]
            band(axis, own["year"].astype(float), values.astype(float), colours.get(run, "black"))
            keys[run] = axis.lines[-1]
            keys[run].set_linestyle(("-", "--", ":", "-.")[order.index(run) // 6 % 4 if run in colours else 1])
        tidy(axis, words(name), y=unit)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=min(len(keys), 4))
    caption = f"Each run's estimate. Bands hold 95% of the draws; beyond {MOST_BANDS} lines only an ensemble has one."
    return Chart("The runs together", caption, figure, table)


def _by_source(found: Findings) -> Chart:
    table, colours = table_of(found, "comparison_by_source"), _colours(found)
    sources = list(dict.fromkeys(table["source"]))
    figure, (axis,) = panels(1, height=min(0.14 * len(table) + 0.12 * len(sources) + 1.2, 12))
    for i, (run, own) in enumerate(table.groupby("run", sort=False)):
        y = own["source"].map(sources.index) + 0.6 * ((i + 0.5) / len(colours) - 0.5)
        axis.errorbar(own["elpd_diff"], y, xerr=2 * own["elpd_diff_se"], fmt="o", color=colours[run], label=run)
    axis.axvline(0, color="grey", linewidth=0.8)
    axis.set(yticks=range(len(sources)), yticklabels=sources, ylim=(len(sources) - 0.5, -0.5))
    axis.set_xlabel("LOO elpd, less that of the best run")
    figure.legend(loc="outside lower center", ncols=min(len(colours), 4))
    caption = "To the left of 0, a run predicts that source worse than the best run does. Bars are two standard errors."
    return Chart("Where the runs differ", caption, figure, table)


VIEW = View("Comparison of runs", charts, tables, headline)
