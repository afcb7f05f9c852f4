"""A user's settings for the years ahead, checked: the years that are fixed, the fleets' shares and the bounds."""

from collections.abc import Container, Mapping
from dataclasses import replace
from itertools import count

import numpy as np

from baranov.advice.project.targets import KINDS, Target, checked
from baranov.advice.statistics import numbers
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.fleets import Fleets, shares_by_fleet
from baranov.advice.stock.initial_state import InitialState
from baranov.errors import InputError

Shares = Mapping[str, float]


def first_open_year(start: int, fixed: Container[int]) -> int:
    return next(year for year in count(start) if year not in fixed)


def fixed_years(
    initial: InitialState,
    catches: tuple[float | None, Mapping[int, float] | None],
    fs: tuple[float | None, Mapping[int, float] | None],
    targets: Mapping[int, tuple[str, float]] | None = None,
) -> dict[int, Target]:
    """Each year whose fishing is given. Catches and Fs come as that of the first year, and those of any years.

    The assessment file's own catches fix the years that are left.
    """
    given = [(year, *target, True) for year, target in dict(targets or {}).items()]
    for kind, (first, by_year) in {"catch": catches, "f": fs}.items():
        given += [] if first is None else [(initial.year, kind, first, False)]
        given += [(year, kind, value, False) for year, value in dict(by_year or {}).items()]
    fixed: dict[int, Target] = {}
    for year, kind, value, bounded in given:
        if year in fixed:
            raise InputError(f"{year} is given a catch or an F twice; give it one")
        fixed[year] = checked(kind, value, f" of {year}")._replace(bounded=bounded)
    return _stated_catches(initial) | fixed


def _stated_catches(initial: InitialState) -> dict[int, Target]:
    fleets, stated = _fleets(initial), {}
    for year, by_fleet in initial.policy.catch.items() if initial.policy else ():
        assert initial.policy and fleets
        total, kind = sum(by_fleet.values()), "landings" if initial.policy.catch_counts == "landed" else "catch"
        shared = total > 0 and len(fleets.names) > 1
        shares = shares_by_fleet(fleets, by_fleet, f"forecast.catch of {year}") if shared else None
        stated[year] = Target(kind, total, shares)
    return {year: target for year, target in stated.items() if year >= initial.year}


def require_projected(fixed: dict[int, Target], start: int, last: int, stated: Container[int] = ()) -> None:
    for year in fixed:
        if not start <= year <= last and year not in stated:
            raise InputError(f"a catch or an F is given for {year}, but the years projected are {start} to {last}")


def fixed_notes(initial: InitialState, fixed: dict[int, Target]) -> list[str]:
    units = {"catch": initial.units["biomass"], "landings": initial.units["biomass"], "f": "per year"}
    units["spawning_biomass"] = f"{initial.spawners_unit}, a year later"
    return [
        f"The F of {year} is taken as {value:g} x that of {initial.year - 1}."
        if kind == "multiplier"
        else f"The {KINDS[kind][0]} of {year} is taken as {value:,.6g} {units.get(kind, '')}".strip() + "."
        for year, (kind, value, *_) in sorted(fixed.items())
    ]


def with_shares(
    initial: InitialState, catch_shares: Shares | None, f_shares: Shares | None
) -> tuple[InitialState, np.ndarray | None]:
    """The initial state, with its fleets in these shares of F; and the shares of the catch."""
    if catch_shares and f_shares:
        raise InputError("give the fleets' shares of the catch or of F, not both")
    if not (catch_shares or f_shares):
        return initial, None
    given, what = catch_shares or f_shares or {}, "shares of the catch" if catch_shares else "shares of F"
    fleets = _fleets(initial)
    shares = shares_by_fleet(fleets, given, what)
    assert fleets is not None
    listed = ", ".join(f"{name} {share:.1%}" for name, share in zip(fleets.names, shares, strict=True))
    initial = replace(initial, notes=[*initial.notes, f"The fleets' {what} are {listed}."])
    if catch_shares:
        return initial, shares

    def shared(stock: AgeStock) -> AgeStock:
        assert stock.fleets is not None
        parts = np.add(*stock.partial_f(1e-6 * stock.max_intensity))
        if (parts[:, shares > 0] <= 0).any():
            raise InputError("shares of F: a fleet takes none of the ages at which F is quoted; choose other ages")
        effort = shares * parts.sum(axis=1, keepdims=True) / np.maximum(parts, 1e-200)
        return stock.fished_by(stock.fleets.scaled(effort))

    assert isinstance(initial.stock, AgeStock)
    known = {year: shared(stock) for year, stock in initial.known_years.items()}
    benchmark = initial.benchmark and shared(initial.benchmark)
    return replace(initial, stock=shared(initial.stock), known_years=known, benchmark=benchmark), None


def bounds_on_change(given: float | tuple[float, float] | None) -> tuple[float, float] | None:
    """The largest fall and the largest rise of the catch from one year to the next."""
    if given is None:
        return None
    values = numbers("largest change", given)
    if len(values) not in (1, 2) or values[0] > 1:
        raise InputError("largest change: give one share of at most 1, or the largest fall and the largest rise")
    return float(values[0]), float(values[-1])


def _fleets(initial: InitialState) -> Fleets | None:
    return initial.stock.fleets if isinstance(initial.stock, AgeStock) else None
