"""Figures and short tables of harvest advice."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from baranov.findings import Findings
from baranov.report.charts import BLUE, PALETTE, RED, Chart, band, figures, panels, tidy, words

EVENTS = {
    "prob_decline": "decline",
    "prob_growth_below_10": "growth below 10%",
    "prob_growth_below_20": "growth below 20%",
    "prob_below_limit": "below the limit",
    "prob_f_above_reference": "F above the reference",
}
MAX_OPTIONS_DRAWN = 8
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))


def projection_charts(found: Findings) -> dict[str, Callable[[], Chart]]:
    return {"risk_curves": partial(_risk_curves, found), "projection": partial(_projection, found)}


def harvest_charts(found: Findings) -> dict[str, Callable[[], Chart]]:
    makers = {"harvest": _sweep, "equilibrium": _equilibrium, "stock_recruit": _stock_recruit, "status": _status}
    return {name: partial(make, found) for name, make in makers.items() if name in found.tables}


def projection_tables(found: Findings) -> dict[str, pd.DataFrame]:
    risk, inverse = found["risk"], found["catch_at_risk"]
    unit, year = risk["unit"].iloc[0], risk["year"].iloc[0]
    options = pd.DataFrame(
        {
            "Option": [_option(kind, value) for kind, value in zip(risk["option"], risk["value"], strict=True)],
            f"Catch, {unit}": risk["catch"].map(partial(figures, digits=3)),
            "F": risk["fishing_mortality"].map("{:.2f}".format),
            "Stock change": risk["stock_change"].map("{:+.0%}".format),
            **{
                f"P({text})": risk[name].map("{:.2f}".format)
                for name, text in (EVENTS | {"prob_capped": "capped"}).items()
            },
        }
    )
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
    return {f"Catch options for {year}": options, f"The largest catch within each risk, {unit}": carried}


def harvest_tables(found: Findings) -> dict[str, pd.DataFrame]:
    sweep, points = found["harvest"], found["reference_points"]
    few = sweep.groupby("rule")["rule"].transform("size") <= 12
    sweep = sweep[few | sweep["best"] | np.isclose((sweep["harvest_rate"] * 20 + 0.5) % 1, 0.5)]
    unit, short = sweep["unit"].iloc[0], partial(figures, digits=3)
    rates = {
        "Rule": sweep["rule"],
        "Rate": sweep["harvest_rate"].map(short) + np.where(sweep["best"], " (best)", ""),
        f"Yield, {unit}": sweep["mean_yield"].map(short),
        "CV of yield": sweep["yield_cv"].map(partial(figures, digits=2)),
        f"{words(found.settings['stock'])}, {unit}": sweep["mean_spawning_biomass"].map(short),
        "Risk": sweep["prob_below_limit"].map("{:.2f}".format),
    }
    points = points[points["year"].isna() & ~points["quantity"].str.contains("per_recruit")]
    references = {
        "Reference point": points["quantity"],
        "Estimate": points["estimate"].map(short),
        "95% interval": points["q025"].map(short) + " to " + points["q975"].map(short),
        "Unit": points["unit"],
        "Draws at the cap on F": points["share_capped"].map(lambda share: f"{share:.0%}" if share else ""),
    }
    return {"Reference points": pd.DataFrame(references), "Harvest rates in the long term": pd.DataFrame(rates)}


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
    options = [options[i] for i in np.unique(np.linspace(0, len(options) - 1, MAX_OPTIONS_DRAWN).round().astype(int))]
    figure, axes = panels(len(options), columns=4, height=2.3, sharey=True)
    for axis, ((kind, value), rows) in zip(axes, options, strict=True):
        for name, colour in ((stock, BLUE), ("catch", RED)):
            part = rows[rows["quantity"] == name]
            band(axis, part["year"], part.drop(columns="q025"), colour, words(name))
        axis.axhline(found.settings["limit"], color="grey", linestyle=":", label="Limit")
        tidy(axis, _option(kind, value), y=part["unit"].iloc[0] if axis is axes[0] else "", from_zero=False)
        axis.locator_params(axis="x", nbins=3)
    axes[0].set_ylim(bottom=0)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Chart("Projections", "Medians, with bands that hold 80% of the draws.", figure, table.copy())


def _sweep(found: Findings) -> Chart:
    table = found["harvest"]
    unit = table["unit"].iloc[0]
    shown = {
        "mean_yield": ("Mean yield", unit),
        "mean_spawning_biomass": (f"Mean {words(found.settings['stock']).lower()}", unit),
        "prob_below_limit": ("Risk of falling below the limit", "probability"),
        "yield_change": ("Mean change in yield from year to year", "share of mean yield"),
    }
    figure, axes = panels(len(shown))
    for axis, (name, (title, units)) in zip(axes, shown.items(), strict=True):
        for i, (rule, rows) in enumerate(table.groupby("rule", sort=False)):
            rows, colour = rows.sort_values("harvest_rate"), PALETTE[i % len(PALETTE)]
            axis.plot(rows["harvest_rate"], rows[name], color=colour, label=rule, linestyle=DASHES[i % len(DASHES)])
            axis.plot(rows.loc[rows["best"], "harvest_rate"], rows.loc[rows["best"], name], "o", color=colour)
        tidy(axis, title, "harvest rate", units, whole_x=False)
    axes[1].axhline(found.settings["limit"], color="grey", linestyle=":", label="limit")
    axes[1].legend()
    return Chart(
        "Harvest rules in closed loop", "A dot marks each rule's rate of greatest mean yield.", figure, table.copy()
    )


def _equilibrium(found: Findings) -> Chart:
    table, points = found["equilibrium"], found["reference_points"].set_index("quantity")["estimate"]
    groups = list(table.groupby("quantity", sort=False))
    figure, axes = panels(len(groups))
    for axis, (name, rows) in zip(axes, groups, strict=True):
        band(axis, rows["f"], rows)
        for key, dashes in (("f01", ":"), ("fmsy", "--")):
            if points[key] <= rows["f"].max():
                axis.axvline(points[key], color="grey", linestyle=dashes, label={"f01": "F0.1", "fmsy": "Fmsy"}[key])
        tidy(axis, words(name), "F", rows["unit"].iloc[0].replace(" per ", "\nper "), whole_x=False)
    if axes[0].get_legend_handles_labels()[0]:
        axes[0].legend()
    return Chart(
        "Equilibrium under constant F", "Medians, with bands that hold 80% and 95% of the draws.", figure, table.copy()
    )


def _stock_recruit(found: Findings) -> Chart:
    table = found["stock_recruit"]
    past, model = (table[table["series"] == name] for name in ("estimated", "model"))
    figure, (axis, ratio) = panels(2, height=3.0)
    band(axis, model["spawners"], model)
    axis.vlines(past["spawners"], past["q10"], past["q90"], color="grey", linewidth=0.8)
    axis.plot(past["spawners"], past["estimate"], "o", color="black", markersize=3)
    tidy(
        axis,
        "Recruits against their parents",
        f"spawning biomass, {table['spawners_unit'].iloc[0]}",
        table["unit"].iloc[0],
    )
    ratio.plot(past["year"], past["estimate"] / past["spawners"], "o-", markersize=3)
    tidy(ratio, "Recruits per spawner", y=f"{table['unit'].iloc[0]} per {table['spawners_unit'].iloc[0]}")
    caption = "Points are estimated year classes, with 80% intervals. The curve is the model used for the future."
    return Chart("Recruitment", caption, figure, table.copy())


def _status(found: Findings) -> Chart:
    table, points = found["status"], found["reference_points"]
    dynamic = points[points["quantity"] == "dynamic_unfished"]
    figure, (axis, unfished) = panels(2, height=3.4)
    axis.bar_label(axis.barh(table["event"].str.replace("_", " "), table["probability"]), fmt="%.2f", padding=2)
    axis.set(title=f"Status in {table['year'].iloc[0]}", xlabel="probability", xlim=(0, 1.15), xticks=[0, 0.5, 1])
    axis.invert_yaxis()
    band(unfished, dynamic["year"].astype(int), dynamic)
    tidy(unfished, "Dynamic unfished stock", y=dynamic["unit"].iloc[0])
    caption = "The dynamic unfished stock has the same recruits, and no fishing from the first year on."
    return Chart("Status against reference points", caption, figure, table.copy())
