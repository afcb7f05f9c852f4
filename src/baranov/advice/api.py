"""`project` and `harvest`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr

from baranov.advice import projection, reference
from baranov.advice.biology import read_biology
from baranov.advice.closed_loop import Loop, Refitting, Tried, first_estimate, verdict_on
from baranov.advice.covariate import Covariate
from baranov.advice.draws import Draws
from baranov.advice.future import Future
from baranov.advice.outset import Outset, outset_of
from baranov.advice.recruitment import ar1
from baranov.advice.rules import Rule, Tuning, make_sweep, require_known
from baranov.advice.stated import StatedStock
from baranov.advice.statistics import numbers
from baranov.errors import InputError
from baranov.findings import Findings

MAX_YEARS = 1000
MAX_DRAWS = 100_000
STATED_RUNS = 4000


class HasTrace(Protocol):
    trace: xr.DataTree


def project(
    run: HasTrace,
    *,
    catches: Iterable[float] | None = None,
    fs: Iterable[float] | None = None,
    rates: Iterable[float] | None = None,
    years: int = 10,
    first_year_catch: float | None = None,
    first_year_f: float | None = None,
    catch_by_year: Mapping[int, float] | None = None,
    f_by_year: Mapping[int, float] | None = None,
    biology: pd.DataFrame | str | Path | None = None,
    limit: float | None = None,
    f_reference: float | str | None = None,
    risks: Iterable[float] = (0.05, 0.2, 0.5),
    recruitment: str | None = None,
    covariate: pd.Series | str | Path | None = None,
    covariate_lag: int = 0,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
    seed: int = 1,
) -> Findings:
    """Project every draw under constant catches, Fs or harvest rates, and weigh the risks.

    Without options, the catches run from 0 to twice the recent catch, or further after a closure. With
    `first_year_catch` or `first_year_f`, the options start a year later; `catch_by_year` and `f_by_year` fix any
    years. `biology` is a table of what is known of later years. Tables: `risk` (the decision table), `projection`,
    `risk_curve` and `catch_at_risk`. `docs/advice.md` explains the settings.
    """
    options = {
        "catch": numbers("catch", catches),
        "f": numbers("F", fs),
        "harvest_rate": numbers("harvest rate", rates, below=1),
    }
    levels = numbers("risk", risks, 1e-6, 1)
    numbers("limit", limit), numbers("years", years, 1, MAX_YEARS + 1)
    numbers("reference F", None if isinstance(f_reference, str) else f_reference), numbers("seed", seed)

    numbers("lag of the covariate", covariate_lag, 0, MAX_YEARS)
    if covariate is not None and recruitment is not None:
        raise InputError("give a model of recruitment or a covariate, not both")
    if covariate is None and covariate_lag:
        raise InputError("a lag goes with a covariate")

    model = recruitment if covariate is None else Covariate.read(covariate, covariate_lag)
    draws = Draws(run.trace)
    later = None if biology is None else read_biology(biology, draws)
    outset = outset_of(draws, model, "resample", biology_years, f_ages, later)
    given = {"catch": (first_year_catch, catch_by_year), "f": (first_year_f, f_by_year)}
    fixed = _fixed_years(outset.year, years, given)
    (limits, limit_note), (reference_f, f_note) = (
        outset.limit_in_force(limit),
        projection.f_reference(outset, f_reference),
    )
    lead = max(projection.first_open_year(outset.year, fixed) - outset.year, 1)
    future = Future(outset, lead + years + 1, np.random.default_rng(seed))
    projector = projection.Projector(future, fixed, limits, reference_f)
    if not any(values.size for values in options.values()):
        options["catch"] = projection.default_catches(projector)
    paths, risk = projection.option_tables(projector, options, years)
    largest = max([*options["catch"], *risk["catch"]]) or projection.default_catches(projector).max()
    curves, inverse = projection.risk_tables(projector, largest, levels)

    year = outset.year + projector.advice_step
    notes = [f"Risks compare {outset.stock_name.replace('_', ' ')} in {year + 1} with {year}.", limit_note, f_note]
    for fixed_year, (kind, value) in sorted(fixed.items()):
        what, unit = ("catch", outset.units["biomass"]) if kind == "catch" else ("F", "per year")
        notes.append(f"The {what} of {fixed_year} is taken as {value:,.6g} {unit}.")
    if capped := risk["prob_capped_any_year"].max():
        notes.append(f"In up to {capped:.1%} of draws the stock cannot supply an option in some year; it is capped.")
    tables = {"risk": risk, "projection": paths, "risk_curve": curves, "catch_at_risk": inverse}
    settings = {"seed": seed, "draws": outset.size, "limit": float(np.median(limits)), "stock": outset.stock_name}
    return Findings("projection", tables, notes + outset.notes, outset.warning, settings)


def _fixed_years(
    start: int, years: int, given: dict[str, tuple[float | None, Mapping[int, float] | None]]
) -> dict[int, tuple[str, float]]:
    """Each year whose catch or F is given: for the first year, or by year."""
    fixed: dict[int, tuple[str, float]] = {}
    for kind, (first, by_year) in given.items():
        pairs = list(dict(by_year or {}).items())
        for year, value in pairs if first is None else [(start, first), *pairs]:
            name = "catch" if kind == "catch" else "F"
            (number,) = numbers(f"first-year {name}" if year == start else f"{name} of {year}", value)
            if year in fixed:
                raise InputError(f"{year} is given a catch or an F twice; give it one")
            fixed[year] = kind, float(number)
    last = projection.first_open_year(start, fixed) + years
    for year in set(fixed) - set(range(start, last + 1)):
        raise InputError(f"a catch or an F is given for {year}, but the years projected are {start} to {last}")
    return fixed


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
        outset = stated.outset(recruitment, draws or STATED_RUNS, start_rng)
    else:
        fitted = Draws(run.trace, draws)
        outset = outset_of(fitted, recruitment, "ricker", biology_years, f_ages)
    loss = bycatch_loss if bycatch_loss is not None else stated.bycatch_loss if stated else 0.0
    if loss and outset.recruitment is None:
        raise InputError("bycatch loss acts on recruits, and a production model has none")
    limits, limit_note = outset.limit_in_force(limit)

    future = Future(outset, years, future_rng, loss)
    errors = np.exp(ar1(error_rng, (years, outset.size), assessment_error, error_correlation))
    first = first_estimate(future, np.array(stated.numbers) if stated else None)
    loop = Loop(future, errors, first, limits, risk_years, bool(stated and stated.average_recruits))
    tuning = Tuning(rates, quotas, shares, trigger or 2 * float(np.median(limits)) or 1e-12, max_change)
    sweeps = [make_sweep(rule, tuning, outset.stock, first[0]) for rule in rules]
    if refit:
        tried = refit(run, loop, sweeps, seed)
    else:
        error = f"Assessment error has log SD {assessment_error:g} and correlation {error_correlation:g}."
        tried = Tried([loop.evaluate(sweep) for sweep in sweeps], outset.size, [error], outset.warning)

    notes = [
        *map(verdict_on, tried.results, sweeps),
        f"{limit_note} Risk is the chance of falling below it at any time in {min(risk_years, years)} years.",
        f"{tried.runs:,} runs of {years} years, of which the last {years - years // 2} are averaged. "
        f"Bycatch takes {loss:.0%} of recruits.",
        *tried.notes,
        *outset.notes,
    ]
    tables = {"harvest": pd.concat(tried.results, ignore_index=True), **tried.tables}
    tables |= _reference_tables(fitted, outset, shares, loss, limits)
    settings = {"seed": seed, "draws": outset.size, "limit": float(np.median(limits)), "stock": outset.stock_name}
    return Findings("harvest", tables, notes, tried.warning, settings | {"f_ages": f_ages and list(f_ages)})


def _reference_tables(
    run: Draws | None, outset: Outset, spr: np.ndarray, loss: float, limits: np.ndarray
) -> dict[str, pd.DataFrame]:
    points = reference.reference_points(outset, list(spr), loss)
    dynamic = None if run is None else reference.dynamic_unfished(run, outset)
    tables = {
        "reference_points": reference.points_table(outset, points, dynamic),
        "equilibrium": reference.equilibrium_curves(outset, points, loss),
    }
    if dynamic is not None:
        tables["status"] = reference.status_table(outset, points, dynamic, limits)
    if "recruits" in outset.history:
        tables["stock_recruit"] = reference.stock_recruit_table(outset)
    return tables
