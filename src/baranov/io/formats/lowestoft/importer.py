"""Import Lowestoft files as a state-space catch-at-age assessment."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError, noted, refuse
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, long_form, toml
from baranov.io.formats.ledger import Fate, Field
from baranov.io.formats.lowestoft.catch import FISHERY, dead_catch, totals
from baranov.io.formats.lowestoft.files import (
    ROLES,
    Quantity,
    Tuning,
    configurations,
    read_quantity,
    read_surveys,
    sort_files,
)

BIOLOGY = ("stock_weight", "natural_mortality", "maturity", "f_before_spawning", "m_before_spawning")
MIN_FOR_OWN_SD = 15  # Values that the youngest age needs to get an SD of its own.


def read(paths: list[Path]) -> Imported:
    title, roles, unused = sort_files(paths)
    result = Imported(title or paths[0].resolve().stem, "catch-at-age")
    faults: list[str] = []
    surveys, held = [], {}
    for path in roles.pop("survey", []):
        with noted(faults):
            surveys += read_surveys(path, result.ledger)
    if len(roles.get("catch", [])) > 1 and "landings" in roles:
        rivals = " and ".join(path.name for path in roles.pop("catch"))
        result.left_out.append(f"{rivals}, rival catches. Landings plus discards are used; to use one, name it too.")
    for role, files in roles.items():
        if len(files) > 1:
            rivals = ", ".join(path.name for path in files)
            faults.append(f"{paths[0]}: {rivals} all look like {role.replace('_', ' ')}; name the one to use too")
        with noted(faults):
            held[role] = read_quantity(files[0], role, result.ledger)
    for role in ("catch" if "landings" not in roles else "landings", *BIOLOGY[:3]):
        if role not in roles:
            usual = " or ".join(f"{name}.dat" for name in ROLES[role][0])
            faults.append(f"{paths[0]}: found no file of {role.replace('_', ' ')}; call it {usual}")
    if base := held.get("catch" if "catch" in roles else "landings"):
        for role in (role for role in held if not role.endswith("total")):
            with noted(faults):
                _require_cover(held[role], base)
    refuse(faults)

    assert base is not None
    years, ages = base.years, base.ages
    catch, weight = dead_catch(result, held, base)
    for role in BIOLOGY:
        if role in held:
            span = np.arange(years[0], held[role].years[-1] + 1)  # Forecasts use the rows after the last catch.
            result.add(role, long_form(held[role].meaning(held[role].part(span, ages).carry()), span, ages))
        else:
            result.assumed.append(f"{role.replace('_', ' ')} is 0, since no file gives it.")
    total_sd = totals(result, held, years, catch * weight)
    for quantity in held.values():
        _name_the_rest(result, quantity, base)

    low, high = _main_ages(catch, ages)
    result.settings += [f"plus_group = true\nmean_f_ages = {toml([low, high])}"]
    result.assumed += [
        f"age {ages[-1]} is a plus group.",
        f"mean F is over ages {low}-{high}, where most of the catch is. Set mean_f_ages to the working group's.",
        "a state-space model like SAM's: F at age and recruitment are random walks, survival has process error, and "
        "catches and indices are lognormal. Zeros and missing cells are left out, and counted.",
    ]
    result.sections += [
        '\n[recruitment]\nprocess = "random-walk"           # or ricker, beverton-holt, year-effects',
        "\n[survival]                        # process error; delete this table for exact survival",
        "\n# Every SD is estimated. sd_ages lists the ages from which a separate SD applies.",
        *fleet_section(
            FISHERY, kind="fishery", f_walk={"flat_from": ages[-2]}, sd_ages=_own_sd(catch, ages), total_sd=total_sd
        ),
    ]
    names = [FISHERY]
    for survey in surveys:
        names.append(fleet_name(survey.title, names, "survey"))
        _survey(result, names[-1], survey, years, ages)
    if not surveys:
        result.left_out.append(
            "surveys, since no survey file was found. The model cannot be fitted until it has an index."
        )
    result.left_out += [f"{path.name}, which the model does not use." for path in unused]
    result.left_out += [
        f"{path.name}, SAM's configuration. The model has the settings assumed above, and not that file's."
        for path in configurations(paths[0])
    ]
    return result


def _require_cover(quantity: Quantity, base: Quantity) -> None:
    for line, what, own, needed in ((3, "years", quantity.years, base.years), (4, "ages", quantity.ages, base.ages)):
        if not np.isin(needed, own).all():
            raise InputError(
                f"{quantity.source}, line {line}: its {what}, {own[0]}-{own[-1]}, do not cover those of "
                f"{base.source}, {needed[0]}-{needed[-1]}"
            )


def _name_the_rest(result: Imported, quantity: Quantity, base: Quantity) -> None:
    """Name the values of a file that lie outside the model's years and ages."""
    entry = quantity.cells.entry
    if len(rest := Field(entry, np.flatnonzero(entry.fates == Fate.UNSETTLED))):
        result.left_out.append(
            f"{entry.what} outside the years {base.years[0]}-{base.years[-1]} and ages {base.ages[0]}-{base.ages[-1]}: "
            f"{rest.quote()}."
        )


