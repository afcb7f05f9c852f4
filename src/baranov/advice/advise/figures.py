"""The standard graphs of the advice, and its tables as people read them."""

from functools import partial

import numpy as np
import pandas as pd

from baranov.findings import Findings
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

MAX_YEARS_SHOWN, MAX_CATCHES_SHOWN = 10, 12
LINES = {
    "fishing": ("Fmsy", "Fpa", "Flim", "Fofl"),
    "stock": ("MSY Btrigger", "Blim", "Target", "Overfished limit", "Bmsy", "Limit"),
}
short = partial(figures, digits=3)


def charts(found: Findings) -> Charts:
    return {"standard_graphs": partial(_standard_graphs, found)}


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    shown = {"Reference points": references(found), f"Catch scenarios for {found.settings['year']}": scenarios(found)}
    return shown | own_tables(found)


def stock_word(found: Findings) -> str:
    return "SSB" if found.settings["stock"] == "spawning_biomass" else "Biomass"


def scenarios(found: Findings) -> pd.DataFrame:
    table, year, stock = found["catch_scenarios"], found.settings["year"], stock_word(found)
    unit, amount = table["unit"].iloc[0], partial(figures, digits=4)
    columns = {"Basis": table["basis"], f"Catch, {unit}": table["catch"].map(amount).replace("", "none")}
    if "discards" in table and table["discards"].any():
        columns |= {words(name): table[name].map(amount) for name in ("landings", "discards")}
    columns |= {
        "F": table["fishing_mortality"].map(short),
        f"{stock} {year + 1}, {table['stock_unit'].iloc[0]}": table["spawning_biomass"].map(amount),
        f"{stock} change": table["stock_change"].map(_change),
        "Catch change": table["catch_change"].map(_change),
        f"P(below {limit_word(found)})": table["prob_below_limit"].map(percent, na_action="ignore").fillna(""),
    }
    return pd.DataFrame(columns)


def limit_word(found: Findings) -> str:
    return "Blim" if found.settings["limit"] == "Blim" else "limit"


def references(found: Findings) -> pd.DataFrame:
    table = found["advice_reference_points"]
    low, high = table["q025"].map(short), table["q975"].map(short)
    status = [
        f"P({'F above' if of == 'fishing' else 'stock below'} it in {year}) {percent(chance)}" if chance >= 0 else ""
        for of, year, chance in zip(table["of"], table["year"].astype("Int64"), table["prob_breached"], strict=True)
    ]
    columns = {
        "Point": table["point"],
        "Value": table["estimate"].map(short) + (" " + table["unit"]).where(table["of"] != "fishing", ""),
        "95% interval": (low + " to " + high).where(low != high, ""),
        "Status": status,
        "Basis": table["basis"],
    }
    return pd.DataFrame({name: values for name, values in columns.items() if any(values)})


def own_tables(found: Findings) -> dict[str, pd.DataFrame]:
    """Those of one framework."""
    if "kobe_matrix" in found.tables:
        table = found["kobe_matrix"].pivot(index="catch", columns="year", values="prob_green")
        table = table.iloc[spaced(len(table), MAX_CATCHES_SHOWN), spaced(table.shape[1], MAX_YEARS_SHOWN)]
        catches = pd.Index(table.index.map(figures), name=f"Catch, {found['catch_scenarios']['unit'].iloc[0]}")
        table = table.map(percent).set_axis(catches).rename(columns=str).rename_axis(columns=None)
        return {"Probability of the green quadrant": table.reset_index()}
    if "us_specifications" not in found.tables:
        return {}
    limits = found["us_specifications"].query(f"year >= {found.settings['year']}")
    limits = limits.iloc[spaced(len(limits), MAX_YEARS_SHOWN)]
    columns = {"Year": limits["year"].astype(str), "OFL": limits["ofl"].map(figures)}
    columns["OFL, 95% interval"] = limits["ofl_q025"].map(short) + " to " + limits["ofl_q975"].map(short)
    columns |= {name.upper(): limits[name].map(figures) for name in ("abc", "acl")}
    columns |= {
        "P(overfishing)": limits["prob_overfishing"].map(percent),
        "Depletion": limits["depletion"].map(percent),
    }
    shown = {f"Catch limits, {limits['unit'].iloc[0]}": pd.DataFrame(columns)}
    table = found["us_decision_table"]
    if table["state"].nunique() > 1:
        order, first, last = ["low", "base", "high"], found.settings["year"], table["year"].max()
        end = table[table["year"] == last].pivot(index="catches_of", columns="state", values="depletion")
        end = end.loc[order, order].map(percent).rename(columns="{} state".format).rename_axis(columns=None)
        catches = table[(table["year"] == first) & (table["state"] == "high")].set_index("catches_of")["catch"]
        end.insert(0, f"Catch in {first}", catches.map(figures))
        shown[f"Decision table: depletion in {last}"] = end.rename_axis("Catches for the state").reset_index()
    return shown


def _change(share: float) -> str:
    return f"{share:+z,.0%}" if np.isfinite(share) else ""


def _standard_graphs(found: Findings) -> Chart:
    ahead, points = found["advice_projection"], found["advice_reference_points"].set_index("point")
    ahead = ahead[ahead["basis"] == ahead["basis"].iloc[0]].drop(columns="share_capped")
    past, stock = found.tables.get("advice_history", ahead[:0]), found.settings["stock"]
    names = [name for name in ("catch", "recruits", "fishing_mortality", stock) if name in set(ahead["quantity"])]
    figure, axes = panels(len(names), height=2.35)
    for axis, name in zip(axes, names, strict=True):
        before, after = (table[table["quantity"] == name] for table in (past, ahead))
        band(axis, before["year"], before, BLUE)
        joined = pd.concat([before[-1:], after])
        band(axis, joined["year"], joined, RED)
        lines = LINES.get({"fishing_mortality": "fishing", stock: "stock"}.get(name, ""), ())
        lines = tuple(point for point in lines if point in points.index)
        for point, dashes in zip(lines, DASHES[1:], strict=False):
            axis.axhline(points.loc[point, "estimate"], color="black", linewidth=1, linestyle=dashes, label=point)
        tidy(axis, words(name), y=after["unit"].iloc[0])
        levels = [*before["q975"], *after["q75"], *points.loc[list(lines), "estimate"]]
        axis.set_ylim(top=min(axis.get_ylim()[1], 1.3 * max(levels)) or 1)  # A long tail would flatten all else.
        if lines:
            axis.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, fontsize=8, borderpad=0, columnspacing=1)
    caption = "Blue is the assessment, and orange the future under the advice. Bands hold 80% and 95% of the draws."
    return Chart("Standard graphs", caption, figure, pd.concat([past, ahead], ignore_index=True))
