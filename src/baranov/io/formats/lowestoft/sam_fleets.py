"""The settings of each fleet, from SAM's configuration. Its first row is the catch, and the surveys follow in order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from baranov.io.formats.lowestoft.sam_file import Configuration
from baranov.io.formats.lowestoft.sam_keys import Keys, all_but_the_oldest, as_groups, by_fleet
from baranov.io.formats.lowestoft.surveys import Fleet

MEASURES = {0: "spawners", 1: "catch", 2: "fishable", 5: "biomass", 6: "numbers"}
F_CORRELATIONS: dict[int, dict[str, Any]] = {0: {"rho": 0}, 1: {"correlation": "uniform"}}
CORRELATIONS = ("ID", "AR", "US")

Differs = Callable[[str], None]
"""Takes note of something in which the imported model is not SAM's."""


def fleet_settings(
    file: Configuration, fleets: list[Fleet], ages: np.ndarray, rows: int, differs: Differs
) -> list[dict[str, Any]]:
    """For each fleet. The file has this many `rows`, of which the last may be of tags."""
    seen = np.zeros((rows, len(ages)), bool)  # An index of biomass has the first column.
    for row, fleet in enumerate(fleets):
        seen[row] = np.isin(ages, ages[0] if fleet.ages is None else fleet.ages) & fleet.fitted
    settings: list[dict[str, Any]] = [{} for _ in fleets]
    settings[0]["f_walk"] = walk = _f_walk(file, fleets[0], ages, rows, differs)
    first, last = walk.get("ages", ages[[0, -1]])
    seen[0] = (ages >= first) & (ages <= last)

    surveyed = seen & (by_fleet(seen) > 0)
    q = Keys.read(file, "keyLogFpar", surveyed, ages, all_but_the_oldest(surveyed))
    power = Keys.read(file, "keyQpow", surveyed, ages)
    sd = Keys.read(file, "keyVarObs", seen, ages, by_fleet(seen))
    by_age = seen & np.array([row < len(fleets) and fleets[row].ages is not None for row in range(rows)])[:, None]
    link, forms = Keys.read(file, "predVarObsLink", by_age, ages), _forms(file, rows)
    gaps = by_age[:, :-1] & by_age[:, 1:] & (forms == "AR")[:, None]
    rho = Keys.read(file, "keyCorObs", gaps, ages[:-1])
    if np.isin(sd.codes[link.codes >= 0], sd.codes[seen & (link.codes < 0)]).any():
        file.fail("predVarObsLink", "must link all of the ages that share a variance in $keyVarObs, or none")
    treatments = _treatments(file, fleets, rows)

    for row, (fleet, own) in enumerate(zip(fleets, settings, strict=True)):
        if not fleet.fitted:
            continue
        if fleet.ages is None:
            own |= _biomass_index(fleet, treatments[row], [(q, "q"), (power, "power"), (sd, "variance")], row, differs)
            continue
        if (sd.own(row) < 0).any():
            file.fail(
                "keyVarObs", f"has no variance for some ages of {fleet.name} in row {row + 1}; are the fleets in order?"
            )
        if row:
            own["catchability_ages"] = q.groups(row)
            own["power"] = _by_age(power, row)
        own["sd_ages"] = _on_table_ages(sd, row) or None
        own["variance_power"] = _by_age(link, row)
        own["correlation"] = _correlation(file, forms[row], rho, row, by_age[row].sum())
        if fleet.weighted and own["variance_power"] is not None:
            differs(f"that {fleet.name}'s weights replace the link of its variance to the prediction. Both apply here")
    return settings


