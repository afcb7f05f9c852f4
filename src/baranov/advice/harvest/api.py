"""`harvest`: reference points, and the evaluation of harvest rules."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.advice import reference_points, reference_tables
from baranov.advice.harvest import tuning
from baranov.advice.harvest.closed_loop import Loop, Refitting, Tried, first_estimate, verdict_on
from baranov.advice.harvest.rules import INDEX_YEARS, Rule, Sweep, Tuning, make_sweep, require_known
from baranov.advice.project.plan import with_shares
from baranov.advice.recruitment.models import Average, ar1
from baranov.advice.statistics import numbers
from baranov.advice.stock.draws import Draws, HasTrace
from baranov.advice.stock.future import MAX_YEARS, Future
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.source import Source
from baranov.errors import InputError
from baranov.findings import Findings

MAX_LAG = 10
MANY_CELLS, FEWER_RUNS = 20, 500  # Ages x sexes or regions; and the runs that Sullivan, Parma & Clark (1999) made.


def harvest(
    run: HasTrace | str | Path,
    rates: Iterable[float] | None = None,
    *,
    rules: Iterable[str | Rule] | str | Rule = "constant-rate",
    recruitment: str | None = None,
    recruits_from: int | None = None,
    average: Average = "mean",
    years: int | None = None,
    risk: float | None = None,
    risk_years: int = 20,
    limit: float | None = None,
    assessment_error: float = 0.2,
    error_correlation: float = 0.0,
    index_error: float = 0.2,
    implementation_error: float = 0.0,
    lag: int = 0,
    f_shares: Mapping[str, float] | None = None,
    bycatch_loss: float | None = None,
    catches: Iterable[float] | None = None,
    spr: Iterable[float] | None = None,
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
    A rule is a name, or a function from the manager's estimates to a quota. With `risk`, each rule is tuned to it.
    Tables: `harvest`, `reference_points`, `equilibrium`, and for a run `status` and `stock_recruit`.
    `docs/harvest.md` explains the settings.
    """
    if refit is not None and not callable(refit):
        raise InputError(f"refit takes baranov.Refit(...), not {refit!r}")
    usual_rates, usual_years = ((0.1, 0.2, 0.3), 20) if refit else (np.arange(51) / 100, 200)
    rates = numbers("harvest rate", usual_rates if rates is None else rates, below=1)
    years = usual_years if years is None else years
    rules = [rules] if isinstance(rules, str) or callable(rules) else list(rules)
    shares, quotas = (
        numbers("share of spawning per recruit", (0.3, 0.4) if spr is None else spr, 0.001, 1),
        numbers("catch", catches),
    )
    if not (rates.size and rules and shares.size):
        raise InputError("give at least one harvest rate, one rule and one share of spawning per recruit")
    for rule in rules:
        require_known(rule)
    numbers("years", years, 2, MAX_YEARS + 1), numbers("risk years", risk_years, 1), numbers("seed", seed)
    numbers("limit", limit), numbers("trigger", trigger, 1e-12), numbers("largest change", max_change, 0, 1)
    numbers("assessment error", assessment_error, 0, 5), numbers("error correlation", error_correlation, -0.999, 1)
    numbers("bycatch loss", bycatch_loss, 0, 1), numbers("risk", risk, 0, 1), numbers("lag", lag, 0, MAX_LAG + 1)
    numbers("index error", index_error, 0, 5), numbers("implementation error", implementation_error, 0, 5)
    if lag != int(lag):
        raise InputError(f"lag: {lag} is not a whole number of years")

    _, future_rng, error_rng, index_rng, overrun_rng = np.random.default_rng(seed).spawn(5)
    source = Source.of(run, draws)
    stated, fitted = source.stated, source.fitted
    if refit and stated:
        raise InputError("a stated stock has no assessment to refit")

    def start(source: Source) -> InitialState:
        choices: dict[str, Any] = {
            "average": average,
            "seed": seed,
            "recruits_from": recruits_from,
            "regions": not refit,
        }
        return with_shares(source.initial(recruitment, "ricker", biology_years, f_ages, **choices), None, f_shares)[0]

    initial = every = start(source)
    looped = source
    if (
        draws is None and (every.virgin is not None or every.groups) and every.state.shape[1] > MANY_CELLS
    ):  # The reference points still take every draw.
        looped = Source.of(run, FEWER_RUNS)
        initial = start(looped)
    if spr is None and initial.policy is not None:
        shares = np.union1d(shares, [initial.policy.spr])
    loss = bycatch_loss if bycatch_loss is not None else stated.bycatch_loss if stated else 0.0
    if loss and initial.recruitment is None:
        raise InputError("bycatch loss acts on recruits, and a production model has none")
    limits, limit_note = initial.limit_in_force(limit)

    future = Future(initial, years, future_rng, loss)
    errors = np.exp(ar1(error_rng, (years, initial.size), assessment_error, error_correlation))
    first = first_estimate(future, np.array(stated.numbers) if stated else None)
    index_errors = _lognormal(index_rng, index_error, (INDEX_YEARS + int(lag) + years, initial.size))
    overruns = _lognormal(overrun_rng, implementation_error, (years, initial.size))
    average_recruits = bool(stated and stated.average_recruits)
    loop = Loop(future, errors, first, limits, risk_years, average_recruits, index_errors, overruns, int(lag))
    points = reference_points.reference_points(every, list(shares), loss)
    lowest, unfished = float(np.median(limits)), float(np.median(points["unfished"].values))
    given = Tuning(rates, quotas, shares, trigger or 2 * lowest or 1e-12, max_change, lowest, unfished, initial.year)
    sweeps = [make_sweep(rule, given, initial.reference_stock, first[0]) for rule in rules]
    if refit:
        tried = refit(run, loop, sweeps, seed)
    else:
        error = f"Assessment error has log SD {assessment_error:g} and correlation {error_correlation:g}."
        tried = _with_errors(loop, sweeps, looped.fitted.members if looped.fitted else None, error)
    evaluate = None if refit else loop.evaluate
    pairs = zip(tried.results, sweeps, strict=True)
    tunings = [] if risk is None else [tuning.tuned(table, sweep, risk, evaluate) for table, sweep in pairs]

    notes = [
        *map(verdict_on, tried.results, sweeps),
        *(sentence for _, sentence in tunings),
        f"{limit_note} Risk is the chance of falling below it at any time in {min(risk_years, years)} years.",
        f"{tried.runs:,} runs of {years} years, of which the last {years - years // 2} are averaged. "
        f"Bycatch takes {loss:.0%} of recruits.",
        *[f"The catch misses the quota with log SD {implementation_error:g}."] * bool(implementation_error),
        *[f"The manager's knowledge lags by {lag} year{'s' * (lag > 1)}."] * bool(lag),
        *[f"The index has a log SD of {index_error:g}."] * any(str(rule).startswith("index-") for rule in rules),
        *[f"Reference points take {average} recruitment; in the loop it is random."] * bool(initial.recruitment),
        *tried.notes,
        *initial.notes,
    ]
    tables = {"harvest": pd.concat(tried.results, ignore_index=True), **tried.tables}
    if found := [row for row, _ in tunings if len(row)]:
        tables["harvest_tuned"] = pd.concat(found, ignore_index=True)
    tables |= _reference_tables(fitted, every, points, loss, every.limit_in_force(limit)[0])
    settings: dict[str, Any] = {
        "seed": seed,
        "draws": initial.size,
        "limit": float(np.median(limits)),
        "stock": initial.stock_name,
    }
    settings |= {"risk": risk, "stock_unit": initial.spawners_unit}
    return Findings("harvest", tables, notes, tried.warning, settings | {"f_ages": f_ages and list(f_ages)})


