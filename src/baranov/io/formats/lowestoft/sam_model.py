"""The model of SAM's configuration, in our settings."""

from dataclasses import replace
from typing import Any

import numpy as np

from baranov.io.formats.imported import Imported, toml
from baranov.io.formats.ledger import Fate
from baranov.io.formats.lowestoft.defaults import Model, main_ages
from baranov.io.formats.lowestoft.sam_file import Configuration
from baranov.io.formats.lowestoft.sam_fleets import Differs, fleet_settings
from baranov.io.formats.lowestoft.sam_keys import as_groups
from baranov.io.formats.lowestoft.surveys import Fleet

RECRUITMENT = {0: "random-walk", 1: "ricker", 2: "beverton-holt", 3: "year-effects", 62: "ar1"}
BY_FLEET_AND_AGE = ("keyLogFsta", "keyLogFpar", "keyVarObs", "keyQpow", "keyVarF")
# Options that we lack: the values at which they are off, what they do, and the keys that matter only if they are on.
OPTIONS: dict[str, tuple[tuple[Any, ...], str, tuple[str, ...]]] = {
    "obsLikelihoodFlag": (("LN",), "logistic-normal ages", ()),
    "fracMixF": ((0,), "heavy tails in the steps of F", ()),
    "fracMixN": ((0,), "heavy tails in recruitment and survival", ()),
    "fracMixObs": ((0,), "heavy tails in the observations", ()),
    "stockWeightModel": ((0,), "SAM's process for stock weights", ("keyStockWeightMean", "keyStockWeightObsVar")),
    "catchWeightModel": ((0,), "SAM's process for catch weights", ("keyCatchWeightMean", "keyCatchWeightObsVar")),
    "matureModel": ((0,), "SAM's process for maturity", ("keyMatureMean",)),
    "mortalityModel": ((0,), "SAM's process for M", ("keyMortalityMean", "keyMortalityObsVar")),
    "keyXtraSd": ((), "extra variances for single observations", ()),
    "logNMeanAssumption": ((0,), "a mean or a mode, in place of the median, for the numbers", ()),
    "initState": ((0,), "a density for the first year's states", ()),
    "recruitmentAutocorrelation": ((0,), "autocorrelated recruitment", ()),
    "keyLogFmu": ((-1,), "a mean for F", ()),
    "keyLogFrho": ((-1,), "autoregression in F", ()),
    "keyLogFseason": ((-1,), "seasons in F", ("seasonFirstYear", "seasonFixedEffect")),
    "seasonTimes": ((0, 1), "seasons", ()),
    "isFishingSeason": ((1,), "closed seasons", ()),
}
IDLE = {
    "simFlag": "it only steers SAM's simulations",
    "resFlag": "it only steers SAM's residuals",
    "hockeyStickCurve": "it only shapes a hockey stick, which is named if it is used",
    "constRecBreaks": "recruitment has no levels",
    "keyScaledYears": "no years are scaled",
    "keyParScaledYA": "no years are scaled",
    "fixVarToWeight": "no observation has a weight",
}


def configured(
    result: Imported, file: Configuration, fleets: list[Fleet], catch: np.ndarray, years: np.ndarray, ages: np.ndarray
) -> Model:
    """Whatever of SAM's model is not carried over is named, and noted in every result."""
    differences: list[str] = []
    for key, age in (("minAge", ages[0]), ("maxAge", ages[-1])):
        if file.whole(key, age) != age:
            file.fail(key, f"is {file.whole(key, age)}, but the catch has the ages {ages[0]} to {ages[-1]}")
    rows = _rows(file, fleets, ages, differences.append)
    caught = replace(fleets[0], ages=ages[(catch > 0).any(axis=0)])
    settings = fleet_settings(file, [caught, *fleets[1:]], ages, rows, differences.append)
    settings[0] |= _multipliers(file, years, ages)
    plus_group = _plus_groups(file, fleets, settings, ages, rows)
    recruitment, survival = _recruitment(file, years, differences.append), _survival(file, ages)
    mean_f_ages = _mean_f_ages(result, file, catch, ages)
    _name_the_rest(file, differences.append)

    absent = [f"${key}" for key in ("keyLogFsta", "corFlag", "keyLogFpar", "keyVarObs") if key not in file]
    result.assumed.append(
        f"the model of {file.path.name}, SAM's configuration, with our priors: `baranov check` prints them, and "
        "`baranov verify` fits without them as SAM does. Zeros and missing cells are left out, and counted."
        + f" Keys that it lacks, such as {', '.join(absent)}, have SAM's defaults."
        * bool(absent)
    )
    result.left_out += [f"{text}." for text in differences]
    if any(fleet.clipped for fleet in fleets):
        differences.append("survey values outside the years or ages of the catch")
    if "catch_total" in result.tables:
        differences.append("that the total catch is not fitted in years without ages")
    result.settings.append('source = { program = "SAM" }')
    if differences:
        note = f"This is not quite SAM's model of the stock. The import left out {'; '.join(differences)}."
        result.settings.append(f"notes = {toml([note])}")
    return Model(plus_group, mean_f_ages, recruitment, survival, settings)


