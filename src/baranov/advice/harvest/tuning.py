"""Tune a rule to a risk, and compare the operating models of an ensemble."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.advice.harvest.closed_loop import Loop, Totals
from baranov.advice.harvest.rules import Sweep
from baranov.advice.statistics import in_words

FINER_RATES = 9


def tuned(
    table: pd.DataFrame, sweep: Sweep, risk: float, evaluate: Callable[[Sweep], pd.DataFrame] | None
) -> tuple[pd.DataFrame, str]:
    """The row with the most yield among those within the risk, and a sentence on it.

    Where the risk is what binds, `evaluate` tries finer rates up to the next one of the sweep.
    """
    within = table[table["prob_below_limit"] <= risk]
    if within.empty:
        least = table.loc[table["prob_below_limit"].idxmin()]
        return within, (
            f"{sweep.name} cannot be tuned to a risk of {risk:g}: the least risk is {least['prob_below_limit']:.2g}, "
            f"at a rate of {least['harvest_rate']:.3g}."
        )
    rate = within.loc[within["mean_yield"].idxmax(), "harvest_rate"]
    higher = table[table["harvest_rate"] > rate].nsmallest(1, "harvest_rate")
    binds = bool((higher["prob_below_limit"] > risk).any())
    if binds and evaluate is not None:
        rates = np.linspace(rate, higher["harvest_rate"].iloc[0], FINER_RATES + 2)[1:-1]
        finer = evaluate(replace(sweep, rates=rates, columns={}))
        within = pd.concat([within, finer[finer["prob_below_limit"] <= risk]], ignore_index=True)
    best = within.nlargest(1, "mean_yield").drop(columns=["best", "near_best"]).assign(risk_allowed=risk)
    row = best.iloc[0]
    return best, (
        f"{sweep.name} tuned to a risk of {risk:g}: a rate of {row['harvest_rate']:.3g} gives a mean yield of "
        f"{in_words(row['mean_yield'])} {row['unit']}, at a risk of {row['prob_below_limit']:.3g}."
        + (" The risk is not what limits it." if not binds else "")
    )


def by_model(loop: Loop, sweep: Sweep, each: Totals, members: np.ndarray) -> pd.DataFrame:
    """The sweep's table for the draws of each member of an ensemble in turn."""
    tables = []
    for member in dict.fromkeys(members):
        own = members == member
        table = loop.table(sweep, {name: values[:, own] for name, values in each.items()})
        tables.append(table.assign(model=member, runs=own.sum())[["model", *table.columns, "runs"]])
    return pd.concat(tables, ignore_index=True)
