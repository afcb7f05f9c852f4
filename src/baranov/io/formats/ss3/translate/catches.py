"""Catches and fishing mortality."""

import pandas as pd

from baranov.io.formats.ss3.file import BYCATCH, EQUILIBRIUM, SURVEY
from baranov.io.formats.ss3.read import fishing as codes
from baranov.io.formats.ss3.read.data import Fleet
from baranov.io.formats.ss3.stream import option, require, unsupported
from baranov.io.formats.ss3.translate.context import BALLPARK, CATCH, INITIAL_CATCH, Table, Translation, unless
from baranov.io.formats.ss3.translate.parameters import constant, phase_of

CATCH_UNITS = {1: "weight", 2: "numbers"}
CATCH_PADDING = 0.1
HYBRID_PHASE, UNCHANGED = 99, -999
UNWEIGHTED_F = 5


def fishing(x: Translation) -> Table:
    own = x.control.fishing
    pope = own.method.values == codes.POPE
    return {
        "timing": "mid-year" if pope else "continuous",
        "steps": int(own.steps.carry()[0]) if len(own.steps) else None,
        "max_f": own.max_f.carry(),
        "catch_padding": CATCH_PADDING,
        "typical_f": _typical_f(x),
    }


def _typical_f(x: Translation) -> Table | None:
    ballpark = x.control.fishing.ballpark
    ballpark.dismiss("the ballpark F is off in the last phase")
    if ballpark[1].values < x.data.first_year or not x.weight(BALLPARK):
        return None
    if x.starter and x.starter.f_units.carry() == UNWEIGHTED_F:
        unsupported(ballpark, "a ballpark on the unweighted mean of F")
    value, year = ballpark.carry()
    require(ballpark[0], value > 0, "the ballpark F must be above 0, not {}")
    return {
        "year": min(int(year), x.model.last_fitted_year),
        "value": value,
        "sd": unless(x.weight(BALLPARK) ** -0.5, 1),
    }


def catch(x: Translation, fleet: Fleet) -> Table | None:
    """Add a fishery's catches, and return its settings."""
    own, name = fleet.catch, x.names[fleet.number]
    for field in (own.year, own.value, own.error, fleet.catch_units):
        field.dismiss("only a fishery's catch within the model's years is a catch")  # That is carried below.
    if fleet.kind == SURVEY:
        return None
    inside = (own.year.values >= x.data.first_year) & (own.year.values <= x.data.last_year)
    require(own.value[inside], own.value[inside].carry() >= 0, "a catch cannot be {}")
    inside &= own.value.values > 0
    rows = pd.DataFrame({"year": own.year[inside].carry().astype(int), "value": own.value.values[inside]})
    prior = _f_prior(x, fleet)
    if x.control.fishing.method.values != codes.POPE and fleet.kind != BYCATCH:
        require(own.error[inside], own.error[inside].carry() > 0, "a catch's error must be above 0, not {}")
        rows["sd"] = own.error.values[inside]
    rows = rows.groupby("year").agg({key: "sum" if key == "value" else "last" for key in rows.columns[1:]})
    if prior:
        _details(x, fleet, rows)
    x.result.add("catch", rows.reset_index().assign(fleet=name))
    weight = 0.0 if fleet.kind == BYCATCH else x.weight(CATCH, fleet.number)
    return {
        "unit": CATCH_UNITS[option(fleet.catch_units, "the unit of catch", CATCH_UNITS)],
        "weight": unless(weight, 1),
        "fishing_mortality": prior,
        **_initial(x, fleet),
    }


def _f_prior(x: Translation, fleet: Fleet) -> Table | None:
    own = x.control.fishing
    start = own.starts.get(fleet.number)
    if fleet.kind == BYCATCH and start is None:
        require(own.method, False, "a bycatch fleet needs F as parameters, which F method {} does not give it")
    if start is None:
        return None
    start.dismiss("F follows from the catch")
    phase = 1 if fleet.kind == BYCATCH else start[1].carry()
    if phase < 0:
        unsupported(start, "F that is fixed")
    if phase >= HYBRID_PHASE or phase > x.last_phase:
        return None
    require(start[0], 0 <= start[0].carry() <= own.max_f.values, "the starting F, {}, is not from 0 to the largest F")
    for (number, year), value in (x.model.estimates.f if x.model.estimates else {}).items():
        if number == fleet.number:
            x.note_estimate(f"{x.names[number]}_catch_fishing_mortality", value.carry(), year)
    table = {"dist": "Uniform", "lower": 0.0, "upper": own.max_f.values, "start": start.values[0]}
    return table | {"phase": None if fleet.kind == BYCATCH else phase_of(start[1])}


def _details(x: Translation, fleet: Fleet, catches: pd.DataFrame) -> None:
    """A row of details may replace a catch's error. A negative year stands for the later ones too."""
    details = x.control.fishing.details
    for row in details[details.values[:, 0] == fleet.number]:
        _, year, _, _, error, phase = row.values
        row.dismiss("it only sets where the search for F starts")
        if phase != UNCHANGED and not 0 <= phase < min(HYBRID_PHASE, x.last_phase + 1):
            unsupported(row, "F that is a parameter in only some of a fleet's years")
        if error != UNCHANGED and "sd" in catches:
            require(row[4], row[[0, 1, 4]].carry()[2] > 0, "a catch's error must be above 0, not {}")
            catches.loc[catches.index >= -year if year < 0 else catches.index == year, "sd"] = error


def _initial(x: Translation, fleet: Fleet) -> Table:
    line = x.control.fishing.initial.get(fleet.number)
    if line is None:
        return {}
    own, rows = fleet.catch, fleet.catch.year.values == EQUILIBRIUM
    require(own.value[rows], own.value[rows].carry() >= 0, "an equilibrium catch cannot be {}")
    table = {"initial_f": constant(x, line, f"{x.names[fleet.number]}_catch_initial_f")}
    weight = x.weight(INITIAL_CATCH, fleet.number)
    if fleet.kind == BYCATCH or not weight:
        return table
    if x.control.fishing.method.values == codes.POPE or x.control.gear.length[fleet.number].retention:
        x.result.assumed.append(
            f"{x.names[fleet.number]}'s equilibrium catch, {own.value[rows].describe()}, is fitted. Versions of Stock "
            "Synthesis differ in how they fit it with Pope's F or discards: see `initial_catch` in `verify`."
        )
    error = own.error[rows][-1]
    require(error, error.carry() > 0, "a catch's error must be above 0, not {}")
    return table | {
        "initial_catch": own.value.values[rows].sum(),
        "initial_sd": error.values,
        "initial_weight": unless(weight, 1),
    }
