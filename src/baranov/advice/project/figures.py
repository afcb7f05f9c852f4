"""Figures and short tables of projections and their risks."""

from functools import partial
from typing import Any

import pandas as pd

from baranov.findings import Findings, View
from baranov.plotting.charts import (
    BLUE,
    DASHES,
    RED,
    Chart,
    Charts,
    band,
    figures,
    panels,
    percent,
    spaced,
    tidy,
    words,
)

EVENTS = {
    "prob_decline": "decline",
    "prob_growth_below_10": "growth below 10%",
    "prob_growth_below_20": "growth below 20%",
    "prob_below_limit": "below the limit",
    "prob_f_above_reference": "F above the reference",
}
MAIN_EVENTS = {
    "prob_decline": "P(stock falls)",
    "prob_below_limit": "P(below limit)",
    "prob_f_above_reference": "P(F > ref. F)",
}
MAIN_NOTES = (
    "Risks compare",
    "Limit:",
    "Caution:",
    "Reference F:",
    "The catch of",
    "The F of",
    "In up to",
    "The run was fitted by",
)
MAX_OPTIONS_DRAWN = 8


def charts(found: Findings) -> Charts:
    return {"risk_curves": partial(_risk_curves, found), "projection": partial(_projection, found)}


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    risk, inverse = found["risk"], found["catch_at_risk"]
    unit, year = risk["unit"].iloc[0], risk["year"].iloc[0]
    events = EVENTS | {"prob_capped": "capped"}
    every = _outcomes(risk).assign(**{f"P({text})": risk[name].map("{:.2f}".format) for name, text in events.items()})
    catches = inverse.assign(
        Event=inverse["event"].map(lambda name: EVENTS[f"prob_{name}"]),
        risk=inverse["risk"].map("risk {:.0%}".format),
        catch=[
            figures(x, 3) or ("none" if "higher" in why else "any")
            for x, why in zip(inverse["catch"], inverse["remark"].fillna(""), strict=True)
        ],
    )
    carried = (
        catches.pivot_table("catch", "Event", "risk", aggfunc="first", sort=False)
        .rename_axis(columns=None)
        .reset_index()
    )
    return {f"Catch options for {year}": every, f"The largest catch within each risk, {unit}": carried}


def options(found: Findings) -> dict[str, Any]:
    """The decision table cut down for the first screen: a few options, and the three main risks."""
    risk = found["risk"]
    risk = risk.assign(catch=risk["value"].where(risk["option"] == "catch", risk["catch"]))  # As asked, not as capped.
    risk = risk.sort_values("catch").iloc[spaced(len(risk), MAX_OPTIONS_DRAWN)]
    risks = {title: risk[name].map(percent) for name, title in MAIN_EVENTS.items()}
    table = _outcomes(risk).drop(columns="Option").assign(**risks)
    note = " ".join(note for note in found.notes if note.startswith(MAIN_NOTES))
    return {"title": f"Catch options for {risk['year'].iloc[0]}", "table": table, "risks": list(risks), "note": note}


def _outcomes(risk: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Option": [_option(kind, value) for kind, value in zip(risk["option"], risk["value"], strict=True)],
            f"Catch, {risk['unit'].iloc[0]}": risk["catch"].map(partial(figures, digits=3)),
            "F": risk["fishing_mortality"].map(partial(figures, digits=2)),
            "Stock change": risk["stock_change"].map("{:+z.0%}".format),
        }
    )


def _option(kind: str, value: float) -> str:
    return f"{'F' if kind == 'f' else kind.replace('_', ' ')} {figures(value)}"


def _risk_curves(found: Findings) -> Chart:
    table = found["risk_curve"]
    figure, (axis,) = panels(1, height=3.4)
    for (name, label), dashes in zip(EVENTS.items(), DASHES, strict=True):
        axis.plot(table["catch"], table[name], label=label, linestyle=dashes)
    tidy(axis, "", f"catch in {table['year'].iloc[0]}, {table['unit'].iloc[0]}", "probability", whole_x=False)
    axis.set_ylim(-0.02, 1.02)
    figure.legend(loc="outside right center")
    return Chart(
        "Risk curves", "The share of draws in which each event follows that year's catch.", figure, table.copy()
    )


def _projection(found: Findings) -> Chart:
    table, stock = found["projection"], found.settings["stock"]
    options = list(table.groupby(["option", "value"], sort=False))
    options = [options[i] for i in spaced(len(options), MAX_OPTIONS_DRAWN)]
    units = table.groupby("quantity")["unit"].first()
    drawn = {stock: BLUE} | ({"catch": RED} if units["catch"] == units[stock] else {})  # Spawners may be in eggs.
    figure, axes = panels(len(options), columns=4, height=2.3, sharey=True)
    for axis, ((kind, value), rows) in zip(axes, options, strict=True):
        for name, colour in drawn.items():
            part = rows[rows["quantity"] == name]
            band(axis, part["year"], part.drop(columns="q025"), colour, words(name))
        axis.axhline(found.settings["limit"], color="grey", linestyle=":", label="Limit")
        tidy(axis, _option(kind, value), y=part["unit"].iloc[0] if axis is axes[0] else "", from_zero=False)
        axis.locator_params(axis="x", nbins=3)
    axes[0].set_ylim(bottom=0)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Chart("Projections", "Medians, with bands that hold 80% of the draws.", figure, table.copy())


VIEW = View("Projections and risk", charts, tables)
