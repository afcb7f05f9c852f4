"""The short tables of a diagnosis, and its figures of priors and of influence."""

from functools import partial

import numpy as np
import pandas as pd

from baranov.analyses.diagnose import residual_figures
from baranov.analyses.profile.figures import profile_chart
from baranov.analyses.tables import readable, table_of
from baranov.findings import Findings, View
from baranov.plotting.charts import BLUE, PALETTE, RED, Chart, Charts, panels, tidy, words

KINDS = {"data": BLUE, "prior": RED, "process": PALETTE[2], "penalty": PALETTE[3]}
MOST_COMPONENTS, MOST_ROWS = 14, 5
SOURCES = {
    "source": ("Source", ""),
    "cells": ("Cells", ",.0f"),
    "rms": ("RMS residual", ".2f"),
    "runs_p": ("Runs p", ".3f"),
    "trend_p": ("Trend p", ".3f"),
    "posterior_inside_95": ("In 95% band", ".0%"),
    "prior_inside_95": ("In prior's", ".0%"),
    "elpd": ("LOO elpd", ",.1f"),
    "p_loo": ("p_loo", ".1f"),
    "unreliable": ("High k", ",.0f"),
}
SIZES = {
    "source": ("Source", ""),
    "fleet": ("Fleet", ""),
    "samples": ("Samples", ",.0f"),
    "input_size": ("Input", ""),
    "assumed_size": ("As fitted", ""),
    "mcallister_ianelli": ("McAllister-Ianelli", ""),
    "francis": ("Francis", ""),
    "francis_q025": ("2.5%", ""),
    "francis_q975": ("97.5%", ""),
}
POINTS = {
    "source": ("Source", ""),
    "place": ("Observation", ""),
    "pareto_k": ("Pareto k", ".2f"),
    "shift": ("Shift if left out, SDs", "+.2f"),
}


def headline(found: Findings) -> str:
    listed = list(table_of(found, "attention")["finding"])
    if not listed:
        return "Nothing calls for attention."
    more = len(listed) - 1
    return listed[0] + f" {more} more finding{'s call' if more > 1 else ' calls'} for attention." * bool(more)


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    sources, tests, points = (table_of(found, name) for name in ("sources", "tests", "loo"))
    for test in ("runs", "trend"):  # Of a source with several fleets, the worst.
        own = tests[(tests["test"] == test) & (tests["where"] == "")]
        sources[f"{test}_p"] = sources["source"].map(own.groupby("source")["p"].min())
    influential = points.dropna(subset="shift").sort_values("shift", key=np.abs, ascending=False)
    shown = {
        "Fit to each source of data": readable(sources, SOURCES),
        "Effective sample sizes": readable(table_of(found, "sample_sizes"), SIZES),
        f"Observations with most influence on {_stake(found)}": readable(influential[:MOST_ROWS], POINTS),
    }
    return {title: table for title, table in shown.items() if len(table)}


def charts(found: Findings) -> Charts:
    makers = {"sensitivity": _sensitivity, "prior_posterior": _priors, "profile": _profile}
    own = {name: partial(make, found) for name, make in makers.items() if len(table_of(found, name))}
    return own | residual_figures.charts(found) | ({"loo": partial(_loo, found)} if len(table_of(found, "loo")) else {})


def _stake(found: Findings) -> str:
    return found.settings.get("stake", "").replace("_", " ")