def _f_walk(file: Configuration, catch: Fleet, ages: np.ndarray, rows: int, differs: Differs) -> dict[str, Any]:
    in_catch = np.broadcast_to(np.arange(rows)[:, None] == 0, (rows, len(ages)))
    caught = np.isin(ages, catch.ages)  # type: ignore[arg-type]
    states = Keys.read(file, "keyLogFsta", in_catch, ages, np.where(caught, all_but_the_oldest(in_catch & caught), -1))
    if "keyLogFsta" in file and (file.codes("keyLogFsta", rows, len(ages)).values[1:] >= 0).any():
        file.fail("keyLogFsta", "gives an F to several fleets, and these files hold one catch")
    fished = states.codes[0] >= 0
    if (caught & ~fished).any():
        file.fail("keyLogFsta", f"gives no F to age {ages[caught & ~fished][0]}, which has a catch")
    if np.ptp(ages[fished]) + 1 != fished.sum():
        file.fail("keyLogFsta", "gives no F to an age between two that are fished")
    codes, own = states.codes[0, fished], ages[fished]
    walk: dict[str, Any] = {} if fished.all() else {"ages": [own[0], own[-1]]}
    groups = as_groups(codes, own, named=bool((np.diff(codes) < 0).any()))
    if groups != own[1 : len(groups) + 1].tolist():
        walk["walk_ages"] = groups
    elif len(groups) + 1 < len(own):
        walk["flat_from"] = own[len(groups)]

    _, firsts, state = np.unique(codes, return_index=True, return_inverse=True)
    leading = in_catch & np.isin(ages, own[firsts])  # A state has the variance of its first age.
    variances = Keys.read(file, "keyVarF", leading, ages, 0).codes[0, fished][firsts[state]]
    if (variances < 0).any():
        file.fail("keyVarF", f"has no variance for the F of age {own[variances < 0][0]}")
    if groups := as_groups(variances, own):
        walk["sd_ages"] = groups
    flag = 2
    if "corFlag" in file:
        flags = file.codes("corFlag")
        flags.dismiss("it is of a fleet without a catch")
        flag = flags[0].carry()
        if flag not in (0, 1, 2):
            differs(
                f"the structure of F, $corFlag = {flags[0].quote()}. F walks, with steps that are AR(1) across ages"
            )
    return walk | F_CORRELATIONS.get(flag, {})


def _forms(file: Configuration, rows: int) -> np.ndarray:
    if "obsCorStruct" not in file:
        return np.full(rows, "ID")
    forms = file.shaped("obsCorStruct", rows).carry().astype(str)
    if not np.isin(forms, CORRELATIONS).all():
        file.fail(
            "obsCorStruct", f"takes {', '.join(CORRELATIONS)}, not {forms[~np.isin(forms, CORRELATIONS)][0][:30]}"
        )
    return forms


def _correlation(file: Configuration, form: str, rho: Keys, row: int, ages: int) -> dict[str, Any] | None:
    if form == "US" and ages > 1:
        return {"form": "unstructured"}
    if not (rho.own(row) >= 0).any():  # SAM then takes the ages as independent, whatever the form.
        return None
    if (rho.own(row) < 0).any():
        file.fail("keyCorObs", f"has no correlation for some pairs of ages in row {row + 1}")
    groups = _on_table_ages(rho, row)
    return {"form": "ar1"} | ({"ages": groups} if groups else {})


def _by_age(keys: Keys, row: int) -> dict[str, Any] | None:
    if not (keys.own(row) >= 0).any():
        return None
    return {"ages": groups} if (groups := keys.groups(row)) else {}


def _on_table_ages(keys: Keys, row: int) -> Any:
    """The table of catch has every age. Those that are not fished join the nearest group."""
    if row:
        return keys.groups(row)
    places = np.flatnonzero(keys.used[0])
    codes = keys.codes[0, np.clip(np.arange(len(keys.ages)), places[0], places[-1])]
    return as_groups(codes, keys.ages, named=keys.is_shared(0))


def _treatments(file: Configuration, fleets: list[Fleet], rows: int) -> list[Any]:
    if "keyBiomassTreat" not in file:
        return [None] * rows
    field = file.codes("keyBiomassTreat", rows)
    field.dismiss("the fleet is not an index of biomass")
    return list(field)


def _biomass_index(
    fleet: Fleet, treatment: Any, keys: list[tuple[Keys, str]], row: int, differs: Differs
) -> dict[str, Any]:
    code = 0 if treatment is None else treatment.carry()
    if code not in MEASURES:
        differs(
            f"what {fleet.name} measures, $keyBiomassTreat = {treatment.quote()}. It is taken as an index of the catch"
        )
    for own, what in keys:
        if own.is_shared(row):
            differs(f"that {fleet.name}, an index of biomass, shares its {what} with another fleet. It has its own")
    has_q, has_power, _ = (own.own(row)[0] >= 0 for own, _ in keys)
    return {
        "measures": MEASURES.get(code, "catch"),
        "catchability": None if has_q else 1,
        "power": {} if has_power and code == 0 else None,  # SAM raises only spawning biomass to a power.
    }