def _main_ages(catch: np.ndarray, ages: np.ndarray) -> tuple[int, int]:
    """From the commonest age in the catch to the one by which nearly all of it is taken, without the two ends."""
    shares = np.nansum(catch / np.maximum(np.nansum(catch, axis=1, keepdims=True), 1e-300), axis=0)
    low = int(np.clip(np.argmax(shares), 1, len(ages) - 2))
    high = min(max(int(np.argmax(np.cumsum(shares) >= 0.9 * shares.sum())), low + 2), len(ages) - 2)
    return int(ages[low]), int(ages[high])


def _own_sd(values: np.ndarray, ages: np.ndarray) -> list[int] | None:
    """The youngest age is usually the noisiest."""
    return [int(ages[1])] if len(ages) > 2 and (values[:, 0] > 0).sum() >= MIN_FOR_OWN_SD else None


def _survey(result: Imported, name: str, survey: Tuning, years: np.ndarray, ages: np.ndarray) -> None:
    inside = (survey.years >= years[0]) & (survey.years <= years[-1] + 1)
    survey.rows.dismiss("a missing value, an age with none above 0, or the effort of a year without any")
    if (beyond := ~inside[:, None] & (survey.rows.values[:, 1:] >= 0)).any():
        result.left_out.append(f"{name} outside {years[0]}-{years[-1] + 1}: {survey.rows[:, 1:][beyond].quote()}.")
    effort, cells, own = survey.rows[inside, 0], survey.rows[inside, 1:], survey.ages
    if (idle := ~(effort.values > 0) & (cells.values > 0).any(axis=1)).any():
        result.left_out.append(f"{name} in years with an effort of {effort[idle].quote()}: {cells[idle].quote()}.")
    values = (
        np.where(cells.values >= 0, cells.values, np.nan) / np.where(effort.values > 0, effort.values, np.nan)[:, None]
    )
    used = np.isfinite(values)
    if own is not None:
        values, own, used = _on_model_ages(result, name, cells, values, own, ages)
    if (values > 0).sum() < 2:
        survey.season.dismiss("the survey is left out")
        result.left_out.append(
            f"{name}, which has fewer than two values above 0 in the years and ages of the catch: {cells.quote()}."
        )
        return
    cells[used].carry()
    effort[(used & (cells.values > 0)).any(axis=1)].carry()
    if own is None:
        result.add("index", pd.DataFrame({"year": survey.years[inside], "fleet": name, "value": values[:, 0]}))
        result.sections += fleet_section(name, kind="survey", measures="spawners")
        result.assumed.append(
            f"{name} is an index of spawning biomass, so its season, {survey.season.quote()}, does not apply. "
            'If not, set measures = "biomass" and its timing.'
        )
        return
    result.add("index_at_age", long_form(values, survey.years[inside], own, fleet=name))
    selectivity = {"flat_from": own[-2]} if own[-1] == ages[-1] and len(own) > 1 else None
    result.sections += fleet_section(
        name, kind="survey", timing=survey.season.carry().mean(), selectivity=selectivity, sd_ages=_own_sd(values, own)
    )
    if own[-1] < ages[-1]:
        result.assumed.append(
            f"{name}'s last age, {own[-1]}, is a true age. If it includes older fish, set plus_group = true."
        )


def _on_model_ages(
    result: Imported, name: str, cells: Field, values: np.ndarray, own: np.ndarray, ages: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A survey's values and ages within those of the catch, and which of its cells they come from."""
    used, values = np.isfinite(values), values.copy()
    if own[0] < ages[0]:
        young = cells[:, own < ages[0]].quote()
        result.left_out.append(f"{name} below age {ages[0]}, the first age of the catch: {young}.")
    if own[-1] > ages[-1] >= own[0]:
        plus = ages[-1] - own[0]
        result.assumed.append(f"{name}'s ages from {ages[-1]} are summed into the plus group; a missing one adds 0.")
        if (lost := used & ~used[:, [plus]] & (own > ages[-1])).any():
            result.left_out.append(f"{name}'s older ages in years without age {ages[-1]}: {cells[lost].quote()}.")
        values[:, plus] = np.where(used[:, plus], np.nansum(values[:, plus:], axis=1), np.nan)
        used &= ~lost
    seen = own[(values > 0).any(axis=0) & np.isin(own, ages)]
    kept = (own >= seen.min(initial=999)) & (own <= seen.max(initial=-1))
    return values[:, kept], own[kept], used & (kept | (own > ages[-1]))