def _rows(file: Configuration, fleets: list[Fleet], ages: np.ndarray, differs: Differs) -> int:
    """The number of SAM's fleets. One beyond those of the files, with neither an F nor a q, is of tags."""
    key = next((key for key in BY_FLEET_AND_AGE if key in file), None)
    if key is None:
        return len(fleets)
    rows, rest = divmod(len(file.fields[key]), len(ages))
    if rest:
        file.fail(key, f"has {len(file.fields[key])} values, which do not make rows of the {len(ages)} ages")
    last_rows = (file.codes(name, rows, len(ages)).values[-1] for name in BY_FLEET_AND_AGE[:2] if name in file)
    if rows == len(fleets) + 1 and not any((row >= 0).any() for row in last_rows):
        differs(f"the last of the {rows} fleets, which is in no file here and may be of tags")
    elif rows != len(fleets):
        file.fail(key, f"has {rows} fleets, but the files have {len(fleets)}: {', '.join(x.name for x in fleets)}")
    return rows


def _plus_groups(
    file: Configuration, fleets: list[Fleet], settings: list[dict[str, Any]], ages: np.ndarray, rows: int
) -> bool:
    """That of the stock. Later versions of SAM have a flag for each survey too."""
    key = "maxAgePlusGroup"
    if key not in file or len(file.fields[key]) == 1:
        return bool(file.whole(key, 1, high=1))
    flags = file.codes(key, rows, low=0, high=1)
    flags.dismiss("the fleet's last age is the stock's, or it has no ages")
    for row, fleet in enumerate(fleets):
        if fleet.ages is not None and fleet.fitted and fleet.ages[-1] == fleet.last_age < ages[-1]:
            settings[row]["plus_group"] = bool(flags[row].carry()) or None
    return bool(flags[0].carry())


def _recruitment(file: Configuration, years: np.ndarray, differs: Differs) -> dict[str, Any]:
    code = file.whole("stockRecruitmentModelCode", 0)
    if code not in RECRUITMENT:
        quoted = file.fields["stockRecruitmentModelCode"].quote()
        differs(f"the stock-recruit curve, $stockRecruitmentModelCode = {quoted}. Recruitment is a random walk")
    if code != 3 or "constRecBreaks" not in file:
        return {"process": RECRUITMENT.get(code, RECRUITMENT[0])}
    breaks = file.codes("constRecBreaks", low=int(years[0]), high=int(years[-1]) - 1).carry()
    return {"process": RECRUITMENT[code], "level_years": np.unique(breaks).astype(int) + 1}


def _survival(file: Configuration, ages: np.ndarray) -> dict[str, Any]:
    if "keyVarLogN" not in file:
        return {}
    codes = file.codes("keyVarLogN", len(ages), low=0).carry().astype(int)
    groups = as_groups(codes, ages, named=True) if codes[0] in codes[1:] else as_groups(codes[1:], ages[1:])
    return {"sd_ages": groups} if groups else {}


def _multipliers(file: Configuration, years: np.ndarray, ages: np.ndarray) -> dict[str, Any]:
    count = file.whole("noScaledYears", 0, high=len(years))
    if not count:
        return {}
    for key in ("keyScaledYears", "keyParScaledYA"):
        if key not in file:
            file.fail("noScaledYears", f"is {count}, but ${key} has no values")
    scaled = file.codes("keyScaledYears", count, low=int(years[0]), high=int(years[-1])).carry().astype(int)
    codes = np.nan_to_num(file.codes("keyParScaledYA", count, len(ages)).carry(), nan=-1)
    if len(set(scaled)) < count:
        file.fail("keyScaledYears", "names a year twice")
    groups = []
    for code in np.unique(codes[codes >= 0]):
        rows, columns = (codes == code).any(axis=1), (codes == code).any(axis=0)
        if (codes[np.ix_(rows, columns)] != code).any():
            file.fail("keyParScaledYA", f"gives the multiplier {code:g} to different ages in different years")
        groups.append({"years": scaled[rows]} | ({} if columns.all() else {"ages": ages[columns]}))
    if all(len(group["years"]) == 1 and "ages" not in group for group in groups):
        return {"multiplier_years": sorted(group["years"][0] for group in groups)}
    return {"multiplier_groups": groups}


def _mean_f_ages(result: Imported, file: Configuration, catch: np.ndarray, ages: np.ndarray) -> tuple[int, int]:
    if "fbarRange" not in file:
        return main_ages(result, catch, ages)
    low, high = file.codes("fbarRange", 2, low=int(ages[0]), high=int(ages[-1])).carry()
    if low > high:
        file.fail("fbarRange", "must give the lower age first")
    return int(low), int(high)


def _name_the_rest(file: Configuration, differs: Differs) -> None:
    for key, (off, what, companions) in OPTIONS.items():
        is_on = key in file and any(value == value and value not in off for value in file.fields[key].values)
        quoted = [f"${name} = {file.fields[name].quote()}" for name in (key, *companions) if name in file and is_on]
        for name in {key, *companions} & set(file.fields):
            file.fields[name].dismiss(f"the model does not have {what}")
        if is_on:
            differs(f"{what}: {', '.join(quoted)}")
    for key, field in file.fields.items():
        if key in IDLE:
            field.dismiss(IDLE[key])
        elif (field.entry.fates == Fate.UNSETTLED).any():
            differs(f"${key} = {field.quote()}, a key that this importer does not know")
