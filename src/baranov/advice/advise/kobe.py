"""The Kobe II strategy matrices of the tuna commissions: the chance of the green quadrant, by catch and year."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from baranov.advice import reference_points
from baranov.advice.advise.outlook import CAUTION, Advice, Outlook, Reference, Scenario
from baranov.advice.project.targets import Target
from baranov.advice.statistics import in_words
from baranov.errors import InputError

PROBABILITY, LIMIT = 0.6, 0.4  # As ICCAT usually asks of the green quadrant; and its interim limit, over Bmsy.
MULTIPLES = (0.25, 0.5, 0.75, 0.9, 1.1, 1.25, 1.5, 2)  # Of the advice: the matrix's other rows.
HALVINGS = 12


def advise(outlook: Outlook, probability: float, limit: float | None, others: list[Scenario], years: int) -> Advice:
    """The advice is the largest constant catch that has this chance of the green quadrant in the last year."""
    initial, last = outlook.initial, outlook.year + years
    at_msy = reference_points.intensity_at_msy(initial)
    (msy, bmsy), fmsy = reference_points.equilibrium(initial, at_msy), initial.reference_stock.f(at_msy)
    if not np.median(msy) > 0:
        raise InputError("MSY is missing, since recruitment does not replace the stock; choose another model of it")

    @cache
    def matrix(catch: float) -> pd.DataFrame:
        future = outlook.years_under(catch, lambda _: Target("catch", catch), years, parts=False)
        f, spawners, capped = (
            np.array([x[name][0] for x in future]) for name in ("fishing_mortality", "spawning_biomass", "capped")
        )
        light, large = (f <= fmsy) & ~capped, spawners >= bmsy
        events = {
            "prob_green": light & large,
            "prob_f_below_fmsy": light,
            "prob_b_above_bmsy": large,
            "prob_capped": capped,
        }
        chances = {name: happened.mean(axis=1) for name, happened in events.items()}
        return pd.DataFrame({"catch": catch, "year": np.arange(outlook.year, last + 1), **chances})

    def green(catch: float) -> float:
        return float(matrix(catch)["prob_green"].iloc[-1])

    basis = f"P(green in {last}) = {probability:.0%}"
    if green(0.0) >= probability:
        advised = Scenario(basis, _largest(lambda catch: green(catch) >= probability, float(np.median(msy))))
    else:
        advised = Scenario("No catch", 0.0, f"{basis} cannot be met: with no catch it is {green(0.0):.0%}")
    if not others:
        middle = float(f"{advised.catch or outlook.scenario('', 'f', fmsy).catch:.2g}")
        others = [outlook.scenario(f"Catch = {in_words(x * middle)}", "catch", x * middle) for x in (0, *MULTIPLES)]
    rows = [advised, *others, *outlook.status_quo()]
    matrices = {catch: matrix(catch) for catch in {0.0, advised.catch, *(row.catch for row in others)}}
    f_reference = Reference("Fmsy", fmsy, "fishing", "each draw's own")
    lowest = Reference("Limit", LIMIT * bmsy, "stock", f"{LIMIT} Bmsy")
    lowest = lowest if limit is None else lowest._replace(values=limit, basis="as given")
    references = [f_reference, Reference("Bmsy", bmsy, "stock", "each draw's own"), lowest]
    references.append(Reference("MSY", msy, "catch", "each draw's own"))
    future = outlook.years_under(advised.catch, lambda _: Target("catch", advised.catch), years)
    tables = {"kobe_matrix": pd.concat([matrices[catch] for catch in sorted(matrices)], ignore_index=True)}
    notes = [
        f"Green is F at most Fmsy, with the stock at least Bmsy. Each catch is held from {outlook.year} to {last}."
    ]
    first, failing = matrices[advised.catch].iloc[0], matrices[advised.catch]["prob_capped"].max()
    if first["prob_f_below_fmsy"] < 0.5:
        notes.append(f"{CAUTION} this catch keeps F above Fmsy at first, and counts on the stock's growth.")
    if failing > 0.05:
        notes.append(f"{CAUTION} in {failing:.0%} of draws the stock cannot go on supplying this catch.")
    notes += outlook.extrapolated("Bmsy", bmsy)
    return Advice(rows, references, lowest, f_reference, {advised.basis: future}, notes, tables)


def _largest(allowed: Callable[[float], bool], guess: float) -> float:
    low, high = 0.0, guess
    while allowed(high):
        low, high = high, 2 * high
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if allowed(middle) else (low, middle)
    return low
