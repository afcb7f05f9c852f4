"""Import Lowestoft files as a state-space catch-at-age assessment."""

from pathlib import Path

import numpy as np

from baranov.errors import InputError, noted, refuse
from baranov.io.formats.imported import Imported, fleet_name, long_form
from baranov.io.formats.ledger import Fate, Field
from baranov.io.formats.lowestoft.catch import FISHERY, dead_catch, totals
from baranov.io.formats.lowestoft.defaults import default_model
from baranov.io.formats.lowestoft.files import ROLES, WEIGHTS, Quantity, read_quantity, read_surveys, sort_files
from baranov.io.formats.lowestoft.sam_file import Configuration, find_configuration
from baranov.io.formats.lowestoft.sam_model import configured
from baranov.io.formats.lowestoft.sam_results import add_results
from baranov.io.formats.lowestoft.surveys import Fleet, add_survey
from baranov.io.formats.lowestoft.title import stock_name
from baranov.io.formats.lowestoft.weights import add_weights

BIOLOGY = ("stock_weight", "natural_mortality", "maturity", "f_before_spawning", "m_before_spawning")


def read(paths: list[Path]) -> Imported:
    title, roles, unused = sort_files([paths[0], *(path for path in paths[1:] if path.suffix.lower() != ".cfg")])
    configuration, other_settings = find_configuration(paths)
    weights = {role: roles.pop(role) for role in WEIGHTS if role in roles}
    result = Imported(title or stock_name(roles) or paths[0].resolve().stem, "catch-at-age")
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

    fleets = [Fleet(FISHERY, catch, ages)]
    for survey in surveys:
        name = fleet_name(survey.title, [fleet.name for fleet in fleets], "survey")
        fleets.append(add_survey(result, name, survey, years, ages))
    file = Configuration(configuration, result.ledger) if configuration else None
    are_variances = bool(weights and file and file.whole("fixVarToWeight", 0, high=1))
    fleets = add_weights(result, weights, fleets, surveys, are_variances)
    if file:
        _closures_are_missing(result)
        model = configured(result, file, fleets, catch, years, ages)
        in_thousands = any("numbers_factor" in line for line in result.sections)
        add_results(result, file.path, 0.001 if in_thousands else 1.0)
    else:
        model = default_model(result, fleets, catch, ages)
    model.fleets[0]["total_sd"] = total_sd
    model.write(result, fleets)
    if not surveys:
        result.left_out.append(
            "surveys, since no survey file was found. The model cannot be fitted until it has an index."
        )
    result.left_out += [f"{path.name}, which the model does not use." for path in unused]
    result.left_out += [
        f"{path.name}. SAM's configuration has $keys, and is model.cfg or conf.cfg; to use another, name it too."
        for path in other_settings
    ]
    return result


def _closures_are_missing(result: Imported) -> None:
    """To SAM every zero is missing. To our model a year of zeros is a closure."""
    table = result.tables["catch_at_age"]
    closed = table.groupby("year")["value"].transform("max") == 0
    if closed.any():
        table.loc[closed, "value"] = np.nan
        years = ", ".join(map(str, table["year"][closed].unique()))
        result.assumed.append(f"the catch is unknown in {years}, as SAM takes a year of zeros. Write 0 for a closure.")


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
