"""`project`: options for the years ahead, and their risks."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.advice.project import plan, projection, tables
from baranov.advice.project.control_rule import ControlRule
from baranov.advice.project.targets import checked
from baranov.advice.recruitment.covariate import Covariate
from baranov.advice.recruitment.models import Average
from baranov.advice.statistics import numbers
from baranov.advice.stock.draws import HasTrace
from baranov.advice.stock.future import MAX_YEARS, Future
from baranov.advice.stock.source import Source
from baranov.errors import InputError
from baranov.findings import Findings


def project(
    run: HasTrace | str | Path,
    *,
    catches: Iterable[float] | None = None,
    fs: Iterable[float] | None = None,
    rates: Iterable[float] | None = None,
    targets: Iterable[tuple[str, float]] | None = None,
    years: int = 10,
    first_year_catch: float | None = None,
    first_year_f: float | None = None,
    catch_by_year: Mapping[int, float] | None = None,
    f_by_year: Mapping[int, float] | None = None,
    target_by_year: Mapping[int, tuple[str, float]] | None = None,
    max_change: float | tuple[float, float] | None = None,
    catch_shares: Mapping[str, float] | None = None,
    f_shares: Mapping[str, float] | None = None,
    biology: pd.DataFrame | str | Path | None = None,
    limit: float | None = None,
    f_reference: float | str | None = None,
    risks: Iterable[float] = (0.05, 0.2, 0.5),
    recruitment: str | None = None,
    recruits_from: int | None = None,
    average: Average = "mean",
    deterministic: bool = False,
    covariate: pd.Series | str | Path | None = None,
    covariate_lag: int = 0,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
    draws: int | None = None,
    seed: int = 1,
) -> Findings:
    """Project every draw under constant catches, Fs, harvest rates or other targets, and weigh the risks.

    `run` is a run, or the path of a stated stock's file. Without options, the catches run from 0 to twice the recent
    catch, or further after a closure. A target is a kind and a value, as in `("multiplier", 0.8)`. With
    `first_year_catch` or `first_year_f`, the options start a year later; the arguments that end in `by_year` fix any
    years. `biology` is a table of what is known of later years. Tables: `risk` (the decision table), `projection`,
    `risk_curve` and `catch_at_risk`. `docs/advice.md` explains the settings.
    """
    options = [("catch", value) for value in numbers("catch", catches)]
    options += [("f", value) for value in numbers("F", fs)]
    options += [("harvest_rate", value) for value in numbers("harvest rate", rates, below=1)]
    options += [checked(*target)[:2] for target in targets or ()]
    numbers("targets", [value for _, value in options], -1)
    bounds = plan.bounds_on_change(max_change)
    levels = numbers("risk", risks, 1e-6, 1)
    numbers("limit", limit), numbers("years", years, 1, MAX_YEARS + 1)
    numbers("reference F", None if isinstance(f_reference, str) else f_reference), numbers("seed", seed)

    numbers("lag of the covariate", covariate_lag, 0, MAX_YEARS)
    if covariate is not None and recruitment is not None:
        raise InputError("give a model of recruitment or a covariate, not both")
    if covariate is None and covariate_lag:
        raise InputError("a lag goes with a covariate")
    if covariate is not None and deterministic:
        raise InputError("a covariate needs a random future; leave out 'deterministic'")

    model = recruitment if covariate is None else Covariate.read(covariate, covariate_lag)
    initial = Source.of(run, draws).initial(
        model, "resample", biology_years, f_ages, biology, average=average, seed=seed, recruits_from=recruits_from
    )
    initial, shares = plan.with_shares(initial, catch_shares, f_shares)
    fixed = plan.fixed_years(initial, (first_year_catch, catch_by_year), (first_year_f, f_by_year), target_by_year)
    year = plan.first_open_year(initial.year, fixed)
    plan.require_projected(fixed, initial.year, year + years, initial.policy.catch if initial.policy else ())
    limits, limit_note = initial.limit_in_force(limit)
    reference_f, f_note = projection.f_reference(initial, f_reference)
    rule = None
    if "rule" in {target[0] for target in [*options, *fixed.values()]}:
        if initial.policy is None:
            raise InputError("the target 'rule' follows the [forecast] of an assessment file, and this run has none")
        rule = ControlRule.of(initial, initial.policy)

    rng = None if deterministic else np.random.default_rng(seed)
    future = Future(initial, max(year - initial.year, 1) + years + 1, rng)
    projector = projection.Projector(future, fixed, limits, reference_f, rule, shares, bounds)
    options = options or [("catch", value) for value in projection.default_catches(projector)]
    found = tables.option_tables(projector, options, years)
    asked = [value for kind, value in options if kind == "catch"]
    largest = max([*asked, *found["risk"]["catch"]]) or projection.default_catches(projector).max()
    found["risk_curve"], found["catch_at_risk"] = tables.risk_tables(projector, largest, levels)

    notes = [f"Risks compare {initial.stock_name.replace('_', ' ')} in {year + 1} with {year}.", limit_note, f_note]
    notes += plan.fixed_notes(initial, fixed)
    if bounds:
        notes.append(f"The catch falls by at most {bounds[0]:.0%} a year, and rises by at most {bounds[1]:.0%}.")
    if capped := found["risk"]["prob_capped_any_year"].max():
        notes.append(f"In up to {capped:.1%} of draws the stock cannot supply an option in some year; it is capped.")
    if deterministic:
        notes.append(f"The future has no luck: recruits are at their {average}, so these risks are too small.")
    elif initial.recruitment is not None:
        notes.append(f"Future recruits are random; equilibria take their {average}. The estimates are medians.")
    settings = {"seed": seed, "draws": initial.size, "limit": float(np.median(limits)), "stock": initial.stock_name}
    return Findings("projection", found, notes + initial.notes, initial.warning, settings)
