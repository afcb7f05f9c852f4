"""The stock of an ASAP3 file: its biology, its first year and its recruitment."""

from typing import Any

import numpy as np

from baranov.errors import InputError
from baranov.io.formats.asap.file import AsapFile
from baranov.io.formats.asap.parameters import FREE_SD, is_estimated, is_on, log_sd, stated
from baranov.io.formats.imported import Imported, long_form, toml

NEARLY_EXACT_SD = 0.01
FLAT_STEEPNESS = 0.9999  # From here on, recruitment does not depend on the spawners.
ANY_STEEPNESS = {"dist": "Uniform", "lower": 0.2, "upper": 1, "source": "ASAP's bounds."}


def biology(result: Imported, file: AsapFile) -> None:
    if file.fecundity_option.carry():
        weight, maturity = _from_fecundity(result, file)
    else:
        weight, maturity = file.weight(file.spawning_weights), file.maturity.carry()
        january = file.weights[file.january_weights.values - 1]
        file.january_weights.dismiss("it changes no estimate, and other weights than the spawners' are named")
        if (january.values != weight).any():
            result.left_out.append(
                f"the weights of 1 January, {january.quote()}. The spawning weights serve for total biomass too, "
                "which therefore differs from ASAP's."
            )
    time = np.array(file.spawning_time.carry())
    tables = {"stock_weight": weight, "natural_mortality": file.natural_mortality.carry(), "maturity": maturity}
    for table, values in (tables | {"f_before_spawning": time, "m_before_spawning": time}).items():
        result.add(table, long_form(values, file.years, file.ages))


def _from_fecundity(result: Imported, file: AsapFile) -> tuple[np.ndarray, np.ndarray]:
    """Weights and maturities whose product is in proportion to the file's fecundity."""
    file.spawning_weights.dismiss("fecundity takes the place of maturity x weight")
    weight, fecundity = file.weight(file.january_weights), file.maturity.carry()
    if (fecundity[weight == 0] > 0).any():
        place = file.weights[file.january_weights.values - 1].place()
        raise InputError(f"{place}: an age that has fecundity needs a weight above 0 on 1 January")
    per_weight = fecundity / np.where(weight > 0, weight, 1)
    scale = max(float(per_weight.max()), 1.0)
    result.assumed.append(
        "maturity is the file's fecundity over the weight of 1 January"
        + (f", divided by {scale:.6g} to keep it below 1. Spawning biomass is ASAP's over that." if scale > 1 else ".")
    )
    return weight, per_weight / scale


def first_year(result: Imported, file: AsapFile) -> None:
    phase, penalty, numbers = file.first_numbers_phase, file.first_numbers_penalty, file.first_numbers
    numbers.dismiss("a starting value")
    file.first_numbers_option.dismiss("it says what the penalty is about, if there is one")
    if not is_estimated(phase):
        ages = file.ages[1:]  # The first year's recruits are estimated with those of other years.
    elif not is_on(penalty):
        return
    elif file.first_numbers_option.carry() == 2:
        ages = file.ages
    else:
        result.left_out.append(
            f"the penalty that draws the first year's numbers towards an equilibrium: a lambda of "
            f"{penalty.weight.quote()} and a CV of {penalty.cv.quote()}. They are free here."
        )
        return
    result.sections.append("\n[initial_numbers_at]")
    result.sections += [f"{age} = {toml(stated(numbers[age - 1], phase, penalty))}" for age in ages]


def recruitment(result: Imported, file: AsapFile) -> None:
    penalty = file.recruits_penalty
    if not is_estimated(file.recruits_phase):
        penalty.dismiss("recruits do not deviate from the curve")
        settings = {**_curve(file), "sd": NEARLY_EXACT_SD}
        result.assumed.append(f"recruits, which the file holds to its curve, deviate with an SD of {NEARLY_EXACT_SD}.")
    elif is_on(penalty):
        settings = {**_curve(file), **_yearly_sd(log_sd(penalty), file.years)}
        result.assumed.append(
            f"the recruits of {file.years[0]} are free of the curve, whatever their CV, {penalty.cv[0].quote()}. "
            "The later deviations from it need not sum to 0."
        )
    else:
        settings = {"process": "year-effects", "sd": FREE_SD}
        result.assumed.append(
            f"recruits, which the file leaves free, vary about one level with an SD of {FREE_SD:g} in the log. "
            "Delete recruitment.sd to estimate it, which draws the last year classes towards that level."
        )
        result.left_out.append(
            f"the stock-recruit curve, since the recruitment lambda is 0: a steepness of {file.steepness.quote()} "
            f"and an unfished stock of {file.unfished.quote()}."
        )
        for part in (file.steepness_phase, file.unfished_phase, file.steepness_penalty, file.unfished_penalty):
            part.dismiss("the curve has no weight")
        file.unfished_is_recruits.dismiss("the curve has no weight")
    result.sections += ["\n[recruitment]", *(f"{key} = {toml(value)}" for key, value in settings.items())]


def _yearly_sd(sds: np.ndarray, years: np.ndarray) -> dict[str, Any]:
    """The median, which forecasts use, and a factor on it from each year in which it changes."""
    usual = np.sort(sds)[(len(sds) - 1) // 2]
    changes = sds != np.append(usual, sds[:-1])
    factors = dict(zip(years[changes].tolist(), sds[changes] / usual, strict=True))
    return {"sd": usual, "sd_factor": factors} if factors else {"sd": usual}


def _curve(file: AsapFile) -> dict[str, Any]:
    if not is_estimated(file.steepness_phase) and not 0.2 < file.steepness.values <= 1:
        raise InputError(f"{file.steepness.place()}: a fixed steepness must be above 0.2, and at most 1")
    steepness = stated(file.steepness, file.steepness_phase, file.steepness_penalty, lower=0.2, upper=1)
    settings = {"process": "beverton-holt", "steepness": steepness or ANY_STEEPNESS}
    if isinstance(steepness, float) and steepness >= FLAT_STEEPNESS:
        settings = {"process": "year-effects"}
    file.unfished_is_recruits.dismiss("it gives the unit of a starting value")
    if stated(file.unfished, file.unfished_phase, file.unfished_penalty) is not None:
        unit = 1.0 if file.unfished_is_recruits.carry() == 1 else _spawners_per_recruit(file)
        settings["level"] = stated(file.unfished, file.unfished_phase, file.unfished_penalty, unit)
    return settings


def _spawners_per_recruit(file: AsapFile) -> float:
    """Without fishing, in the last year."""
    m, fecundity = file.natural_mortality.values[-1], file.maturity.values[-1]
    if not file.fecundity_option.values:
        fecundity = fecundity * file.weights.values[file.spawning_weights.values - 1, -1]
    alive = np.exp(m - np.cumsum(m))
    alive[-1] /= -np.expm1(-m[-1])
    if not (spawners := float(alive * np.exp(-file.spawning_time.values * m) @ fecundity)) > 0:
        raise InputError(f"{file.maturity.place()}: no fish spawn in the last year, so the curve has no scale")
    return spawners