def _lognormal(rng: np.random.Generator, sd: float, shape: tuple[int, int]) -> np.ndarray:
    """Errors with a mean of 1."""
    return rng.lognormal(-(sd**2) / 2, sd, shape) if sd else np.broadcast_to(1.0, shape)


def _with_errors(loop: Loop, sweeps: list[Sweep], members: np.ndarray | None, note: str) -> Tried:
    initial, totals = loop.future.initial, [loop.totals(sweep) for sweep in sweeps]
    results = [loop.table(sweep, each, initial.chains) for sweep, each in zip(sweeps, totals, strict=True)]
    if members is None:
        return Tried(results, initial.size, [note], initial.warning)
    parts = [tuning.by_model(loop, sweep, each, members) for sweep, each in zip(sweeps, totals, strict=True)]
    notes = [note, "Each member of the ensemble is an operating model; harvest_by_model has their own results."]
    return Tried(
        results, initial.size, notes, initial.warning, {"harvest_by_model": pd.concat(parts, ignore_index=True)}
    )


def _reference_tables(
    run: Draws | None, initial: InitialState, points: dict[str, reference_points.Point], loss: float, limits: np.ndarray
) -> dict[str, pd.DataFrame]:
    dynamic = None if run is None else reference_tables.dynamic_unfished(run, initial)
    tables = {
        "reference_points": reference_tables.points_table(initial, points, dynamic),
        "equilibrium": reference_tables.equilibrium_curves(initial, points, loss),
    }
    if dynamic is not None:
        tables["status"] = reference_tables.status_table(initial, points, dynamic, limits)
    if "recruits" in initial.history:
        tables["stock_recruit"] = reference_tables.stock_recruit_table(initial)
    return tables
