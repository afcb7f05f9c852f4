"""`harvest`: reference points, and the evaluation of harvest rules."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.advice import reference_points
from baranov.advice.harvest.closed_loop import Loop, Refitting, Tried, first_estimate, verdict_on
from baranov.advice.harvest.rules import Rule, Tuning, make_sweep, require_known
from baranov.advice.harvest.stated import StatedStock
from baranov.advice.recruitment.models import ar1
from baranov.advice.statistics import numbers
from baranov.advice.stock.draws import Draws, HasTrace
from baranov.advice.stock.future import MAX_YEARS, Future
from baranov.advice.stock.initial_state import InitialState, initial_state_of
from baranov.errors import InputError
from baranov.findings import Findings

MAX_DRAWS = 100_000
STATED_RUNS = 4000


def harvest(
    run: HasTrace | str | Path,
    rates: Iterable[float] | None = None,
    *,
    rules: Iterable[str | Rule] | str | Rule = "constant-rate",
    recruitment: str | None = None,
    years: int | None = None,
    risk_years: int = 20,
    limit: float | None = None,
    assessment_error: float = 0.2,
    error_correlation: float = 0.0,
    bycatch_loss: float | None = None,
    catches: Iterable[float] | None = None,
    spr: Iterable[float] = (0.3, 0.4),
    trigger: float | None = None,
    max_change: float = 0.15,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
    draws: int | None = None,
    refit: Refitting | None = None,
    seed: int = 1,
) -> Findings:
    """Reference points, and a closed-loop evaluation of harvest rules over a sweep of rates.

    `run` is a run, or the path of a stated stock's file. By default, rates from 0 to 0.5 run for 200 years.
    With `refit=Refit()` the manager refits the assessment as the years go by, and three rates run for 20.
    A rule is a name, or a function from the manager's estimates to a quota. Tables: `harvest`, `reference_points`,
    `equilibrium`, and for a run `status` and `stock_recruit`. `docs/advice.md` explains the settings.
    """
    if refit is not None and not callable(refit):
        raise InputError(f"refit takes baranov.Refit(...), not {refit!r}")
    usual_rates, usual_years = ((0.1, 0.2, 0.3), 20) if refit else (np.arange(51) / 100, 200)
    rates = numbers("harvest rate", usual_rates if rates is None else rates, below=1)
    years = usual_years if years is None else years
    rules = [rules] if isinstance(rules, str) or callable(rules) else list(rules)
    shares, quotas = numbers("share of spawning per recruit", spr, 0.001, 1), numbers("catch", catches)
    if not (rates.size and rules and shares.size):
        raise InputError("give at least one harvest rate, one rule and one share of spawning per recruit")
    for rule in rules:
        require_known(rule)
    numbers("years", years, 2, MAX_YEARS + 1), numbers("risk years", risk_years, 1), numbers("seed", seed)
    numbers("limit", limit), numbers("trigger", trigger, 1e-12), numbers("largest change", max_change, 0, 1)
    numbers("assessment error", assessment_error, 0, 5), numbers("error correlation", error_correlation, -0.999, 1)
    numbers("bycatch loss", bycatch_loss, 0, 1), numbers("draws", draws, 1, MAX_DRAWS + 1)

    start_rng, future_rng, error_rng = np.random.default_rng(seed).spawn(3)
    stated, fitted = None, None
    if isinstance(run, str | Path):
        if refit:
            raise InputError("a stated stock has no assessment to refit")
        stated = StatedStock.read(Path(run))
        initial = stated.initial(recruitment, draws or STATED_RUNS, start_rng)
    else:
        fitted = Draws(run.trace, draws)
        initial = initial_state_of(fitted, recruitment, "ricker", biology_years, f_ages)
    loss = bycatch_loss if bycatch_loss is not None else stated.bycatch_loss if stated else 0.0
    if loss and initial.recruitment is None:
        raise InputError("bycatch loss acts on recruits, and a production model has none")
    limits, limit_note = initial.limit_in_force(limit)

    future = Future(initial, years, future_rng, loss)
    errors = np.exp(ar1(error_rng, (years, initial.size), assessment_error, error_correlation))
    first = first_estimate(future, np.array(stated.numbers) if stated else None)
    loop = Loop(future, errors, first, limits, risk_years, bool(stated and stated.average_recruits))
    tuning = Tuning(rates, quotas, shares, trigger or 2 * float(np.median(limits)) or 1e-12, max_change)
    sweeps = [make_sweep(rule, tuning, initial.stock, first[0]) for rule in rules]
    if refit:
        tried = refit(run, loop, sweeps, seed)
    else:
        error = f"Assessment error has log SD {assessment_error:g} and correlation {error_correlation:g}."
        tried = Tried([loop.evaluate(sweep) for sweep in sweeps], initial.size, [error], initial.warning)

    notes = [
        *map(verdict_on, tried.results, sweeps),
        f"{limit_note} Risk is the chance of falling below it at any time in {min(risk_years, years)} years.",
        f"{tried.runs:,} runs of {years} years, of which the last {years - years // 2} are averaged. "
        f"Bycatch takes {loss:.0%} of recruits.",
        *tried.notes,
        *initial.notes,
    ]
    tables = {"harvest": pd.concat(tried.results, ignore_index=True), **tried.tables}
    tables |= _reference_tables(fitted, initial, shares, loss, limits)
    settings = {"seed": seed, "draws": initial.size, "limit": float(np.median(limits)), "stock": initial.stock_name}
    return Findings("harvest", tables, notes, tried.warning, settings | {"f_ages": f_ages and list(f_ages)})


def _reference_tables(
    run: Draws | None, initial: InitialState, spr: np.ndarray, loss: float, limits: np.ndarray
) -> dict[str, pd.DataFrame]:
    points = reference_points.reference_points(initial, list(spr), loss)
    dynamic = None if run is None else reference_points.dynamic_unfished(run, initial)
    tables = {
        "reference_points": reference_points.points_table(initial, points, dynamic),
        "equilibrium": reference_points.equilibrium_curves(initial, points, loss),
    }
    if dynamic is not None:
        tables["status"] = reference_points.status_table(initial, points, dynamic, limits)
    if "recruits" in initial.history:
        tables["stock_recruit"] = reference_points.stock_recruit_table(initial)
    return tables