def _sensitivity(found: Findings) -> Chart:
    table = table_of(found, "sensitivity")
    largest = table.assign(size=table["shift"].abs()).groupby(["component", "kind"])["size"].max()
    shown = largest.nlargest(MOST_COMPONENTS).index[::-1]
    quantities, y = list(dict.fromkeys(table["quantity"])), np.arange(len(shown))
    figure, axes = panels(len(quantities), columns=3, height=0.19 * len(shown) + 0.9, sharex=True, sharey=True)
    for axis, name in zip(axes, quantities, strict=True):
        own = table[table["quantity"] == name].set_index(["component", "kind"]).loc[shown]
        colours = [KINDS[kind] for _, kind in shown]
        axis.barh(y, own["shift"], xerr=2 * own["shift_mcse"], color=colours, error_kw={"linewidth": 0.7})
        axis.axvline(0, color="black", linewidth=0.8)
        title = words(name.replace("b_over_bmsy", "B / Bmsy"))
        axis.set(yticks=y, yticklabels=[component for component, _ in shown], xlabel="posterior SDs")
        axis.set_title(title, fontsize=8.5)
        axis.tick_params(labelsize=8, labelbottom=True)
    kinds = [kind for kind in KINDS if kind in shown.get_level_values("kind")]
    keys = [axes[0].plot([], [], "s", color=KINDS[kind])[0] for kind in kinds]
    figure.legend(keys, kinds, loc="outside lower center", ncols=len(kinds))
    caption = (
        "How far each figure's mean moves if one prior or one source of data is given twice its weight, by "
        f"power-scaling. Whiskers are twice the Monte Carlo error. These are the {len(shown)} that pull hardest."
    )
    return Chart("What the advice rests on", caption, figure, table)


def _priors(found: Findings) -> Chart:
    table = table_of(found, "prior_posterior")
    known = table.dropna(subset="conflict")
    worst = known.loc[known["conflict"].abs().groupby(known["parameter"]).idxmax()]
    worst = worst.sort_values("conflict", key=np.abs).tail(2 * MOST_COMPONENTS)
    y, names = np.arange(len(worst)), list(worst["parameter"])
    figure, (place, learnt) = panels(2, height=0.19 * len(worst) + 1.0, sharey=True)
    place.axvspan(-1.96, 1.96, color="grey", alpha=0.15, linewidth=0)
    spread = 1.96 * np.sqrt(1 - worst["contraction"].astype(float)).fillna(0)
    colours = np.where(worst["p_adjusted"] < 0.05, RED, BLUE)
    place.hlines(y, worst["prior_score"] - spread, worst["prior_score"] + spread, colors=colours.tolist())
    place.scatter(worst["prior_score"], y, s=14, c=colours)
    place.set(yticks=y, yticklabels=names, title="The posterior within its prior", xlabel="prior SDs")
    learnt.barh(y, worst["contraction"].astype(float).clip(lower=0).fillna(0), color=colours)
    learnt.set(title="What the data add", xlabel="share of the prior's variance removed", xlim=(0, 1))
    caption = (
        "On the scale on which each prior is a standard normal: grey holds 95% of the prior, and the line 95% of the "
        "posterior. Orange marks a conflict. A variable with many cells is shown by the one furthest out."
    )
    return Chart("Priors against the data", caption, figure, table)


def _profile(found: Findings) -> Chart:
    table = table_of(found, "profile")
    return profile_chart(table, table["quantity"].iloc[0], table["unit"].iloc[0])


def _loo(found: Findings) -> Chart:
    table = table_of(found, "loo")
    names = list(dict.fromkeys(table["source"]))
    y = table["source"].map(names.index) + (table.groupby("source").cumcount() * 0.618 % 1 - 0.5) * 0.5
    figure, (pareto, shift) = panels(2, height=0.26 * len(names) + 1.2, sharey=True)
    colours = np.where(table["reliable"], BLUE, RED)
    for axis, values in ((pareto, table["pareto_k"].clip(upper=3)), (shift, table["shift"])):
        axis.scatter(values, y, s=9, c=colours, alpha=0.6, linewidths=0)
    tidy(pareto, "Pareto k", from_zero=False, whole_x=False)
    pareto.axvline(0.7, color="grey", linestyle=":")
    pareto.set(yticks=range(len(names)), ylim=(len(names) - 0.5, -0.5))
    pareto.set_yticklabels(names)
    shift.set(title=f"Shift in {_stake(found)}", xlabel="posterior SDs")
    caption = (
        "Each point is an observation, or a whole composition, left out by importance sampling. "
        "Where k is high (orange) the fit depends on it so much that the figures are rough, and the shift too small."
    )
    return Chart("Leaving one out", caption, figure, table)


VIEW = View("Diagnostics", charts, tables, headline)
