"""`advise`: next year's catch, in the form that a management body asks for."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from baranov.advice.advise import history, ices, kobe, us
from baranov.advice.advise.ices_points import POINTS, ices_points
from baranov.advice.advise.outlook import Outlook, Scenario
from baranov.advice.project import plan
from baranov.advice.project.targets import KINDS, Target, checked
from baranov.advice.recruitment.models import Average
from baranov.advice.statistics import numbers
from baranov.advice.stock.draws import HasTrace
from baranov.advice.stock.future import Future
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.source import Source
from baranov.errors import InputError, refuse, suggest
from baranov.findings import Findings

Framework = Literal["ices", "us", "kobe"]
# The arguments that only one framework takes.
OWN = {
    "ices": (*(key for key, _ in POINTS.values() if key != "blim"), "stock_code", "contact"),
    "us": ("pstar", "sigma", "spr"),
    "kobe": ("probability",),
}
MAX_YEARS, MAX_INTERIM, MAX_SCENARIOS = 100, 20, 50


def advise(
    run: HasTrace | str | Path,
    framework: Framework,
    *,
    year: int | None = None,
    years: int | None = None,
    first_year_catch: float | None = None,
    first_year_f: float | None = None,
    catch_by_year: Mapping[int, float] | None = None,
    f_by_year: Mapping[int, float] | None = None,
    targets: Iterable[tuple[str, float]] | None = None,
    blim: float | None = None,
    btrigger: float | None = None,
    bpa: float | None = None,
    fmsy: float | None = None,
    fmsy_lower: float | None = None,
    fmsy_upper: float | None = None,
    fpa: float | None = None,
    flim: float | None = None,
    stock_code: str | None = None,
    contact: str | None = None,
    pstar: float | None = None,
    sigma: float | None = None,
    spr: float | None = None,
    probability: float | None = None,
    catch_shares: Mapping[str, float] | None = None,
    f_shares: Mapping[str, float] | None = None,
    recruitment: str | None = None,
    recruits_from: int | None = None,
    average: Average = "mean",
    deterministic: bool = False,
    biology: pd.DataFrame | str | Path | None = None,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
    draws: int | None = None,
    seed: int = 1,
) -> Findings:
    """The catch for `year` under the rules of `ices`, the `us` councils or the tuna commissions (`kobe`).

    `run` is a run, or the path of a stated stock's file. Years before `year` are fished at the last F, unless their
    catch or F is given. `targets` add scenarios, as in `[("catch", 900), ("f", 0.2)]`. ICES's reference points are
    estimated if they are not given. The table `catch_scenarios` has the advice in its first row, and `files()` gives
    the page and the spreadsheet. `docs/catch-advice.md` explains the settings.
    """
    given: dict[str, Any] = {"blim": blim, "btrigger": btrigger, "bpa": bpa, "fmsy": fmsy, "fpa": fpa, "flim": flim}
    given |= {"fmsy_lower": fmsy_lower, "fmsy_upper": fmsy_upper, "stock_code": stock_code, "contact": contact}
    given |= {"pstar": pstar, "sigma": sigma, "spr": spr, "probability": probability}
    _check(framework, given)
    wanted = [checked(*target) for target in targets or ()]
    if len(wanted) > MAX_SCENARIOS:
        raise InputError(f"{len(wanted)} further scenarios are more than the limit of {MAX_SCENARIOS}")
    numbers("years", years, 1, MAX_YEARS + 1), numbers("seed", seed), numbers("year", year)
    source = Source.of(run, draws)

    def start(source: Source) -> tuple[InitialState, np.ndarray | None]:
        choices = {"average": average, "seed": seed, "recruits_from": recruits_from}
        initial = source.initial(recruitment, "average", biology_years, f_ages, biology, **choices)  # type: ignore[arg-type]
        return plan.with_shares(initial, catch_shares, f_shares)

    initial, shares = start(source)
    fixed = plan.fixed_years(initial, (first_year_catch, catch_by_year), (first_year_f, f_by_year))
    year, fixed = _interim(initial, fixed, year, at_least=framework == "ices")
    usual = {"ices": 2, "kobe": 9, "us": max(initial.year + us.policy_of(initial, None).years - 1 - year, 1)}
    years = years or usual[framework]
    future = Future(initial, year - initial.year + years + 2, None if deterministic else np.random.default_rng(seed))
    outlook = Outlook(future, fixed, year, shares)

    tables: dict[str, pd.DataFrame] = {}
    notes: list[str] = []
    if framework == "ices":
        points, tables, notes = ices_points(given, initial, lambda size: start(Source.of(run, size))[0], seed)
        advice = ices.advise(outlook, points, _further(outlook, wanted, float(points["Blim"].values)), years)
    elif framework == "us":
        policy, buffer = us.policy_of(initial, spr), us.Buffer(pstar, sigma)
        advice = us.advise(outlook, policy, buffer, blim, _further(outlook, wanted, blim), years)
    else:
        advice = kobe.advise(outlook, probability or kobe.PROBABILITY, blim, _further(outlook, wanted, blim), years)

    found = {"catch_scenarios": outlook.scenario_table(advice), **advice.tables, **tables}
    found["advice_reference_points"] = history.reference_table(outlook, advice, framework == "kobe")
    found["advice_risk_curve"] = outlook.risk_curve(advice)
    found |= outlook.projection_tables(advice)
    if source.fitted is not None:
        found["advice_history"] = history.history_table(initial, source.fitted)
    notes = [*notes, *advice.notes, *plan.fixed_notes(initial, fixed), *_recruits_note(initial, deterministic)]
    settings = {"framework": framework, "name": source.name, "year": year, "seed": seed, "draws": initial.size}
    settings |= {"stock": initial.stock_name, "limit": advice.limit.name, "f_reference": advice.f_reference.name}
    settings |= {"stock_code": stock_code, "contact": contact, **source.about(f_ages)}
    return Findings("advice", found, notes + initial.notes, initial.warning, settings)


def _check(framework: str, given: dict[str, Any]) -> None:
    if framework not in OWN:
        raise InputError(f"framework '{framework}' is unknown; {suggest(str(framework), OWN)}")
    refuse(
        f"{key} belongs to the framework {other}, not to {framework}"
        for other, keys in OWN.items()
        for key in keys
        if other != framework and given[key] is not None
    )
    for name, (key, _) in POINTS.items():
        numbers(name, given[key], 1e-12)
    numbers("P*", given["pstar"], 0.001, 0.5 + 1e-9), numbers("sigma", given["sigma"], 0, 5)
    numbers("share of spawning per recruit", given["spr"], 0.001, 1)
    numbers("probability", given["probability"], 0.001, 1)
    if not all(str(given[key]).isprintable() for key in ("stock_code", "contact")):
        raise InputError("the stock's code and the contact must be plain text on one line")


def _interim(
    initial: InitialState, fixed: dict[int, Target], year: int | None, at_least: bool
) -> tuple[int, dict[int, Target]]:
    """The year of the advice, and a target for each year before it. With `at_least`, there is one by default."""
    first = initial.year
    year = plan.first_open_year(first + at_least, fixed) if year is None else year
    if not first <= year <= first + MAX_INTERIM or year != int(year):
        raise InputError(f"the year of the advice must be from {first} to {first + MAX_INTERIM}, not {year}")
    stated = initial.policy.catch if initial.policy else {}
    for other in fixed:
        if not first <= other < year and other not in stated:
            raise InputError(f"a catch or an F is given for {other}; it must be from {first}, and before {year}")
    fixed = {other: target for other, target in fixed.items() if other != year}
    return int(year), dict.fromkeys(range(first, int(year)), Target("multiplier", 1.0)) | fixed


def _further(outlook: Outlook, wanted: list[Target], limit: float | None) -> list[Scenario]:
    """The user's own scenarios. One that cannot be met is refused."""
    scenarios = []
    for kind, value, *_ in wanted:
        if kind == "rule" or (kind == "risk" and limit is None):
            raise InputError(f"the target '{kind}' " + ("needs blim (--blim)" if kind == "risk" else "is for project"))
        name = KINDS[kind][0]
        scenarios.append(outlook.scenario(f"{name[0].upper()}{name[1:]} = {value:,.6g}", kind, value, limit))
    refuse(scenario.remark for scenario in scenarios if np.isnan(scenario.catch))
    return scenarios


def _recruits_note(initial: InitialState, deterministic: bool) -> list[str]:
    if deterministic:
        return [f"The future has no luck: recruits are at their {initial.average}, so these risks are too small."]
    return [f"Future recruits are random; equilibria take their {initial.average}."] * bool(initial.recruitment)
