"""ASAP's parameters as settings. A phase below 1 fixes one at its starting value, and a penalty is a prior."""

from typing import Any

import numpy as np

from baranov.errors import InputError
from baranov.io.formats.asap.file import AsapFile, Penalty
from baranov.io.formats.imported import Imported
from baranov.io.formats.ledger import Field

CV_FOR_NONE = 100.0  # ASAP's stand-in for a CV of 0 or less.
FREE_SD = 3.0  # Of a log that ASAP leaves free.
LEAST_SELECTIVITY = 1e-6  # So that a fish of an age that is fixed at 0 is not impossible.
BETWEEN_0_AND_1 = {"dist": "Uniform", "lower": 0, "upper": 1, "source": "ASAP's bounds."}
LIMBS = ("age50", "slope", "falling_age50", "falling_slope")


def log_sd(penalty: Penalty) -> Any:
    """The SD of a log that a CV and a lambda above 0 imply together."""
    cv = penalty.cv.carry()
    return np.sqrt(np.log1p(np.square(np.where(cv > 0, cv, CV_FOR_NONE))) / penalty.weight.carry())


def is_on(penalty: Penalty) -> bool:
    if penalty.weight.carry() > 0:
        return True
    penalty.cv.dismiss("its lambda is 0")
    return False


def is_estimated(phase: Field) -> bool:
    return bool(phase.carry() > 0)


def positive(start: Field) -> float:
    if start.values <= 0:
        raise InputError(
            f"{start.place()}: {start.values:g} is fixed or has a penalty, in {start.entry.what}, so must be above 0"
        )
    return float(start.carry())


def stated(start: Field, phase: Field, penalty: Penalty, unit: float = 1.0, **bounds: float) -> Any:
    """A number, a prior, or None for a parameter of which the file only gives a guess."""
    if not is_estimated(phase):
        penalty.dismiss("the parameter is fixed")
        return positive(start) / unit
    if not is_on(penalty):
        start.dismiss("a starting value")
        return None
    prior = {"dist": "LogNormal", "median": positive(start) / unit, "sigma": float(log_sd(penalty))}
    return {**prior, **bounds, "source": "ASAP's penalty."}


def walk(level: Any, sd: float, **more: Any) -> dict[str, Any]:
    settings = {"process": "random-walk", "level": level, "sd": sd, **more}
    return {key: value for key, value in settings.items() if value}


def selectivity(
    result: Imported, file: AsapFile, whose: str, option: Field, rows: Field, ages: np.ndarray, level_matters: bool
) -> dict[str, Any]:
    """One curve, over `ages`. Its `rows` are those of each age, of the logistic and of the double logistic."""
    rows.dismiss("a row for another shape, or for an age that is not seen")
    if option.carry() == 1:
        return _by_age(result, whose, rows, ages, level_matters)
    logistic, oldest = option.values == 2, len(file.ages)
    curve: dict[str, Any] = {"shape": "logistic" if logistic else "double-logistic"}
    for key, row in zip(LIMBS, rows[oldest : oldest + 2] if logistic else rows[oldest + 2 :], strict=False):
        if key.endswith("age50") and not is_estimated(row[1]):
            curve[key] = float(row[0].carry())
        elif (value := stated(row[0], row[1], Penalty(row[2], row[3]), upper=oldest)) is not None:
            curve[key] = value
    if logistic or level_matters:  # The peak of a dome puts kinks in the density, so it is used only if it must be.
        curve["peak_within"] = [1, oldest]
    return curve


def _by_age(result: Imported, whose: str, rows: Field, ages: np.ndarray, level_matters: bool) -> dict[str, Any]:
    fixed, priors = {}, {}
    for age in ages.tolist():
        row = rows[age - 1]
        if not is_estimated(row[1]):
            fixed[age] = max(float(row[0].carry()), LEAST_SELECTIVITY)
        elif prior := stated(row[0], row[1], Penalty(row[2], row[3]), upper=1):
            priors[age] = prior
    if priors or len(fixed) == len(ages) or max(fixed.values(), default=0) > LEAST_SELECTIVITY:
        settings = {"fixed": fixed, "priors": priors, "value": BETWEEN_0_AND_1}
        return {key: value for key, value in settings.items() if value}
    free = np.setdiff1d(ages, list(fixed))
    anchor = int(free[np.argmax(rows[free - 1, 0].values)])
    result.assumed.append(
        f"the selectivity of {whose} is relative to age {anchor}, and may pass 1, since the file fixes no age above 0: "
        f"it starts them at {rows[free - 1, 0].quote()}."
        + (" What the file states of its q or F then holds for that age." if level_matters else "")
    )
    return {"fixed": {**fixed, anchor: 1.0}}
