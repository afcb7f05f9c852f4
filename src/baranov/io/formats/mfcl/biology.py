"""The biology of a MULTIFAN-CL import: from the .ini file, where there is no .par."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.io.formats.imported import Imported, toml
from baranov.io.formats.ledger import Field
from baranov.io.formats.mfcl.frq import Frq
from baranov.io.formats.mfcl.ini import Ini

DEFAULT_AGES, DEFAULT_M, DEFAULT_WEIGHT = 10, 0.3, (1e-5, 3.0)
AGE_PARAMETERS = {
    3: "the departures of young ages from the growth curve",
    5: "which gives M in place of the value taken here, if age flag 109 is set",
}


def leave_out_unless_zero(result: Imported, what: str, field: Field) -> None:
    if np.any(field.values):
        result.left_out.append(f"{what}: {field.quote()}.")
    field.dismiss("a value of 0 switches it off")


def placeholders(result: Imported, frq: Frq) -> None:
    """Without an .ini file."""
    a, b = (*frq.weight_coefficient.carry(), DEFAULT_WEIGHT[0])[0], DEFAULT_WEIGHT[1]
    maturity = 1.0 * (np.arange(DEFAULT_AGES) >= DEFAULT_AGES // 3)
    result.assumed.append(
        f"PLACEHOLDERS, without an .ini: {DEFAULT_AGES} age classes, maturity, M = {DEFAULT_M}, and weight "
        f"{a:g} length^{b:g}. Replace them."
    )
    result.settings.append(f"natural_mortality = {DEFAULT_M}")
    ages(result, DEFAULT_AGES, {"maturity": maturity}, a, b)


def fits_years(periods: int, per_year: int) -> bool:
    """Whether the file's age classes can be kept as they are."""
    return per_year in (1, 2, 3, 4, 6, 12) and periods % per_year == 0 and periods >= 3 * per_year


def biology(result: Imported, frq: Frq, ini: Ini) -> int:
    """Returns how many of the file's classes make one of ours."""
    kept = frq.per_year if fits_years(ini.periods, frq.per_year) else 1
    per_year = frq.per_year // kept
    classes = max(ini.periods // per_year, 3)
    periods = np.minimum(np.arange(classes * per_year), ini.periods - 1).reshape(classes, per_year)
    if per_year > 1:
        result.assumed.append(
            f"the {ini.periods} age classes, {per_year} to a year, become {classes} yearly ones. Each has the summed M "
            f"of its periods, and the length and maturity of the first. Maturity was {ini.maturity.quote()}."
        )
    if len(frq.weight_coefficient):
        ini.weight[0].dismiss("up to version 2, the frequency file's coefficient replaces it")
    a = (frq.weight_coefficient if len(frq.weight_coefficient) else ini.weight)[0].carry()
    ages(result, classes // kept, {"maturity": ini.maturity[periods[:, 0]].carry()}, a, ini.weight[1].carry(), kept)
    _mortality(result, ini, periods, kept)
    _growth(result, ini, frq.per_year, (classes - 1) * per_year)
    _regions(result, frq, ini)
    for i in (0, *range(2, len(ini.age_parameters))):
        meaning = f", {AGE_PARAMETERS[i + 1]}" if i + 1 in AGE_PARAMETERS else ""
        leave_out_unless_zero(result, f"row {i + 1} of the age parameters{meaning}", ini.age_parameters[i])
    for what, field in (
        ("the tag flags", ini.tag_flags),
        ("tag shedding", ini.tag_shedding),
        ("tag reporting", ini.tag_reporting),
        ("maturity at length, which replaces maturity at age if age flag 188 is set", ini.maturity_at_length),
        ("the Richards parameter of growth", ini.richards),
        ("the constraints on mean lengths", ini.constraints),
        ("the stock-recruit curve, and so its steepness", ini.steepness),
    ):
        leave_out_unless_zero(result, what, field)
    return per_year


def ages(result: Imported, years: int, maturity: dict[str, np.ndarray], a: float, b: float, per_year: int = 1) -> None:
    young, old = years // 3 + 1, years - 1
    if per_year > 1:
        result.settings.append(f"recruitments_per_year = {per_year}")
    result.settings += [
        f"age_classes = {years * per_year}",
        f"mean_f_ages = {toml([young, old])}",
        *(f"{key} = {toml(values)}" for key, values in maturity.items()),
        f"weight = {toml({'a': a, 'b': b})}",
    ]
    result.assumed.append(f"mean F is over ages {young} to {old}; lengths are in cm, and weights in kg.")


def _mortality(result: Imported, ini: Ini, periods: np.ndarray, kept: int) -> None:
    """MULTIFAN-CL centres the log deviations on their mean."""
    deviations = ini.age_parameters[1].carry()
    by_age = (ini.mortality.carry() * np.exp(deviations - deviations.mean()))[periods].sum(axis=1) * kept
    if np.ptp(deviations) and kept > 1:
        result.settings += [
            f"natural_mortality = {toml(by_age[-1])}",
            f"mortality_factors = {toml(by_age / by_age[-1])}",
        ]
    elif np.ptp(deviations):
        result.add("natural_mortality", pd.DataFrame({"age": 1 + np.arange(len(by_age)), "value": by_age}))
    else:
        result.settings.append(f"natural_mortality = {toml(by_age[0])}")
    result.assumed.append(f"M is fixed, from {ini.mortality.describe()} and row 2 of the age parameters.")


def _growth(result: Imported, ini: Ini, per_year: int, last_period: int) -> None:
    """Our last class starts at `last_period`, so the last length moves along the guessed curve to there."""
    first, last, k = ini.first_length.carry(), ini.last_length.carry(), ini.k.carry()
    grown = np.expm1(-k[0] * last_period) / np.expm1(-k[0] * (ini.periods - 1))
    priors = {
        "first_length": within_bounds(first, "LogNormal", 0.2),
        "last_length": within_bounds(first[0] + (last - first[0]) * grown, "LogNormal", 0.2),
        "k": within_bounds(k * per_year, "LogNormal", 0.5),
        "sd": within_bounds(ini.sd.carry(), "LogNormal", 0.5),
        "sd_slope": within_bounds(ini.sd_slope.carry(), "Normal", 0.5),
    }
    result.sections += ["\n[growth]", *(f"{key} = {toml(prior)}" for key, prior in priors.items())]
    result.assumed.append("growth is estimated, with wide priors about the .ini file's guesses and within its bounds.")


def within_bounds(values: Any, dist: str, sigma: float, source: str = "The .ini file's guess and bounds.") -> Any:
    guess, lower, upper = values
    if lower == upper:
        return lower
    centre = {"median" if dist == "LogNormal" else "mu": guess}
    return {"dist": dist, **centre, "sigma": sigma, "lower": lower, "upper": upper, "source": source}


def _regions(result: Imported, frq: Frq, ini: Ini) -> None:
    leave_out_unless_zero(result, "the region flags", ini.region_flags)
    if len(frq.borders):
        result.left_out.append(
            f"the movement rates of each border and season, {ini.movement_rates.quote()}, and their map, "
            f"{ini.movement_map.quote()}. Movement is estimated, with the default priors."
        )
    else:
        ini.movement_rates.dismiss("no regions touch")
        ini.movement_map.dismiss("no regions touch")
    if frq.regions > 1:
        result.left_out.append(
            f"the guesses of each region's share of recruits, {ini.recruit_shares.quote()}. "
            "To fix the shares, give recruit_shares."
        )
    else:
        ini.recruit_shares.dismiss("the one region has all recruits")
