"""What is handed in: two pages for a manager, a spreadsheet, and for ICES the file of its standard graphs."""

import base64
from typing import Any

import pandas as pd

from baranov.advice.advise import figures as shown
from baranov.advice.advise.outlook import CAUTION
from baranov.advice.advise.standard_graphs import standard_graphs
from baranov.findings import Findings, View
from baranov.io.workbook import workbook
from baranov.plotting.charts import draw, figures, percent, png
from baranov.plotting.html import templates

BODIES = {"ices": "the ICES advice rule", "us": "the US catch limits", "kobe": "the Kobe strategy matrix"}
BASED_ON_LESS = (CAUTION, "ESTIMATED HERE", "The run was fitted by", "The future has no luck")


def files(found: Findings) -> dict[str, bytes]:
    notes = [found.warning, headline(found), found.settings["caveats"], *found.notes]
    made = {"advice.html": _page(found).encode(), "advice.xlsx": workbook(found.tables, [x for x in notes if x])}
    if found.settings["framework"] == "ices" and "advice_history" in found.tables:
        made["ices_standard_graphs.xml"] = standard_graphs(found)
    return made


def headline(found: Findings) -> str:
    advised = found["catch_scenarios"].iloc[0]
    amount = f"no more than {figures(advised['catch'])} {advised['unit']}" if advised["catch"] else "zero"
    return f"The catch in {found.settings['year']} should be {amount}."


def _page(found: Findings) -> str:
    table, settings = found["catch_scenarios"], found.settings
    chart = draw(shown.charts(found), "standard_graphs", found.warning)
    remarks = table[table["remark"].fillna("") != ""]
    return templates.get_template("advice.html").render(
        settings=settings,
        body=BODIES[settings["framework"]],
        warning=found.warning,
        doubts=[settings["caveats"]] * bool(settings["caveats"])
        + [x for x in found.notes if x.startswith(BASED_ON_LESS)],
        headline=headline(found),
        basis=table["basis"].iloc[0],
        status=_status(found),
        healthy=not (_judged(found)["prob_breached"] > 0.5).any(),
        image=base64.b64encode(png(chart.figure)).decode(),
        caption=chart.caption,
        references=shown.references(found),
        scenarios=shown.scenarios(found),
        remarks=[f"{basis}: {remark}." for basis, remark in zip(remarks["basis"], remarks["remark"], strict=True)],
        tables=shown.own_tables(found),
        notes=[note for note in found.notes if not note.startswith(BASED_ON_LESS)],
        slider=_slider(found),
    )


def _judged(found: Findings) -> pd.DataFrame:
    """Fishing is judged by its one reference, and the stock by each of its own."""
    points = found["advice_reference_points"].dropna(subset="latest")
    return points[(points["point"] == found.settings["f_reference"]) | (points["of"] == "stock")]


def _status(found: Findings) -> str:
    sentences = []
    for of, rows in _judged(found).groupby("of"):
        first = rows.iloc[0]
        sides = [
            f"{'below' if row.latest < row.estimate else 'above'} {_in_a_sentence(row.point)}"
            for row in rows.itertuples()
        ]
        name, unit = ("F", "") if of == "fishing" else (shown.stock_word(found), f" {first['unit']}")
        sentences.append(f"{name} in {int(first['year'])} is {figures(first['latest'], 3)}{unit}: {', '.join(sides)}.")
    return " ".join(sentences)


def _in_a_sentence(point: str) -> str:
    return f"the {point.lower()}" if point in ("Target", "Limit", "Overfished limit") else point


def _slider(found: Findings) -> dict[str, Any]:
    """The text for each position, so that the page's script only has to show it."""
    curve, advised, year = found["advice_risk_curve"], found["catch_scenarios"].iloc[0], found.settings["year"]
    stock, start = shown.stock_word(found), int((curve["catch"] - advised["catch"]).abs().argmin())
    columns = {
        f"{stock} in {year + 1}, {advised['stock_unit']}": curve["spawning_biomass"].map(shown.short),
        f"P(below {shown.limit_word(found)})": curve["prob_below_limit"].map(percent),
        "P(stock falls)": curve["prob_decline"].map(percent),
        f"P(F above {found.settings['f_reference']})": curve["prob_f_above_reference"].map(percent),
    }
    catches = [f"{figures(catch)} {advised['unit']}" for catch in curve["catch"]]
    catches[start] += " (the advice)"
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return {"start": start, "catches": catches, "labels": list(columns), "rows": rows}


VIEW = View("Catch advice", shown.charts, shown.tables, headline)
