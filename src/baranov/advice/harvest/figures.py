"""Figures and short tables of reference points and harvest rules."""

from functools import partial

import numpy as np
import pandas as pd

from baranov.findings import Findings, View
from baranov.plotting.charts import DASHES, PALETTE, Chart, Charts, band, figures, panels, percent, tidy, words


def charts(found: Findings) -> Charts:
    makers = {"harvest": _sweep, "equilibrium": _equilibrium, "stock_recruit": _stock_recruit, "status": _status}
    drawn = {name: partial(make, found) for name, make in makers.items() if name in found.tables}
    return drawn | {"trade_offs": partial(_trade_offs, found)}


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    sweep, points = found["harvest"], found["reference_points"]
    few = sweep.groupby("rule")["rule"].transform("size") <= 12
    sweep = sweep[few | sweep["best"] | np.isclose((sweep["harvest_rate"] * 20 + 0.5) % 1, 0.5)]
    unit, short = sweep["unit"].iloc[0], partial(figures, digits=3)
    rates = {
        "Rule": sweep["rule"],
        "Rate": sweep["harvest_rate"].map(short) + np.where(sweep["best"], " (best)", ""),
        f"Yield, {unit}": sweep["mean_yield"].map(short),
        "CV of yield": sweep["yield_cv"].map(partial(figures, digits=2)),
        f"{words(found.settings['stock'])}, {found.settings.get('stock_unit', unit)}": sweep[
            "mean_spawning_biomass"
        ].map(short),
        "Risk": sweep["prob_below_limit"].map("{:.2f}".format),
    }
    points = points[points["year"].isna() & ~points["quantity"].str.contains("per_recruit|^spr_|^catch_over|^summed")]
    low, high = points["q025"].map(short), points["q975"].map(short)
    references = {
        "Reference point": points["quantity"].map(_point_name),
        "Estimate": points["estimate"].map(short),
        "95% interval": (low + " to " + high).where(low != high, ""),
        "Unit": points["unit"],
        "Draws at the cap on F": points["share_capped"].map(lambda share: f"{share:.0%}" if share else ""),
    }
    return {"Reference points": pd.DataFrame(references), "Harvest rates in the long term": pd.DataFrame(rates)}


def headline(found: Findings) -> str:
    sweep = found["harvest"][found["harvest"]["rule"] == found["harvest"]["rule"].iloc[0]]
    best = sweep.loc[sweep["mean_yield"].idxmax()]
    return (
        f"under {best['rule']}, the rate with the most yield of the {len(sweep)} tried is {best['harvest_rate']:.2g}. "
        f"It gives {figures(best['mean_yield'], 3)} {best['unit']} a year, and a risk of "
        f"{percent(best['prob_below_limit'])} of falling below the limit."
    )


def _point_name(name: str) -> str:
    """`harvest_rate_at_f40spr` as "Harvest rate at F40%SPR"."""
    *start, point = name.split("_")
    special = {"f01": "F0.1", "msy": "MSY", "unfished": "Unfished stock"}
    usual = f"FB{point[2:]}%" if point.startswith("fb") else point.capitalize().replace("spr", "%SPR")
    point = special.get(point, usual)
    return words(" ".join([*start, point]))


def _sweep(found: Findings) -> Chart:
    table = found["harvest"]
    unit = table["unit"].iloc[0]
    shown = {
        "mean_yield": ("Mean yield", unit),
        "mean_spawning_biomass": (
            f"Mean {words(found.settings['stock']).lower()}",
            found.settings.get("stock_unit", unit),
        ),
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


def _trade_offs(found: Findings) -> Chart:
    table, tuned = found["harvest"], found.tables.get("harvest_tuned", found["harvest"][:0])
    shown = {
        "prob_below_limit": ("Yield against risk", "risk of falling below the limit"),
        "yield_change": ("Yield against stability", "mean change from year to year, as a share of yield"),
    }
    figure, axes = panels(2, height=3.4, sharey=True)
    for axis, (name, (title, label)) in zip(axes, shown.items(), strict=True):
        for i, (rule, rows) in enumerate(table.groupby("rule", sort=False)):
            rows, colour, own = rows.sort_values("harvest_rate"), PALETTE[i % len(PALETTE)], tuned["rule"] == rule
            rows = rows[rows["harvest_rate"] <= rows.loc[rows["best"], "harvest_rate"].max()]
            dashes = DASHES[i % len(DASHES)]
            axis.plot(rows[name], rows["mean_yield"], marker=".", ms=3, color=colour, linestyle=dashes, label=rule)
            axis.plot(tuned.loc[own, name], tuned.loc[own, "mean_yield"], "o", color=colour)
        tidy(axis, title, label, f"mean yield, {table['unit'].iloc[0]}" if axis is axes[0] else "", whole_x=False)
    if found.settings.get("risk") is not None:
        axes[0].axvline(found.settings["risk"], color="grey", linestyle=":")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    caption = "Each rule's rates, up to that of its greatest yield. A large dot is a rule tuned to the stated risk."
    return Chart("Trade-offs", caption, figure, table.copy())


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
        whole_x=False,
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


VIEW = View("Reference points and harvest rates", charts, tables, headline)
