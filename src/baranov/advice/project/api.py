"""`project`: constant catches, Fs or harvest rates, and their risks."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.advice.project import projection
from baranov.advice.recruitment.covariate import Covariate
from baranov.advice.statistics import numbers
from baranov.advice.stock.biology import read_biology
from baranov.advice.stock.draws import Draws, HasTrace
from baranov.advice.stock.future import MAX_YEARS, Future
from baranov.advice.stock.initial_state import initial_state_of
from baranov.errors import InputError
from baranov.findings import Findings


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
    initial = initial_state_of(draws, model, "resample", biology_years, f_ages, later)
    given = {"catch": (first_year_catch, catch_by_year), "f": (first_year_f, f_by_year)}
    fixed = _fixed_years(initial.year, years, given)
    (limits, limit_note), (reference_f, f_note) = (
        initial.limit_in_force(limit),
        projection.f_reference(initial, f_reference),
    )
    lead = max(projection.first_open_year(initial.year, fixed) - initial.year, 1)
    future = Future(initial, lead + years + 1, np.random.default_rng(seed))
    projector = projection.Projector(future, fixed, limits, reference_f)
    if not any(values.size for values in options.values()):
        options["catch"] = projection.default_catches(projector)
    paths, risk = projection.option_tables(projector, options, years)
    largest = max([*options["catch"], *risk["catch"]]) or projection.default_catches(projector).max()
    curves, inverse = projection.risk_tables(projector, largest, levels)

    year = initial.year + projector.advice_step
    notes = [f"Risks compare {initial.stock_name.replace('_', ' ')} in {year + 1} with {year}.", limit_note, f_note]
    for fixed_year, (kind, value) in sorted(fixed.items()):
        what, unit = ("catch", initial.units["biomass"]) if kind == "catch" else ("F", "per year")
        notes.append(f"The {what} of {fixed_year} is taken as {value:,.6g} {unit}.")
    if capped := risk["prob_capped_any_year"].max():
        notes.append(f"In up to {capped:.1%} of draws the stock cannot supply an option in some year; it is capped.")
    tables = {"risk": risk, "projection": paths, "risk_curve": curves, "catch_at_risk": inverse}
    settings = {"seed": seed, "draws": initial.size, "limit": float(np.median(limits)), "stock": initial.stock_name}
    return Findings("projection", tables, notes + initial.notes, initial.warning, settings)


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
